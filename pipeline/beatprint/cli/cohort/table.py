"""The table of a cohort, with a row for each input, and its index page."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.tables import INTERVALS
from beatprint.io.atomic import atomic_dir
from beatprint.io.writing import write_table
from beatprint.measures.summary import DECIMALS, rhythm_shares, to_jsonable
from beatprint.results.outputs import REPORT_FILE
from beatprint.runtime.version import installed_version

COHORT_FILE = "summary.csv"
INDEX_FILE = "index.html"
ENTRY_COLUMNS = ("input", "status", "reason", "folder")
COHORT_COLUMNS = (
    {"duration_s": "float64", "fs": "float64", "leads": "object", "usable_share": "float64"}
    | dict.fromkeys(["beats", *(f"{label.lower()}_beats" for label in CLASSES), "doubtful_beats", "pauses"], "Int64")
    | dict.fromkeys(["mean_bpm", "min_bpm", "max_bpm", *INTERVALS], "float64")
    | dict.fromkeys(["sdnn_ms", "rmssd_ms", "pnn50_percent", "lf_ms2", "hf_ms2"], "float64")
    | {"fibrillation_or_flutter_share": "float64", "undetermined_share": "float64", "unclassified_beats": "Int64"}
    | {"mean_quality": "float64", "main_rhythm": "object", "reviewed_beats": "Int64"}
    | {"reviewed_waves": "Int64", "reviewed_rhythm_s": "float64"}
)


def write_cohort(entries: Iterable[Mapping[str, Any]], out: Path, *, report: bool = True) -> None:
    """Write a cohort's table and its index page; `cohort_table` describes an entry."""

    def report_of(folder: str) -> str | None:
        return Path(folder, REPORT_FILE).as_posix() if folder and (out / folder / REPORT_FILE).is_file() else None

    table = cohort_table(entries)
    with atomic_dir(out, obsolete=[INDEX_FILE]) as staging:
        write_table(table, staging / COHORT_FILE)
        if report:
            from beatprint.reports.cohort_page import cohort_page

            (staging / INDEX_FILE).write_bytes(cohort_page(table, report_of, installed_version()))


def cohort_table(entries: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Return a row for each entry, which holds `ENTRY_COLUMNS` and a `summary`: None for an input that failed."""
    rows = []
    for entry in entries:
        row = {column: str(entry[column]) for column in ENTRY_COLUMNS}
        if entry["summary"]:
            row |= flatten_summary(entry["summary"])
        rows.append(row)
    return pd.DataFrame(rows, columns=[*ENTRY_COLUMNS, *COHORT_COLUMNS]).astype(COHORT_COLUMNS)


def flatten_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Return a summary's values for `COHORT_COLUMNS`."""
    values = (
        _shares_of_rhythms(summary) | summary | summary["heart_rate"] | summary["median_intervals"] | summary["hrv"]
    )
    values |= {f"{label.lower()}_beats": count for label, count in summary["classes"].items()}
    values |= {
        "leads": " ".join(summary["leads"]),
        "pauses": summary["rate_episodes"]["pause"]["count"],
        "main_rhythm": next(iter(summary["rhythms"]), None),  # they are in order of duration
    }
    return {column: values.get(column) for column in COHORT_COLUMNS}


def _shares_of_rhythms(summary: dict[str, Any]) -> dict[str, float | None]:
    """A summary that was saved before release 0.3.0 lacks them."""
    seconds = [(name, lengths["total_s"]) for name, lengths in summary["rhythms"].items()]
    return to_jsonable(rhythm_shares(seconds, summary["duration_s"] * summary["usable_share"]), DECIMALS)
