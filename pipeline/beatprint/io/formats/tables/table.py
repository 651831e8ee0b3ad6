"""Rows of numbers, kept in one copy: in memory if they are few, else in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import time
from typing import NamedTuple

import numpy as np

from beatprint.io.channel_names import ChannelType, channel_type, is_marker_name, is_record_name, normalise_text
from beatprint.io.formats.source import Marker, UnreadableError

NO_SAMPLES = "holds no rows of numbers, so it is empty or not an ECG; export the samples as a table, one row each"

_MEMORY_BYTES = 32 << 20
_BLOCK_VALUES = 1 << 20
_VALUE_BYTES = 8
_MAX_TEXT_LENGTH = 500
_MAX_TEXTS = 100_000
_FIRST_CODE = 1e12  # far from the numbers that may stand among the texts
_PROBED_ROWS = 20_000


class CellCodes:
    """Numbers that stand for the texts in a column. With `is_verbatim`, other spellings are other texts."""

    def __init__(self, is_verbatim: bool) -> None:
        self.texts: dict[float, str] = {}  # of each code, as it was first spelt
        self._is_verbatim = is_verbatim
        self._codes: dict[str, float] = {"": np.nan}

    def encode(self, cells: Sequence[str]) -> np.ndarray:
        """The code of each cell; NaN for an empty one, and for new texts once there are too many."""
        codes = {cell: self._code(cell[:_MAX_TEXT_LENGTH].strip()) for cell in dict.fromkeys(cells)}
        return np.array([codes[cell] for cell in cells], float)

    def _code(self, text: str) -> float:
        if not self._is_verbatim:
            text = text.strip(" \t'\".")
        key = text if self._is_verbatim else normalise_text(text)
        if key not in self._codes and len(self.texts) < _MAX_TEXTS:
            self._codes[key] = _FIRST_CODE + len(self.texts)
            self.texts[self._codes[key]] = text
        return self._codes.get(key, np.nan)


class Heading(NamedTuple):
    """What a file says of one column."""

    name: str = ""
    unit: str = ""
    sensor: str = ""
    codes: CellCodes | None = None  # for its cells of text
    is_text: bool = False  # all its cells are codes

    @property
    def type(self) -> ChannelType:
        """What the column holds, as far as its name and unit tell."""
        return ChannelType.OTHER if self.is_text else channel_type(self.name, self.unit)

    @property
    def holds_markers(self) -> bool:
        """Whether it is named as a column of markers."""
        return is_marker_name(self.name or self.sensor)

    @property
    def names_records(self) -> bool:
        """Whether it is named as a column that tells each row's recording."""
        return is_record_name(self.name or self.sensor)

    @property
    def is_note(self) -> bool:
        """Whether it is either."""
        return self.holds_markers or self.names_records

    @property
    def texts(self) -> dict[float, str]:
        """The text of each code in the column."""
        return self.codes.texts if self.codes else {}

    def encode(self, cells: Sequence[str]) -> np.ndarray:
        """The codes of some cells of text; NaN if the column has none."""
        return self.codes.encode(cells) if self.codes else np.full(len(cells), np.nan)

    def with_codes(self, *, is_text: bool = True) -> "Heading":
        """The heading of a column that holds codes for all its cells, or else for those that are no numbers."""
        return self._replace(codes=CellCodes(self.holds_markers), is_text=is_text)


@dataclass
class RawTable:
    """A table as a reader finds it. Its remarks and codes are complete only when the blocks have been used up."""

    headings: list[Heading]
    blocks: Iterable[np.ndarray]
    fs: float | None = None  # as the file states it
    remarks: list[str] = field(default_factory=list)
    start_time: time | None = None
    is_fs_nominal: bool = False  # the rate is only what the device aims at, so its stamps overrule it
    has_channels_in_columns: bool = False  # the format says so, and no row is a packet of samples
    markers_s: Sequence[Marker] = ()  # beside the table, in seconds from its first row


def blocks_of(arrays: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    """The rows of arrays that stand side by side, some megabytes at a time."""
    step = max(1, _BLOCK_VALUES // max(1, sum(array[:1].size for array in arrays)))
    for start in range(0, len(arrays[0]), step):
        yield np.column_stack([array[start : start + step].astype(float) for array in arrays])


class Table:
    """Rows of floats, without those at the end that hold no number. It may be read from several threads at once."""

    def __init__(self, blocks: Iterable[np.ndarray], headings: Sequence[Heading]) -> None:
        self.headings = list(headings)
        self.width = len(headings)
        self.numeric = [column for column, heading in enumerate(headings) if not heading.is_text]
        self.rows = 0
        self.filled = np.zeros(self.width, bool)  # whether each column has any value
        self._lock = threading.Lock()
        self._store = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._store.close)
        stored_rows = 0
        for block in blocks:
            present = np.isfinite(block)
            self.filled |= present.any(axis=0)
            filled_rows = np.flatnonzero(present[:, self.numeric].any(axis=1))
            if len(filled_rows):
                self.rows = stored_rows + int(filled_rows[-1]) + 1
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

    def column(self, column: int, start: int, stop: int) -> np.ndarray:
        """One column of some rows."""
        return self.read([column], start, stop)[:, 0]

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
