"""The index of many labelled recordings."""

from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import quote

import pandas as pd

from beatprint.reports.format import MISSING, display_name, duration, number, percent
from beatprint.reports.pages import render

FAILED = "failed"
MOST_ROWS = 10_000  # a browser takes too long to lay out more
# The columns of summary.csv that are shown: the heading, and how a value is written. Long words may break.
SHOWN: dict[str, tuple[str, Callable[[Any], str]]] = {
    "duration_s": ("Duration", duration),
    "usable_share": ("Usable", percent),
    "mean_quality": ("Quality", partial(number, decimals=2)),
    "main_rhythm": ("Main rhythm", lambda name: display_name(name) if name else MISSING),
    "beats": ("Beats", number),
    **{f"{label.lower()}_beats": (label, number) for label in "SVF"},
    "paced_beats": ("Paced", number),
    "unclassified_beats": ("Unclas\u00adsified", number),
    "mean_bpm": ("Rate, bpm", number),
    **{f"{name.lower()}_ms": (f"{name}, ms", number) for name in ("PR", "QRS", "QTc")},
    "sdnn_ms": ("SDNN, ms", number),
    "fibrillation_or_flutter_share": ("AF or flutter", partial(percent, decimals=0)),
    "undetermined_share": ("Unde\u00adter\u00admined", partial(percent, decimals=0)),
    "pauses": ("Pauses", number),
    "reviewed_beats": ("Reviewed", number),
}
# A recording that could not be read at all sorts beyond the worst of those that could.
SORTS_MISSING_AS = {"usable_share": -1, "mean_quality": -1, "beats": -1, "undetermined_share": 2}


def cohort_page(table: pd.DataFrame, report_of: Callable[[str], str | None], version: str) -> bytes:
    """The page, from the rows of summary.csv. `report_of` gives the relative path of a folder's report, or None."""
    failed = (table["status"] == FAILED).to_numpy()
    table = table.assign(paced_beats=table["q_beats"] - table["unclassified_beats"])
    shown = table.iloc[(~failed).argsort(kind="stable")[:MOST_ROWS]]
    rows = [
        {name: None if pd.isna(value) else value for name, value in row.items()} for row in shown.to_dict("records")
    ]
    for row in rows:
        report = None if row["status"] == FAILED else report_of(str(row["folder"]))
        row["address"] = report and quote(report, errors="surrogateescape")
    return render(
        "cohort.html",
        version=version,
        rows=rows,
        columns=SHOWN,
        sorts_missing_as=SORTS_MISSING_AS,
        inputs=len(table),
        failures=int(failed.sum()),
        failed=FAILED,
        totals={name: float(table[name].sum()) for name in ("duration_s", "beats")},
    )
