"""Parse lines of text into rows of numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, zip_longest

import numpy as np

from beatprint.io.formats.tables.table import Heading
from beatprint.io.formats.text.cells import is_comment, is_missing, parse_all
from beatprint.io.formats.text.dialect import SPACES
from beatprint.io.formats.text.layout import Layout

_GARBLED_NUMBER = re.compile(r"(\S+ )?[^\s:=]*\d[^\s:=]*")
_MAX_GARBLED_LENGTH = 200


@dataclass
class Tally:
    """How often a fault occurs, and where it first does."""

    count: int = 0
    first_line: int = 0

    def add(self, line_numbers: np.ndarray) -> None:
        """Count these lines."""
        if len(line_numbers) and not self.count:
            self.first_line = int(line_numbers[0])
        self.count += len(line_numbers)


@dataclass
class RowParser:
    """Turns lines into rows, with NaN for text, and notes what it could not read."""

    layout: Layout
    headings: list[Heading]
    skipped_lines: Tally = field(default_factory=Tally)
    bad_cells: dict[int, Tally] = field(default_factory=lambda: defaultdict(Tally))  # by column

    def blocks(self, batches: Iterable[list[str]]) -> Iterator[np.ndarray]:
        """`batches` start at the layout's first row."""
        line_number = self.layout.first_row + 1
        for lines in batches:
            block = self._parse_regular(lines)
            yield self._parse_any(lines, line_number) if block is None else block
            line_number += len(lines)

    def _parse_regular(self, lines: list[str]) -> np.ndarray | None:
        """The quick way, for lines that hold plain numbers and nothing else."""
        dialect = self.layout.dialect
        columns = self.layout.columns
        is_plain = not dialect.joins_commas and all(column and column.is_plain for column in columns)
        if is_plain and lines and lines[0].strip():
            separator = None if dialect.separator == SPACES else dialect.separator
            with suppress(ValueError):
                block = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
                return block if block.shape == (len(lines), len(columns)) else None
        return None

    def _parse_any(self, lines: list[str], line_number: int) -> np.ndarray:
        columns = self.layout.columns
        rows = [self.layout.dialect.split(line)[: len(columns)] for line in lines]
        block = np.full((len(rows), len(columns)), np.nan)
        is_text = np.zeros(block.shape, bool)
        for index, (column, cells) in enumerate(zip(columns, zip_longest(*rows, fillvalue=""), strict=False)):
            if column:
                block[:, index] = parse_all(column, cells)
                unread = np.flatnonzero(np.isnan(block[:, index])).tolist()
                is_text[[row for row in unread if cells[row] and not is_missing(cells[row])], index] = True
        if self.layout.dialect.separator == SPACES:  # nothing shows which cell of a short row is absent
            is_short = [len(row) < len(columns) for row in rows]
            first_value = 1 if self.layout.clock == 0 else 0
            block[is_short, first_value:] = np.nan
        kept = self._rows_to_keep(lines, block, is_text)
        skipped = [
            row for row in np.flatnonzero(~kept & is_text.any(axis=1)).tolist() if not is_comment(lines[row].strip())
        ]
        self.skipped_lines.add(line_number + np.array(skipped, int))
        for index in np.flatnonzero(is_text[kept].any(axis=0)).tolist():
            self.bad_cells[index].add(line_number + np.flatnonzero(is_text[:, index] & kept))
        for index, heading in enumerate(self.headings):
            if heading.codes:
                is_coded = kept & (is_text[:, index] | heading.is_text)
                texts = [row[index] if index < len(row) else "" for row in compress(rows, is_coded)]
                block[is_coded, index] = heading.codes.encode(texts)
        return block[kept]

    def _rows_to_keep(self, lines: list[str], block: np.ndarray, is_text: np.ndarray) -> np.ndarray:
        """A row without values is a missing sample, unless it is a remark or a clock accounts for the time."""
        clock = self.layout.clock
        is_one_column = block.shape[1] == 1
        doubtful = np.isnan(block).all(axis=1)
        if clock is not None:
            doubtful |= is_text[:, clock]
        kept = np.ones(len(lines), bool)
        for row in np.flatnonzero(doubtful).tolist():
            line = lines[row].strip()
            if clock is not None or is_comment(line):
                kept[row] = False
            elif not line:
                kept[row] = is_one_column and not self.layout.is_double_spaced
            elif is_text[row].any():
                kept[row] = is_one_column and _is_garbled_number(line)
        return kept


def _is_garbled_number(line: str) -> bool:
    return bool(_GARBLED_NUMBER.fullmatch(line[:_MAX_GARBLED_LENGTH])) and not re.search("[:=]", line)
