"""Score models against reference annotations."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from beatprint.api.saving import save_labels
from beatprint.core.errors import UsageError
from beatprint.core.paths import expand_home
from beatprint.datasets.location import data_folder
from beatprint.evaluation import evaluate as evaluation
from beatprint.evaluation.evaluate import Models, PathName
from beatprint.evaluation.result import Evaluation
from beatprint.evaluation.settings import EvaluateConfig
from beatprint.io.scratch import scratch_folder
from beatprint.io.writing import record_name, write_record
from beatprint.results.result import Result
from beatprint.runtime.config import compose

Records = PathName | Result | Iterable[PathName | Result]


def evaluate(
    records: Records | None = None,
    *,
    model: Models = None,
    settings: Sequence[str] = (),
    data: PathName | None = None,
    out: PathName | None = None,
) -> Evaluation:
    """Label annotated records, and score the labels against the annotations, as `beatprint evaluate` does.

    Records that a model was trained or adapted on are refused, unless `settings` has ``allow_training_records=true``.

    Parameters
    ----------
    records : path or name, or several, optional
        Annotated WFDB records, reviewed results, folders of either, or named sets such as ``mitdb-ds2``. By default
        the sets that `settings` name.
    model : Model or folder, or a list or dict of them, optional
        By default the shipped model, which is also called ``shipped``. Several are each compared with the first.
    settings : list of str
        The command's overrides, such as ``["leads=together", "noise=em:6"]``.
    data : folder, optional
        The PhysioNet databases, into which missing records are downloaded. By default as for the command.
    out : folder, optional
        Where to write the report and the scores. By default nothing is written.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> import beatprint, wfdb
    >>> recording, truth = beatprint.simulate(seconds=20)
    >>> wfdb.wrsamp("ward", recording.fs, ["mV"], ["II"], recording.signal, fmt=["16"])
    >>> wfdb.wrann("ward", "atr", truth.beats["sample"].to_numpy(), truth.beats["label"].tolist())
    >>> scores = beatprint.evaluate("ward").scores
    >>> scores.query("record == 'all' and item == 'QRS' and measure == 'f1'")["value"].item()
    1.0
    """
    config = compose("evaluate", [settings] if isinstance(settings, str) else list(settings), EvaluateConfig)
    folder = None if out is None else expand_home(out)
    return evaluation.evaluate(config, data=data_folder(data), out=folder, model=model, records=listed_records(records))


def _saved_with_signal(labels: Result) -> Path:
    """Return a folder that holds corrected labels and their signal, until the program ends."""
    if not labels.answers:
        raise UsageError("these labels are all the model's own; correct some of them first")
    folder = scratch_folder() / record_name(labels.recording.name)
    save_labels(labels, folder, report=False, marker_text=False)
    write_record(labels.recording, folder)
    return folder


def listed_records(records: Records | None) -> list[PathName]:
    """Return one record's path or several as a list; an empty one for None."""
    if records is None:
        return []
    given = [records] if isinstance(records, str | PathLike) or not isinstance(records, Iterable) else records
    listed = [_saved_with_signal(each) if isinstance(each, Result) else each for each in given]
    if not listed:  # as from a pattern that matches nothing; the default sets would be downloaded instead
        raise UsageError("records is empty; give annotated records or the name of a set, or None for the default sets")
    for each in listed:
        if not isinstance(each, str | PathLike):
            raise UsageError(f"records are named by their paths, or by the names of sets; got {type(each).__name__}")
    return listed
