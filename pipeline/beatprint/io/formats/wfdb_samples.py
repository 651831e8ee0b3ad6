"""WFDB signal files, read from any frame on: FLAC through soundfile, and the other formats through wfdb."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import soundfile

from beatprint.io.formats.libraries import ignoring_warnings
from beatprint.io.formats.source import UnreadableError, read_bytes
from beatprint.io.formats.wfdb_header import SignalSpec

# `wfdb.rdrecord` would parse the header again for each block, refuse odd ones, and take some paths for addresses.
with ignoring_warnings(module="wfdb"):
    from wfdb.io import _signal as decoder

_DIFFERENCES = "8"
_CHECKPOINT_FRAMES = 1 << 16


@dataclass(frozen=True, eq=False)
class SignalFile:
    """A file, and the signals that are interleaved in it."""

    path: Path
    signals: tuple[SignalSpec, ...]

    @cached_property
    def frames(self) -> int:
        """How many frames the file really holds."""
        first = self.signals[0]
        if not self.path.is_file():
            raise UnreadableError(f"its signal file {self.path.name} is missing; put it beside the header")
        if self._format in decoder.COMPRESSED_FMTS:
            with self._open_flac() as sound:
                return max(0, sound.frames - first.offset) // first.per_frame
        if self._format not in decoder.BYTES_PER_SAMPLE:
            raise UnreadableError(f"{self.path.name} is said to have format {self._format}, which WFDB does not define")
        data_bytes = max(0, self.path.stat().st_size - first.offset)
        return int(data_bytes / decoder.BYTES_PER_SAMPLE[self._format]) // sum(self._per_frame)

    @property
    def missing_value(self) -> int | None:
        """The value that marks a missing sample."""
        return decoder.INVALID_SAMPLE_VALUE[self._format]

    def read(self, start: int, stop: int) -> list[np.ndarray]:
        """Each signal's stored integers in these frames."""
        if self._format in decoder.COMPRESSED_FMTS:
            return self._read_flac(start, stop)
        if self._format != _DIFFERENCES:
            return self._decode(start, stop)
        checkpoint, skipped = divmod(start, _CHECKPOINT_FRAMES)
        signals = self._decode(start - skipped, stop, self._levels[checkpoint])
        return [digits[skipped * count :] for digits, count in zip(signals, self._per_frame, strict=True)]

    @property
    def _format(self) -> str:
        return str(self.signals[0].format)

    @property
    def _per_frame(self) -> list[int]:
        return [signal.per_frame for signal in self.signals]

    @cached_property
    def _levels(self) -> list[list[int]]:
        """For a file of differences, the signals' values at each checkpoint. wfdb adds up only what it reads."""
        levels = [[signal.first for signal in self.signals]]
        for stop in range(_CHECKPOINT_FRAMES, self.frames, _CHECKPOINT_FRAMES):
            signals = self._decode(stop - _CHECKPOINT_FRAMES, stop, levels[-1])
            levels.append([digits[-1] for digits in signals])
        return levels

    def _decode(self, start: int, stop: int, levels: Sequence[int] = ()) -> list[np.ndarray]:
        stretch = {
            "fmt": self._format,
            "sig_len": self.frames,
            "byte_offset": self.signals[0].offset,
            "skew": [0] * len(self.signals),  # wfdb fails on unequal skews, so the record applies them
            "sampfrom": start,
            "sampto": stop,
        }
        first_byte, samples, *_ = decoder._dat_read_params(tsamps_per_frame=sum(self._per_frame), **stretch)
        content = read_bytes(self.path, first_byte, decoder._required_byte_num("read", self._format, samples))
        return decoder._rd_dat_signals(
            file_name=None,
            dir_name=None,
            pn_dir=None,
            n_sig=len(self.signals),
            samps_per_frame=self._per_frame,
            init_value=levels,
            no_file=True,
            sig_data=content.view(decoder.DATA_LOAD_TYPES[self._format]),
            **stretch,
        )

    def _read_flac(self, start: int, stop: int) -> list[np.ndarray]:
        first = self.signals[0]
        count = (stop - start) * first.per_frame
        with self._open_flac() as sound:
            sound.seek(first.offset + start * first.per_frame)
            values = sound.read(count, "int32", always_2d=True)
        if len(values) < count:
            raise UnreadableError(f"{self.path.name} is cut short or damaged; get a complete copy")
        return list(values.T >> 32 - decoder.BIT_RES[self._format])

    @contextmanager
    def _open_flac(self) -> Iterator[soundfile.SoundFile]:
        fault = UnreadableError(f"{self.path.name} is not the FLAC file that the header describes; get a complete copy")
        try:
            with self.path.open("rb") as stream, soundfile.SoundFile(stream) as sound:
                if sound.format != "FLAC" or sound.channels != len(self.signals):
                    raise fault
                yield sound
        except soundfile.SoundFileError:
            raise fault from None
