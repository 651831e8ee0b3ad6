"""Write the outputs of one labelled recording."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from beatprint.core.label_tables import annotations_of, spans_in_table
from beatprint.core.tables import COLUMNS
from beatprint.io.writing import record_name, write_beats, write_table, write_waves
from beatprint.measures.events import find_events
from beatprint.measures.hrv import nn_table
from beatprint.results.evidence_file import EVIDENCE_FILE, write_evidence
from beatprint.results.result import Result
from beatprint.results.summary import summarize

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
EVENTS_FILE = "events.csv"
NN_FILE = "nn_ms.txt"
BEAT_EXTENSION = "beats"
WAVE_EXTENSION = "waves"  # not those of reference annotations, so that the two are never mixed up
# What an earlier call may have written and a later one need not replace. Left there, it would belie the new tables.
OBSOLETE = (REPORT_FILE, EVIDENCE_FILE, f"*.{BEAT_EXTENSION}", f"*.{WAVE_EXTENSION}")
LONGEST_STEM = 100
DECIMALS = {"time_s": 6, "confidence": 4, "quality": 4, "rate_bpm": 2}
MS_DECIMALS = 2


def write_results(labels: Result, folder: Path) -> dict[str, Any]:
    """Write every output of a recording but its report into a folder that exists. Return the summary."""
    events = find_events(labels)
    summary = summarize(labels, events)
    for table in COLUMNS:
        write_table(_rounded(getattr(labels, table)), folder / f"{table}.csv")
    write_table(_rounded(events), folder / EVENTS_FILE)
    nn_lines = [f"{nn_ms:.{MS_DECIMALS}f}\n" for nn_ms in nn_table(labels.beats, labels.rhythms)["nn_ms"].tolist()]
    (folder / NN_FILE).write_text("".join(nn_lines), encoding="ascii")
    write_evidence(labels, folder / EVIDENCE_FILE)
    write_json(summary, folder / SUMMARY_FILE)

    annotations = annotations_of(labels)
    fs = labels.recording.fs
    record = folder / record_name(labels.recording.name)[:LONGEST_STEM]
    unusable = spans_in_table(labels.unusable, "reason")
    write_beats(record, BEAT_EXTENSION, annotations, fs, unusable=unusable, reviewed=labels.beats["reviewed"].tolist())
    write_waves(record, WAVE_EXTENSION, annotations, fs)

    return summary


def write_json(content: dict[str, Any], path: Path) -> None:
    """Write strict JSON."""
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Times finer than any sample. Amplitudes have no fixed scale, and keep all their digits."""
    return table.round(DECIMALS | {column: MS_DECIMALS for column in table.columns if column.endswith("_ms")})
