"""Rows of numbers, kept in one copy: in memory if they are few, else in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import time
from typing import NamedTuple

import numpy as np

from beatprint.core.recording import MAX_LEADS
from beatprint.io.channel_names import ChannelType, channel_type, normalise_text
from beatprint.io.formats.source import UnreadableError

NO_SAMPLES = "holds no rows of numbers, so it is empty or not an ECG; export the samples as a table, one row each"

_MEMORY_BYTES = 32 << 20
_BLOCK_VALUES = 1 << 20
_VALUE_BYTES = 8
_MAX_LABEL_LENGTH = 64
_PROBED_ROWS = 20_000


class Heading(NamedTuple):
    """What a file says of one column."""

    name: str = ""
    unit: str = ""
    sensor: str = ""

    @property
    def type(self) -> ChannelType:
        """What the column holds, as far as its name and unit tell."""
        return channel_type(self.name, self.unit)


class CellCodes:
    """Numbers for the texts in a column, as long as they are few enough to name channels or units."""

    def __init__(self) -> None:
        self.names: list[str] = []  # the text of each code, as it was first spelt
        self.is_free_text = False
        self._codes: dict[str, float] = {"": np.nan}

    def encode(self, cells: Sequence[str]) -> np.ndarray:
        """The code of each cell; NaN for an empty one, and for all once the column has proved to be free text."""
        codes = {}
        for cell in dict.fromkeys(cells):
            self.is_free_text |= len(self.names) > MAX_LEADS
            if self.is_free_text:
                return np.full(len(cells), np.nan)
            name = cell[:_MAX_LABEL_LENGTH].strip(" \t'\".")
            plain = normalise_text(name)
            if plain not in self._codes:
                self._codes[plain] = len(self.names)
                self.names.append(name)
            codes[cell] = self._codes[plain]
        return np.array([codes[cell] for cell in cells], float)


@dataclass
class RawTable:
    """A table as a reader finds it. `remarks` and `labels` are complete only when the blocks have been used up."""

    headings: list[Heading]
    blocks: Iterable[np.ndarray]
    fs: float | None = None  # as the file states it
    remarks: list[str] = field(default_factory=list)
    labels: dict[int, CellCodes] = field(default_factory=dict)  # the columns of text, which hold codes
    start_time: time | None = None
    is_fs_nominal: bool = False  # the rate is only what the device aims at, so its stamps overrule it
    has_channels_in_columns: bool = False  # the format says so, and no row is a packet of samples


class Table:
    """Rows of floats, without the empty ones at the end. It may be read from several threads at once."""

    def __init__(self, blocks: Iterable[np.ndarray], width: int) -> None:
        self.width = width
        self.rows = 0
        self.filled = np.zeros(width, bool)  # whether each column has any value
        self._lock = threading.Lock()
        self._store = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._store.close)
        stored_rows = 0
        for block in blocks:
            present = np.isfinite(block)
            if present.any():
                last_filled_row = int(np.flatnonzero(present.any(axis=1))[-1])
                self.rows = stored_rows + last_filled_row + 1
                self.filled |= present.any(axis=0)
            stored_rows += len(block)
            try:
                self._store.write(np.where(present, block, np.nan).astype(float, copy=False).tobytes())
            except OSError as error:
                raise UnreadableError(f"its numbers cannot be put aside ({error.strerror}); set TMPDIR") from None

    def read(self, columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Some columns of some rows."""
        values = np.empty((stop - start, len(columns)))
        row_bytes = self.width * _VALUE_BYTES
        for first, last in self._pieces(start, stop):
            with self._lock:
                self._store.seek(first * row_bytes)
                content = self._store.read((last - first) * row_bytes)
            rows = np.frombuffer(content).reshape(-1, self.width)
            values[first - start : last - start] = rows[:, list(columns)]
        return values

    def top(self) -> np.ndarray:
        """Enough of the first rows to judge the columns by."""
        return self.read(range(self.width), 0, min(self.rows, _PROBED_ROWS))

    def blocks(self) -> Iterator[np.ndarray]:
        """All rows, some megabytes at a time."""
        for first, last in self._pieces(0, self.rows):
            yield self.read(range(self.width), first, last)

    def _pieces(self, start: int, stop: int) -> list[tuple[int, int]]:
        step = max(1, _BLOCK_VALUES // max(self.width, 1))
        return [(first, min(first + step, stop)) for first in range(start, stop, step)]
