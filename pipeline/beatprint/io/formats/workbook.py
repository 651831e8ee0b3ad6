"""Excel workbooks, through python-calamine. Each sheet is read as text is, with its titles, headings and units."""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from beatprint.io.formats.libraries import check_expansion, refusing_damage
from beatprint.io.formats.source import NoRecordingError, Source, UnreadableError
from beatprint.io.formats.tables.columns import open_tables
from beatprint.io.formats.text.reader import parse_lines

MAX_SHEET_CELLS = 50_000_000  # in the rectangle from A1 to the furthest cell, all of which calamine allocates

_KIND = "a workbook"
_BATCH_CELLS = 1 << 16
_MIN_BATCH_ROWS = 300
_SCANNED_BYTES = 1 << 22
_CELL_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]{1,9})\d""")
_CELL_ROW = re.compile(rb"""\sr=["'][A-Za-z]{0,9}(\d{1,12})""")


def open_workbook(path: Path, fs: float | None) -> Source:
    """Open a workbook, with a group of channels for each sheet that holds a table."""
    tables = []
    with refusing_damage(_KIND):
        _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            sheets = [book.get_sheet_by_name(name).to_python() for name in names]
    for rows in sheets:
        try:
            tables.append(parse_lines(_batches_of_lines(rows)))
        except NoRecordingError:
            continue
    return open_tables(tables, fs)


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_expansion(path.stat().st_size, sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as stream:
                if _cells_spanned(stream) > MAX_SHEET_CELLS:
                    raise UnreadableError(f"has a sheet that spans over {MAX_SHEET_CELLS:,} cells; save the ECG as CSV")


def _cells_spanned(stream: IO[bytes]) -> int:
    columns = rows = 0
    for content in iter(partial(stream.read, _SCANNED_BYTES), b""):
        columns = max([columns, *map(_column_number, set(_CELL_COLUMN.findall(content)))])
        rows = max([rows, *map(int, _CELL_ROW.findall(content))])
    return columns * rows


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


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
