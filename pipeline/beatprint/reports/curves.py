"""QTc, ST level and variability over time, in few enough windows to cost little whatever the recording's length."""

from typing import Any

import numpy as np

from beatprint.core.recording import MILLIVOLT
from beatprint.measures.hrv import normal_intervals, time_domain
from beatprint.measures.medians import median_qtc
from beatprint.measures.trends import st_levels
from beatprint.measures.window import Window
from beatprint.reports.format import duration, to_json_list

WINDOWS_S = (60, 120, 300, 900, 1800, 3600, 7200, 21_600, 86_400)
FEWEST_WINDOWS = 2
MOST_WINDOWS = 100
ST_BEATS = 25  # of each window
MOST_ST_LEADS = 3
# The least range of an axis, so that noise does not look like a change.
LEAST_RANGES = {"qtc": 40, "st_mv": 0.2, "variability": 20}


def curves(whole: Window, columns: list[int]) -> list[dict[str, Any]]:
    """Return each chart that has a value: its `title`, the `time` of each window's middle, and named `lines`."""
    recording = whole.recording
    duration_s = whole.stop / recording.fs
    seconds = next(each for each in WINDOWS_S if duration_s <= each * MOST_WINDOWS)
    if duration_s < FEWEST_WINDOWS * seconds:
        return []
    starts_s = range(0, round(duration_s / seconds) * seconds, seconds)  # a last scrap is too short to compare
    windows = [whole.between(start_s, start_s + seconds) for start_s in starts_s]
    time_s = [(window.start + window.stop) / 2 / recording.fs for window in windows]

    qtc_ms = [median_qtc(window)["fridericia_ms"] for window in windows]
    variability = [time_domain(normal_intervals(window.beats, window.rhythms)) for window in windows]
    spreads = {name: [each[f"{name.lower()}_ms"] for each in variability] for name in ("SDNN", "RMSSD")}
    unit = recording.units[columns[0]]
    levels = _st_lines(windows, [column for column in columns if recording.units[column] == unit])
    charts = [
        ("QTc, ms", {"": qtc_ms}, LEAST_RANGES["qtc"]),
        (f"ST level, {unit}", levels, LEAST_RANGES["st_mv"] if unit == MILLIVOLT else 0),
        ("Variability, ms", spreads, LEAST_RANGES["variability"]),
    ]
    return [
        {
            "title": title,
            "window": duration(seconds),
            "time": time_s,
            "lines": [{"name": name, "values": to_json_list(np.array(line, float), 9)} for name, line in lines.items()],
            "leastRange": least_range,
        }
        for title, lines, least_range in charts
        if np.isfinite(np.array(list(lines.values()), float)).any()
    ]


def _st_lines(windows: list[Window], columns: list[int]) -> dict[str, Any]:
    """Return the ST levels of the leads in which they change the most."""
    levels = np.array([st_levels(window, columns, ST_BEATS) for window in windows]).T
    changes = np.fmax.reduce(levels, axis=1) - np.fmin.reduce(levels, axis=1)
    chosen = np.sort(np.argsort(-changes, kind="stable")[:MOST_ST_LEADS])
    return {windows[0].recording.leads[columns[row]]: levels[row] for row in chosen}
