"""Settle a table's sampling rate and gaps from its clocks, its metadata and the user's --fs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beatprint.core.recording import MAX_FS, MIN_FS
from beatprint.io.formats.source import Timeline, UnreadableError, same_rate, warn
from beatprint.io.formats.text.timestamps import RESTART_GAP, Schedule

_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
_MAX_GUESSED_FS = {"s": 20_000.0, "ms": 10_000.0, "µs": 4200.0, "ns": 4200.0}  # above this, ticks are likelier
_EPOCH_S = (6e8, 4e9)  # the years 1989 to 2096
_SERIAL_DAYS = (3e4, 8e5)  # as spreadsheets and MATLAB count them
_DAY_S = 86_400.0
_MAX_STRAY_S = 0.5


@dataclass(frozen=True)
class Clock:
    """A column that keeps time or counts rows."""

    name: str
    schedule: Schedule
    seconds: float | None  # the unit that the file gives it
    is_time: bool  # by its name
    is_counter: bool


def infer_sampling_rate(
    path: Path, clocks: list[Clock], rows: int, stated: float | None, given: float | None
) -> tuple[float | None, Timeline]:
    """The file's own rate, if it has one, and where its rows lie in time."""
    if clocks and all(clock.schedule.period < 0 for clock in clocks) and any(clock.is_time for clock in clocks):
        raise UnreadableError("its time runs backwards; sort the rows with the oldest first")
    clocks = [clock for clock in clocks if clock.schedule.period > 0]
    rated = [(clock, *found) for clock in clocks if (found := _rate(clock, [stated, given]))]
    if not rated:
        # A count cannot give the rate, but it shows where rows were lost.
        counts = [clock.schedule for clock in clocks if clock.is_time or not clock.schedule.restarts]
        return stated, min(counts, key=_unsteadiness).timeline if counts else Timeline.unbroken(rows)
    clock, rate, guess = min(rated, key=lambda one: (not MIN_FS <= one[1] <= MAX_FS, _unsteadiness(one[0].schedule)))
    rate = _rounded(rate, clock.schedule, stated)
    if guess and given is None and stated is None:
        warn(path, f"{clock.name} has no unit; taken as {guess}, it gives {rate:g} Hz. If that is wrong, give --fs")
    if stated is not None and not same_rate(rate, stated):
        if guess:
            return stated, clock.schedule.timeline
        if given is None:
            raise UnreadableError(
                f"its header says {stated:g} Hz, but {clock.name} gives {rate:g} Hz; give the right rate with --fs"
            )
    _warn_of_faults(path, clock, rate)
    return rate, clock.schedule.timeline


def _rate(clock: Clock, expected: list[float | None]) -> tuple[float, str] | None:
    """A clock's rate, and its unit if that is a guess."""
    schedule = clock.schedule
    if clock.seconds:
        return 1 / (schedule.period * clock.seconds), ""
    if clock.is_counter:
        return None
    if _SERIAL_DAYS[0] < schedule.first < _SERIAL_DAYS[1] and MIN_FS <= 1 / (schedule.period * _DAY_S) <= MAX_FS:
        return 1 / (schedule.period * _DAY_S), ""
    for unit, seconds in _UNITS.items():
        rate = 1 / (schedule.period * seconds)
        is_epoch = _EPOCH_S[0] < schedule.first * seconds < _EPOCH_S[1]
        if any(other and same_rate(rate, other) for other in expected) or (is_epoch and 0.5 <= rate <= MAX_FS):
            return rate, ""
        may_count_rows = schedule.is_count and (not clock.is_time or abs(schedule.period - 1) < 0.01)
        if 0.999 * MIN_FS <= rate <= _MAX_GUESSED_FS[unit] and not may_count_rows:
            return rate, "" if unit == "s" else unit
    return None


def _unsteadiness(schedule: Schedule) -> float:
    """In samples, and the same for all clocks that are good to a sample, so that the first of those is used."""
    return max(1.0, (schedule.jitter + schedule.stray) / schedule.period) + RESTART_GAP * schedule.restarts


def _rounded(rate: float, schedule: Schedule, stated: float | None) -> float:
    """The stated or the nearest whole rate, if the stamps cannot tell it from the fitted one."""
    doubt = max(0.25, schedule.jitter / schedule.period) / np.diff(schedule.timeline.rows).max()
    whole = (float(near) for near in (stated, round(rate), round(rate, 1)) if near)
    return next((near for near in whole if abs(near - rate) <= doubt * rate), float(f"{rate:.9g}"))


def _warn_of_faults(path: Path, clock: Clock, rate: float) -> None:
    schedule = clock.schedule
    if schedule.restarts:
        warn(
            path,
            f"{clock.name} jumps back {schedule.restarts} time(s); the rows are read in the file's order, "
            f"with a gap of {RESTART_GAP} samples at each jump",
        )
    if (stray_s := schedule.stray / schedule.period / rate) > _MAX_STRAY_S:
        warn(path, f"{clock.name} strays up to {stray_s:.1f} s from a steady {rate:g} Hz, and so will the beats' times")
