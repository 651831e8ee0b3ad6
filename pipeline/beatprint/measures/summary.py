"""The figures that sum up a labelled recording."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.label_tables import DOUBTFUL_CONFIDENCE, is_unclassified
from beatprint.core.rhythms import AF_RHYTHMS, UNDETERMINED
from beatprint.core.tables import JOIN, Columns, columns_of
from beatprint.io.formats.source import later_by
from beatprint.measures.events import EVENTS, RATE_EPISODES
from beatprint.measures.heart_rate import heart_rate
from beatprint.measures.hrv import hrv, normal_intervals
from beatprint.measures.medians import median_intervals, median_qtc
from beatprint.measures.turbulence import turbulence
from beatprint.measures.window import Window, first_rows, overlapping
from beatprint.runtime.version import installed_version

FORMAT_VERSION = 1
DECIMALS = 6


def summarize_window(window: Window, events: pd.DataFrame) -> dict[str, Any]:
    """Return the summary without the axes. Episodes and `events` count as far as they reach into the window."""
    recording = window.recording
    beats = window.beats
    fs = recording.fs
    nn_ms = normal_intervals(beats, window.rhythms)
    own_events = overlapping(columns_of(events), window.start, window.stop)
    event_names = own_events["event"]
    event_s = (window.samples_in(own_events) - 1) / fs  # an event stops one sample after its last beat
    quality = beats["quality"][np.isfinite(beats["quality"])]
    summary = {
        "format_version": FORMAT_VERSION,
        "beatprint_version": installed_version(),
        "name": recording.name,
        "start_time": _start_time(window),
        "duration_s": (window.stop - window.start) / fs,
        "fs": fs,
        "leads": recording.leads,
        "units": recording.units,
        **time_shares(window),
        "mean_quality": quality.mean() if len(quality) else None,
        "beats": len(beats["sample"]),
        "classes": class_counts(beats),
        "unclassified_beats": is_unclassified(beats["label"], beats["confidence"]).sum(),
        "doubtful_beats": (beats["confidence"] < DOUBTFUL_CONFIDENCE).sum(),
        **reviewed_counts(window),
        "heart_rate": heart_rate(beats["rr_ms"]),
        "median_intervals": median_intervals(window),
        "qtc": median_qtc(window),
        "axis": None,
        "rhythms": spans_by(window, window.rhythms, "rhythm"),
        "rate_episodes": {kind: _lengths(event_s[event_names == kind]) for kind in RATE_EPISODES},
        "events": {event: np.count_nonzero(event_names == event) for event in EVENTS},
        "unusable": spans_by(window, window.unusable, "reason"),
        "hrv": hrv(beats["time_s"], nn_ms),
        "turbulence": turbulence(beats, nn_ms),
    }
    return to_jsonable(summary, DECIMALS)


def time_shares(window: Window) -> dict[str, float | None]:
    """Return the usable share of the time, and the `rhythm_shares` of that."""
    samples = window.stop - window.start
    unusable = window.samples_in(window.unusable)
    lost = unusable[window.unusable["reason"] != JOIN].sum()  # a join loses nothing
    lengths = zip(window.rhythms["rhythm"], window.samples_in(window.rhythms).tolist(), strict=True)
    usable_share = 1 - lost / samples if samples else None
    return {"usable_share": usable_share} | rhythm_shares(list(lengths), samples - unusable.sum())


def rhythm_shares(lengths: list[tuple[str, float]], usable: float) -> dict[str, float | None]:
    """Return the shares of the usable time that are undetermined, and fibrillation or flutter, from named lengths.

    The second is None where no rhythm could be told at all.
    """
    determined = min(sum(length for name, length in lengths if name != UNDETERMINED), usable)
    fibrillating = min(sum(length for name, length in lengths if name in AF_RHYTHMS), usable)
    return {
        "undetermined_share": 1 - determined / usable if usable else None,
        "fibrillation_or_flutter_share": fibrillating / usable if determined else None,
    }


def reviewed_counts(window: Window) -> dict[str, float]:
    """Return how many classes and waves a person gave, and for how long the rhythm."""
    return {
        "reviewed_beats": int(window.beats["reviewed"].sum()),
        "reviewed_waves": int(window.beats["reviewed_waves"].sum()),
        "reviewed_rhythm_s": float(window.samples_in(window.rhythms) @ window.rhythms["reviewed"])
        / window.recording.fs,
    }


def class_counts(beats: Columns) -> dict[str, int]:
    """Return how many beats each class has."""
    counts = Counter(beats["label"].tolist())
    return {label: counts[label] for label in CLASSES}


def _start_time(window: Window) -> str | None:
    start_time = window.recording.start_time
    if start_time is None:
        return None
    return f"{later_by(start_time, window.start / window.recording.fs):%H:%M:%S}"


def to_jsonable(value: Any, decimals: int | None = None) -> Any:
    """Return nested results in JSON's own types, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: to_jsonable(item, decimals) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_jsonable(item, decimals) for item in value]
    if isinstance(value, float | np.floating):
        if not np.isfinite(value):
            return None
        return float(value) if decimals is None else round(float(value), decimals)
    return value.item() if isinstance(value, np.generic) else value


def spans_by(window: Window, table: Columns, column: str) -> dict[str, dict[str, float]]:
    """The lengths within the window of each kind of span, the longest lasting first."""
    firsts = first_rows(table, column)
    seconds = np.add.reduceat(window.samples_in(table), firsts) / window.recording.fs
    names = table[column][firsts]
    kinds = {name: _lengths(seconds[names == name]) for name in sorted(set(names))}
    return dict(sorted(kinds.items(), key=lambda kind: -kind[1]["total_s"]))


def _lengths(seconds: np.ndarray) -> dict[str, float]:
    return {"count": len(seconds), "total_s": seconds.sum(), "longest_s": seconds.max() if len(seconds) else np.nan}
