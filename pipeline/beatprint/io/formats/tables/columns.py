"""From a table to channels: which columns keep time, which hold samples, and at what rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beatprint.io.channel_names import ChannelType, channel_type, is_lead_name, is_rate_name, seconds_per
from beatprint.io.formats.merging import align_sources, join_sources
from beatprint.io.formats.source import Channel, NoRecordingError, Source, UnreadableError
from beatprint.io.formats.tables.interleaving import find_turns, with_turns
from beatprint.io.formats.tables.long_table import ChannelRows, split_long_table
from beatprint.io.formats.tables.notes import read_notes
from beatprint.io.formats.tables.ordering import put_in_order
from beatprint.io.formats.tables.packets import unpack_packets
from beatprint.io.formats.tables.table import NO_SAMPLES, Heading, RawTable, Table
from beatprint.io.formats.tables.timestamps import clock_columns, read_time_base
from beatprint.io.formats.tables.timing import Clock, Timing, infer_sampling_rate

_MIN_FALLING_SHARE = 0.4
_MIN_CHANNEL_ROWS = 4
_MIN_EVEN_SHARE = 0.9


@dataclass(frozen=True)
class _Columns:
    """A table with a row for each sample, in order, and with its columns sorted out."""

    table: Table
    signals: list[int]
    timing: Timing
    remarks: tuple[str, ...]

    def source(self, raw: RawTable) -> Source:
        timeline = self.timing.timeline
        columns = [partial(self.table.column, column) for column in range(self.table.width)]
        notes = read_notes(self.table.headings, columns, timeline)
        restarts = timeline.samples_of(np.array(self.timing.restarts, int)).tolist()
        shared = Channel("", "", self.timing.fs, timeline.samples, timeline.missing, start_time=raw.start_time)
        shared = replace(shared, joins=(*notes.joins, *restarts), markers=notes.markers)
        headings = [self.table.headings[column] for column in self.signals]
        channels = (replace(shared, name=one.name, unit=one.unit, sensor=one.sensor) for one in headings)

        def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
            return timeline.read(self.table.read, [self.signals[channel] for channel in chosen], start, stop)

        return Source(tuple(channels), read, (*self.remarks, *notes.remarks)).with_markers(raw.markers_s)

    def stamps(self) -> np.ndarray:
        """The first values of the clock that gave the rate; none if no clock did."""
        clock = self.timing.clock
        return self.table.top()[:, clock.column] if clock else np.empty(0)


def open_table(raw: RawTable, fs: float | None) -> Source:
    """Store a table's rows, and return its channels. `fs` is the user's rate."""
    table = Table(raw.blocks, raw.headings)
    if table.rows < 2:
        raise NoRecordingError(NO_SAMPLES)
    if by_channel := split_long_table(table):
        source = _open_long(table, by_channel, raw, fs)
    else:
        columns = _sort_out(table, raw, fs)
        source = _check_for_turns(columns.source(raw), columns, fs)
    return replace(source, remarks=(*raw.remarks, *source.remarks))


def open_tables(tables: Sequence[RawTable], fs: float | None, *, joins_leads: bool = False) -> Source:
    """Return a group of channels for each of a file's tables that holds any.

    A fault in one table matters only if the ECG may be there. With `joins_leads`, tables that are each one lead with a
    name of its own are taken as recorded together.
    """
    sources = []
    faults = []
    for raw in tables:
        try:
            sources.append(open_table(raw, fs))
        except NoRecordingError:
            continue
        except UnreadableError as fault:
            if any(heading.type is ChannelType.ECG for heading in raw.headings):
                raise
            faults.append(fault)
    kinds = {channel_type(channel.name, channel.unit) for source in sources for channel in source.channels}
    if faults and ChannelType.ECG not in kinds:
        raise faults[0]
    if not sources:
        raise NoRecordingError(NO_SAMPLES)
    leads = [source for source in sources if joins_leads and _is_one_named_lead(source)]
    if len(leads) > 1 and len({source.channels[0].name for source in leads}) == len(leads):
        others = [source for source in sources if not any(source is lead for lead in leads)]
        sources = [align_sources(leads, [0.0] * len(leads)), *others]
    return join_sources(sources)


def _is_one_named_lead(source: Source) -> bool:
    name = source.channels[0].name
    return len(source.channels) == 1 and (is_lead_name(name) or channel_type(name) is ChannelType.SHORT_LEAD)


def _sort_out(table: Table, raw: RawTable, fs: float | None) -> _Columns:
    timed = clock_columns(table)
    table, ordered_by, remarks = put_in_order(table, [column for column in timed if table.filled[column]])
    # A count of the rows as they arrived would now show false gaps.
    stale = [c for c in timed if ordered_by not in (None, c) and table.headings[c].type is not ChannelType.TIME]
    if stale:
        table = _without(table, stale)
    if not raw.has_channels_in_columns:
        table = unpack_packets(table, [column for column in timed if column not in stale])

    top = table.top()
    timed = clock_columns(table)
    stated_fs = raw.fs or _rate_column(table, top)
    clocks = [clock for column in timed if (clock := _read_clock(table, column, stated_fs))]
    timing = infer_sampling_rate(clocks, table.rows, stated_fs, fs, raw.is_fs_nominal)
    timed = [column for column in timed if not _swings(top[:, column])]  # whatever its name, --lead may ask for it
    signals = [column for column in table.numeric if column not in timed and _is_signal(table, column)]
    if not signals:
        raise NoRecordingError("has times or counts, but no column of samples; export the ECG itself")
    return _Columns(table, signals, timing, (*remarks, *timing.remarks))


def _open_long(table: Table, by_channel: list[ChannelRows], raw: RawTable, fs: float | None) -> Source:
    parts = []
    stray_rows = sum(rows.table.rows for rows in by_channel if rows.table.rows < _MIN_CHANNEL_ROWS)
    for rows in (rows for rows in by_channel if rows.table.rows >= _MIN_CHANNEL_ROWS):
        try:
            parts.append(_named_after(rows, _sort_out(rows.table, raw, fs)))
        except NoRecordingError:
            continue
        except UnreadableError:
            if channel_type(rows.name) is not ChannelType.OTHER:
                raise
    if not parts:
        raise NoRecordingError(NO_SAMPLES)
    source = align_sources([part.source(raw) for part in parts], _starts_s(table, parts))
    remarks = (f"{stray_rows:,} row(s) name a channel that hardly occurs, and are skipped",) if stray_rows else ()
    return replace(source, remarks=remarks)


def _named_after(rows: ChannelRows, columns: _Columns) -> _Columns:
    """Give the column of samples its channel's name; of several such columns, each keeps its own name too."""
    headings = columns.table.headings
    values = [column for column in columns.signals if headings[column].type is not ChannelType.OTHER]
    for column in values:
        name = rows.name if len(values) == 1 else f"{rows.name} {headings[column].name}".strip()
        headings[column] = Heading(name, rows.unit or headings[column].unit, rows.sensor)
    return columns


def _starts_s(table: Table, parts: list[_Columns]) -> list[float]:
    """When each channel of a long table begins. A clock that rises in every row tells only the order of arrival."""
    together = [0.0] * len(parts)
    timing = next((part.timing for part in parts if part.timing.clock), parts[0].timing)
    has_same_columns = all(part.table.width == table.width for part in parts)
    if not (timing.clock and timing.fs and has_same_columns):
        return together
    column = timing.clock.column
    if all((np.diff(block[:, column]) > 0).all() for block in table.blocks()):
        return together
    seconds_per_tick = 1 / (timing.clock.time_base.period * timing.fs)
    starts_s = [float(part.table.column(column, 0, 1)[0]) * seconds_per_tick for part in parts]
    return starts_s if np.isfinite(starts_s).all() else together


def _check_for_turns(source: Source, columns: _Columns, fs: float | None) -> Source:
    """Look for channels that take turns in a table's only column of samples."""
    headings = columns.table.headings
    candidates = [at for at, column in enumerate(columns.signals) if headings[column].type is not ChannelType.OTHER]
    if len(candidates) != 1:
        return source
    stamps = columns.stamps()
    shared_by = _rows_a_stamp(stamps)
    values = columns.table.top()[:, columns.signals[candidates[0]]]
    turns = find_turns(values, columns.timing.fs or fs, shared_by)
    if turns is None:
        return source
    has_a_stamp_a_round = shared_by == turns.channels * turns.block
    return with_turns(source, candidates[0], turns, is_certain=has_a_stamp_a_round, shares_rate=len(stamps) > 0)


def _rows_a_stamp(stamps: np.ndarray) -> int:
    """How many rows share each stamp, if that is nearly always the same; otherwise 1."""
    counts = np.bincount(np.diff(np.flatnonzero(np.diff(stamps, prepend=np.nan) != 0)), minlength=2)
    return int(counts.argmax()) if counts.max() > _MIN_EVEN_SHARE * counts.sum() else 1


def _without(table: Table, columns: list[int]) -> Table:
    is_emptied = np.isin(np.arange(table.width), columns)
    blocks = (np.where(is_emptied, np.nan, block) for block in table.blocks())
    return Table(blocks, [Heading() if at in columns else heading for at, heading in enumerate(table.headings)])


def _swings(values: np.ndarray) -> bool:
    """Whether values fall about as often as they rise."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.count_nonzero(steps < 0) > _MIN_FALLING_SHARE * np.count_nonzero(steps))


def _read_clock(table: Table, column: int, stated_fs: float | None) -> Clock | None:
    heading = table.headings[column]
    seconds = seconds_per(heading.unit)
    time_base = read_time_base(table, column, 1 / stated_fs / seconds if stated_fs and seconds else None)
    return Clock(column, time_base, seconds, heading.type) if time_base else None


def _is_signal(table: Table, column: int) -> bool:
    """A column without values is a lead that was not connected if it has a name, and a trailing separator if not."""
    name = table.headings[column].name
    return not is_rate_name(name) and bool(table.filled[column] or name)


def _rate_column(table: Table, top: np.ndarray) -> float | None:
    """The rate in a column that repeats it in every row."""
    for column in table.numeric:
        values = top[:, column]
        if is_rate_name(table.headings[column].name) and len(rates := np.unique(values[values > 0])) == 1:
            return float(rates[0])
    return None
