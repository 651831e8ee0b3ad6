"""The summary of a result, whose signal may no longer be at hand."""

from typing import Any

import pandas as pd

from beatprint.core.errors import UsageError
from beatprint.measures.axes import AXES, frontal_axes
from beatprint.measures.events import find_events
from beatprint.measures.summary import summarize_window
from beatprint.measures.window import Window
from beatprint.results.result import Result
from beatprint.results.stored_signal import MissingSignalError
from beatprint.results.trends import checked_windows


def summarize(labels: Result, events: pd.DataFrame | None = None) -> dict[str, Any]:
    """Return the summary, in plain numbers and text; None for what cannot be measured."""
    window = Window.whole(labels)
    events = find_events(labels) if events is None else events
    # A saved result has its axes at hand, and needs its signal for new ones only after further answers.
    axes = labels.saved_axis
    if axes is None or labels.answers != labels.saved_answers:
        axes = _axes(window, otherwise=axes)
    return summarize_window(window, events) | {"axis": axes}


def summarize_between(labels: Result, start_s: float | None, stop_s: float | None) -> dict[str, Any]:
    """Return the summary of a window, which by default reaches to the recording's ends."""
    duration_s = len(labels.recording.signal) / labels.recording.fs
    (times_s,) = checked_windows([(0 if start_s is None else start_s, float("inf") if stop_s is None else stop_s)])
    window = Window.whole(labels).between(*times_s)
    if window.start == window.stop:
        raise UsageError(f"no sample lies from start_s to stop_s; the recording lasts from 0 to {duration_s:g} s")
    return summarize_window(window, find_events(labels)) | {"axis": _axes(window)}


def _axes(window: Window, otherwise: dict[str, float | None] | None = None) -> dict[str, float | None]:
    try:
        return frontal_axes(window)
    except MissingSignalError:
        return otherwise or dict.fromkeys(AXES)
