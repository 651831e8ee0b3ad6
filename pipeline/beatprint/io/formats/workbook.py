"""Excel workbooks, through python-calamine. Each sheet is read as text is, with its titles, headings and units."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from beatprint.io.formats.libraries import refusing_damage
from beatprint.io.formats.sheet_size import without_stray_cells
from beatprint.io.formats.source import NoRecordingError, Source
from beatprint.io.formats.tables.columns import open_tables
from beatprint.io.formats.text.reader import parse_lines

_BATCH_CELLS = 1 << 16
_MIN_BATCH_ROWS = 300


def open_workbook(path: Path, fs: float | None) -> Source:
    """Open a workbook, with a group of channels for each sheet that holds a table."""
    tables = []
    with refusing_damage("a workbook"):
        content, strays = without_stray_cells(path)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            sheets = [book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in names]
    for rows in sheets:
        try:
            tables.append(parse_lines(_batches_of_lines(rows)))
        except NoRecordingError:
            continue
    remarks = (f"{strays:,} cell(s) lie far from the table, and are left out",) if strays else ()
    return replace(open_tables(tables, fs), remarks=remarks)


def _batches_of_lines(rows: list[list[Any]]) -> Iterator[list[str]]:
    """Rows as lines with tabs between their cells."""
    batch_rows = max(_MIN_BATCH_ROWS, _BATCH_CELLS // max(len(rows[0]), 1)) if rows else 1
    lines = ("\t".join(map(_spell, row)) for row in rows)
    while batch := list(islice(lines, batch_rows)):
        yield batch


def _spell(cell: Any) -> str:
    if isinstance(cell, float):
        text = f"{cell:.0f}" if cell.is_integer() else repr(cell)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # so that 1.125 cannot pass for thousands
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())
