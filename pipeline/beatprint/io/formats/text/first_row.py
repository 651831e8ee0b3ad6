"""Find the line at which a table's samples start, below its titles, metadata and headings."""

import math
import re
from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from beatprint.io.channel_names import is_known, is_unit
from beatprint.io.formats.source import NoRecordingError
from beatprint.io.formats.tables.table import NO_SAMPLES
from beatprint.io.formats.text.cells import is_comment, is_missing, is_value, number, parse_all, strip_cell
from beatprint.io.formats.text.metadata import stated_rate

if TYPE_CHECKING:
    from beatprint.io.formats.text.layout import Layout

_SURE_ROWS = 10  # so many rows of values on end are data, and not metadata
_COMPARED_ROWS = 100
_MAX_NAME_LENGTH = 100
_GARBLED_NUMBER = re.compile(r"\W{0,3}\d[\d.,]*[^\s\d:/-]{1,3}[\d.,]*|[^\w\s]{1,3}-?\d[\d.,]*|[a-z]-?\d+[.,]\d+")
_FAULT_WORDS = re.compile(r"\b(err(or)?|fail\w*|invalid|overflow|timeout|bad|(leads?[ _-]?)?off)\b", re.IGNORECASE)


def find_first_row(lines: list[str], layout: "Layout") -> int:
    """Find a stretch that is surely data, and go up from there for as long as the lines may be data too."""
    first = _first_sure_row(lines, layout)
    for index in reversed(range(first)):
        verdict = _is_row(lines[index], layout)
        if verdict is False and not _is_stray(lines[max(index - 2, 0) : index], layout):
            if not _is_spoilt_row(lines, index, first, layout):
                break
            first = index
        elif verdict or (verdict is None and layout.clock is None and _spells_missing_samples(lines[index])):
            first = index
    return first + _is_numbered_heading(lines, first, layout)


def _first_sure_row(lines: list[str], layout: "Layout") -> int:
    run: list[int] = []
    for index, line in enumerate(lines):
        if (verdict := _is_row(line, layout)) is not None:
            run = [*run, index] if verdict else []
        if len(run) == _SURE_ROWS:
            break
    first = run[0] if run else next((index for index, line in enumerate(lines) if _is_row(line, layout)), None)
    if first is None:
        raise NoRecordingError(NO_SAMPLES)
    return first


def _is_row(line: str, layout: "Layout") -> bool | None:
    """Whether a line holds samples; None if it holds nothing."""
    cells = layout.dialect.split(line)
    if all(map(is_missing, cells)):
        return None
    fewest_cells = len(layout.columns) if layout.clock is not None else len(layout.columns) - 1
    if is_comment(line) or len(cells) < min(2, fewest_cells):
        return False
    if layout.columns[0] is None and len(cells) < len(layout.columns):
        return False
    is_read = {
        index: not math.isnan(value)
        for index, value in enumerate(_values(line, layout)[: len(cells)])
        if layout.columns[index] and (not is_missing(cells[index]) or index == layout.clock)
    }
    others = [was_read for index, was_read in is_read.items() if index != layout.clock]
    if layout.clock is None:
        return bool(others) and others[0]
    return is_read.get(layout.clock, False) and (any(others) or not others)


def _values(line: str, layout: "Layout") -> list[float]:
    """A value for each column. A copy of the column parses it, since a clock remembers its dates."""
    cells = layout.dialect.split(line) + [""] * len(layout.columns)
    return [
        replace(column).parse(cell) if column else math.nan for column, cell in zip(layout.columns, cells, strict=False)
    ]


def _is_stray(above: list[str], layout: "Layout") -> bool:
    """Whether a line that is no row lies among the samples, to judge by the lines above it."""
    is_row = [_is_row(line, layout) for line in above]
    return bool(above and is_row[-1] and (is_row[0] or is_known(above[0][:_MAX_NAME_LENGTH])))


def _is_spoilt_row(lines: list[str], index: int, first: int, layout: "Layout") -> bool:
    """Whether a line above the `first` row is a row with text in it, and so neither a heading nor metadata."""
    line = lines[index]
    cells = [strip_cell(cell) for cell in layout.dialect.split(line)]
    if is_comment(line) or len(cells) != len(layout.columns):
        return False
    is_under_names = index > 0 and _names_the_columns(lines[index - 1], layout)
    has_number = any(not math.isnan(number(cell)) for cell in cells)
    if is_under_names and has_number and len(cells) > 1:
        return True
    texts = [cell for cell, column in zip(cells, layout.columns, strict=True) if column and not is_value(cell)]
    if not texts or index != first - 1 or stated_rate([line]) or any(map(is_unit, texts)):
        return False
    if all(_GARBLED_NUMBER.fullmatch(text) for text in texts) and (has_number or len(cells) == 1):
        return not any(is_known(text) for text in texts)
    if is_under_names and all(_FAULT_WORDS.search(text) for text in texts):
        return True
    has_a_name = any(is_known(text[:_MAX_NAME_LENGTH]) and not _FAULT_WORDS.search(text) for text in texts)
    has_a_key = any(":" in text or "=" in text for text in texts)
    if has_a_name or has_a_key:
        return False
    if has_number or any(map(is_value, cells)):
        return _leads_into(line, lines[first : first + _COMPARED_ROWS], layout)
    return is_under_names and len(cells) == 1


def _names_the_columns(line: str, layout: "Layout") -> bool:
    names = layout.dialect.split(line)
    is_row_of_names = len(names) == len(layout.columns) and not any(map(is_value, names))
    is_title = len(names) == 1 and len(line.split()) > 2
    return is_row_of_names and not is_title and any(is_known(name[:_MAX_NAME_LENGTH]) for name in names if name)


def _leads_into(line: str, rows: list[str], layout: "Layout") -> bool:
    """Whether each number in a line is no further from the first row's than the rows are from one another."""
    cells = zip_longest(*map(layout.dialect.split, (line, *rows)), fillvalue="")
    values = np.column_stack(
        [parse_all(replace(column), texts) for column, texts in zip(layout.columns, cells, strict=False) if column]
    )
    steps = np.abs(np.diff(values, axis=0))
    is_compared = np.isfinite(steps[0])
    widest = np.nan_to_num(steps[1:]).max(axis=0, initial=0)
    return bool(is_compared.any() and (steps[0] <= 2 * widest)[is_compared].all())


def _spells_missing_samples(line: str) -> bool:
    """Missing samples at the start are spelt out, whereas a blank line or a rule only sets the heading apart."""
    return bool(re.search(r'[A-Za-z!]|^""', line))


def _is_numbered_heading(lines: list[str], first: int, layout: "Layout") -> bool:
    """pandas calls nameless columns 0, 1, 2; BIOPAC puts each column's length under its name."""
    cells = [strip_cell(cell) for cell in layout.dialect.split(lines[first]) if cell.strip()]
    if first:
        return len(set(cells)) == 1 and cells[0].isdigit() and bool(re.search(r"\bCH\d", lines[first - 1]))
    is_fractional = all("." in line for line in lines[1:_SURE_ROWS])
    return cells == [str(index) for index in range(len(cells))] and (len(cells) > 2 or is_fractional)
