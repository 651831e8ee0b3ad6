"""The figures that sum up a labelled recording."""

from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.label_tables import DOUBTFUL_CONFIDENCE, LabelTables
from beatprint.core.tables import INTERVALS
from beatprint.core.text_safety import printable
from beatprint.reports.format import duration, number, spoken
from beatprint.rhythm.heart_rate import heart_rate, rate_episodes
from beatprint.rhythm.hrv import hrv
from beatprint.runtime.version import installed_version

FORMAT_VERSION = 1
RATE_EPISODES = ("tachycardia", "bradycardia", "pause")
DECIMALS = 6


def summarize(labels: LabelTables) -> dict[str, Any]:
    """The summary, in plain numbers and text; None for what cannot be measured."""
    recording = labels.recording
    beats = labels.beats
    fs = labels.recording.fs
    samples = len(recording.signal)
    counts = beats["label"].value_counts()
    episodes = rate_episodes(beats)
    episode_s = episodes["stop_s"] - episodes["start_s"]
    summary = {
        "format_version": FORMAT_VERSION,
        "beatprint_version": installed_version(),
        "name": recording.name,
        "duration_s": samples / fs,
        "fs": fs,
        "leads": recording.leads,
        "units": recording.units,
        "usable_share": 1 - (labels.unusable["stop"] - labels.unusable["start"]).sum() / samples,
        "beats": len(beats),
        "classes": {label: counts.get(label, 0) for label in CLASSES},
        "doubtful_beats": (beats["confidence"] < DOUBTFUL_CONFIDENCE).sum(),
        "heart_rate": heart_rate(beats),
        "median_intervals": {column: _median(beats[column]) for column in INTERVALS},
        "rhythms": _spans_by(labels.rhythms, "rhythm", fs),
        "rate_episodes": {kind: _lengths(episode_s[episodes["kind"] == kind]) for kind in RATE_EPISODES},
        "unusable": _spans_by(labels.unusable, "reason", fs),
        "hrv": hrv(beats, labels.rhythms),
    }
    return plain(summary, DECIMALS)


def describe(labels: LabelTables) -> str:
    """A few lines for a person: what was read, and what was found. Quick for any length, as it leaves out HRV."""
    recording = labels.recording
    beats = labels.beats
    fs = labels.recording.fs
    seconds = len(recording.signal) / fs
    leads = "lead" if len(recording.leads) == 1 else "leads"
    lines = [f"{recording.name}: {duration(seconds)} at {fs:g} Hz, {leads} {', '.join(recording.leads)}"]
    counts = beats["label"].value_counts()
    classes = ", ".join(f"{counts[label]:,} {label}" for label in CLASSES if label in counts)
    lines.append(f"  beats     {len(beats):,} ({classes})" if len(beats) else "  beats     none found")
    if (rate := heart_rate(beats))["mean_bpm"] is not None:
        lines.append(f"  rate      {rate['mean_bpm']:.0f} bpm, from {rate['min_bpm']:.0f} to {rate['max_bpm']:.0f}")
    if len(beats):
        medians = (f"{name} {number(_median(beats[f'{name.lower()}_ms']))}" for name in ("PR", "QRS", "QT", "QTc"))
        lines.append(f"  medians   {', '.join(medians)} ms")
    for title, table, column in (("rhythms ", labels.rhythms, "rhythm"), ("unusable", labels.unusable, "reason")):
        if spans := _spans_by(table, column, fs):
            parts = (f"{spoken(name)} {duration(lengths['total_s'])}" for name, lengths in spans.items())
            lines.append(f"  {title}  {', '.join(parts)}")
    return "\n".join(map(printable, lines))


def plain(value: Any, decimals: int | None = None) -> Any:
    """Nested results in JSON's own types, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(item, decimals) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, decimals) for item in value]
    if isinstance(value, float | np.floating):
        return None if not np.isfinite(value) else float(value) if decimals is None else round(float(value), decimals)
    return value.item() if isinstance(value, np.generic) else value


def _median(column: pd.Series) -> float | None:
    known = column.dropna()
    return float(known.median()) if len(known) else None


def _spans_by(table: pd.DataFrame, column: str, fs: float) -> dict[str, dict[str, float]]:
    """The lengths of each kind of span, the longest lasting first."""
    seconds = (table["stop"] - table["start"]) / fs
    kinds = {str(name): _lengths(lengths) for name, lengths in seconds.groupby(table[column])}
    return dict(sorted(kinds.items(), key=lambda kind: -kind[1]["total_s"]))


def _lengths(seconds: pd.Series) -> dict[str, float]:
    return {"count": len(seconds), "total_s": seconds.sum(), "longest_s": seconds.max()}
