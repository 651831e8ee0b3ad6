"""Write the outputs of one labelled recording."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from beatprint.core.label_tables import annotations_of, spans_in_table
from beatprint.core.tables import COLUMNS
from beatprint.io.writing import in_parts, record_name, write_beats, write_table, write_waves
from beatprint.measures.events import find_events
from beatprint.measures.hrv import nn_table
from beatprint.results.evidence_file import EVIDENCE_FILE, write_evidence
from beatprint.results.manifest import read_manifest
from beatprint.results.markers import numbered_markers, trends_to_write
from beatprint.results.result import Result
from beatprint.results.summary import summarize

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
EVENTS_FILE = "events.csv"
MARKERS_FILE = "markers.csv"
TRENDS_FILE = "trends.csv"
NN_FILE = "nn_ms.txt"
BEAT_EXTENSION = "beats"
WAVE_EXTENSION = "waves"  # not those of reference annotations, so that the two are never mixed up
# What an earlier call may have written and a later one need not replace. Left there, it would belie the new tables.
OBSOLETE = (REPORT_FILE, EVIDENCE_FILE, MARKERS_FILE, TRENDS_FILE, f"*.{BEAT_EXTENSION}", f"*.{WAVE_EXTENSION}")
LONGEST_STEM = 100
DECIMALS = {"time_s": 6, "confidence": 4, "quality": 4, "rate_bpm": 2}
MS_DECIMALS = 2


def write_results(
    labels: Result, folder: Path, *, trends: float | str | None = None, marker_text: bool = False
) -> dict[str, Any]:
    """Write every output of a recording but its report into a folder that exists. Return the summary."""
    events = find_events(labels)
    summary = summarize(labels, events)
    for name in COLUMNS:
        _write_rounded(getattr(labels, name), folder / f"{name}.csv")
    _write_rounded(events, folder / EVENTS_FILE)
    if len(labels.recording.markers):
        write_table(numbered_markers(labels.recording, marker_text=marker_text), folder / MARKERS_FILE)
    if trends:
        write_table(trends_to_write(labels, trends, marker_text=marker_text), folder / TRENDS_FILE)
    with (folder / NN_FILE).open("w", encoding="ascii") as stream:
        stream.writelines(f"{nn_ms:.{MS_DECIMALS}f}\n" for nn_ms in nn_table(labels.beats, labels.rhythms)["nn_ms"])
    write_evidence(labels, folder / EVIDENCE_FILE)
    write_json(summary, folder / SUMMARY_FILE)
    _write_annotations(labels, folder / record_name(labels.recording.name)[:LONGEST_STEM])
    return summary


def stored_trends(folder: Path) -> float | str | None:
    """Return the `trends` that a folder was written with, so that new tables can be written with the same."""
    return read_manifest(folder).get("labelled", {}).get("trends")


def write_json(content: dict[str, Any], path: Path) -> None:
    """Write strict JSON."""
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _write_rounded(table: pd.DataFrame, path: Path) -> None:
    """Times finer than any sample. Amplitudes have no fixed scale, and keep all their digits."""
    write_table(table, path, DECIMALS | {column: MS_DECIMALS for column in table.columns if column.endswith("_ms")})


def _write_annotations(labels: Result, record: Path) -> None:
    fs = labels.recording.fs
    beats = annotations_of(replace(labels, waves=labels.waves[:0]))
    unusable = spans_in_table(labels.unusable, "reason")
    reviewed = labels.beats["reviewed"].tolist()
    named = labels.rhythms["start"][labels.rhythms["reviewed"]].tolist()
    write_beats(record, BEAT_EXTENSION, beats, fs, unusable=unusable, reviewed=reviewed, reviewed_rhythms=named)
    bare = replace(labels, beats=labels.beats[:0], rhythms=labels.rhythms[:0])
    parts = (annotations_of(replace(bare, waves=waves)) for waves in in_parts(labels.waves))
    write_waves(record, WAVE_EXTENSION, parts, fs, reviewed=set(labels.waves["peak"][labels.waves["reviewed"]]))
