"""Open a delimited text file."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import numpy as np

from beatprint.io.channel_names import Meaning, meaning, millivolts_per, seconds_per
from beatprint.io.formats.source import Channel, Source, UnreadableError, warn
from beatprint.io.formats.text.cells import ClockColumn, Column
from beatprint.io.formats.text.decoding import batches_of_lines
from beatprint.io.formats.text.headings import Heading, find_headings
from beatprint.io.formats.text.layout import NO_SAMPLES, find_layout, rises
from beatprint.io.formats.text.metadata import is_rate_name, stated_rate
from beatprint.io.formats.text.table import RowParser, Table
from beatprint.io.formats.text.timestamps import read_schedule
from beatprint.io.formats.text.timing import Clock, infer_sampling_rate
from beatprint.io.formats.text.wide import WideTable, packet_columns, unfold, unpack

_PROBED_ROWS = 20_000
_MIN_FALLING_SHARE = 0.4
_CLOCKS = (Meaning.TIME, Meaning.COUNTER)


def open_text(path: Path, fs: float | None) -> Source:
    """Parse the file once. `fs` is the user's rate, which helps to tell the unit of a clock."""
    with closing(batches_of_lines(path)) as batches:
        head = next(batches, [])
        content = unfold(head, chain.from_iterable(batches)) or _read_rows(head, batches)
        table = Table(content.blocks, len(content.headings))
    if table.rows < 2:
        raise UnreadableError(NO_SAMPLES)
    for remark in content.remarks:
        warn(path, remark)
    headings, top = content.headings, table.read(range(table.width), 0, min(table.rows, _PROBED_ROWS))
    timed = [index for index, heading in enumerate(headings) if _may_be_clock(heading, top[:, index])]
    clocks = [clock for index in timed if (clock := _clock(table, index, headings[index]))]
    timed = [index for index in timed if not _swings(top[:, index])]  # whatever its name, --lead may ask for it
    rate, timeline = infer_sampling_rate(path, clocks, table.rows, content.fs or _rate_column(headings, top), fs)
    signals = [
        index for index in range(table.width) if index not in timed and _is_signal(headings[index], table, index)
    ]
    if not signals:
        raise UnreadableError("has times or counts, but no column of samples; export the ECG itself")
    channels = tuple(
        Channel(name, unit, rate, timeline.samples, timeline.missing, sensor)
        for name, unit, sensor in (headings[index] for index in signals)
    )
    return Source(
        channels, lambda chosen, start, stop: timeline.read(table.read, [signals[i] for i in chosen], start, stop)
    )


def _read_rows(head: list[str], batches: Iterator[list[str]]) -> WideTable:
    layout = find_layout(head)
    above, parser = head[: layout.first_row], RowParser(layout)
    headings = list(map(_as_parsed, find_headings(above, layout), layout.columns))
    content = WideTable(headings, [], stated_rate(above))

    def blocks() -> Iterator[np.ndarray]:
        yield from parser.blocks(chain([head[layout.first_row :]], batches))
        content.remarks += _remarks(parser, headings)

    rest = blocks()
    first = next(rest)
    content.blocks = chain([first], rest)
    clocks = [index for index, heading in enumerate(headings) if _may_be_clock(heading, first[:, index])]
    samples = [
        index
        for index, heading in enumerate(headings)
        if index not in clocks and np.isfinite(first[:, index]).any() and meaning(*heading[:2]) is not Meaning.OTHER
    ]
    if packet_columns(first, samples):
        content.headings = [*(headings[index] for index in clocks), Heading("", headings[samples[0]].unit)]
        content.blocks = (unpack(block, clocks, samples) for block in chain([first], rest))
    return content


def _as_parsed(heading: Heading, column: Column | None) -> Heading:
    if isinstance(column, ClockColumn):
        return Heading("time", "s")
    return heading if column else Heading()


def _remarks(parser: RowParser, headings: list[Heading]) -> list[str]:
    remarks = [
        f"{count:,} cell(s) of column {index + 1} hold text, the first in line {line:,}; they count as missing samples"
        for index, (line, count) in parser.bad_cells.items()
        if meaning(*headings[index][:2]) not in (Meaning.OTHER, *_CLOCKS)
    ]
    if parser.skipped_lines:
        line, count = parser.skipped_lines
        remarks.append(f"{count:,} line(s) of text among the samples are skipped; the first is line {line:,}")
    return remarks


def _may_be_clock(heading: Heading, values: np.ndarray) -> bool:
    kind = meaning(heading.name, heading.unit)
    if kind in _CLOCKS:
        return True
    return kind is not Meaning.OTHER and not millivolts_per(heading.unit) and rises(values)


def _swings(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.count_nonzero(steps < 0) > _MIN_FALLING_SHARE * np.count_nonzero(steps))


def _clock(table: Table, column: int, heading: Heading) -> Clock | None:
    kind = meaning(heading.name, heading.unit)
    schedule = read_schedule(table, column, kind is Meaning.TIME)
    if schedule is None:
        return None
    name = f"column {column + 1}"
    return Clock(name, schedule, seconds_per(heading.unit), kind is Meaning.TIME, kind is Meaning.COUNTER)


def _is_signal(heading: Heading, table: Table, column: int) -> bool:
    """A column without values is a lead that was not connected if it has a name, and a trailing separator if not."""
    return not is_rate_name(heading.name) and bool(table.filled[column] or heading.name)


def _rate_column(headings: list[Heading], top: np.ndarray) -> float | None:
    for heading, values in zip(headings, top.T, strict=True):
        if is_rate_name(heading.name) and len(rates := np.unique(values[values > 0])) == 1:
            return float(rates[0])
    return None
