"""The figures of one window as a row of a table, so that they can be followed over time."""

from typing import Any

import numpy as np

from beatprint.core.fiducials import QRS
from beatprint.measures.breathing import breaths_per_min
from beatprint.measures.heart_rate import heart_rate
from beatprint.measures.hrv import hrv, normal_intervals
from beatprint.measures.median_beat import MOST_BEATS, median_beat
from beatprint.measures.medians import median_intervals
from beatprint.measures.summary import class_counts, time_shares
from beatprint.measures.window import Window


def figures_of_tables(window: Window) -> dict[str, Any]:
    """Return the figures that need no signal. Each is the one that the window's summary has."""
    beats = window.beats
    return {
        "start_s": window.start / window.recording.fs,
        "stop_s": window.stop / window.recording.fs,
        **time_shares(window),
        "beats": len(beats["sample"]),
        **{f"{label.lower()}_beats": count for label, count in class_counts(beats).items()},
        "mean_bpm": heart_rate(beats["rr_ms"])["mean_bpm"],
        **hrv(beats["time_s"], normal_intervals(beats, window.rhythms)),
        **median_intervals(window),
    }


def signal_columns(leads: tuple[str, ...]) -> list[str]:
    """Return the names of the `figures_of_signal`."""
    return [*(f"st_level_{lead}" for lead in leads), "breaths_per_min"]


def figures_of_signal(window: Window) -> list[float | None]:
    """Return each lead's ST level, and the breathing rate."""
    window = window.with_signal_at_hand()
    columns = list(range(len(window.recording.leads)))
    return [*st_levels(window, columns).tolist(), breaths_per_min(window, columns)]


def st_levels(window: Window, columns: list[int], most_beats: int = MOST_BEATS) -> np.ndarray:
    """Return the ST level of each lead's median beat; NaN without a normal beat."""
    beat = median_beat(window, columns, most=most_beats, waves=[QRS])
    return np.full(len(columns), np.nan) if beat is None else beat.st_level
