"""Put rows that arrived out of order back in order, and keep one copy of those that arrived twice.

Stamps also run backwards through jitter, garbling and restarts, and then the rows are in order as they stand. So only
a steady clock is trusted, rows are moved only if they fill a hole in it, and a copy must have the same samples too.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beatprint.io.formats.tables.table import Table
from beatprint.io.formats.tables.timestamps import stamp_resolution

_WINDOW_VALUES = 1 << 21  # rows are compared within a window of this many values,
_MIN_WINDOW_ROWS = 1 << 13  # of which the last quarter is seen again with the next
_MIN_STAMPS = 8
_MIN_STEADY_SHARE = 0.8
_MAX_BACKWARD_SHARE = 0.6  # with more, the newest row comes first
_STEP_TOLERANCE = 0.3  # of the usual step
_MIN_WRAP = 0.75  # of the range of the stamps
_MIN_COPY_SHARE = 0.9
_MIN_MENDED_STEPS = 2


@dataclass(frozen=True)
class _Steps:
    """What a clock's step is when nothing is amiss."""

    usual: float
    tolerance: float

    def are_odd(self, steps: np.ndarray) -> np.ndarray:
        return np.abs(steps - self.usual) > self.tolerance


def put_in_order(table: Table, clocks: list[int]) -> tuple[Table, int | None, list[str]]:
    """Return the table with its rows in order, the clock that showed them to be out of it, if any, and remarks."""
    samples = [column for column in table.numeric if column not in clocks]
    for clock in clocks if samples else ():
        mender = _Mender(table, clock, clocks, samples)
        if mender.finds_a_fault():
            return Table(mender.blocks(), table.headings), clock, mender.remarks()
    return table, None, []


@dataclass
class _Mender:
    table: Table
    clock: int
    clocks: list[int]
    samples: list[int]
    jumps: int = 0
    copies: int = 0

    @property
    def _window_rows(self) -> int:
        return max(_MIN_WINDOW_ROWS, _WINDOW_VALUES // self.table.width)

    def finds_a_fault(self) -> bool:
        overlap = self._window_rows // 4
        for start in range(0, self.table.rows, self._window_rows):
            rows = self._read(max(start - overlap, 0), start + self._window_rows)
            if not np.array_equal(self._order(rows), np.arange(len(rows))):
                return True
        return False

    def blocks(self) -> Iterator[np.ndarray]:
        carried = np.empty((0, self.table.width))
        for start in range(0, self.table.rows, self._window_rows):
            rows = self._mended(np.vstack([carried, self._read(start, start + self._window_rows)]))
            settled = max(0, len(rows) - self._window_rows // 4)
            yield rows[:settled]
            carried = rows[settled:]
        yield carried

    def remarks(self) -> list[str]:
        moved = (
            f"its rows are out of order in {self.jumps:,} place(s), by column {self.clock + 1}; they are put in order"
        )
        copied = f"{self.copies:,} row(s) repeat earlier ones, stamps and all; one copy is kept"
        return [remark for remark, count in ((moved, self.jumps), (copied, self.copies)) if count]

    def _read(self, start: int, stop: int) -> np.ndarray:
        return self.table.read(range(self.table.width), start, min(stop, self.table.rows))

    def _order(self, rows: np.ndarray) -> np.ndarray:
        return _true_order(rows[:, self.clock], rows[:, self.samples])

    def _mended(self, rows: np.ndarray) -> np.ndarray:
        order = self._order(rows)
        self.jumps += int(np.count_nonzero(np.diff(order) < 0))
        self.copies += len(rows) - len(order)
        mended = rows[order]
        for other in self.clocks:
            if other != self.clock and not (np.diff(rows[:, other]) < 0).any():
                mended[:, other] = rows[np.sort(order), other]  # it tells the time of arrival, and is in order already
        return mended


def _true_order(stamps: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The rows to keep, in the order in which they were sampled."""
    order = np.arange(len(stamps))
    row_steps = np.diff(stamps)
    if (row_steps > 0).all() or np.mean(row_steps < 0) > _MAX_BACKWARD_SHARE:
        return order
    stamped = np.flatnonzero(np.isfinite(stamps))
    if len(stamped) < _MIN_STAMPS:
        return order
    latest_stamped = stamped[np.maximum(np.searchsorted(stamped, order, "right") - 1, 0)]
    times = _unwrapped(stamps[latest_stamped])
    steps = _steady_steps(times)
    if steps is None:
        return order
    values = np.nan_to_num(values, nan=np.inf, posinf=np.inf)  # so that two missing samples are equal
    values = np.column_stack([values, np.isfinite(stamps)])  # a row that lacks its stamp is no copy of one that has it
    if (np.diff(times) < 0).any():
        times = _without_garbled(times, steps)
        order = order[~_resent_later(times, values)]
        order = order[_fill_holes(times[order], steps)]
    return order[~_resent_at_once(times[order], values[order])]


def _unwrapped(times: np.ndarray) -> np.ndarray:
    """Undo a counter's overflows, taking each step as the shorter way round."""
    steps = np.diff(times, prepend=times[0])
    forward = steps[steps > 0]
    modulus = np.ptp(times) + (np.median(forward) if len(forward) else 1)
    if steps.min() > -_MIN_WRAP * modulus:
        return times
    return times - modulus * np.cumsum(np.rint(steps / modulus))


def _steady_steps(times: np.ndarray) -> _Steps | None:
    """The step between the distinct stamps, if nearly all are that far apart."""
    distinct = np.unique(times)
    if len(distinct) < _MIN_STAMPS:
        return None
    gaps = np.diff(distinct)
    usual = float(gaps[gaps <= 2.5 * np.median(gaps)].mean())  # rounded stamps alternate between two steps
    steps = _Steps(usual, max(_STEP_TOLERANCE * usual, 0.75 * min(stamp_resolution(distinct), usual)))
    return steps if 1 - steps.are_odd(gaps).mean() >= _MIN_STEADY_SHARE else None


def _without_garbled(times: np.ndarray, steps: _Steps) -> np.ndarray:
    """Mend each lone stamp that is wrong while its neighbours leave just the room for its row."""
    before, own, after = times[:-2], times[1:-1], times[2:]
    has_room = np.abs(after - before - 2 * steps.usual) <= steps.tolerance
    is_garbled = has_room & ((own < before) | (own > after))
    return np.concatenate([times[:1], np.where(is_garbled, (before + after) / 2, own), times[-1:]])


def _resent_later(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which rows follow a step back in time, and repeat the stamps and samples of rows before that step."""
    passes = np.cumsum(np.diff(times, prepend=times[0]) < 0)  # each step back starts a new pass
    _, first_rows, kinds = np.unique(np.column_stack([times, values]), axis=0, return_index=True, return_inverse=True)
    is_copy = passes[first_rows[kinds.ravel()]] < passes
    _, first_rows, kinds = np.unique(times, return_index=True, return_inverse=True)
    has_old_stamp = passes[first_rows[kinds]] < passes
    # After a restart a few samples agree by chance, whereas in a packet that is sent again all do.
    is_resent = np.bincount(passes, is_copy) >= _MIN_COPY_SHARE * np.bincount(passes, has_old_stamp)
    return is_copy & is_resent[passes]


def _fill_holes(times: np.ndarray, steps: _Steps) -> np.ndarray:
    """Sort each tangle of rows, if that leaves the clock steadier than it was."""
    row_steps = np.diff(times, prepend=times[0])
    pieces = np.cumsum((row_steps != 0) & steps.are_odd(row_steps))
    piece_starts = times[np.searchsorted(pieces, pieces)]
    by_time = np.lexsort((piece_starts, times))  # where two packets share a coarse stamp, the earlier packet leads
    rows = np.arange(len(times))
    tangle_stops = np.flatnonzero(np.maximum.accumulate(by_time) == rows) + 1
    tangle_starts = np.append(0, tangle_stops[:-1])
    is_tangle = tangle_stops - tangle_starts > 1

    def odd_steps(sequence: np.ndarray) -> int:
        between = np.diff(times[sequence])
        is_same_packet = (between == 0) & (np.diff(sequence) == 1)
        return int(np.count_nonzero(steps.are_odd(between) & ~is_same_packet))

    order = rows.copy()
    for start, stop in zip(tangle_starts[is_tangle].tolist(), tangle_stops[is_tangle].tolist(), strict=True):
        around = slice(max(start - 1, 0), stop + 1)
        if odd_steps(by_time[around]) <= odd_steps(rows[around]) - _MIN_MENDED_STEPS:
            order[start:stop] = by_time[start:stop]
    return order


def _resent_at_once(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which rows repeat the packet just before them, whose stamp they share."""
    starts = np.flatnonzero(np.diff(times, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(times))
    commonest = int(np.bincount(lengths).argmax())
    rows = np.arange(len(times))
    packets = np.repeat(np.arange(len(starts)), lengths)
    # If most packets came twice, a packet has half the commonest length.
    for size in (commonest // 2, commonest) if commonest % 2 == 0 else (commonest,):
        is_extra = rows - starts[packets] >= size
        differs = is_extra & (values != values[rows - size]).any(axis=1)
        is_long = (lengths > size) & (lengths % size == 0)
        is_repeat = is_long & (np.bincount(packets, differs) == 0)
        # Under a coarse clock, or on a flat line, a few samples repeat by chance.
        varies = (values[starts[1:]] != values[starts[:-1]]).any(axis=1).mean() > 0.5
        if is_long.any() and varies and is_repeat.sum() >= _MIN_COPY_SHARE * is_long.sum():
            return is_extra & is_repeat[packets]
    return np.zeros(len(times), bool)
