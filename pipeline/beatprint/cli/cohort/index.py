"""Keep a cohort's table and index page in step with what its folder holds."""

import csv
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from beatprint.cli.cohort.inputs import Input, input_at
from beatprint.cli.cohort.table import COHORT_FILE, ENTRY_COLUMNS, flatten_summary, write_cohort
from beatprint.core.errors import BeatprintError
from beatprint.io.atomic import written_before
from beatprint.io.locking import locked
from beatprint.results.folder import read_summary
from beatprint.results.manifest import read_manifest
from beatprint.results.outputs import REPORT_FILE, SUMMARY_FILE

_WAIT_S = 120.0  # for other runs, which may each list a large cohort
_FAILED = "failed"


def has_index(out: Path) -> bool:
    """Whether the folder has a cohort's table."""
    return COHORT_FILE in written_before(out)


def update_index_above(folder: Path) -> None:
    """Let the cohort that one recording's results belong to, if any, follow them."""
    out = Path(os.path.abspath(folder)).parent  # noqa: PTH100
    if has_index(out):
        update_index(out, {})


def update_index(out: Path, entries: Mapping[Input, dict[str, str]], *, report: bool = False) -> None:
    """List every recording in the folder, and every input that failed. Rows keep their order, and new ones come last.

    `entries` has the status and the reason of each input that a run named. There is a page if `report` asks for one,
    or if a recording has a report to link to.
    """
    with locked(out, wait_s=_WAIT_S):
        held = {file.parent.name for file in out.glob(f"[!.]*/{SUMMARY_FILE}")}
        sources = {item.source for item in entries}
        rows = {}
        for row in _earlier_rows(out):
            if row["folder"] in held:
                rows[row["folder"]] = row
            elif row["status"] == _FAILED and (not entries or _is_unsettled(Path(row["input"]), sources)):
                rows[f"/{row['input']}"] = row | {"folder": ""}
        for item, entry in entries.items():
            is_held = item.name in held and read_manifest(out / item.name).get("input") == str(item.source)
            row = entry | {"input": str(item.path), "folder": item.name if is_held else ""}
            rows[row["folder"] or f"/{item.path}"] = row
        for name in sorted(held - rows.keys()):
            manifest = read_manifest(out / name)
            reason = " | ".join(manifest.get("outcome", {}).get("warnings", ()))
            rows[name] = {"input": manifest.get("input", name), "status": "ok", "reason": reason, "folder": name}
        report = report or any((out / name / REPORT_FILE).is_file() for name in held)
        write_cohort((_with_summary(row, out) for row in rows.values()), out, report=report)


def _earlier_rows(out: Path) -> Iterator[dict[str, str]]:
    """If the table cannot be read, as after a spreadsheet saved it, the folders still tell all but the failures."""
    with suppress(OSError, ValueError, KeyError, csv.Error), (out / COHORT_FILE).open(encoding="utf-8") as stream:
        for row in csv.DictReader(stream, restval=""):
            yield {column: row[column] for column in ENTRY_COLUMNS}


def _is_unsettled(path: Path, tried_again: set[Path]) -> bool:
    """Whether an input that failed earlier was not tried again, and is still there; it may lie in an archive."""
    source = input_at(path).source
    return source not in tried_again and any(map(os.path.isfile, (source, *source.parents)))


def _with_summary(row: dict[str, str], out: Path) -> dict[str, Any]:
    if not row["folder"]:
        return row | {"summary": None}
    try:
        summary = read_summary(out / row["folder"])
        flatten_summary(summary)
    except (BeatprintError, KeyError, TypeError, AttributeError):
        return row | {"status": _FAILED, "reason": f"its {SUMMARY_FILE} cannot be read", "summary": None}
    return row | {"summary": summary}
