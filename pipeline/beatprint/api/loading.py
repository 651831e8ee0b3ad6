"""Open saved results."""

from os import PathLike
from typing import Any

from beatprint.api.labels import Labels
from beatprint.core.errors import BeatprintError
from beatprint.core.paths import expand_home
from beatprint.review.folder import load_reviewed


def load_labels(folder: str | PathLike[str], *, source: Any = None, encoding: str | None = None) -> Labels:
    """Open a folder of results, as `Labels.save` or ``beatprint label`` wrote it in this or an earlier release.

    The tables, summary, events and NN intervals come from the folder alone. They follow its ``corrections.csv``.

    Parameters
    ----------
    source : path, or anything else that `label` takes, optional
        The recording, for what needs the signal: `plot`, `measurements`, `features` and the report. By default it is
        the input that the folder's ``run.json`` names, which is opened when it is first needed. Another recording
        is refused.
    encoding : str, optional
        Of a text file given as `source`, as for `read`.

    Examples
    --------
    >>> import beatprint
    >>> recording, truth = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
    >>> folder = truth.save("results/simulated")
    >>> beatprint.load_labels(folder).summary()["beats"]
    10
    >>> beatprint.load_labels(folder, source=recording).measurements()["lead"].tolist()
    ['II']
    """
    if not isinstance(folder, str | PathLike):
        raise BeatprintError(f"folder must be the path of a folder of results; got {type(folder).__name__}")
    return Labels.of(load_reviewed(expand_home(folder), source, encoding))
