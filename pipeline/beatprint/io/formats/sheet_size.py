"""Keep a workbook's cost in step with its data: calamine allocates the whole rectangle around a sheet's cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain
from pathlib import Path

import numpy as np

from beatprint.io.formats.libraries import check_expansion
from beatprint.io.formats.source import UnreadableError

MAX_SHEET_CELLS = 50_000_000  # in the rectangle from A1 to the furthest cell
FREE_SHEET_CELLS = 2_000_000  # a larger rectangle may be only so many times as large as what fills it:
MAX_SPAN_RATIO = 20

_FAR = (1000, 20)  # more empty rows, or columns, than this part stray cells from a table
_MAX_STRAY_SHARE = 0.01
_SCANNED_BYTES = 1 << 22
# A row whose cells name no places of their own.
_ROW = re.compile(rb"""row\s[^<>]*?\br=["'](\d{1,12})[^<>]*+(?<!/)>\s*<(?:\w+:)?c(?![^<>]*\sr=)[\s>]""")
_PLACE = re.compile(rb"""\sr=["']([A-Za-z]{1,9})(\d{1,12})[^<>]*+(?<!/)>""")  # of a cell with content
_CELL = re.compile(rb"<((?:\w+:)?c)\s[^<>]*+(?<!/)>.*?</\1>", re.DOTALL)


def without_stray_cells(path: Path) -> tuple[bytes, int]:
    """Return a workbook without the few cells that would make a sheet far too large, and their number."""
    with zipfile.ZipFile(path) as book:
        check_expansion(path.stat().st_size, sum(member.file_size for member in book.infolist()))
        corners = {}
        strays = 0
        for name in book.namelist():
            places = np.fromiter(chain.from_iterable(_places(book, name)), int).reshape(-1, 2)
            if _is_too_large(places):
                corners[name] = _corner_of_table(places)
                strays += int(np.count_nonzero((places > corners[name]).any(axis=1)))
        if not corners:
            return path.read_bytes(), 0
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            for name in book.namelist():
                content = book.read(name)
                if name in corners:
                    content = _CELL.sub(partial(_if_within, corners[name]), content)
                target.writestr(name, content)
    return copy.getvalue(), strays


def _places(book: zipfile.ZipFile, name: str) -> Iterator[tuple[int, int]]:
    """The row and the column of each cell with content, from 1."""
    with book.open(name) as stream:
        rest = b""
        while content := stream.read(_SCANNED_BYTES):
            whole, bracket, rest = (rest[-_SCANNED_BYTES:] + content).rpartition(b">")
            for letters, row in _PLACE.findall(whole + bracket):
                yield int(row), _column_number(letters)
            for row in _ROW.findall(whole + bracket):
                yield int(row), 1


def _is_too_large(cells: np.ndarray) -> bool:
    rows, columns = cells.max(axis=0, initial=0).tolist()
    return rows * columns > min(MAX_SHEET_CELLS, max(FREE_SHEET_CELLS, MAX_SPAN_RATIO * len(cells)))


def _corner_of_table(cells: np.ndarray) -> np.ndarray:
    """The last row and column before a wide empty stretch beyond which there are hardly any cells."""
    corner = []
    for numbers, far in zip(np.sort(cells, axis=0).T, _FAR, strict=True):
        outermost = numbers[int((1 - _MAX_STRAY_SHARE) * (len(numbers) - 1)) :]
        is_last = np.diff(outermost, append=np.inf) > far
        corner.append(outermost[is_last.argmax()])
    if _is_too_large(cells[(cells <= corner).all(axis=1)]):
        raise UnreadableError(
            f"has a sheet that spans over {MAX_SHEET_CELLS:,} cells, or is large and nearly empty; save the ECG as CSV"
        )
    return np.array(corner)


def _if_within(corner: np.ndarray, cell: re.Match[bytes]) -> bytes:
    place = _PLACE.search(cell[0])
    is_stray = place and (int(place[2]) > corner[0] or _column_number(place[1]) > corner[1])
    return b"" if is_stray else cell[0]


@cache
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
