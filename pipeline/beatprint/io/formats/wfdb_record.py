"""WFDB records, of one segment or many, with each signal at its own rate."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from beatprint.io.channel_names import millivolts_per
from beatprint.io.formats.source import Channel, Source, UnreadableError
from beatprint.io.formats.wfdb_header import NOTHING, Header, SignalSpec, read_header
from beatprint.io.formats.wfdb_samples import SignalFile

_CHECKSUM_FRAMES = 1 << 18
_Key = tuple[str, int]  # a signal's name, and how many of that name come before it


@dataclass(frozen=True)
class _Segment:
    start: int
    frames: int
    places: dict[_Key, tuple[SignalFile, int]]


def open_wfdb(path: Path) -> Source:
    """Open the record of a header file."""
    header = read_header(path)
    parts = [(None if name == NOTHING else header.segment(name), frames) for name, frames in header.segments]
    segments = []
    layout = dict[_Key, SignalSpec]()
    frames = 0
    for part, length in parts or [(header, header.frames or _count_frames(header))]:
        if part:
            layout |= {key: spec for key, spec in _keyed(part).items() if key not in layout}
        if part and length:
            segments.append(_Segment(frames, length, _places(part, length, layout)))
        frames += length
    channels = []
    for key, spec in layout.items():
        absent = frames - sum(segment.frames for segment in segments if key in segment.places)
        rate = spec.per_frame
        channels.append(Channel(spec.name, spec.unit, header.fs * rate, frames * rate, absent * rate))
    return Source(tuple(channels), _Reader(segments, list(layout.items())))


def record_files(path: Path) -> list[Path]:
    """A header, and every file that it names."""
    header = read_header(path)
    parts = [header, *(header.segment(name) for name, _ in header.segments if name != NOTHING)]
    return [file for part in parts for file in (part.path, *(file.path for file in _signal_files(part)))]


def checksums_hold(path: Path) -> bool:
    """Whether a header gives a checksum for every signal, and the signal files agree with them all."""
    header = read_header(path)
    files = _signal_files(header)
    for file in files:
        if not 0 < header.frames <= file.frames:
            return False
        sums = np.zeros(len(file.signals), np.int64)
        for start in range(0, header.frames, _CHECKSUM_FRAMES):
            sums += [values.sum() for values in file.read(start, min(start + _CHECKSUM_FRAMES, header.frames))]
        for spec, total in zip(file.signals, sums.tolist(), strict=True):
            if spec.checksum is None or (total - spec.checksum) % (1 << 16):
                return False
    return bool(files)


@dataclass(frozen=True)
class _Reader:
    segments: list[_Segment]
    layout: list[tuple[_Key, SignalSpec]]

    def __call__(self, channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        wanted = [self.layout[channel] for channel in channels]
        rate = wanted[0][1].per_frame
        first = start // rate
        last = -(-stop // rate)
        stretch = np.full(((last - first) * rate, len(wanted)), np.nan)
        earliest = max(0, bisect_right(self.segments, first, key=lambda segment: segment.start) - 1)
        for segment in self.segments[earliest : bisect_right(self.segments, last, key=lambda segment: segment.start)]:
            begin = max(first, segment.start)
            end = min(last, segment.start + segment.frames)
            if end > begin:
                _fill(stretch[(begin - first) * rate :], segment, wanted, begin - segment.start, end - segment.start)
        return stretch[start - first * rate : stop - first * rate]


def _fill(out: np.ndarray, segment: _Segment, wanted: list[tuple[_Key, SignalSpec]], start: int, stop: int) -> None:
    """Put a segment's frames, in the record's units, at the top of `out`."""
    stored: dict[tuple[SignalFile, int], list[np.ndarray]] = {}
    for column, (key, general) in enumerate(wanted):
        if key not in segment.places:
            continue
        file, index = segment.places[key]
        spec = file.signals[index]
        begin = start + spec.skew
        end = min(stop + spec.skew, file.frames)
        if end <= begin:
            continue
        if (file, begin) not in stored:
            stored[file, begin] = file.read(begin, end)
        digits = stored[file, begin][index]
        own = millivolts_per(spec.unit)
        shared = millivolts_per(general.unit)
        values = (digits - spec.baseline) / (spec.gain * (shared / own if own and shared else 1))
        values[digits == file.missing_value] = np.nan
        out[: len(values), column] = values


def _keyed(header: Header) -> dict[_Key, SignalSpec]:
    seen = Counter[str]()
    keyed = {}
    for spec in header.signals:
        keyed[spec.name, seen[spec.name]] = spec
        seen[spec.name] += 1
    return keyed


def _signal_files(header: Header) -> list[SignalFile]:
    groups = groupby(filter(_is_stored, header.signals), key=lambda spec: spec.file)
    return [SignalFile(header.beside(name), tuple(specs)) for name, specs in groups]


def _is_stored(spec: SignalSpec) -> bool:
    return spec.file != NOTHING and spec.format != 0


def _count_frames(header: Header) -> int:
    return min((file.frames for file in _signal_files(header)), default=0)


def _places(header: Header, frames: int, layout: dict[_Key, SignalSpec]) -> dict[_Key, tuple[SignalFile, int]]:
    """The file of each signal and its place in it, once the files are known to hold what the header claims."""
    files = _signal_files(header)
    for file in files:
        if file.frames < frames:
            raise UnreadableError(
                f"{file.path.name} is cut short: it holds {file.frames:,} of the {frames:,} samples that the header "
                "promises; get a complete copy, or correct the header"
            )
    stored = {key: spec for key, spec in _keyed(header).items() if _is_stored(spec)}
    if any(spec.per_frame != layout[key].per_frame for key, spec in stored.items()):
        raise UnreadableError(f"a signal changes its rate in {header.path.name}; label the segments one by one")
    return dict(zip(stored, [(file, index) for file in files for index in range(len(file.signals))], strict=True))
