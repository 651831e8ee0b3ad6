"""Settle a table's sampling rate and gaps from its clocks, its metadata and the user's --fs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.core.recording import DAY_S, MAX_FS, MIN_FS
from beatprint.io.channel_names import ChannelType
from beatprint.io.formats.source import Timeline, UnreadableError, same_rate
from beatprint.io.formats.tables.timestamps import RESTART_GAP, TimeBase

_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
_MIN_GUESSED_FS = 0.999 * MIN_FS  # a fitted rate may fall just short
_MAX_GUESSED_FS = {"s": 20_000.0, "ms": 10_000.0, "µs": 4200.0, "ns": 4200.0}  # above this, ticks are likelier
_MIN_EPOCH_FS = 0.5
_EPOCH_S = (6e8, 4e9)  # the years 1989 to 2096
_SERIAL_DAYS = (3e4, 8e5)  # as spreadsheets and MATLAB count them
_MAX_STRAY_S = 0.5
_MIN_DOUBT_SAMPLES = 0.25


@dataclass(frozen=True)
class Clock:
    """A column that keeps time or counts rows."""

    column: int
    time_base: TimeBase
    seconds: float | None  # the unit that the file gives it
    type: ChannelType  # by its name

    @property
    def is_time(self) -> bool:
        """Whether it is named as a time."""
        return self.type is ChannelType.TIME

    @property
    def name(self) -> str:
        """As a message calls it."""
        return f"column {self.column + 1}"


@dataclass(frozen=True)
class Timing:
    """A table's own rate, if it has one, where its rows lie in time, and what the user should know of that."""

    fs: float | None
    timeline: Timeline
    restarts: tuple[int, ...] = ()  # the rows at which time starts again
    remarks: tuple[str, ...] = ()
    clock: Clock | None = None  # the one that gave the rate


class _Rate(NamedTuple):
    clock: Clock
    fs: float
    guessed_unit: str = ""


def infer_sampling_rate(
    clocks: list[Clock], rows: int, stated: float | None, given: float | None, is_nominal: bool = False
) -> Timing:
    """Weigh the clocks against the rate that the file has `stated` and the one that the user has `given`."""
    forward = [clock for clock in clocks if clock.time_base.period > 0]
    if not forward and any(clock.is_time for clock in clocks):
        raise UnreadableError("its time runs backwards; sort the rows with the oldest first")
    rates = [rate for clock in forward if (rate := _rate_of(clock, [stated, given]))]
    if not rates:
        # A count cannot give the rate, but it shows where rows were lost.
        counts = [clock.time_base for clock in forward if clock.is_time or not clock.time_base.restarts]
        count = min(counts, key=_unsteadiness, default=None)
        return Timing(stated, count.timeline, count.restarts) if count else Timing(stated, Timeline.unbroken(rows))
    clock, fitted, guessed_unit = min(rates, key=_rank)
    fs = _rounded(fitted, clock.time_base, stated)
    remarks = []
    if guessed_unit and given is None and stated is None:
        remarks.append(
            f"{clock.name} has no unit; taken as {guessed_unit}, it gives {fs:g} Hz. If that is wrong, give --fs"
        )
    if stated is not None and not same_rate(fs, stated):
        if guessed_unit:
            return Timing(stated, clock.time_base.timeline, clock.time_base.restarts)
        if is_nominal:
            remarks.append(f"its stamps give {fs:g} Hz, and not the {stated:g} Hz that it names; they are trusted")
        elif given is None:
            raise UnreadableError(
                f"its header says {stated:g} Hz, but {clock.name} gives {fs:g} Hz; give the right rate with --fs"
            )
    return Timing(fs, clock.time_base.timeline, clock.time_base.restarts, (*remarks, *_faults(clock, fs)), clock)


def _rate_of(clock: Clock, expected: list[float | None]) -> _Rate | None:
    """A clock's rate: by its own unit, or else by the first unit that makes sense of it."""
    time_base = clock.time_base
    if clock.seconds:
        return _Rate(clock, 1 / (time_base.period * clock.seconds))
    if clock.type is ChannelType.COUNTER:
        return None
    fs_if_days = 1 / (time_base.period * DAY_S)
    if _SERIAL_DAYS[0] < time_base.first < _SERIAL_DAYS[1] and MIN_FS <= fs_if_days <= MAX_FS:
        return _Rate(clock, fs_if_days)
    may_count_rows = time_base.is_count and (not clock.is_time or abs(time_base.period - 1) < 0.01)
    for unit, seconds in _SECONDS_PER.items():
        fs = 1 / (time_base.period * seconds)
        is_expected = any(other and same_rate(fs, other) for other in expected)
        is_unix_time = _EPOCH_S[0] < time_base.first * seconds < _EPOCH_S[1] and _MIN_EPOCH_FS <= fs <= MAX_FS
        if is_expected or is_unix_time:
            return _Rate(clock, fs)
        if _MIN_GUESSED_FS <= fs <= _MAX_GUESSED_FS[unit] and not may_count_rows:
            return _Rate(clock, fs, "" if unit == "s" else unit)
    return None


def _rank(rate: _Rate) -> tuple[bool, float]:
    """A rate that an ECG can have comes first, and then the steadiest clock."""
    return not MIN_FS <= rate.fs <= MAX_FS, _unsteadiness(rate.clock.time_base)


def _unsteadiness(time_base: TimeBase) -> float:
    """In samples, and the same for all clocks that are good to a sample, so that the first of those is used."""
    error_samples = (time_base.jitter + time_base.stray) / time_base.period
    return max(1.0, error_samples) + RESTART_GAP * len(time_base.restarts)


def _rounded(fs: float, time_base: TimeBase, stated: float | None) -> float:
    """The stated or the nearest whole rate, if the stamps cannot tell it from the fitted one."""
    doubt_samples = max(_MIN_DOUBT_SAMPLES, time_base.jitter / time_base.period)
    longest_run = np.diff(time_base.timeline.rows).max()
    doubt_hz = doubt_samples / longest_run * fs
    for neat in (stated, round(fs), round(fs, 1)):
        if neat and abs(neat - fs) <= doubt_hz:
            return float(neat)
    return float(f"{fs:.9g}")


def _faults(clock: Clock, fs: float) -> list[str]:
    time_base = clock.time_base
    remarks = []
    if time_base.restarts:
        remarks.append(
            f"{clock.name} jumps back {len(time_base.restarts)} time(s); the rows are read in the file's order, "
            f"with a gap of {RESTART_GAP} samples at each jump"
        )
    stray_s = time_base.stray / time_base.period / fs
    if stray_s > _MAX_STRAY_S:
        remarks.append(
            f"{clock.name} strays up to {stray_s:.1f} s from a steady {fs:g} Hz, and so will the beats' times"
        )
    return remarks
