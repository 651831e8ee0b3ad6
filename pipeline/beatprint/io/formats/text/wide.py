"""Files whose samples run along the rows: a lead a row, a packet a row, or a whole list in one cell."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from beatprint.core.recording import MAX_LEADS
from beatprint.io.channel_names import ECG_WORDS, Meaning, fold, is_known, meaning
from beatprint.io.formats.source import UnreadableError
from beatprint.io.formats.text.cells import Column, NumberColumn, bare, column_of, is_value, number, parse_all
from beatprint.io.formats.text.dialect import SEPARATORS, Dialect
from beatprint.io.formats.text.headings import Heading, heading_of
from beatprint.io.formats.text.metadata import is_rate_name, stated_rate

_MIN_ROW_VALUES = MAX_LEADS + 44  # too many for a row of leads, even with times and markers beside them
_MAX_PACKET = 1000  # a longer list is a recording of its own
_BETWEEN_RECORDINGS = 1000  # samples
_MIN_PACKET = 3
_MAX_STEP_RATIO = 0.75
_LIST = re.compile(r'"?\[([-+\d\s.,;eEnaN]*)\]"?|"([-+\d\s.,;]{60,})"')


@dataclass
class WideTable:
    """Columns as an ordinary table would have them."""

    headings: list[Heading]
    blocks: Iterable[np.ndarray]
    fs: float | None
    remarks: list[str] = field(default_factory=list)


def unfold(head: list[str], rest: Iterable[str]) -> WideTable | None:
    """Read a file with lists in its cells, or with very long rows; None for any other file."""
    filled = [at for at, line in enumerate(head) if line.strip() and not line.startswith(("#", "%"))]
    if not filled:
        return None
    listing = [at for at in filled[:50] if len(_listed(head[at])[1]) >= _MIN_PACKET]
    if listing and listing[0] > filled[0] and listing[-1] >= filled[:50][-1] - 1:
        return _from_lists(head[: listing[0]], head[listing[0] :], rest)
    for at in filled[:50]:
        separator = max(
            SEPARATORS, key=lambda mark: (head[at].count(mark) >= _MIN_ROW_VALUES, mark in ";\t", mark == ",")
        )
        cells = Dialect(separator).split(head[at])
        if len(cells) >= _MIN_ROW_VALUES and sum(map(is_value, cells[:100])) > 50:
            return _from_rows(head[:at], chain(head[at:], rest), Dialect(separator))
    return None


def packet_columns(block: np.ndarray, candidates: list[int]) -> bool:
    """Whether these columns hold consecutive samples: each then follows on from the last, even across rows."""
    values = block[:, candidates]
    values = values[np.isfinite(values).all(axis=1)]
    if len(candidates) < _MIN_PACKET or len(values) < 20:
        return False
    along = np.abs(np.diff(values, axis=1)).mean(axis=0).max()
    across = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    return bool(max(along, across) < _MAX_STEP_RATIO * np.abs(np.diff(values, axis=0)).mean())


def unpack(block: np.ndarray, clocks: list[int], samples: list[int]) -> np.ndarray:
    """A row for each sample: the clocks, which only a packet's first sample has, and the value."""
    rows = np.full((len(block) * len(samples), len(clocks) + 1), np.nan)
    rows[:: len(samples), :-1], rows[:, -1] = block[:, clocks], block[:, samples].ravel()
    return rows


def _from_rows(above: list[str], lines: Iterable[str], dialect: Dialect) -> WideTable:
    headings, leads = list[Heading](), list[np.ndarray]()
    for line in (line for line in lines if line.count(dialect.separator) >= _MIN_ROW_VALUES // 2):
        if len(leads) == MAX_LEADS:
            raise UnreadableError(f"has over {MAX_LEADS} rows and columns; save one recording a file, a lead a column")
        cells = dialect.split(line.strip().rstrip(dialect.separator))
        is_named = bool(cells) and not is_value(cells[0]) and bool(re.search(r"[^\W\d_]", cells[0]))
        headings.append(heading_of(cells[0]) if is_named and is_known(cells[0][:120]) else Heading())
        leads.append(parse_all(column_of(cells[1:200]) or NumberColumn(), cells[is_named:]))
    longest = max(map(len, leads))
    if 2 * min(map(len, leads)) < longest:
        raise UnreadableError("its rows differ much in length; save one recording a file, a lead a column")
    block = np.column_stack([np.pad(lead, (0, longest - len(lead)), constant_values=np.nan) for lead in leads])
    return WideTable(headings, [block], stated_rate(above))


def _listed(line: str) -> tuple[str, list[str]]:
    """A line with ``[]`` in place of its longest list of numbers, and that list."""
    match = (
        max(_LIST.finditer(line), key=lambda match: len(match[0]), default=None) if "[" in line or '"' in line else None
    )
    if not match:
        return line, []
    return f"{line[: match.start()]}[]{line[match.end() :]}", re.findall(r"[^\s,;]+", match[1] or match[2] or "")


def _from_lists(above: list[str], lines: list[str], rest: Iterable[str]) -> WideTable | None:
    outline, first_list = _listed(lines[0])
    dialect = Dialect(max(SEPARATORS[:-1], key=outline.count))
    cells = [cell.strip() for cell in dialect.split(outline)]
    names = dialect.split(next(line for line in reversed(above) if line.strip()))
    if "[]" not in cells or len(names) != len(cells):
        return None
    headings = [heading_of(name) for name in names]
    signal = headings[cells.index("[]")]
    if meaning(signal.name, signal.unit) is Meaning.OTHER and not ECG_WORDS.search(fold(signal.name)):
        return None
    rates = [at for at, name in enumerate(names) if is_rate_name(name)]
    fs = (number(bare(cells[rates[0]])) if rates else stated_rate(above)) or None
    is_packets = len(first_list) < _MAX_PACKET
    clocks = [at for at, heading in enumerate(headings) if is_packets and meaning(*heading[:2]) is Meaning.TIME]
    parsers = {at: column for at in clocks if (column := column_of([cells[at]]))}
    unfolded = WideTable([*(headings[at] for at in parsers), signal], [], fs if fs == fs else None)
    constant = {at: cells[at] for at in rates}
    unfolded.blocks = _list_blocks(chain(lines, rest), dialect, parsers, constant, None if is_packets else unfolded)
    return unfolded


def _list_blocks(
    lines: Iterable[str], dialect: Dialect, clocks: dict[int, Column], rates: dict[int, str], whole: WideTable | None
) -> Iterator[np.ndarray]:
    """`whole` is given where each list is a recording, and is told if there are several."""
    for count, (outline, texts) in enumerate(row for row in map(_listed, lines) if row[1]):
        cells = dict(enumerate(cell.strip() for cell in dialect.split(outline)))
        if any(cells.get(at) != rate for at, rate in rates.items()):
            raise UnreadableError("its rows have different sampling rates; save those of each rate in a file apart")
        if whole and count:
            whole.remarks[:] = [
                f"holds {count + 1} recordings, one a row; they are read end to end, with a gap of "
                f"{_BETWEEN_RECORDINGS} samples between. Keep one row to get a recording's own times"
            ]
            yield np.full((_BETWEEN_RECORDINGS, 1), np.nan)
        block = np.full((len(texts), len(clocks) + 1), np.nan)
        block[0, :-1] = [column.parse(cells.get(at, "")) for at, column in clocks.items()]
        block[:, -1] = parse_all(NumberColumn(), texts)
        yield block
