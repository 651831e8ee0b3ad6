"""From a table to channels: which columns keep time, which hold samples, and at what rate."""

from collections.abc import Sequence

import numpy as np

from beatprint.io.channel_names import ChannelType, is_rate_name, seconds_per
from beatprint.io.formats.source import Channel, Source, UnreadableError
from beatprint.io.formats.tables.packets import unpack_packets
from beatprint.io.formats.tables.table import NO_SAMPLES, Heading, RawTable, Table
from beatprint.io.formats.tables.timestamps import clock_columns, read_time_base
from beatprint.io.formats.tables.timing import Clock, infer_sampling_rate

_MIN_FALLING_SHARE = 0.4


def open_table(raw: RawTable, fs: float | None) -> Source:
    """Store a table's rows, and return its channels. `fs` is the user's rate."""
    table = Table(raw.blocks, len(raw.headings))
    if table.rows < 2:
        raise UnreadableError(NO_SAMPLES)
    table, headings = unpack_packets(table, raw.headings, clock_columns(raw.headings, table.top()))
    top = table.top()
    timed = clock_columns(headings, top)
    clocks = [clock for column in timed if (clock := _read_clock(table, column, headings[column]))]
    timing = infer_sampling_rate(clocks, table.rows, raw.fs or _rate_column(headings, top), fs)
    timed = [column for column in timed if not _swings(top[:, column])]  # whatever its name, --lead may ask for it
    signals = [column for column in range(table.width) if column not in timed and _is_signal(headings, table, column)]
    if not signals:
        raise UnreadableError("has times or counts, but no column of samples; export the ECG itself")
    timeline = timing.timeline
    channels = tuple(
        Channel(name, unit, timing.fs, timeline.samples, timeline.missing, sensor)
        for name, unit, sensor in (headings[column] for column in signals)
    )

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        return timeline.read(table.read, [signals[channel] for channel in chosen], start, stop)

    return Source(channels, read, (*raw.remarks, *timing.remarks))


def _swings(values: np.ndarray) -> bool:
    """Whether values fall about as often as they rise."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.count_nonzero(steps < 0) > _MIN_FALLING_SHARE * np.count_nonzero(steps))


def _read_clock(table: Table, column: int, heading: Heading) -> Clock | None:
    is_time = heading.type is ChannelType.TIME
    is_counter = heading.type is ChannelType.COUNTER
    time_base = read_time_base(table, column, is_time)
    if time_base is None:
        return None
    return Clock(f"column {column + 1}", time_base, seconds_per(heading.unit), is_time, is_counter)


def _is_signal(headings: list[Heading], table: Table, column: int) -> bool:
    """A column without values is a lead that was not connected if it has a name, and a trailing separator if not."""
    name = headings[column].name
    return not is_rate_name(name) and bool(table.filled[column] or name)


def _rate_column(headings: list[Heading], top: np.ndarray) -> float | None:
    """The rate in a column that repeats it in every row."""
    for heading, values in zip(headings, top.T, strict=True):
        if is_rate_name(heading.name) and len(rates := np.unique(values[values > 0])) == 1:
            return float(rates[0])
    return None
