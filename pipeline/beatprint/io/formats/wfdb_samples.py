"""WFDB signal files, in each of their formats, read from any frame on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatprint.io.formats.source import UnreadableError, int24, read_bytes
from beatprint.io.formats.wfdb_header import SignalSpec

_DIFFERENCES = 8
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_CHECKPOINT_FRAMES = 1 << 16


def _signed(values: np.ndarray, bits: int) -> np.ndarray:
    """The two's complement numbers in the lowest `bits` bits."""
    sign_bit = 1 << (bits - 1)
    unsigned = values & (2 * sign_bit - 1)
    return (unsigned ^ sign_bit) - sign_bit


def _unpack_212(content: np.ndarray) -> np.ndarray:
    first, shared, second = content.reshape(-1, 3).T.astype(np.int16)
    return _signed(np.column_stack([first | shared << 8, second | shared >> 4 << 8]), 12)


def _unpack_310(content: np.ndarray) -> np.ndarray:
    first, second = content.view("<u2").reshape(-1, 2).T.astype(np.int32)
    return _signed(np.column_stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5]), 10)


def _unpack_311(content: np.ndarray) -> np.ndarray:
    return _signed(content.view("<i4")[:, None] >> np.array([0, 10, 20]), 10)


class _Packing(NamedTuple):
    """`samples` values of `bits` bits lie in each `size` bytes."""

    bits: int
    samples: int
    size: int
    unpack: Callable[[np.ndarray], np.ndarray]


_PACKINGS = {
    8: _Packing(8, 1, 1, lambda content: content.view(np.int8)),
    16: _Packing(16, 1, 2, lambda content: content.view("<i2")),
    24: _Packing(24, 1, 3, int24),
    32: _Packing(32, 1, 4, lambda content: content.view("<i4")),
    61: _Packing(16, 1, 2, lambda content: content.view(">i2")),
    80: _Packing(8, 1, 1, lambda content: content.astype(np.int16) - (1 << 7)),
    160: _Packing(16, 1, 2, lambda content: content.view("<u2").astype(np.int32) - (1 << 15)),
    212: _Packing(12, 2, 3, _unpack_212),
    310: _Packing(10, 3, 4, _unpack_310),
    311: _Packing(10, 3, 4, _unpack_311),
}


@dataclass(frozen=True, eq=False)
class SignalFile:
    """A file, and the signals that are interleaved in it."""

    path: Path
    signals: tuple[SignalSpec, ...]

    @cached_property
    def frames(self) -> int:
        """How many frames the file really holds."""
        if not self.path.is_file():
            raise UnreadableError(f"its signal file {self.path.name} is missing; put it beside the header")
        if self._format in _FLAC_BITS:
            return self._count_flac_frames()
        if self._format not in _PACKINGS:
            raise UnreadableError(f"{self.path.name} is said to have format {self._format}, which WFDB does not define")
        packing = _PACKINGS[self._format]
        return self._size * packing.samples // packing.size // self._width

    @property
    def missing_value(self) -> int | None:
        """The value that marks a missing sample."""
        if self._format == _DIFFERENCES:
            return None
        bits = _FLAC_BITS.get(self._format) or _PACKINGS[self._format].bits
        return -(1 << (bits - 1))

    def read(self, start: int, stop: int) -> list[np.ndarray]:
        """Each signal's stored integers in these frames."""
        if self._format in _FLAC_BITS:
            return self._read_flac(start, stop)
        if self._format != _DIFFERENCES:
            return self._read_packed(start, stop)
        checkpoint, skipped = divmod(start, _CHECKPOINT_FRAMES)
        steps = self._read_packed(start - skipped, stop)
        return [
            (level + np.cumsum(step))[skipped * signal.per_frame :]
            for signal, level, step in zip(self.signals, self._levels[checkpoint], steps, strict=True)
        ]

    @property
    def _format(self) -> int:
        return self.signals[0].format

    @property
    def _width(self) -> int:
        return sum(signal.per_frame for signal in self.signals)

    @cached_property
    def _size(self) -> int:
        return max(0, self.path.stat().st_size - self.signals[0].offset)

    @cached_property
    def _levels(self) -> np.ndarray:
        """For a file of differences, the signals' values at each checkpoint."""
        sums = [
            [step.sum() for step in self._read_packed(start, min(start + _CHECKPOINT_FRAMES, self.frames))]
            for start in range(0, self.frames, _CHECKPOINT_FRAMES)
        ]
        return np.cumsum([[signal.first for signal in self.signals], *sums], axis=0)

    def _read_packed(self, start: int, stop: int) -> list[np.ndarray]:
        packing = _PACKINGS[self._format]
        count = (stop - start) * self._width
        first_group, skipped = divmod(start * self._width, packing.samples)
        groups = -(-(skipped + count) // packing.samples)
        offset = first_group * packing.size
        size = groups * packing.size
        content = read_bytes(self.path, self.signals[0].offset + offset, min(size, self._size - offset))
        if len(content) < size:  # the last group may be cut short
            content = np.pad(content, (0, size - len(content)))
        frames = packing.unpack(content).ravel()[skipped : skipped + count].reshape(-1, self._width)
        edges = np.cumsum([signal.per_frame for signal in self.signals[:-1]], dtype=int)
        return [columns.reshape(-1) for columns in np.split(frames, edges, axis=1)]

    def _count_flac_frames(self) -> int:
        import soundfile

        try:
            with self.path.open("rb") as stream, soundfile.SoundFile(stream) as sound:
                if sound.format == "FLAC" and sound.channels == len(self.signals):
                    return max(0, sound.frames - self.signals[0].offset) // self.signals[0].per_frame
        except soundfile.SoundFileError:
            pass
        raise UnreadableError(f"{self.path.name} is not the FLAC file that the header describes; get a complete copy")

    def _read_flac(self, start: int, stop: int) -> list[np.ndarray]:
        import soundfile

        first = self.signals[0]
        count = (stop - start) * self.signals[0].per_frame
        try:
            with self.path.open("rb") as stream:
                begin = first.offset + start * first.per_frame
                values, _ = soundfile.read(stream, count, begin, dtype="int32", always_2d=True)
            if len(values) == count:
                return list(values.T >> 32 - _FLAC_BITS[self._format])
        except soundfile.SoundFileError:
            pass
        raise UnreadableError(f"{self.path.name} is cut short or damaged; get a complete copy")
