"""Write the outputs of one labelled recording."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from beatprint.api.summary import summarize
from beatprint.core.label_tables import LabelTables, annotations_of, spans_of
from beatprint.core.tables import COLUMNS
from beatprint.io.writing import record_name, write_beats, write_table, write_waves

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
BEAT_EXTENSION = "beats"
WAVE_EXTENSION = "waves"  # not those of reference annotations, so that the two are never mixed up
# What an earlier call may have written and a later one need not replace. Left there, it would belie the new tables.
OBSOLETE = (REPORT_FILE, f"*.{BEAT_EXTENSION}", f"*.{WAVE_EXTENSION}")
LONGEST_STEM = 100
DECIMALS = {"time_s": 6, "confidence": 4, "quality": 4}
MS_DECIMALS = 2


def write_outputs(labels: LabelTables, folder: Path, *, report: bool = True) -> dict[str, Any]:
    """Write every output of a recording into a folder that exists, and return the summary."""
    summary = summarize(labels)
    for table in COLUMNS:
        write_table(_rounded(getattr(labels, table)), folder / f"{table}.csv")
    write_json(summary, folder / SUMMARY_FILE)

    annotations = annotations_of(labels)
    fs = labels.recording.fs
    record = folder / record_name(labels.recording.name)[:LONGEST_STEM]
    write_beats(record, BEAT_EXTENSION, annotations, fs, unusable=spans_of(labels.unusable, "reason"))
    write_waves(record, WAVE_EXTENSION, annotations, fs)

    if report:
        from beatprint.reports.recording_page import recording_page

        (folder / REPORT_FILE).write_bytes(recording_page(labels, summary))
    return summary


def write_json(content: dict[str, Any], path: Path) -> None:
    """Write strict JSON."""
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Times finer than any sample. Amplitudes have no fixed scale, and keep all their digits."""
    return table.round(DECIMALS | {column: MS_DECIMALS for column in table.columns if column.endswith("_ms")})
