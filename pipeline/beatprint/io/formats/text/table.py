"""Parse rows of text into numbers, and keep those in one copy: in memory if they are few, else in a temporary file."""

import re
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from beatprint.io.formats.source import UnreadableError
from beatprint.io.formats.text.cells import is_missing, parse_all
from beatprint.io.formats.text.dialect import SPACES
from beatprint.io.formats.text.layout import Layout, is_comment

_MEMORY_BYTES = 32 << 20
_BLOCK_VALUES = 1 << 20


class Table:
    """Rows of floats, without the empty ones at the end. It may be read from several threads at once."""

    def __init__(self, blocks: Iterable[np.ndarray], width: int) -> None:
        self.width, self.rows, self.filled = width, 0, np.zeros(width, bool)
        self._lock = threading.Lock()
        self._store = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._store.close)
        stored = 0
        for block in blocks:
            present = np.isfinite(block)
            if present.any():
                self.rows = stored + int(np.flatnonzero(present.any(axis=1))[-1]) + 1
                self.filled |= present.any(axis=0)
            stored += len(block)
            try:
                self._store.write(np.where(present, block, np.nan).tobytes())
            except OSError as error:
                raise UnreadableError(f"its numbers cannot be put aside ({error.strerror}); set TMPDIR") from None

    def read(self, columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Some columns of some rows."""
        stretch, step = np.empty((stop - start, len(columns))), max(1, _BLOCK_VALUES // self.width)
        for first in range(start, stop, step):
            with self._lock:
                self._store.seek(first * self.width * 8)
                content = self._store.read(min(step, stop - first) * self.width * 8)
            stretch[first - start :][:step] = np.frombuffer(content).reshape(-1, self.width)[:, list(columns)]
        return stretch


@dataclass
class RowParser:
    """Turns lines into rows, with NaN for text, and notes what it could not read."""

    layout: Layout
    skipped_lines: list[int] = field(default_factory=list)  # the first line's number, and the count
    bad_cells: dict[int, list[int]] = field(default_factory=dict)  # the same for each column

    def blocks(self, batches: Iterable[list[str]]) -> Iterator[np.ndarray]:
        """`batches` start at the layout's first row."""
        number = self.layout.first_row + 1
        for lines in batches:
            block = self._parse_regular(lines)
            yield self._parse_any(lines, number) if block is None else block
            number += len(lines)

    def _parse_regular(self, lines: list[str]) -> np.ndarray | None:
        dialect, columns = self.layout.dialect, self.layout.columns
        if lines and lines[0].strip() and not dialect.joins_commas and all(one and one.is_plain for one in columns):
            with suppress(ValueError):
                separator = None if dialect.separator == SPACES else dialect.separator
                block = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
                return block if block.shape == (len(lines), len(columns)) else None
        return None

    def _parse_any(self, lines: list[str], number: int) -> np.ndarray:
        columns, split = self.layout.columns, self.layout.dialect.split
        rows = [split(line)[: len(columns)] for line in lines]
        block = np.full((len(rows), len(columns)), np.nan)
        suspect = np.zeros(block.shape, bool)
        for index, (column, cells) in enumerate(zip(columns, zip_longest(*rows, fillvalue=""), strict=False)):
            if column:
                block[:, index] = parse_all(column, cells)
                unread = np.flatnonzero(np.isnan(block[:, index])).tolist()
                suspect[[row for row in unread if cells[row] and not is_missing(cells[row])], index] = True
        if self.layout.dialect.separator == SPACES:  # nothing shows which cell of a short row is absent
            block[[len(row) < len(columns) for row in rows], self.layout.clock == 0 :] = np.nan
        kept = self._kept(lines, block, suspect, number)
        for index in np.flatnonzero(suspect[kept].any(axis=0)).tolist():
            _note(self.bad_cells.setdefault(index, []), number + np.flatnonzero(suspect[:, index] & kept))
        return block[kept]

    def _kept(self, lines: list[str], block: np.ndarray, suspect: np.ndarray, number: int) -> np.ndarray:
        """A row without values is a missing sample, unless it is a remark or a clock accounts for the time."""
        clock, kept = self.layout.clock, np.ones(len(lines), bool)
        doubtful = np.isnan(block).all(axis=1) | (suspect[:, clock] if clock is not None else False)
        remarks = []
        for row in np.flatnonzero(doubtful).tolist():
            line = lines[row].strip()
            if clock is not None or is_comment(line):
                kept[row] = False
            elif not line:
                kept[row] = block.shape[1] == 1 and not self.layout.is_double_spaced
            elif suspect[row].any():
                kept[row] = block.shape[1] == 1 and bool(
                    re.fullmatch(r"(\S+ )?[^\s:=]*\d[^\s:=]*", line[:200]) and not re.search("[:=]", line)
                )
            if not kept[row] and suspect[row].any() and not is_comment(line):
                remarks.append(row)
        _note(self.skipped_lines, number + np.array(remarks, int))
        return kept


def _note(tally: list[int], line_numbers: np.ndarray) -> None:
    if len(line_numbers):
        tally[:] = [tally[0], tally[1] + len(line_numbers)] if tally else [int(line_numbers[0]), len(line_numbers)]
