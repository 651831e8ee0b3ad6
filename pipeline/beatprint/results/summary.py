"""The summary of a result, whose signal may no longer be at hand."""

from typing import Any

import pandas as pd

from beatprint.measures.amplitudes import AXES, frontal_axes
from beatprint.measures.events import find_events
from beatprint.measures.summary import DECIMALS, summarize_tables, to_jsonable
from beatprint.results.result import Result
from beatprint.results.stored_signal import MissingSignalError


def summarize(labels: Result, events: pd.DataFrame | None = None) -> dict[str, Any]:
    """Return the summary, in plain numbers and text; None for what cannot be measured."""
    events = find_events(labels) if events is None else events
    return summarize_tables(labels, events) | {"axis": to_jsonable(_axes(labels), DECIMALS)}


def _axes(labels: Result) -> dict[str, float | None]:
    """A saved result has its axes at hand, and needs its signal for new ones only after further answers."""
    stored = labels.saved_axis
    if stored is not None and labels.answers == labels.saved_answers:
        return stored
    try:
        return frontal_axes(labels)
    except MissingSignalError:
        return stored or dict.fromkeys(AXES)
