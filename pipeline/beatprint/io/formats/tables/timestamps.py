"""The period and the gaps that a column of time stamps implies, in the column's own unit.

Stamps may be rounded, jittered, shared by a packet, or those of arrival. So a late stamp alone proves nothing: there
is a gap only where none of the stamps that follow gets back on schedule.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatprint.core.recording import DAY_S
from beatprint.io.channel_names import ChannelType, millivolts_per
from beatprint.io.formats.source import Timeline
from beatprint.io.formats.tables.table import Heading, Table

RESTART_GAP = 250  # samples put where a clock starts again, so that no interval spans the joint

_SMALL_MODULI = (16, 256)
_MODULI = (*_SMALL_MODULI, 60, 1000, 3600, 43_200, 60_000, 1 << 16, DAY_S, 10**6, 1 << 24, 86_400_000, 1 << 32)

_MIN_STAMPS = 4
_MAX_STAMPS = 500_000  # more are thinned out
_MAX_STAMP = 1e30
_BLOCK_ROWS = 1 << 18
_HORIZON_ROWS = 1000  # how far ahead a late stamp may be made up for
_MIN_HORIZON_STAMPS = 8
_WILD_STEPS = 50  # a step of so many usual ones is no jitter
_MAX_RESTARTS = 200
_MIN_ONE_WAY_SHARE = 0.9  # of the steps of a nameless column, if it is to be a clock
_MIN_FORWARD_SHARE = 0.6
_MIN_BACKWARD_SHARE = 0.99
_JITTER_QUANTILE = 0.9
_MIN_GAP_JITTERS = 2.5
_MAX_DRIFT = 0.002  # of a device's clock against the rate that it states
_FITTING_ROUNDS = 3
_MAX_EXACT = 2.0**53  # the largest whole number that a float holds exactly


@dataclass(frozen=True)
class TimeBase:
    """What a column of stamps says. Times are in its unit."""

    period: float  # negative if the newest row comes first
    timeline: Timeline
    first: float  # an early stamp
    is_count: bool  # whether the stamps go up in ones
    jitter: float
    stray: float  # how far the stamps depart from a steady rate between gaps
    restarts: tuple[int, ...]  # the rows at which the clock starts again


class _Fit(NamedTuple):
    period: float
    timeline: Timeline
    jitter: float
    stray: float

    @property
    def gaps(self) -> int:
        return len(self.timeline.starts) - 1


def is_monotonic(values: np.ndarray) -> bool:
    """Whether values nearly always go one way, as those of a clock or a counter do and those of an ECG do not."""
    steps = np.sign(np.diff(values[np.isfinite(values)]))
    moves = np.count_nonzero(steps)
    return bool(moves >= _MIN_STAMPS - 1 and abs(steps.sum()) >= (2 * _MIN_ONE_WAY_SHARE - 1) * moves)


def clock_columns(table: Table) -> list[int]:
    """The columns that may keep time or count, by their names or by their first values."""

    def may_be_clock(heading: Heading, values: np.ndarray) -> bool:
        kind = heading.type
        if kind in (ChannelType.TIME, ChannelType.COUNTER):
            return True
        return kind is not ChannelType.OTHER and not millivolts_per(heading.unit) and is_monotonic(values)

    top = table.top()
    return [column for column, heading in enumerate(table.headings) if may_be_clock(heading, top[:, column])]


def read_time_base(table: Table, column: int, stated_period: float | None) -> TimeBase | None:
    """The time base of a column, or None if it does not behave as a clock or a counter does."""
    rows, times = _changes(table, column)
    if len(times) < _MIN_STAMPS or np.abs(times).max() > _MAX_STAMP:
        return None
    first = float(times[1])
    steps = np.diff(times)
    is_count = first.is_integer() and bool(np.median(steps) == 1 or np.median(steps / np.diff(rows)) == 1)
    if np.mean(steps < 0) > _MIN_BACKWARD_SHARE:
        return TimeBase(-1.0, Timeline.unbroken(table.rows), first, is_count, 0.0, 0.0, ())

    rows, times = _without_strays(rows, _unwrapped(times))
    if len(times) < _MIN_STAMPS or np.mean(np.diff(times) > 0) < _MIN_FORWARD_SHARE:
        return None
    is_time = table.headings[column].type is ChannelType.TIME
    resolution = 0.0 if is_count and not is_time else stamp_resolution(times)
    period = _rough_period(rows, times, resolution)
    if not period > 0:
        return None
    times, restarts = _join_restarts(rows, times, period)
    if len(restarts) > min(_MAX_RESTARTS, table.rows / _HORIZON_ROWS + 1):
        return None
    fit = _fit(rows, times, period, resolution, table.rows)
    if stated_period and fit and fit.gaps:
        # A coarse timer stamps most packets a little early, and then skips a tick. That looks like a faster rate with
        # gaps, unless the fit starts from the right rate.
        other = _fit(rows, times, stated_period, resolution, table.rows)
        if other and other.gaps < fit.gaps and abs(other.period / stated_period - 1) < _MAX_DRIFT:
            fit = other
    return fit and TimeBase(fit.period, fit.timeline, first, is_count, fit.jitter, fit.stray, restarts)


def stamp_resolution(times: np.ndarray) -> float:
    """The power of ten to which the stamps are rounded; the last ones tell, as they have the fewest decimals."""
    steps = np.diff(times[-200:])
    for power in range(9, -10, -1):
        ticks = steps / 10.0**power
        is_whole = (np.abs(ticks - np.rint(ticks)) < 0.002) & (np.abs(ticks) > 0.5)
        if is_whole.mean() > 0.95:
            return 10.0**power
    return 0.0


def _changes(table: Table, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows at which the stamp changes, and those stamps. Of a long file, a share and those around each jump."""
    stride = -(-table.rows // _MAX_STAMPS)
    previous = np.empty((2, 0))  # the last row and stamp of the block before
    kept = []
    for start in range(0, table.rows, _BLOCK_ROWS):
        times = table.column(column, start, min(start + _BLOCK_ROWS, table.rows))
        stamps = np.array([start + np.arange(len(times)), times])
        stamps = np.hstack([previous, stamps[:, np.isfinite(times)]])
        stamps = stamps[:, np.diff(stamps[1], prepend=np.nan) != 0]
        if stride > 1 and stamps.shape[1] > _BLOCK_ROWS // stride:
            stamps = stamps[:, _worth_keeping(stamps[1], stride)]
        kept.append(stamps[:, previous.shape[1] :])
        previous = stamps[:, -1:]
    rows, times = np.hstack(kept)
    return rows, times


def _worth_keeping(times: np.ndarray, stride: int) -> np.ndarray:
    """Every `stride`-th stamp, the first and the last, and both sides of each jump."""
    steps = np.diff(times)
    is_jump = (steps < 0) | (steps > 1.4 * np.quantile(steps, 0.9))
    is_on_stride = np.arange(len(times)) % stride == 0
    return is_on_stride | np.append(is_jump, True) | np.append(True, is_jump)


def _unwrapped(times: np.ndarray) -> np.ndarray:
    """Carry on where a clock passes midnight or a counter overflows."""
    steps = np.diff(times, prepend=times[0])
    usual_step = np.median(steps)
    span = np.ptp(times)
    for modulus in sorted(_MODULI):
        if span >= modulus or times.max() >= 1.1 * modulus:
            continue
        # A short counter and the time of day may wrap within a gap; otherwise a long way back is a restart.
        is_short_counter = modulus in _SMALL_MODULI and span >= modulus - 2
        if usual_step <= 2 and (is_short_counter or modulus == DAY_S):
            longest_step: float = min(modulus, DAY_S / 2)
        else:
            longest_step = max(modulus / 50, 4 * usual_step)
        wraps = (steps < 0) & (steps + modulus <= longest_step)
        if wraps.any():
            return times + modulus * np.cumsum(wraps)
    return times


def _without_strays(rows: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop stamps that a serial line has garbled, and a first one that may stand for only part of a packet."""
    wild_step = _WILD_STEPS * abs(np.median(np.diff(times)))
    is_wild = np.abs(np.diff(times, prepend=np.inf, append=np.inf)) > wild_step  # the step before each, and the last
    local_median = np.median(sliding_window_view(np.pad(times, 2, "edge"), 5), axis=1)
    kept = ~(is_wild[:-1] & is_wild[1:] & (local_median != times))
    has_stamp_a_row = np.median(np.diff(rows)) == 1
    kept[0] = not is_wild[1] and (has_stamp_a_row or len(rows) <= _MIN_STAMPS)
    kept[-1] = not is_wild[-2]
    return rows[kept], times[kept]


def _rough_period(rows: np.ndarray, times: np.ndarray, resolution: float) -> float:
    """The usual step from row to row; but if rows come in bursts, the step over longer stretches."""
    steps = np.diff(times)
    step_rows = np.diff(rows)
    lag = max(1, min(len(rows) // 8, round(_HORIZON_ROWS / step_rows.mean())))
    long_periods = (times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag])
    median_period = np.median(steps / step_rows)
    expected_steps = median_period * step_rows
    tolerance = np.maximum(expected_steps / 2, 1.01 * min(resolution, median_period))
    is_usual = np.abs(steps - expected_steps) <= tolerance
    if is_usual.mean() > 0.8:
        short_period = steps[is_usual].sum() / step_rows[is_usual].sum()
        has_few_jumps = np.count_nonzero(~is_usual) < 0.005 * rows[-1]
        if has_few_jumps or short_period > 0.75 * np.quantile(long_periods, 0.25):
            return float(short_period)
    return float(np.median(long_periods))


def _join_restarts(rows: np.ndarray, times: np.ndarray, period: float) -> tuple[np.ndarray, tuple[int, ...]]:
    """Times from zero that go on, after `RESTART_GAP`, wherever the clock starts again; and those rows."""
    steps = np.diff(times, prepend=times[0])
    is_restart = steps < -_WILD_STEPS * max(period, np.median(steps) / 5)
    corrections = (RESTART_GAP + np.diff(rows, prepend=0)) * period - steps
    return times - times[0] + np.cumsum(np.where(is_restart, corrections, 0)), tuple(map(int, rows[is_restart]))


def _fit(rows: np.ndarray, times: np.ndarray, period: float, resolution: float, row_count: int) -> _Fit | None:
    """Fit one period to the least delayed stamps of each run between gaps, finding the gaps by turns."""
    times = _align_coarse_ticks(rows, times, period, resolution)
    leads_burst = np.diff(times) > period * np.diff(rows) / 4
    leads_burst = np.append(leads_burst.all(), leads_burst)
    rows = rows[leads_burst]
    times = times[leads_burst]
    if len(rows) < _MIN_STAMPS:
        return None

    horizon = max(_MIN_HORIZON_STAMPS, round(_HORIZON_ROWS * len(rows) / row_count))
    for _ in range(_FITTING_ROUNDS):
        delays = times - period * rows
        least_delays = _least_ahead(delays, horizon)
        jitter = float(np.quantile(delays - least_delays, _JITTER_QUANTILE))
        least_gap = max(period / 2, 1.01 * min(resolution, period), _MIN_GAP_JITTERS * jitter)
        is_gap = least_delays[1:] - delays[:-1] > least_gap
        runs = np.append(0, np.cumsum(is_gap))
        on_time = delays - least_delays <= jitter
        period = _shared_slope(rows[on_time], times[on_time], runs[on_time])
        if not period > 0:
            return None

    least_delays = _least_ahead(times - period * rows, horizon)
    lost_time = least_delays - least_delays[0]
    run_firsts = np.append(0, np.flatnonzero(is_gap) + 1)
    lost_samples = np.rint(np.clip(lost_time[run_firsts] / period, 0, _MAX_EXACT))
    lost_samples = np.maximum.accumulate(lost_samples).astype(np.int64)
    run_rows = np.append(0, rows[run_firsts[1:]]).astype(np.int64)
    timeline = Timeline(np.append(run_rows, row_count), run_rows + lost_samples)
    stray = float(np.abs(lost_time - lost_samples[runs] * period).max())
    return _Fit(period, timeline, jitter, stray)


def _align_coarse_ticks(rows: np.ndarray, times: np.ndarray, period: float, resolution: float) -> np.ndarray:
    """After a gap, rows start late in a tick that is longer than a sample. Time them from the next tick."""
    steps = np.diff(times)
    one_tick = 1.5 * resolution
    if resolution <= period or np.median(steps) >= one_tick:
        return times
    resumed = np.flatnonzero((steps[:-1] > one_tick) & (steps[1:] < one_tick)) + 1
    aligned = times.copy()
    aligned[resumed] = times[resumed + 1] - period * np.diff(rows)[resumed]
    return aligned


def _least_ahead(values: np.ndarray, horizon: int) -> np.ndarray:
    """The least of each value and of the `horizon` or so after it."""
    least = values.copy()
    covered = 1
    while covered < min(horizon, len(values)):
        least[:-covered] = np.minimum(least[:-covered], least[covered:])
        covered *= 2
    return least


def _shared_slope(rows: np.ndarray, times: np.ndarray, runs: np.ndarray) -> float:
    """The least-squares slope of lines that share it, one through each run."""

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(runs, values) / np.bincount(runs))[runs]

    rows = centred(rows)
    return float(rows @ centred(times) / (rows @ rows)) if rows.any() else 0.0
