"""A recording's markers as they are written out. Their text may name a person, so it is left out unless asked for."""

import warnings

import numpy as np
import pandas as pd

from beatprint.core.errors import BeatprintWarning
from beatprint.core.recording import Recording
from beatprint.core.windows import EACH_MARKER
from beatprint.results.result import Result
from beatprint.results.trends import trends


def numbered_markers(recording: Recording, *, marker_text: bool = False) -> pd.DataFrame:
    """Return `marker`, which counts from 1, `start_s`, `stop_s` and `text`, which is empty unless it is asked for."""
    markers = recording.markers.reset_index(drop=True)
    table = markers.assign(marker=np.arange(len(markers)) + 1, text=markers["text"] if marker_text else "")
    return table[["marker", "start_s", "stop_s", "text"]]


def trends_to_write(labels: Result, every: float | str, *, marker_text: bool = False) -> pd.DataFrame:
    """Return the trends for `every` so many seconds; or for `EACH_MARKER`, each row after its `marker` and `text`."""
    if every != EACH_MARKER:
        return trends(labels, float(every))
    markers = numbered_markers(labels.recording, marker_text=marker_text)
    if not len(markers):
        warnings.warn("the recording has no markers, so its trends have no rows", BeatprintWarning, stacklevel=2)
    return markers[["marker", "text"]].join(trends(labels, windows=markers))
