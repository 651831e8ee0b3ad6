"""WAV files, as sound cards and some boards record an ECG, read block by block through soundfile."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from beatprint.io.formats.libraries import refusing_damage
from beatprint.io.formats.source import Channel, Source

_KIND = "a WAV file"
_UNKNOWN_LENGTH = 0x7FFF_0000  # or more, as a recorder writes that cannot go back to its header


def open_wav(path: Path) -> Source:
    """Open a WAV file. Its channels have no names and no units, and full scale is 1."""
    with refusing_damage(_KIND), path.open("rb") as stream:
        about = soundfile.info(stream)
        stream.seek(4)
        promised_bytes = int.from_bytes(stream.read(4), "little")
    is_cut = path.stat().st_size < promised_bytes < _UNKNOWN_LENGTH
    remarks = (f"is cut short: reading the {about.frames:,} samples that it holds",) if is_cut else ()

    def read(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        with refusing_damage(_KIND), path.open("rb") as stream:
            values, _ = soundfile.read(stream, stop - start, start, always_2d=True, fill_value=np.nan)
        return values[:, list(channels)]

    return Source((Channel("", "", float(about.samplerate), about.frames),) * about.channels, read, remarks)
