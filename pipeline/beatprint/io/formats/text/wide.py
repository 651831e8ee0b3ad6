"""Files whose samples run along the rows: a lead a row, or a list in one cell."""

import re
from collections.abc import Iterable, Iterator
from datetime import time
from itertools import chain, islice

import numpy as np

from beatprint.core.recording import MAX_LEADS
from beatprint.io.channel_names import ECG_WORDS, ChannelType, is_known, is_lead_name, is_rate_name, normalise_text
from beatprint.io.formats.source import UnreadableError
from beatprint.io.formats.tables.long_table import is_channel_heading
from beatprint.io.formats.tables.packets import MAX_PACKET, MIN_PACKET, packet_rows
from beatprint.io.formats.tables.table import Heading, RawTable
from beatprint.io.formats.text.cells import (
    Column,
    NumberColumn,
    column_of,
    is_value,
    number,
    parse_all,
    stamped_time,
    strip_cell,
)
from beatprint.io.formats.text.dialect import SEPARATORS, Dialect
from beatprint.io.formats.text.headings import heading_of
from beatprint.io.formats.text.metadata import stated_rate, stated_start_time

_MIN_ROW_VALUES = MAX_LEADS + 44  # too many for a row of leads, even with times and markers beside them
_BETWEEN_RECORDINGS = 1000  # samples
_PROBED_LINES = 50
_LIST = re.compile(r'"?\[([-+\d\s.,;eEnaN]*)\]"?|"([-+\d\s.,;]{60,})"')
_ListRow = tuple[dict[int, str], np.ndarray]


def read_wide_table(head: list[str], rest: Iterable[str]) -> RawTable | None:
    """Read a file with lists in its cells, or with very long rows; None for any other file."""
    filled = [at for at, line in enumerate(head) if line.strip() and not line.startswith(("#", "%"))]
    probed = filled[:_PROBED_LINES]
    with_lists = [at for at in probed if len(_listed(head[at])[1]) >= MIN_PACKET]
    if with_lists and with_lists[0] > probed[0] and with_lists[-1] >= probed[-1] - 1:
        return _from_lists(head[: with_lists[0]], head[with_lists[0] :], rest)
    for at in probed:
        separator = _separator_of_long_row(head[at])
        cells = Dialect(separator).split(head[at])
        if len(cells) >= _MIN_ROW_VALUES and sum(map(is_value, cells[:100])) > 50:
            return _from_rows(head[:at], chain(head[at:], rest), Dialect(separator))
    return None


def _separator_of_long_row(line: str) -> str:
    """Of the marks that occur often enough, a semicolon or a tab, else a comma, which may be a decimal mark."""
    return max(SEPARATORS, key=lambda mark: (line.count(mark) >= _MIN_ROW_VALUES, mark in ";\t", mark == ","))


def _from_rows(above: list[str], lines: Iterable[str], dialect: Dialect) -> RawTable:
    headings = list[Heading]()
    leads = list[np.ndarray]()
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
    return RawTable(headings, [block], stated_rate(above), start_time=stated_start_time(above))


def _listed(line: str) -> tuple[str, list[str]]:
    """A line with ``[]`` in place of its longest list of numbers, and that list."""
    lists = _LIST.finditer(line) if "[" in line or '"' in line else ()
    match = max(lists, key=lambda match: len(match[0]), default=None)
    if not match:
        return line, []
    return f"{line[: match.start()]}[]{line[match.end() :]}", re.findall(r"[^\s,;]+", match[1] or match[2] or "")


def _from_lists(above: list[str], lines: list[str], rest: Iterable[str]) -> RawTable | None:
    outline, first_list = _listed(lines[0])
    dialect = Dialect(max(SEPARATORS[:-1], key=outline.count))
    cells = [cell.strip() for cell in dialect.split(outline)]
    names = dialect.split(next(line for line in reversed(above) if line.strip()))
    if "[]" not in cells or len(names) != len(cells):
        return None
    headings = [heading_of(name) for name in names]
    signal = headings[cells.index("[]")]
    if signal.type is ChannelType.OTHER and not ECG_WORDS.search(normalise_text(signal.name)):
        return None
    rates = [at for at, name in enumerate(names) if is_rate_name(name)]
    fs = (number(strip_cell(cells[rates[0]])) if rates else stated_rate(above)) or None
    if fs is not None and np.isnan(fs):
        fs = None
    rows = _list_rows(chain(lines, rest), dialect, {at: cells[at] for at in rates})
    channels = [
        at for at, heading in enumerate(headings) if is_channel_heading(heading.name) or is_lead_name(cells[at])
    ]
    is_packets = len(first_list) < MAX_PACKET
    if not is_packets:
        first_rows = list(islice(rows, 2))
        rows = chain(first_rows, rows)
        if not any(len({row_cells.get(at) for row_cells, _ in first_rows}) > 1 for at in channels):
            record = Heading("record", is_text=True)
            return RawTable([signal, record], _end_to_end(rows), fs, start_time=_first_stamp(cells))
    clocks = [at for at, heading in enumerate(headings) if is_packets and heading.type is ChannelType.TIME]
    parsers = {at: column for at in clocks if (column := column_of([cells[at]]))}
    notes = [at for at, heading in enumerate(headings) if heading.is_note and cells[at] != "[]"]
    labels = {at: headings[at].with_codes() for at in channels + notes}
    columns = [*(headings[at] for at in parsers), signal, *labels.values()]
    return RawTable(columns, _packets(rows, parsers, labels), fs, start_time=_first_stamp(cells))


def _first_stamp(cells: list[str]) -> time | None:
    return next(filter(None, map(stamped_time, cells)), None)


def _list_rows(lines: Iterable[str], dialect: Dialect, rates: dict[int, str]) -> Iterator[_ListRow]:
    """The other cells of each line that has a list, by their positions, and the list's values."""
    for outline, texts in map(_listed, lines):
        if not texts:
            continue
        cells = dict(enumerate(cell.strip() for cell in dialect.split(outline)))
        if any(cells.get(at) != rate for at, rate in rates.items()):
            raise UnreadableError("its rows have different sampling rates; save those of each rate in a file apart")
        yield cells, parse_all(NumberColumn(), texts)


def _end_to_end(rows: Iterable[_ListRow]) -> Iterator[np.ndarray]:
    """Lists that are each a recording, with gaps between them, and beside each sample the number of its list."""
    for number_of_list, (_, values) in enumerate(rows):
        if number_of_list:
            yield np.full((_BETWEEN_RECORDINGS, 2), np.nan)
        yield np.column_stack([values, np.full(len(values), number_of_list)])


def _packets(rows: Iterable[_ListRow], clocks: dict[int, Column], labels: dict[int, Heading]) -> Iterator[np.ndarray]:
    for cells, values in rows:
        stamps = [column.parse(cells.get(at, "")) for at, column in clocks.items()]
        codes = [heading.encode([cells.get(at, "")])[0] for at, heading in labels.items()]
        yield packet_rows(np.array([stamps]), values[None], np.array([codes]))
