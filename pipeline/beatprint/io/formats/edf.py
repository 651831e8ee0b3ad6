"""EDF, EDF+ and BDF. Of the fields that describe the patient and the session, only the time of day is parsed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beatprint.io.formats.signatures import BDF_MAGIC, EDF_HEADER_BYTES, EDF_SIGNAL_COUNT
from beatprint.io.formats.source import (
    MAX_CHANNELS,
    Channel,
    Source,
    Timeline,
    UnreadableError,
    int24,
    read_bytes,
    time_of_day,
)

_VERSION = slice(0, 8)
_START_TIME = slice(176, 184)
_KIND = slice(192, 197)
_RECORDS = slice(236, 244)
_DURATION = slice(244, 252)
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
}
_ONSET = re.compile(rb"[-+]\d{1,15}(?:\.\d*)?(?=[\x14\x15])")
_READ_BYTES = 8 << 20


@dataclass(frozen=True)
class _Signal:
    label: str
    transducer: str
    unit: str
    gain: float
    offset: float
    per_record: int
    first_byte: int

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class _Records:
    """The data records, each of which holds a stretch of every signal."""

    path: Path
    signals: list[_Signal]
    sample_size: int
    first_byte: int
    size: int

    def read(self, channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        signals = [self.signals[channel] for channel in channels]
        per_record = signals[0].per_record
        first = start // per_record
        last = -(-stop // per_record)
        values = np.empty((last - first, per_record, len(signals)))
        batch = max(1, _READ_BYTES // self.size)
        for begin in range(first, last, batch):
            end = min(begin + batch, last)
            content = read_bytes(self.path, self.first_byte + begin * self.size, (end - begin) * self.size)
            records = content.reshape(end - begin, self.size)
            for column, signal in enumerate(signals):
                own_bytes = records[:, signal.first_byte : signal.first_byte + per_record * self.sample_size]
                digits = own_bytes.view("<i2") if self.sample_size == 2 else int24(own_bytes)
                values[begin - first : end - first, :, column] = digits * signal.gain + signal.offset
        first_sample = first * per_record
        return values.reshape(-1, len(signals))[start - first_sample : stop - first_sample]


def open_edf(path: Path) -> Source:
    """Open an EDF or BDF file."""
    start, signals, sample_size = _read_header(path)
    size = sum(signal.per_record for signal in signals) * sample_size
    ordinary = [signal for signal in signals if signal.per_record and not signal.is_annotations]
    duration = _number(start[_DURATION])
    if not ordinary or duration <= 0:
        raise UnreadableError("holds annotations only, and no signal; give the file that has the signals")
    records = _Records(path, ordinary, sample_size, EDF_HEADER_BYTES * (len(signals) + 1), size)
    count, remarks = _count_records(records, promised=int(_number(start[_RECORDS])))
    clock = next((signal for signal in signals if signal.is_annotations), None)
    onsets = _read_onsets(records, clock, count) if clock and start[_KIND].endswith(b"+D") else None
    timelines = {
        rate: Timeline.unbroken(count * rate) if onsets is None else _timeline(onsets / duration, rate)
        for rate in {signal.per_record for signal in ordinary}
    }
    lines = [timelines[signal.per_record] for signal in ordinary]
    start_time = time_of_day(_text(start[_START_TIME]), r"(\d\d?)[.:] ?(\d\d?)[.:] ?(\d\d?)()")
    channels = tuple(
        Channel(
            name=signal.label,
            unit=signal.unit,
            fs=signal.per_record / duration,
            samples=line.samples,
            missing=line.missing,
            sensor=signal.transducer,
            start_time=start_time,
        )
        for signal, line in zip(ordinary, lines, strict=True)
    )

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        return lines[chosen[0]].read(records.read, chosen, start, stop)

    return Source(channels, read, remarks)


def _read_header(path: Path) -> tuple[bytes, list[_Signal], int]:
    with path.open("rb") as stream:
        start = stream.read(EDF_HEADER_BYTES)
        count = int(_number(start[EDF_SIGNAL_COUNT]))
        if not 0 < count <= MAX_CHANNELS:
            raise UnreadableError(f"its header claims {count} signals, but from 1 to {MAX_CHANNELS} can be read")
        columns = {name: [stream.read(width) for _ in range(count)] for name, width in _SIGNAL_FIELDS.items()}
    sample_size = _sample_size(path, start, columns["samples"])
    signals = []
    first_byte = 0
    for index in range(count):
        signals.append(_parse_signal({name: column[index] for name, column in columns.items()}, first_byte))
        first_byte += signals[-1].per_record * sample_size
    return start, signals, sample_size


def _sample_size(path: Path, start: bytes, per_record: list[bytes]) -> int:
    """Two bytes in EDF, and three in BDF. Where the version field says neither, the file's size may."""
    version = start[_VERSION]
    if version == b"0       ":
        return 2
    if version[1:] == BDF_MAGIC[1:] or start[_KIND].startswith((b"24BIT", b"BDF")):
        return 3
    samples = _number(start[_RECORDS]) * sum(map(_number, per_record))
    data_bytes = path.stat().st_size - EDF_HEADER_BYTES * (len(per_record) + 1)
    return 3 if data_bytes == 3 * samples else 2


def _parse_signal(fields: dict[str, bytes], first_byte: int) -> _Signal:
    per_record = int(_number(fields["samples"]))
    if per_record < 0:
        raise UnreadableError("its header gives a signal a negative length; get a complete copy")
    try:
        low = _number(fields["physical_min"])
        high = _number(fields["physical_max"])
        lowest = _number(fields["digital_min"])
        highest = _number(fields["digital_max"])
    except UnreadableError:
        low = high = lowest = highest = 0.0
    unit = ""
    gain = 1.0
    offset = 0.0
    if low != high and lowest != highest:
        unit = _text(fields["unit"])
        gain = (high - low) / (highest - lowest)
        offset = low - lowest * gain
    return _Signal(_text(fields["label"]), _text(fields["transducer"]), unit, gain, offset, per_record, first_byte)


def _count_records(records: _Records, promised: int) -> tuple[int, tuple[str, ...]]:
    """A recorder that is switched off early leaves a count of -1, 0 or too many, so the file's size decides."""
    held = max(0, records.path.stat().st_size - records.first_byte) // records.size
    if not held:
        raise UnreadableError("is empty after its header, or cut short within its first record; get a complete copy")
    if promised > 0 and held != promised:
        state = "is cut short" if held < promised else "is longer than its header says"
        return held, (f"{state}: it holds {held:,} records, not {promised:,}; reading those that it holds",)
    return held, ()


def _read_onsets(records: _Records, clock: _Signal, count: int) -> np.ndarray:
    """Seconds from the first record to each, which an interrupted recording notes at the start of its annotations."""
    onsets = np.empty(count)
    with records.path.open("rb", buffering=0) as stream:
        for record in range(count):
            stream.seek(records.first_byte + record * records.size + clock.first_byte)
            onset = _ONSET.match(stream.read(clock.per_record * records.sample_size))
            if not onset:
                raise UnreadableError(f"record {record + 1} lacks the time that EDF+D requires; export the file again")
            onsets[record] = float(onset[0])
    return onsets - onsets[0]


def _timeline(onsets: np.ndarray, rate: int) -> Timeline:
    """`onsets` count in records, and a record has `rate` samples."""
    delays = np.clip((onsets - np.arange(len(onsets))) * rate, -(2.0**53), 2.0**53)
    reached = np.maximum.accumulate(delays)
    if (reached - delays).max() > rate / 2:
        raise UnreadableError("its records overlap or run backwards in time; export the file again")
    shifts = np.rint(reached).astype(np.int64)
    firsts = np.flatnonzero(np.diff(shifts, prepend=-1))
    return Timeline(np.append(firsts, len(onsets)) * rate, firsts * rate + shifts[firsts])


def _text(field: bytes) -> str:
    try:
        return field.decode("utf-8").strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(field: bytes) -> float:
    try:
        number = float(_text(field).replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise UnreadableError("its EDF header is damaged or cut short; get a complete copy")
    return number
