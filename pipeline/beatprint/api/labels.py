"""The result of labelling a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from beatprint.core.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Labels:
    """Every beat, wave, rhythm episode and unusable segment of a recording.

    Positions are sample numbers in the recording's own signal. What is absent, or cut off by an edge, is missing.

    Attributes
    ----------
    beats, waves, rhythms, unusable : pandas.DataFrame
        One row for each; the manual lists the columns.
    recording : Recording
        The signal that was labelled.
    """

    beats: pd.DataFrame
    waves: pd.DataFrame
    rhythms: pd.DataFrame
    unusable: pd.DataFrame
    recording: Recording

    def summary(self) -> dict[str, Any]:
        """Duration, usable share, beats by class, heart rate, median intervals, episodes and HRV.

        This is what ``summary.json`` holds. A measure for which the recording is too short is None.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
        >>> summary = labels.summary()
        >>> summary["beats"], summary["heart_rate"]["mean_bpm"]
        (10, 60.0)
        """
        from beatprint.api.summary import summarize

        return summarize(self)

    def plot(self, start_s: float = 0.0, seconds: float = 10.0, *, lead: str | Sequence[str] | None = None) -> "Figure":
        """Draw a segment on an ECG grid, with the waves shaded and each beat's class above it.

        Parameters
        ----------
        start_s, seconds : float
            Where the segment starts, and its length: ten minutes at most.
        lead : str or sequence of str, optional
            The leads to draw, by name. By default all, up to twelve.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
        >>> figure = labels.plot(start_s=2, seconds=4)
        >>> print(*figure.axes[0].get_xlim())
        2.0 6.0
        """
        from beatprint.reports.strip_plot import plot_labels

        return plot_labels(self, start_s, seconds, lead)

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> Path:
        """Write the four tables as CSV, ``summary.json``, WFDB annotation files and ``report.html``.

        The outputs appear whole or not at all. ``report=False`` skips the report. Returns the folder.

        Examples
        --------
        >>> import beatprint
        >>> _, labels = beatprint.simulate(seconds=10, heart_rate=60, variability=0)
        >>> folder = labels.save("results/simulated")
        >>> sorted(file.name for file in folder.glob("*.csv"))
        ['beats.csv', 'rhythms.csv', 'unusable.csv', 'waves.csv']
        """
        from beatprint.api.export import OBSOLETE, write_outputs
        from beatprint.io.atomic import atomic_dir

        with atomic_dir(Path(folder), obsolete=OBSOLETE) as staging:
            write_outputs(self, staging, report=report)
        return Path(folder)

    def __repr__(self) -> str:
        from beatprint.api.summary import describe

        return f"Labels of {describe(self)}"
