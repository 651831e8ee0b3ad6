"""What every reader gives: channels that can be read stretch by stretch."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import DAY_S
from beatprint.core.text_safety import printable

MAX_CHANNELS = 2048
RATE_TOLERANCE = 0.01  # two rates this close are the same rate
# Patterns for `time_of_day`: 22:30:05.5, 223005.5 and 20240301223005.5.
SPELT_TIME = r"(?<![\d:])(\d\d?):(\d\d?):(\d\d?)(\.\d+)?(?![\d:])"
COMPACT_TIME = r"^(\d\d)(\d\d)(\d\d)?(\.\d+)?"
COMPACT_STAMP = r"^\d{8}(\d\d)(\d\d)(\d\d)?(\.\d+)?"

# Given channels of one rate, a start and a stop, a fresh float64 array of shape (stop - start, channels).
ReadStretch = Callable[[Sequence[int], int, int], np.ndarray]


class UnreadableError(BeatprintError):
    """A cause and a remedy, to which `io.reading` adds the file's name."""


class NoRecordingError(UnreadableError):
    """The file is sound, for all we know, but holds something other than an ECG."""


@dataclass(frozen=True)
class Marker:
    """A file's own note on a stretch, or on an instant. Its text may name a person."""

    start: float
    stop: float
    text: str = field(repr=False)

    def moved(self, scale: float, shift: float = 0.0) -> "Marker":
        """The same marker on another time axis."""
        return Marker(self.start * scale + shift, self.stop * scale + shift, self.text)


@dataclass(frozen=True)
class Channel:
    """One signal of a file, of any kind."""

    name: str
    unit: str  # as the file spells it
    fs: float | None
    samples: int  # gaps included
    missing: int = 0  # how many of them lie in gaps that the file does not store
    sensor: str = ""  # what else the file says of the channel
    start_time: time | None = None
    group: int = 0  # channels of different streams, sheets or variables do not share a time axis
    question: str = ""  # what the user must settle, by naming leads, before this channel is used
    is_optional: bool = False  # another reading of the same values, which is used only when it is named
    joins: tuple[int, ...] = ()  # the samples at which another part starts
    markers: tuple[Marker, ...] = ()  # in samples

    def moved(self, scale: float, shift: int = 0) -> "Channel":
        """The channel with its joins and markers on another time axis."""
        joins = tuple(round(join * scale) + shift for join in self.joins)
        return replace(self, joins=joins, markers=tuple(marker.moved(scale, shift) for marker in self.markers))

    def shares_time_with(self, other: "Channel") -> bool:
        """Whether the two can be read together."""
        return (self.fs, self.samples, self.group) == (other.fs, other.samples, other.group)


@dataclass(frozen=True)
class Source:
    """The channels of a file. `read` may be called from several threads at once."""

    channels: tuple[Channel, ...]
    read: ReadStretch
    remarks: tuple[str, ...] = ()  # each becomes a warning
    inspect: Callable[[Sequence[int]], Sequence[str]] = lambda channels: ()  # more remarks, on the channels in use

    def with_markers(self, markers_s: Sequence[Marker]) -> "Source":
        """The source with further markers, which are in seconds, on each channel that has a rate."""
        if not markers_s:
            return self
        rates = {channel.fs for channel in self.channels}
        at_rate = {fs: tuple(marker.moved(fs) for marker in markers_s) if fs else () for fs in rates}
        channels = (replace(channel, markers=channel.markers + at_rate[channel.fs]) for channel in self.channels)
        return replace(self, channels=tuple(channels))


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where stored rows lie in time: run i holds the rows from `rows[i]` to `rows[i + 1]`, from sample `starts[i]`."""

    rows: np.ndarray
    starts: np.ndarray

    @classmethod
    def unbroken(cls, rows: int) -> "Timeline":
        """All rows in one run."""
        return cls(np.array([0, rows]), np.array([0]))

    @property
    def missing(self) -> int:
        """The number of samples in gaps."""
        return int(self.starts[-1] - self.rows[-2])

    @property
    def samples(self) -> int:
        """The number of samples, gaps included."""
        return int(self.rows[-1]) + self.missing

    def read(self, read_rows: ReadStretch, channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Read samples, with NaN in the gaps, from a reader of stored rows."""
        if len(self.starts) == 1:
            return read_rows(channels, start, stop)
        stretch = np.full((stop - start, len(channels)), np.nan)
        first = self._rows_before(start)
        last = self._rows_before(stop)
        if last > first:
            stretch[self.samples_of(np.arange(first, last)) - start] = read_rows(channels, first, last)
        return stretch

    def samples_of(self, rows: ArrayLike) -> np.ndarray:
        """The sample at which each of these rows lies."""
        runs = np.searchsorted(self.rows[:-1], rows, "right") - 1
        return self.starts[runs] + rows - self.rows[runs]

    def _rows_before(self, sample: int) -> int:
        run = np.searchsorted(self.starts, sample, "right") - 1
        return int(min(self.rows[run] + sample - self.starts[run], self.rows[run + 1]))


def read_bytes(path: Path, offset: int, size: int) -> np.ndarray:
    """Exactly these bytes of a file. It is opened anew and not mapped, so threads share nothing and memory is freed."""
    content = np.empty(size, np.uint8)
    with path.open("rb") as stream:
        stream.seek(offset)
        if stream.readinto(content.data) != size:
            raise UnreadableError(f"{path.name} has become shorter since it was opened; try again on a complete copy")
    return content


def time_of_day(text: str, pattern: str = SPELT_TIME) -> time | None:
    """The first time in a text, by a pattern whose groups are hours, minutes, seconds and their fraction.

    Midnight exactly gives None: it is what files say when the time is unknown or has been removed.
    """
    match = re.search(pattern, text, re.ASCII)
    if not match:
        return None
    hours, minutes, seconds = (int(group or 0) for group in match.groups()[:3])
    microseconds = min(round(float(match[4] or 0) * 1e6), 999_999)
    if hours > 23 or minutes > 59 or seconds > 59 or not (hours or minutes or seconds):
        return None
    return time(hours, minutes, seconds, microseconds)


def later_by(start: time, seconds: float) -> time:
    """The time of day so many seconds on."""
    return (datetime.combine(datetime.min, start) + timedelta(seconds=seconds % DAY_S)).time()


def same_rate(fs: float, other: float) -> bool:
    """Whether two rates differ by no more than two clocks do."""
    return abs(fs - other) <= RATE_TOLERANCE * other


def warn(path: Path, message: str) -> None:
    """Warn of something in a file."""
    warnings.warn(printable(f"{path}: {message}"), BeatprintWarning, stacklevel=2)
