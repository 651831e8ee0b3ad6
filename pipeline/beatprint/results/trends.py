"""A result's figures over time: in even windows, in given ones, or for each of the recording's markers."""

import warnings
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from beatprint.core.errors import BeatprintWarning, UsageError
from beatprint.core.windows import SHORTEST_WINDOW_S
from beatprint.measures.summary import DECIMALS
from beatprint.measures.trends import figures_of_signal, figures_of_tables, signal_columns
from beatprint.measures.window import Window
from beatprint.results.result import Result
from beatprint.results.stored_signal import MissingSignalError

Windows = Iterable[Sequence[float]] | pd.DataFrame


def trends(labels: Result, seconds: float | None = None, windows: Windows | None = None) -> pd.DataFrame:
    """Return a row for every so many `seconds`, or for each of the `windows`, cut to the recording's length."""
    if (seconds is None) == (windows is None):
        raise UsageError("give either a window's length in seconds, as in trends(300), or windows=[(start, stop), ...]")
    whole = Window.whole(labels)
    if windows is None:
        times_s = even_windows(whole.stop / labels.recording.fs, seconds)
    else:
        times_s = checked_windows(_marker_windows(windows) if isinstance(windows, pd.DataFrame) else windows)

    of_no_window = figures_of_tables(whole.between(0, 0))
    types = {name: int if isinstance(value, int) else float for name, value in of_no_window.items()}
    types |= dict.fromkeys(signal_columns(labels.recording.leads), float)
    has_signal = _has_signal(labels)
    rows = []
    for start_s, stop_s in times_s:
        window = whole.between(start_s, stop_s)
        row = figures_of_tables(window)
        if has_signal:
            row.update(zip(signal_columns(labels.recording.leads), figures_of_signal(window), strict=True))
        rows.append(row)
    table = pd.DataFrame(rows, windows.index if isinstance(windows, pd.DataFrame) else None, list(types))
    return table.astype(types).round(dict.fromkeys(of_no_window, DECIMALS))


def even_windows(duration_s: float, seconds: object) -> np.ndarray:
    """Return rows of (start, stop) in seconds that follow each other through a recording."""
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not SHORTEST_WINDOW_S <= float(seconds) < np.inf:
        given = seconds if isinstance(seconds, Real) else type(seconds).__name__  # a table may hold a marker's text
        raise UsageError(f"seconds must be a number from {SHORTEST_WINDOW_S:g} up; got {given}. Or give windows=")
    count = int(np.ceil(round(duration_s / float(seconds), DECIMALS)))
    return (np.arange(max(count, 1))[:, None] + [0, 1]) * float(seconds)


def checked_windows(windows: Iterable[Sequence[float]]) -> np.ndarray:
    """Return rows of (start, stop) in seconds, or say what is wrong with them."""
    try:
        times_s = np.array([(float(start), float(stop)) for start, stop in windows]).reshape(-1, 2)
    except (TypeError, ValueError):
        raise UsageError("a window is a start and a stop in seconds, as in windows=[(320, 500)]") from None
    for start_s, stop_s in times_s:
        if not start_s < stop_s:
            raise UsageError(f"a window must stop after it starts; got {start_s:g} to {stop_s:g} s")
    return times_s


def _marker_windows(markers: pd.DataFrame) -> np.ndarray:
    """A marker of an instant opens a condition, which lasts until the next marker starts."""
    try:
        starts_s, stops_s = markers[["start_s", "stop_s"]].to_numpy(float).T
    except (KeyError, TypeError, ValueError):
        raise UsageError("a table of windows needs the columns start_s and stop_s, in seconds") from None
    in_order_s = np.sort(starts_s)
    next_starts_s = np.append(in_order_s, np.inf)[np.searchsorted(in_order_s, starts_s, "right")]
    return np.column_stack([starts_s, np.where(stops_s == starts_s, next_starts_s, stops_s)])


def _has_signal(labels: Result) -> bool:
    try:
        labels.recording.signal[:1]
    except MissingSignalError as error:
        warnings.warn(f"the ST level and the breathing rate are left empty. {error}", BeatprintWarning, stacklevel=4)
        return False
    return True
