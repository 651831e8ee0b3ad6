"""Train a new model, or adapt one to a few records."""

from collections.abc import Sequence
from typing import Any

from beatprint.api.evaluating import Records, listed_records
from beatprint.core.errors import UsageError
from beatprint.core.paths import expand_home
from beatprint.datasets.location import data_folder
from beatprint.evaluation.evaluate import PathName
from beatprint.model.model import Model, as_model
from beatprint.runtime.config import compose
from beatprint.training import adapt as adapting
from beatprint.training import train as training
from beatprint.training.settings import TrainConfig


def train(
    records: Records | None = None,
    *,
    settings: Sequence[str] = (),
    classifier: Any = None,
    data: PathName | None = None,
    out: PathName | None = None,
) -> Model:
    """Train a model, as `beatprint train` does. With the default settings that takes about 45 minutes.

    Parameters
    ----------
    records : path or corrected Labels, or several, optional
        Annotated WFDB records, reviewed results, or folders of either. They join the sets that `settings` name.
    settings : list of str
        The command's overrides, such as ``["data=own", "segmenter=shipped"]``.
    classifier : scikit-learn classifier, optional
        In place of the beat classifier. It needs `predict_proba`, and skl2onnx must convert it.
    data : folder, optional
        The PhysioNet databases, into which missing records are downloaded. By default as for the command.
    out : folder, optional
        Where to write the model and its scores by cross-validation. By default nothing is written.

    Returns
    -------
    Model

    Examples
    --------
    >>> import beatprint
    >>> model = beatprint.train("my_records", settings=["data=own", "segmenter=shipped"])  # doctest: +SKIP
    >>> model.config["segmenter"]["name"]  # doctest: +SKIP
    'shipped'
    """
    config = compose("train", [settings] if isinstance(settings, str) else list(settings), TrainConfig)
    folder = None if out is None else expand_home(out)
    paths = map(expand_home, listed_records(records))
    return training.train(config, data=data_folder(data), out=folder, records=paths, classifier=classifier).model


def adapt(records: Records, *, model: Model | PathName | None = None, out: PathName | None = None) -> Model:
    """Improve a model from a few annotated records, in seconds and with no download.

    It learns their beats, and how they name rhythms and place the waves' ends. The gain on annotations that were held
    out is printed, and kept in ``config["adaptation"]`` beside the parent's digest. If there is none, a
    `BeatprintWarning` says so.

    Parameters
    ----------
    records : path or corrected Labels, or several
        Annotated WFDB records, reviewed results, or folders of either. In reviewed results a person's answers count
        as truth, and the rest as model-labelled.
    model : Model or folder, optional
        The parent. By default the shipped model.
    out : folder, optional
        Where to write the model. By default nothing is written.

    Returns
    -------
    Model

    Examples
    --------
    >>> import beatprint
    >>> labels = beatprint.label(beatprint.simulate(seconds=120, ventricular_share=0.15)[0])
    >>> wide = labels.beats.query("label == 'V'")["sample"]
    >>> model = beatprint.adapt(labels.correct(dict.fromkeys(wide, "S")))
    >>> model.config["adaptation"]["parent"] == beatprint.load_model().digest
    True
    """
    if not (paths := list(map(expand_home, listed_records(records)))):
        raise UsageError("adapt needs annotated records or reviewed results")
    return adapting.adapt(paths, as_model(model), None if out is None else expand_home(out))
