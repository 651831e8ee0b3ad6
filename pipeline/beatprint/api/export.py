"""Write the outputs of one labelled recording, of a cohort, and of a sweep."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from beatprint.api.summary import cohort_table, own_version, summarize
from beatprint.core.label_tables import LabelTables, annotations_of
from beatprint.core.tables import COLUMNS
from beatprint.io.atomic import atomic_dir
from beatprint.io.writing import record_name, write_beats, write_table, write_waves

SUMMARY_FILE, REPORT_FILE = "summary.json", "report.html"
COHORT_FILE, INDEX_FILE, COMPARISON_FILE = "summary.csv", "index.html", "comparison.csv"
BEAT_EXTENSION, WAVE_EXTENSION = "beats", "waves"  # not those of reference marks, so that the two are never mixed up
# What an earlier call may have written and a later one need not replace. Left there, it would belie the new tables.
OBSOLETE = (REPORT_FILE, f"*.{BEAT_EXTENSION}", f"*.{WAVE_EXTENSION}")
LONGEST_STEM = 100
DECIMALS = {"time_s": 6, "confidence": 4}
MS_DECIMALS = 2


def write_outputs(labels: LabelTables, folder: Path, *, report: bool = True) -> dict[str, Any]:
    """Write every output of a recording into a folder that exists, and return the summary."""
    summary, marks, fs = summarize(labels), annotations_of(labels), labels.recording.fs
    for table in COLUMNS:
        write_table(_rounded(getattr(labels, table)), folder / f"{table}.csv")
    write_json(summary, folder / SUMMARY_FILE)
    record = folder / record_name(labels.recording.name)[:LONGEST_STEM]
    write_beats(record, BEAT_EXTENSION, marks, fs)
    write_waves(record, WAVE_EXTENSION, marks, fs)
    if report:
        from beatprint.reports.recording_page import recording_page

        (folder / REPORT_FILE).write_bytes(recording_page(labels, summary))
    return summary


def write_cohort(entries: Iterable[Mapping[str, Any]], out: Path, *, report: bool = True) -> None:
    """Write a cohort's table and its index page; `summary.cohort_table` describes an entry."""

    def report_of(folder: str) -> str | None:
        return Path(folder, REPORT_FILE).as_posix() if folder and (out / folder / REPORT_FILE).is_file() else None

    table = cohort_table(entries)
    with atomic_dir(out, obsolete=[INDEX_FILE]) as draft:
        write_table(table, draft / COHORT_FILE)
        if report:
            from beatprint.reports.cohort_page import cohort_page

            (draft / INDEX_FILE).write_bytes(cohort_page(table, report_of, own_version()))


def write_comparison(runs: Mapping[str, Mapping[str, float | None]], out: Path) -> str:
    """Write the table that compares the figures of a sweep's runs, and return it as text."""
    from beatprint.reports.terminal import comparison_table, describe_comparison

    table = comparison_table(runs)
    with atomic_dir(out) as draft:
        write_table(table, draft / COMPARISON_FILE)
    return describe_comparison(table)


def write_json(content: dict[str, Any], path: Path) -> None:
    """Write strict JSON."""
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Times finer than any sample. Amplitudes have no fixed scale, and keep all their digits."""
    return table.round(DECIMALS | {column: MS_DECIMALS for column in table.columns if column.endswith("_ms")})
