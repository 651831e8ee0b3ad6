"""EDF, EDF+ and BDF, through edfio. Of the fields that describe the patient and the session, only the time is parsed.

edfio loads a BDF file whole, and refuses or miscalibrates headers that recorders really write. So it is given a mended
header, and one block of records at a time.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, product
from pathlib import Path

import edfio
import numpy as np

from beatprint.io.formats.libraries import damaged, refusing_damage
from beatprint.io.formats.signatures import BDF_MAGIC, EDF_HEADER_BYTES, EDF_HEADER_SIZE, EDF_SIGNAL_COUNT, header_text
from beatprint.io.formats.source import (
    MAX_CHANNELS,
    Channel,
    Marker,
    Source,
    Timeline,
    UnreadableError,
    read_bytes,
    time_of_day,
)
from beatprint.io.formats.triggers import trigger_markers

_KIND = "an EDF file"
_VERSION = slice(0, 8)
_START_TIME = slice(176, 184)
_VARIANT = slice(192, 197)
_RECORDS = slice(236, 244)
_DURATION = slice(244, 252)
# Then each of these fields comes for all signals in turn. For a lone signal, it would start here and be so wide.
_LABEL = (0, 16)
_TRANSDUCER = (16, 80)
_UNIT = (96, 8)
_RANGES = [(104, 8), (112, 8), (120, 8), (128, 8)]  # the least and the greatest physical value, and digital one
_LENGTH = (216, 8)
_SECONDS = rb"\d{1,15}(?:\.\d*)?"
_ANNOTATION = re.compile(rb"(?P<onset>[-+]%b)(?:\x15(?P<duration>%b)?)?\x14(?P<texts>[^\0]*)" % (_SECONDS, _SECONDS))
_READ_BYTES = 8 << 20


class _Header(bytearray):
    """The bytes of a header, whose fields are read and written as text."""

    def field(self, place: tuple[int, int], signal: int) -> slice:
        before, width = place
        start = EDF_HEADER_BYTES + before * (len(self) // EDF_HEADER_BYTES - 1) + signal * width
        return slice(start, start + width)

    def text(self, field: slice) -> str:
        return header_text(bytes(self[field])).strip(" \0")

    def number(self, field: slice) -> float:
        with refusing_damage(_KIND):
            number = float(self.text(field).replace(",", "."))
        if not math.isfinite(number):
            raise damaged(_KIND)
        return number

    def put(self, field: slice, value: object) -> None:
        width = field.stop - field.start
        self[field] = str(value).encode().ljust(width)[:width]


@dataclass(frozen=True)
class _Records:
    """The data records, each of which holds a stretch of every signal."""

    path: Path
    header: _Header
    per_record: list[int]
    sample_size: int

    @cached_property
    def places(self) -> list[slice]:
        """Where each signal's bytes lie in a record."""
        edges = accumulate((count * self.sample_size for count in self.per_record), initial=0)
        return [slice(start, stop) for start, stop in pairwise(edges)]

    @cached_property
    def size(self) -> int:
        return sum(self.per_record) * self.sample_size

    def read(self, signals: Sequence[int], start: int, stop: int) -> np.ndarray:
        rate = self.per_record[signals[0]]
        first = start // rate
        content = self._excerpt(sorted(set(signals)), first, -(-stop // rate))
        with refusing_damage(_KIND):
            block = edfio.read_bdf(content).signals if self.sample_size == 3 else edfio.read_edf(content).signals
            stretch_s = (start / rate - first, stop / rate - first)
            return np.column_stack([block[signal].get_data_slice(*stretch_s) for signal in signals])

    def _excerpt(self, signals: list[int], first: int, last: int) -> bytes:
        """A file of these records alone, each of which lasts a second and holds only these signals."""
        header = _Header(self.header)
        header.put(EDF_HEADER_SIZE, len(header))
        header.put(EDF_SIGNAL_COUNT, len(self.per_record))
        header.put(_RECORDS, last - first)
        header.put(_DURATION, 1)
        for signal, count in enumerate(self.per_record):
            header.put(header.field(_LABEL, signal), "")  # or edfio would leave the annotations out of its numbering
            header.put(header.field(_LENGTH, signal), count if signal in signals else 0)
        parts = [bytes(header)]
        batch = max(1, _READ_BYTES // self.size)
        for begin in range(first, last, batch):
            count = min(batch, last - begin)
            records = read_bytes(self.path, len(header) + begin * self.size, count * self.size).reshape(count, -1)
            parts.append(np.hstack([records[:, self.places[signal]] for signal in signals]).tobytes())
        return b"".join(parts)


def open_edf(path: Path) -> Source:
    """Open an EDF or BDF file."""
    records = _open_records(path)
    header = records.header
    labels = {signal: header.text(header.field(_LABEL, signal)) for signal in range(len(records.per_record))}
    notes = [signal for signal, label in labels.items() if label.lower() in ("edf annotations", "bdf annotations")]
    ordinary = [signal for signal in labels if records.per_record[signal] and signal not in notes]
    duration = header.number(_DURATION)
    if not ordinary or duration <= 0:
        raise UnreadableError("holds annotations only, and no signal; give the file that has the signals")
    count, remarks = _count_records(records)
    is_interrupted = notes and header[_VARIANT].endswith(b"+D")
    onsets, markers = _read_annotations(records, notes, count)
    timelines = {
        rate: _timeline(onsets / duration, rate) if is_interrupted else Timeline.unbroken(count * rate)
        for rate in {records.per_record[signal] for signal in ordinary}
    }
    start_time = time_of_day(header.text(_START_TIME), r"(\d\d?)[.:] ?(\d\d?)[.:] ?(\d\d?)()")
    channels = []
    for signal in ordinary:
        rate = records.per_record[signal]
        is_calibrated = _mend_ranges(header, signal)
        channel = Channel(
            name=labels[signal],
            unit=header.text(header.field(_UNIT, signal)) if is_calibrated else "",
            fs=rate / duration,
            samples=timelines[rate].samples,
            missing=timelines[rate].missing,
            sensor=header.text(header.field(_TRANSDUCER, signal)),
            start_time=start_time,
        )
        channels.append(channel)

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        signals = [ordinary[channel] for channel in chosen]
        return timelines[records.per_record[signals[0]]].read(records.read, signals, start, stop)

    source = Source(tuple(channels), read, remarks)
    return source.with_markers(markers + trigger_markers(source))


def _open_records(path: Path) -> _Records:
    with path.open("rb") as stream:
        header = _Header(stream.read(EDF_HEADER_BYTES))
        count = int(header.number(EDF_SIGNAL_COUNT))
        if not 0 < count <= MAX_CHANNELS:
            raise UnreadableError(f"its header claims {count} signals, but from 1 to {MAX_CHANNELS} can be read")
        header.extend(stream.read(EDF_HEADER_BYTES * count).ljust(EDF_HEADER_BYTES * count))
    per_record = [int(header.number(header.field(_LENGTH, signal))) for signal in range(count)]
    if min(per_record) < 0:
        raise damaged(_KIND)
    # Where the version field names neither EDF nor BDF, the file's size may.
    says_bdf = header[_VERSION][1:] == BDF_MAGIC[1:] or header[_VARIANT].startswith((b"24BIT", b"BDF"))
    fits_bdf = path.stat().st_size - len(header) == 3 * header.number(_RECORDS) * sum(per_record)
    is_bdf = header[_VERSION] != b"0       " and (says_bdf or fits_bdf)
    return _Records(path, header, per_record, 3 if is_bdf else 2)


def _mend_ranges(header: _Header, signal: int) -> bool:
    """Spell a signal's ranges as edfio needs them, and say whether they calibrate it. If not, they are blanked."""
    fields = [header.field(place, signal) for place in _RANGES]
    try:
        low, high, lowest, highest = map(header.number, fields)
    except UnreadableError:
        low = high = lowest = highest = 0.0
    is_calibrated = low != high and round(lowest) != round(highest)
    physical = [header.text(field).replace(",", ".") for field in fields[:2]]
    for field, value in zip(fields, [*physical, round(lowest), round(highest)], strict=True):
        header.put(field, value if is_calibrated else "")
    return is_calibrated


def _count_records(records: _Records) -> tuple[int, tuple[str, ...]]:
    """A recorder that is switched off early leaves a count of -1, 0 or too many, so the file's size decides."""
    promised = int(records.header.number(_RECORDS))
    held = max(0, records.path.stat().st_size - len(records.header)) // records.size
    if not held:
        raise UnreadableError("is empty after its header, or cut short within its first record; get a complete copy")
    if promised > 0 and held != promised:
        state = "is cut short" if held < promised else "is longer than its header says"
        return held, (f"{state}: it holds {held:,} records, not {promised:,}; reading those that it holds",)
    return held, ()


def _read_annotations(records: _Records, signals: list[int], count: int) -> tuple[np.ndarray, list[Marker]]:
    """When each record starts, or NaN, and the annotations; all in seconds from the first record.

    edfio gives no record's own time, and refuses text that is not UTF-8.
    """
    onsets = np.full(count, np.nan)
    found = []
    places = [records.places[signal] for signal in signals]
    with records.path.open("rb", buffering=0) as stream:
        for record, place in product(range(count), places):
            stream.seek(len(records.header) + record * records.size + place.start)
            for entry in _ANNOTATION.finditer(stream.read(place.stop - place.start)):
                onset = float(entry["onset"])
                if place is places[0] and entry.start() == 0:
                    onsets[record] = onset
                texts = filter(None, entry["texts"].split(b"\x14"))
                found += [(onset, float(entry["duration"] or 0), header_text(text)) for text in texts]
    origin = float(np.nan_to_num(onsets[0]))
    markers = [Marker(onset - origin, onset - origin + duration, text) for onset, duration, text in found]
    return onsets - origin, markers


def _timeline(onsets: np.ndarray, rate: int) -> Timeline:
    """`onsets` count in records, and a record has `rate` samples."""
    if np.isnan(onsets).any():
        record = np.isnan(onsets).argmax() + 1
        raise UnreadableError(f"record {record} lacks the time that EDF+D requires; export the file again")
    delays = np.clip((onsets - np.arange(len(onsets))) * rate, -(2.0**53), 2.0**53)
    reached = np.maximum.accumulate(delays)
    if (reached - delays).max() > rate / 2:
        raise UnreadableError("its records overlap or run backwards in time; export the file again")
    shifts = np.rint(reached).astype(np.int64)
    firsts = np.flatnonzero(np.diff(shifts, prepend=-1))
    return Timeline(np.append(firsts, len(onsets)) * rate, firsts * rate + shifts[firsts])
