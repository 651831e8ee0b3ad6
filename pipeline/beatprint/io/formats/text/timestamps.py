"""The period and the gaps that a column of time stamps implies, in the column's own unit.

Stamps may be rounded, jittered, shared by a packet, or those of arrival. So a late stamp alone proves nothing: there
is a gap only where none of the stamps that follow gets back on schedule.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatprint.io.formats.source import Timeline
from beatprint.io.formats.text.table import Table

RESTART_GAP = 250  # samples put where a clock starts again, so that no interval spans the joint

_MIN_STAMPS, _MAX_STAMPS = 4, 500_000
_BLOCK_ROWS = 1 << 18
_HORIZON_ROWS, _MIN_HORIZON = 1000, 8  # how far ahead a late stamp may be made up for
_WILD_STEPS = 50
_MAX_RESTARTS = 200
_SMALL_MODULI = (16, 256)
_MODULI = (*_SMALL_MODULI, 60, 1000, 3600, 43_200, 60_000, 1 << 16, 86_400, 10**6, 1 << 24, 86_400_000, 1 << 32)


@dataclass(frozen=True)
class Schedule:
    """What a column of stamps says. Times are in its unit."""

    period: float  # negative if the newest row comes first
    timeline: Timeline
    first: float  # an early stamp
    is_count: bool  # whether the stamps go up in ones
    jitter: float
    stray: float  # how far the stamps depart from a steady rate between gaps
    restarts: int


def read_schedule(table: Table, column: int, is_time: bool) -> Schedule | None:
    """The schedule of a column, or None if it does not behave as a clock or a counter does."""
    rows, times = _stamps(table, column)
    if len(times) < _MIN_STAMPS or np.abs(times).max() > 1e30:
        return None
    first, step = float(times[1]), float(np.median(np.diff(times)))
    is_count = first.is_integer() and (step == 1 or bool(np.median(np.diff(times) / np.diff(rows)) == 1))
    if np.mean(np.diff(times) < 0) > 0.99:
        return Schedule(-1.0, Timeline.unbroken(table.rows), first, is_count, 0.0, 0.0, 0)
    rows, times = _without_strays(rows, _unwrapped(times))
    if len(times) < _MIN_STAMPS or np.mean(np.diff(times) > 0) < 0.6:
        return None
    resolution = 0.0 if is_count and not is_time else _resolution(times)
    if not (period := _rough_period(rows, times, resolution)) > 0:
        return None
    steps = np.diff(times, prepend=times[0])
    restarts = steps < -_WILD_STEPS * max(period, np.median(steps) / 5)
    if restarts.sum() > min(_MAX_RESTARTS, table.rows / _HORIZON_ROWS + 1):
        return None
    joints = (RESTART_GAP + np.diff(rows, prepend=0)) * period - steps
    times = times - times[0] + np.cumsum(np.where(restarts, joints, 0))
    fit = _fit(rows, times, period, resolution, table.rows)
    return fit and Schedule(fit[0], fit[1], first, is_count, fit[2], fit[3], int(restarts.sum()))


def _stamps(table: Table, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows at which the stamp changes, and those stamps. Of a long file, a share and those around each jump."""
    stride, previous, kept = -(-table.rows // _MAX_STAMPS), np.empty((2, 0)), []
    for start in range(0, table.rows, _BLOCK_ROWS):
        times = table.read([column], start, min(start + _BLOCK_ROWS, table.rows))[:, 0]
        stamps = np.hstack([previous, np.array([start + np.arange(len(times)), times])[:, np.isfinite(times)]])
        stamps = stamps[:, np.diff(stamps[1], prepend=np.nan) != 0]
        if stride > 1 and stamps.shape[1] > _BLOCK_ROWS // stride:
            steps = np.diff(stamps[1])
            jumps = (steps < 0) | (steps > 1.4 * np.quantile(steps, 0.9))
            is_regular = np.arange(len(steps) + 1) % stride == 0
            stamps = stamps[:, is_regular | np.append(jumps, True) | np.append(True, jumps)]
        kept.append(stamps[:, previous.shape[1] :])
        previous = stamps[:, -1:]
    rows, times = np.hstack(kept)
    return rows, times


def _unwrapped(times: np.ndarray) -> np.ndarray:
    """Carry on where a clock passes midnight or a counter overflows."""
    steps = np.diff(times, prepend=times[0])
    usual, span = np.median(steps), np.ptp(times)
    for modulus in sorted(_MODULI):
        if span < modulus and times.max() < 1.1 * modulus:
            # A short counter and the time of day may wrap within a gap; otherwise a long way back is a restart.
            is_cyclic = usual <= 2 and (modulus == 86_400 or (modulus in _SMALL_MODULI and span >= modulus - 2))
            reach = min(modulus, 43_200) if is_cyclic else max(modulus / 50, 4 * usual)
            if (wraps := (steps < 0) & (steps + modulus <= reach)).any():
                return times + modulus * np.cumsum(wraps)
    return times


def _without_strays(rows: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop stamps that a serial line has garbled, and a first one that may stand for only part of a packet."""
    wild = _WILD_STEPS * abs(np.median(np.diff(times)))
    around = np.median(sliding_window_view(np.pad(times, 2, "edge"), 5), axis=1)
    lone = np.abs(np.diff(times, prepend=np.inf, append=np.inf)) > wild
    kept = ~(lone[:-1] & lone[1:] & (around != times))
    kept[0] = not lone[1] and (np.median(np.diff(rows)) == 1 or len(rows) <= _MIN_STAMPS)
    kept[-1] = not lone[-2]
    return rows[kept], times[kept]


def _resolution(times: np.ndarray) -> float:
    """The power of ten to which the stamps are rounded; the last ones tell, as they have the fewest decimals."""
    steps = np.diff(times[-200:])
    for power in range(9, -10, -1):
        counts = steps / 10.0**power
        if np.mean((np.abs(counts - np.rint(counts)) < 0.002) & (np.abs(counts) > 0.5)) > 0.95:
            return 10.0**power
    return 0.0


def _rough_period(rows: np.ndarray, times: np.ndarray, resolution: float) -> float:
    """The usual step from row to row; but if rows come in bursts, the step over longer stretches."""
    steps, spans = np.diff(times), np.diff(rows)
    lag = max(1, min(len(rows) // 8, round(_HORIZON_ROWS / spans.mean())))
    long = (times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag])
    usual = np.median(steps / spans)
    is_usual = np.abs(steps - usual * spans) <= np.maximum(usual * spans / 2, 1.01 * min(resolution, usual))
    if is_usual.mean() > 0.8:
        short = steps[is_usual].sum() / spans[is_usual].sum()
        if short > 0.75 * np.quantile(long, 0.25) or np.count_nonzero(~is_usual) < 0.005 * rows[-1]:
            return float(short)
    return float(np.median(long))


def _fit(
    rows: np.ndarray, times: np.ndarray, period: float, resolution: float, count: int
) -> tuple[float, Timeline, float, float] | None:
    """The period, the timeline, the jitter and the stray."""
    steps = np.diff(times)
    if resolution > period and np.median(steps) < 1.5 * resolution:  # after a gap, rows start late in a coarse tick
        resumed = np.flatnonzero((steps[:-1] > 1.5 * resolution) & (steps[1:] < 1.5 * resolution)) + 1
        times[resumed] = times[resumed + 1] - period * np.diff(rows)[resumed]
    leads_burst = np.diff(times) > period * np.diff(rows) / 4
    leads_burst = np.append(leads_burst.all(), leads_burst)
    rows, times = rows[leads_burst], times[leads_burst]
    if len(rows) < _MIN_STAMPS:
        return None
    horizon = max(_MIN_HORIZON, round(_HORIZON_ROWS * len(rows) / count))
    for _ in range(3):
        delays = times - period * rows
        floor = _least_ahead(delays, horizon)
        jitter = float(np.quantile(delays - floor, 0.9))
        is_gap = floor[1:] - delays[:-1] > max(period / 2, 1.01 * min(resolution, period), 2.5 * jitter)
        runs = np.append(0, np.cumsum(is_gap))
        on_time = delays - floor <= jitter
        if not (period := _slope(rows[on_time], times[on_time], runs[on_time])) > 0:
            return None
    floor = _least_ahead(times - period * rows, horizon)
    firsts = np.append(0, np.flatnonzero(is_gap) + 1)
    shifts = np.maximum.accumulate(np.rint(np.clip((floor[firsts] - floor[0]) / period, 0, 2.0**53))).astype(np.int64)
    starts = np.append(0, rows[firsts[1:]]).astype(np.int64)
    stray = float(np.abs(floor - floor[0] - shifts[runs] * period).max())
    return period, Timeline(np.append(starts, count), starts + shifts), jitter, stray


def _least_ahead(values: np.ndarray, horizon: int) -> np.ndarray:
    """The least of each value and of the `horizon` or so after it."""
    least, reach = values.copy(), 1
    while reach < min(horizon, len(values)):
        least[:-reach] = np.minimum(least[:-reach], least[reach:])
        reach *= 2
    return least


def _slope(rows: np.ndarray, times: np.ndarray, runs: np.ndarray) -> float:
    """The least-squares slope that all runs share."""
    rows, times = (values - (np.bincount(runs, values) / np.bincount(runs))[runs] for values in (rows, times))
    return float(rows @ times / (rows @ rows)) if rows.any() else 0.0
