"""Where a file's rows of samples start, and what kind of value each column holds."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from beatprint.io.formats.source import MAX_CHANNELS, NoRecordingError, UnreadableError
from beatprint.io.formats.tables.table import NO_SAMPLES
from beatprint.io.formats.tables.timestamps import is_monotonic
from beatprint.io.formats.text.cells import (
    ClockColumn,
    Column,
    column_of,
    is_comment,
    parse_all,
)
from beatprint.io.formats.text.dialect import Dialect, find_dialect
from beatprint.io.formats.text.first_row import find_first_row

_PROBED_LINES = 120
_PROBED_CELLS = 12_000
_PROBED_LENGTH = 100_000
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
        raise NoRecordingError(NO_SAMPLES)
    later = filled[min(len(filled) // 3, _MAX_METADATA_LINES) :]
    probes = later[:: max(1, len(later) // _PROBED_LINES)]
    dialect = find_dialect(lines[:_DIALECT_LINES], probes)
    widths = Counter(len(dialect.split(line)) for line in later[:_WIDTH_LINES])
    width = widths.most_common(1)[0][0]
    if width > MAX_CHANNELS:
        raise UnreadableError(f"has over {MAX_CHANNELS} columns; save only the ECG, with a column for each lead")
    rows = [dialect.split(line)[:width] for line in later[: _PROBED_CELLS // max(width, 1)]]
    layout = _describe_columns(dialect, rows)
    first = find_first_row(lines, layout)
    every_other = lines[first + 1 : first + _SPACING_LINES : 2]
    blanks = sum(not line.strip() for line in every_other)
    return replace(layout, first_row=first, is_double_spaced=blanks > 0.9 * len(every_other))


def _describe_columns(dialect: Dialect, rows: list[list[str]]) -> Layout:
    cells = list(zip_longest(*rows, fillvalue=""))
    decimal_marks = _decimal_marks(rows)
    columns = tuple(column_of(column_cells, decimal_marks) for column_cells in cells)
    if not any(columns):
        raise NoRecordingError(NO_SAMPLES)
    clocks = []
    signals = []
    for index, column in enumerate(columns):
        if column and _is_clock(column, cells[index]):
            clocks.append(index)
        elif column and any(map(str.strip, cells[index])):
            signals.append(index)
    return Layout(dialect, columns, tuple(clocks), tuple(signals))


def _is_clock(column: Column, cells: tuple[str, ...]) -> bool:
    """Only a column that is filled in every row will do. A copy parses it, since a clock remembers its dates."""
    values = parse_all(replace(column), cells)
    is_filled = bool(np.isfinite(values).mean() > _MIN_FILLED_SHARE)
    return is_filled and (isinstance(column, ClockColumn) or is_monotonic(values))


def _decimal_marks(rows: list[list[str]]) -> str:
    """The marks that are surely decimal somewhere in the file."""
    sure = re.compile(r"-?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))")
    return "".join({match[1] or match[2] for row in rows[:100] for cell in row if (match := sure.fullmatch(cell))})
