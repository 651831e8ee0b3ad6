"""Holter recordings in the ISHNE format, read block by block. The patient's fields are never parsed.

The layout is that of Badilini, "The ISHNE Holter standard output file format", Annals of Noninvasive
Electrocardiology 3(3), 1998: a header of 522 bytes, a block of free text, and frames of little-endian 16-bit samples.
"""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beatprint.io.formats.libraries import damaged
from beatprint.io.formats.source import Channel, Source, read_bytes, time_of_day

_KIND = "an ISHNE file"
_HEADER_BYTES = 522
_MAX_LEADS = 12
_SAMPLE_BYTES = 2
_LEAD_FAULT = -32_768
_MV_PER_NV = 1e-6
# Where each field starts.
_SAMPLE_COUNT = 14
_DATA_OFFSET = 22
_START_TIME = 150
_LEAD_COUNT = 156
_LEAD_CODES = 158
_RESOLUTIONS_NV = 206
_SAMPLING_RATE = 272
_LEAD_NAMES = dict(
    enumerate(
        ("X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"), 2
    )
)


def open_ishne(path: Path) -> Source:
    """Open an ISHNE file."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise damaged(_KIND)
    (promised,) = struct.unpack_from("<i", header, _SAMPLE_COUNT)
    (first_byte,) = struct.unpack_from("<i", header, _DATA_OFFSET)
    (leads,) = struct.unpack_from("<h", header, _LEAD_COUNT)
    (fs,) = struct.unpack_from("<h", header, _SAMPLING_RATE)
    if not 0 < leads <= _MAX_LEADS or first_byte < _HEADER_BYTES:
        raise damaged(_KIND)
    frame_bytes = leads * _SAMPLE_BYTES
    samples = max(0, path.stat().st_size - first_byte) // frame_bytes
    remarks = _check_length(samples, promised, leads)

    codes = struct.unpack_from(f"<{leads}h", header, _LEAD_CODES)
    resolutions_nv = np.array(struct.unpack_from(f"<{leads}h", header, _RESOLUTIONS_NV))
    gains = np.where(resolutions_nv > 0, resolutions_nv * _MV_PER_NV, 1.0)  # an absent value is -9
    start_time = time_of_day("{}:{}:{}".format(*struct.unpack_from("<3H", header, _START_TIME)))
    channels = tuple(
        Channel(
            name=_LEAD_NAMES.get(code, f"ECG {number}"),
            unit="mV" if resolution_nv > 0 else "",
            fs=float(fs) if fs > 0 else None,
            samples=samples,
            sensor="ECG",
            start_time=start_time,
        )
        for number, (code, resolution_nv) in enumerate(zip(codes, resolutions_nv, strict=True), 1)
    )

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        content = read_bytes(path, first_byte + start * frame_bytes, (stop - start) * frame_bytes)
        digits = content.view("<i2").reshape(-1, leads)[:, list(chosen)]
        return np.where(digits == _LEAD_FAULT, np.nan, digits * gains[list(chosen)])

    return Source(channels, read, remarks)


def _check_length(held: int, promised: int, leads: int) -> tuple[str, ...]:
    """Writers count the samples of one lead, or those of all leads, or none."""
    if promised <= 0 or promised in (held, held * leads):
        return ()
    if not held:
        raise damaged(_KIND)
    if promised < held:
        state = "is longer than its header says"
    else:
        state = "is cut short, or an excerpt" if promised > held * leads else "is not as long as its header says"
    return (f"{state}: it holds {held:,} samples of each lead, and its header counts {promised:,}; reading all",)
