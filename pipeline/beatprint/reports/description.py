"""A few lines of text on what was read and found."""

import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.label_tables import UNCLASSIFIED, LabelTables, shown_classes
from beatprint.core.tables import JOIN
from beatprint.core.text_safety import printable
from beatprint.measures.heart_rate import heart_rate
from beatprint.measures.medians import median_intervals
from beatprint.measures.summary import reviewed_counts, spans_by
from beatprint.measures.window import Window
from beatprint.reports.format import display_name, duration, number, reviewed_parts


def describe(labels: LabelTables) -> str:
    """Return a few lines on what was read and found. It is quick for any length, as it leaves out HRV."""
    recording = labels.recording
    beats = labels.beats
    fs = recording.fs
    length = duration(len(recording.signal) / fs)
    leads = "lead" if len(recording.leads) == 1 else "leads"
    lines = [
        f"{recording.name}: {length} at {fs:g} Hz, {leads} {', '.join(recording.leads)}",
        f"  beats     {_describe_classes(beats)}",
    ]

    window = Window.whole(labels)
    if reviewed := reviewed_parts(reviewed_counts(window)):
        lines.append(f"  reviewed  {reviewed} by a person; the rest is model-labelled")

    rate = heart_rate(window.beats["rr_ms"])
    if rate["mean_bpm"] is not None:
        lines.append(f"  rate      {rate['mean_bpm']:.0f} bpm, from {rate['min_bpm']:.0f} to {rate['max_bpm']:.0f}")
    if len(beats):
        medians = median_intervals(window)
        parts = [f"{name} {number(medians[f'{name.lower()}_ms'])}" for name in ("PR", "QRS", "QT", "QTc")]
        lines.append(f"  medians   {', '.join(parts)} ms")
    for title, table, column in (("rhythms ", window.rhythms, "rhythm"), ("unusable", window.unusable, "reason")):
        spans = spans_by(window, table, column)
        joins = spans.pop(JOIN, None)
        if spans:
            parts = [f"{display_name(name)} {duration(lengths['total_s'])}" for name, lengths in spans.items()]
            lines.append(f"  {title}  {', '.join(parts)}")
        if joins:
            lines.append(f"  parts     {joins['count'] + 1:,}, read end to end")
    return "\n".join(map(printable, lines))


def _describe_classes(beats: pd.DataFrame) -> str:
    if not len(beats):
        return "none found"
    counts = shown_classes(beats).value_counts()
    parts = [f"{counts[label]:,} {label}" for label in CLASSES if label in counts]
    if UNCLASSIFIED in counts:
        parts.append(f"{counts[UNCLASSIFIED]:,} unclassified")
    return f"{len(beats):,} ({', '.join(parts)})"
