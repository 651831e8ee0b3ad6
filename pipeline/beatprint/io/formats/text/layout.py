"""Where a file's rows of samples start, and what kind of value each column holds."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from beatprint.io.channel_names import ChannelType, channel_type, is_known
from beatprint.io.formats.source import MAX_CHANNELS, UnreadableError
from beatprint.io.formats.tables.table import NO_SAMPLES
from beatprint.io.formats.tables.timestamps import is_monotonic
from beatprint.io.formats.text.cells import (
    ClockColumn,
    Column,
    column_of,
    is_missing,
    is_value,
    number,
    parse_all,
    strip_cell,
)
from beatprint.io.formats.text.dialect import Dialect, find_dialect

_PROBED_LINES = 120
_PROBED_CELLS = 12_000
_PROBED_LENGTH = 100_000
_SURE_ROWS = 10  # so many rows of values on end are data, and not metadata
_MIN_FILLED_SHARE = 0.9  # of a clock's cells
_MAX_METADATA_LINES = 100
_DIALECT_LINES = 3000
_WIDTH_LINES = 1000
_SPACING_LINES = 200


@dataclass(frozen=True)
class Layout:
    """`columns` has None for text. `clocks` are the columns that rise as a time or a counter does."""

    dialect: Dialect
    columns: tuple[Column | None, ...]
    clocks: tuple[int, ...]
    signals: tuple[int, ...]  # the other columns that have values
    first_row: int = 0
    is_double_spaced: bool = False

    @property
    def clock(self) -> int | None:
        """The first of the clocks."""
        return self.clocks[0] if self.clocks else None


def find_layout(lines: list[str]) -> Layout:
    """Judge a file by its first lines."""
    lines = [line[:_PROBED_LENGTH] for line in lines]
    filled = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    if not filled:
        raise UnreadableError(NO_SAMPLES)
    later = filled[min(len(filled) // 3, _MAX_METADATA_LINES) :]
    probes = later[:: max(1, len(later) // _PROBED_LINES)]
    dialect = find_dialect(lines[:_DIALECT_LINES], probes)
    widths = Counter(len(dialect.split(line)) for line in later[:_WIDTH_LINES])
    width = widths.most_common(1)[0][0]
    if width > MAX_CHANNELS:
        raise UnreadableError(f"has over {MAX_CHANNELS} columns; save only the ECG, with a column for each lead")
    rows = [dialect.split(line)[:width] for line in later[: _PROBED_CELLS // max(width, 1)]]
    layout = _describe_columns(dialect, rows)
    first = _first_row(lines, layout)
    every_other = lines[first + 1 : first + _SPACING_LINES : 2]
    blanks = sum(not line.strip() for line in every_other)
    return replace(layout, first_row=first, is_double_spaced=blanks > 0.9 * len(every_other))


def _describe_columns(dialect: Dialect, rows: list[list[str]]) -> Layout:
    cells = list(zip_longest(*rows, fillvalue=""))
    _refuse_interleaved_leads(cells)
    decimal_marks = _decimal_marks(rows)
    columns = tuple(column_of(column_cells, decimal_marks) for column_cells in cells)
    if not any(columns):
        raise UnreadableError(NO_SAMPLES)
    clocks = []
    signals = []
    for index, column in enumerate(columns):
        if column and _is_clock(column, cells[index]):
            clocks.append(index)
        elif column and any(map(str.strip, cells[index])):
            signals.append(index)
    return Layout(dialect, columns, tuple(clocks), tuple(signals))


def is_comment(line: str) -> bool:
    """Whether a line is marked as a comment, unlike a spreadsheet's #N/A."""
    return line.startswith(("#", "%", "//")) and not re.match(r"#[A-Z/0]+[!?]|#N/A|#NV", line)


def _is_clock(column: Column, cells: tuple[str, ...]) -> bool:
    """Only a column that is filled in every row will do. A copy parses it, since a clock remembers its dates."""
    values = parse_all(replace(column), cells)
    is_filled = bool(np.isfinite(values).mean() > _MIN_FILLED_SHARE)
    return is_filled and (isinstance(column, ClockColumn) or is_monotonic(values))


def _decimal_marks(rows: list[list[str]]) -> str:
    """The marks that are surely decimal somewhere in the file."""
    sure = re.compile(r"-?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))")
    return "".join({match[1] or match[2] for row in rows[:100] for cell in row if (match := sure.fullmatch(cell))})


def _refuse_interleaved_leads(columns: list[tuple[str, ...]]) -> None:
    for cells in columns:
        names = {strip_cell(cell)[:40] for cell in cells[:48]}
        is_leads = 1 < len(names) <= len(cells[:48]) // 3 and any(
            channel_type(name) is ChannelType.ECG for name in names
        )
        if is_leads and "" not in names and sum(map(str.__ne__, cells[:48], cells[1:48])) > 4 and not column_of(cells):
            raise UnreadableError("its rows take turns between channels; save it with one column for each channel")


def _first_row(lines: list[str], layout: Layout) -> int:
    """Find a stretch that is surely data, and go up from there for as long as the lines may be data too."""
    run: list[int] = []
    for index, line in enumerate(lines):
        if (verdict := _is_row(line, layout)) is not None:
            run = [*run, index] if verdict else []
        if len(run) == _SURE_ROWS:
            break
    first = run[0] if run else next((index for index, line in enumerate(lines) if _is_row(line, layout)), None)
    if first is None:
        raise UnreadableError(NO_SAMPLES)
    for index in reversed(range(first)):
        verdict = _is_row(lines[index], layout)
        if verdict is False and index and _is_spoilt_top_row(lines[index], lines[index - 1], layout):
            first = index
            break
        if verdict is False and not _is_stray(lines[max(index - 2, 0) : index], layout):
            break
        if verdict or (verdict is None and layout.clock is None and _is_empty_row(lines, index)):
            first = index
    return first + _is_numbered_heading(lines, first, layout)


def _is_spoilt_top_row(line: str, above: str, layout: Layout) -> bool:
    """Whether a line with a number in it lies right under the names of the columns."""
    cells = layout.dialect.split(line)
    names = layout.dialect.split(above)
    if not 1 < len(cells) == len(names) == len(layout.columns) or any(map(is_value, names)):
        return False
    return is_known(names[0][:100]) and any(not math.isnan(number(strip_cell(cell))) for cell in cells)


def _is_stray(above: list[str], layout: Layout) -> bool:
    """Whether a line that is no row lies among the samples, to judge by the lines above it."""
    is_row = [_is_row(line, layout) for line in above]
    return bool(above and is_row[-1] and (is_row[0] or is_known(above[0][:100])))


def _is_empty_row(lines: list[str], index: int) -> bool:
    """Missing samples at the start are spelt out, whereas a blank line or a rule only sets the heading apart."""
    return bool(re.search(r'[A-Za-z!]|^""', lines[index]))


def _is_row(line: str, layout: Layout) -> bool | None:
    """Whether a line holds samples; None if it holds nothing."""
    cells = layout.dialect.split(line)
    if all(map(is_missing, cells)):
        return None
    fewest_cells = len(layout.columns) if layout.clock is not None else len(layout.columns) - 1
    if is_comment(line) or len(cells) < min(2, fewest_cells):
        return False
    found = {
        index: not math.isnan(replace(column).parse(cell))
        for index, (column, cell) in enumerate(zip(layout.columns, cells, strict=False))
        if column and (not is_missing(cell) or index == layout.clock)
    }
    if layout.columns[0] is None and len(cells) < len(layout.columns):
        return False
    others = [is_read for index, is_read in found.items() if index != layout.clock]
    if layout.clock is None:
        return bool(others) and others[0]
    return found.get(layout.clock, False) and (any(others) or not others)


def _is_numbered_heading(lines: list[str], first: int, layout: Layout) -> bool:
    """pandas calls nameless columns 0, 1, 2; BIOPAC puts each column's length under its name."""
    cells = [strip_cell(cell) for cell in layout.dialect.split(lines[first]) if cell.strip()]
    if first:
        return len(set(cells)) == 1 and cells[0].isdigit() and bool(re.search(r"\bCH\d", lines[first - 1]))
    is_fractional = all("." in line for line in lines[1:_SURE_ROWS])
    return cells == [str(index) for index in range(len(cells))] and (len(cells) > 2 or is_fractional)
