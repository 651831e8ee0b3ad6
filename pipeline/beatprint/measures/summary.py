"""The figures that sum up a labelled recording."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.label_tables import DOUBTFUL_CONFIDENCE, UNCLASSIFIED, LabelTables, shown_classes, spans_in_table
from beatprint.core.spans import span_rows
from beatprint.core.tables import INTERVALS
from beatprint.measures.events import EVENTS
from beatprint.measures.heart_rate import find_rate_episodes, heart_rate
from beatprint.measures.hrv import hrv
from beatprint.runtime.version import installed_version

FORMAT_VERSION = 1
RATE_EPISODES = ("tachycardia", "bradycardia", "pause")
DECIMALS = 6


def summarize_tables(labels: LabelTables, events: pd.DataFrame) -> dict[str, Any]:
    """Return the summary without the axes, which need the signal."""
    recording = labels.recording
    beats = labels.beats
    fs = recording.fs
    samples = len(recording.signal)
    unusable_samples = np.diff(span_rows(spans_in_table(labels.unusable, "reason"))).sum()
    counts = Counter(beats["label"].tolist())
    event_counts = Counter(events["event"].tolist())
    episode_s = {kind: stop_s - start_s for kind, (start_s, stop_s, _) in find_rate_episodes(beats).items()}
    summary = {
        "format_version": FORMAT_VERSION,
        "beatprint_version": installed_version(),
        "name": recording.name,
        "start_time": recording.start_time and f"{recording.start_time:%H:%M:%S}",
        "duration_s": samples / fs,
        "fs": fs,
        "leads": recording.leads,
        "units": recording.units,
        "usable_share": 1 - unusable_samples / samples,
        "mean_quality": beats["quality"].mean(),
        "beats": len(beats),
        "classes": {label: counts[label] for label in CLASSES},
        "unclassified_beats": (shown_classes(beats).to_numpy() == UNCLASSIFIED).sum(),
        "doubtful_beats": (beats["confidence"].to_numpy() < DOUBTFUL_CONFIDENCE).sum(),
        "reviewed_beats": beats["reviewed"].sum(),
        "heart_rate": heart_rate(beats),
        "median_intervals": {column: median_of(beats[column]) for column in INTERVALS},
        "axis": None,
        "rhythms": spans_by(labels.rhythms, "rhythm", fs),
        "rate_episodes": {kind: _lengths(episode_s[kind]) for kind in RATE_EPISODES},
        "events": {event: event_counts[event] for event in EVENTS},
        "unusable": spans_by(labels.unusable, "reason", fs),
        "hrv": hrv(beats, labels.rhythms),
    }
    return to_jsonable(summary, DECIMALS)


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


def median_of(column: pd.Series) -> float | None:
    known = column.to_numpy()[~np.isnan(column.to_numpy())]
    return float(np.median(known)) if len(known) else None


def spans_by(table: pd.DataFrame, column: str, fs: float) -> dict[str, dict[str, float]]:
    """The lengths of each kind of span, the longest lasting first."""
    seconds = (table["stop"].to_numpy() - table["start"].to_numpy()) / fs
    names = table[column].to_numpy()
    kinds = {name: _lengths(seconds[names == name]) for name in sorted(set(names))}
    return dict(sorted(kinds.items(), key=lambda kind: -kind[1]["total_s"]))


def _lengths(seconds: np.ndarray) -> dict[str, float]:
    return {"count": len(seconds), "total_s": seconds.sum(), "longest_s": seconds.max() if len(seconds) else np.nan}
