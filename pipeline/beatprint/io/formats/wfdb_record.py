"""WFDB records, of one segment or many, with each signal at its own rate."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from beatprint.io.channel_names import millivolts_per
from beatprint.io.formats.source import Channel, Source, UnreadableError, same_rate
from beatprint.io.formats.triggers import trigger_markers
from beatprint.io.formats.wfdb_header import NOTHING, Header, SignalSpec, read_header
from beatprint.io.formats.wfdb_samples import SignalFile

_CHECKSUM_FRAMES = 1 << 18
_CHECKSUM_MODULUS = 1 << 16
_Key = tuple[str, int]  # a signal's name, and how many of that name come before it


@dataclass(frozen=True)
class _Segment:
    header: Header
    start: int  # in frames of the whole record
    frames: int
    places: dict[_Key, tuple[SignalFile, int]]  # each stored signal's file, and its position in it

    def spec(self, key: _Key) -> SignalSpec:
        file, position = self.places[key]
        return file.signals[position]


def open_wfdb(path: Path) -> Source:
    """Open the record of a header file."""
    header = read_header(path)
    layout: dict[_Key, SignalSpec] = {}
    segments = []
    frames = 0
    parts = _parts(header)
    is_fixed_layout = bool(parts[0][1])  # a variable layout starts with a segment of no length, which names the signals
    for part, length in parts:
        if part:
            is_by_position = is_fixed_layout and len(part.signals) == len(layout)
            specs = dict(zip(layout, part.signals, strict=True)) if is_by_position else _by_name(part)
            layout |= {key: spec for key, spec in specs.items() if key not in layout}
            if length:
                _check_rate(header, part, specs, layout)
                segments.append(_Segment(part, frames, length, _places(part, length, specs)))
        frames += length

    channels = []
    for key, spec in layout.items():
        holding = [segment for segment in segments if key in segment.places]
        layout[key] = replace(spec, unit=_shared_unit(spec.unit, [segment.spec(key).unit for segment in holding]))
        absent_frames = frames - sum(segment.frames for segment in holding)
        channel = Channel(
            name=spec.name,
            unit=layout[key].unit,
            fs=header.fs * spec.per_frame,
            samples=frames * spec.per_frame,
            missing=absent_frames * spec.per_frame,
            start_time=header.start_time,
        )
        channels.append(channel)
    record = _Record(segments, list(layout.items()))
    source = Source(tuple(channels), record.read, inspect=record.inspect)
    return source.with_markers(trigger_markers(source))


def checksums_hold(path: Path) -> bool:
    """Whether a header gives a checksum for every signal, and the signal files agree with them all."""
    header = read_header(path)
    files = _signal_files(header)
    if not files or not all(0 < header.frames <= file.frames for file in files):
        return False
    return all(all(_checksums_agree(file, header.frames)) for file in files)


@dataclass(frozen=True)
class _Record:
    segments: list[_Segment]
    layout: list[tuple[_Key, SignalSpec]]

    def read(self, channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        wanted = [self.layout[channel] for channel in channels]
        per_frame = wanted[0][1].per_frame
        first = start // per_frame
        last = -(-stop // per_frame)
        values = np.full(((last - first) * per_frame, len(wanted)), np.nan)
        earliest = max(0, bisect_right(self.segments, first, key=lambda segment: segment.start) - 1)
        latest = bisect_right(self.segments, last, key=lambda segment: segment.start)
        for segment in self.segments[earliest:latest]:
            begin = max(first, segment.start)
            end = min(last, segment.start + segment.frames)
            if end > begin:
                _fill(
                    values[(begin - first) * per_frame :], segment, wanted, begin - segment.start, end - segment.start
                )
        first_sample = first * per_frame
        return values[start - first_sample : stop - first_sample]

    def inspect(self, channels: Sequence[int]) -> list[str]:
        """Test the checksums of these channels. A checksum of 0 is how many writers say that they give none."""
        keys = [self.layout[channel][0] for channel in channels]
        failing = []
        for segment in self.segments:
            places = [segment.places[key] for key in keys if key in segment.places and segment.spec(key).checksum]
            for file in dict.fromkeys(file for file, _ in places):
                if not 0 < segment.header.frames <= file.frames:
                    continue  # a checksum means nothing without the length that it covers
                agrees = _checksums_agree(file, segment.header.frames)
                if not all(agrees[position] for own_file, position in places if own_file is file):
                    failing.append(file.path.name)
        if not failing:
            return []
        more = f" and {len(failing) - 1} more" if len(failing) > 1 else ""
        return [f"{failing[0]}{more} fails the checksum in its header, so it may be damaged or edited; check the copy"]


def _parts(header: Header) -> list[tuple[Header | None, int]]:
    """Each segment's header, or None for a gap, and its length in frames. An ordinary record is one segment."""
    if not header.segments:
        stored_frames = (file.frames for file in _signal_files(header))
        return [(header, header.frames or min(stored_frames, default=0))]
    return [(None if name == NOTHING else header.segment(name), frames) for name, frames in header.segments]


def _by_name(header: Header) -> dict[_Key, SignalSpec]:
    seen = Counter[str]()
    specs = {}
    for spec in header.signals:
        specs[spec.name, seen[spec.name]] = spec
        seen[spec.name] += 1
    return specs


def _check_rate(whole: Header, part: Header, specs: dict[_Key, SignalSpec], layout: dict[_Key, SignalSpec]) -> None:
    if part is not whole and part.states_fs and not same_rate(part.fs, whole.fs):
        raise UnreadableError(
            f"its segment {part.path.name} is at {part.fs:g} Hz, and the record at {whole.fs:g} Hz; "
            "label the segments one by one"
        )
    if any(spec.per_frame != layout[key].per_frame for key, spec in specs.items() if spec.is_stored):
        raise UnreadableError(f"a signal changes its rate in {part.path.name}; label the segments one by one")


def _shared_unit(declared: str, stored: list[str]) -> str:
    """The unit of a signal over all its segments; none if one is uncalibrated or cannot be converted."""
    if not stored:
        return declared
    is_convertible = len(set(stored)) == 1 or all(map(millivolts_per, stored))
    return stored[0] if is_convertible else ""


def _places(header: Header, frames: int, specs: dict[_Key, SignalSpec]) -> dict[_Key, tuple[SignalFile, int]]:
    """The file of each signal and its place in it, once the files are known to hold what the header claims."""
    files = _signal_files(header)
    for file in files:
        if file.frames < frames:
            raise UnreadableError(
                f"{file.path.name} is cut short: it holds {file.frames:,} of the {frames:,} samples that the header "
                "promises; get a complete copy, or correct the header"
            )
    stored = [key for key, spec in specs.items() if spec.is_stored]
    places = [(file, position) for file in files for position in range(len(file.signals))]
    return dict(zip(stored, places, strict=True))


def _fill(out: np.ndarray, segment: _Segment, wanted: list[tuple[_Key, SignalSpec]], start: int, stop: int) -> None:
    """Put a segment's frames, in the record's units, at the top of `out`."""
    already_read: dict[tuple[SignalFile, int], list[np.ndarray]] = {}
    for column, (key, general) in enumerate(wanted):
        if key not in segment.places:
            continue
        file, position = segment.places[key]
        spec = file.signals[position]
        begin = start + spec.skew
        end = min(stop + spec.skew, file.frames)
        if end <= begin:
            continue
        if (file, begin) not in already_read:
            already_read[file, begin] = file.read(begin, end)
        digits = already_read[file, begin][position]
        values = (digits - spec.baseline) / _gain_in(general.unit, spec)
        values[digits == file.missing_value] = np.nan
        out[: len(values), column] = values


def _gain_in(unit: str, spec: SignalSpec) -> float:
    """A signal's gain for the record's unit. A signal that is uncalibrated in part is given in mV where it can be."""
    own_mv = millivolts_per(spec.unit)
    shared_mv = millivolts_per(unit) or 1.0
    return spec.gain * (shared_mv / own_mv) if own_mv else spec.gain


def _checksums_agree(file: SignalFile, frames: int) -> list[bool]:
    """For each signal of a file, whether its samples add up to its checksum."""
    sums = np.zeros(len(file.signals), np.int64)
    for start in range(0, frames, _CHECKSUM_FRAMES):
        sums += [digits.sum() for digits in file.read(start, min(start + _CHECKSUM_FRAMES, frames))]
    return [
        spec.checksum is not None and (total - spec.checksum) % _CHECKSUM_MODULUS == 0
        for spec, total in zip(file.signals, sums.tolist(), strict=True)
    ]


def _signal_files(header: Header) -> list[SignalFile]:
    groups = groupby((spec for spec in header.signals if spec.is_stored), key=lambda spec: spec.file)
    return [SignalFile(header.beside(name), tuple(specs)) for name, specs in groups]
