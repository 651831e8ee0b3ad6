"""What a model keeps of a user's record, so that the record is known again under any name."""

import re
import zlib
from typing import NamedTuple

import numpy as np

from beatprint.core.recording import Recording

STEPS = 256
_SEARCHED_S = 60
_LEAST_IRREGULAR = 40  # compressed bytes: a real ECG's stretch takes 44 to 80, and steady hum's about 20
_BLOCK_SAMPLES = 1 << 20
_IN_AN_ID = re.compile(r"(.*)#([\d.]+)Hz-(\d+)-([0-9a-f]+)-([0-9a-f]*)", re.DOTALL)


class Fingerprint(NamedTuple):
    """A record's rate, its samples times its leads, a checksum of its annotations, and one short stretch of it.

    `rises` has a bit for each of `STEPS` steps of the first lead, in hexadecimal: whether the signal rises there. That
    outlasts another gain or file format, and the signal cannot be had from it. It is empty if no stretch will do.
    """

    fs: str
    size: int
    annotations: str
    rises: str

    def __str__(self) -> str:
        return f"#{self.fs}Hz-{self.size}-{self.annotations}-{self.rises}"


def take_fingerprint(recording: Recording, annotation_files: bytes) -> Fingerprint:
    """The stretch is the least regular of the first minute, as flat lines, hum and test pulses are in many records."""
    steps = np.diff(_as_floats(recording, 0, round(_SEARCHED_S * recording.fs))[:, 0])
    stretches = steps[: len(steps) - len(steps) % STEPS].reshape(-1, STEPS)
    candidates = [stretch > 0 for stretch in stretches if np.isfinite(stretch).all()]
    candidates = [bits for bits in candidates if _irregularity(bits) >= _LEAST_IRREGULAR]
    rises = max(candidates, key=_irregularity, default=np.empty(0, bool))
    samples, leads = recording.signal.shape
    checksum = f"{zlib.crc32(annotation_files):08x}"
    return Fingerprint(f"{recording.fs:g}", samples * leads, checksum, np.packbits(rises).tobytes().hex())


def split_id(record_id: str) -> tuple[str, Fingerprint | None]:
    """Return a record's name, such as ``own/ward``, and its fingerprint if the id has one."""
    if parts := _IN_AN_ID.fullmatch(record_id):
        return parts[1], Fingerprint(parts[2], int(parts[3]), parts[4], parts[5])
    return record_id, None


def holds_any(recording: Recording, fingerprints: list[Fingerprint]) -> bool:
    """Whether any lead has, anywhere, the stretch of one of the fingerprints."""
    packed = [np.frombuffer(bytes.fromhex(each.rises), np.uint8) for each in fingerprints if each.rises]
    stretches = [np.unpackbits(bits).tobytes() for bits in packed]
    for start in range(0, len(recording.signal), _BLOCK_SAMPLES):
        rises = np.diff(_as_floats(recording, start, start + _BLOCK_SAMPLES + STEPS), axis=0) > 0
        lead_after_lead = rises.T.tobytes()
        if any(stretch in lead_after_lead for stretch in stretches):
            return True
    return False


def may_derive_from(ours: Fingerprint, theirs: Fingerprint) -> bool:
    """Whether a record that lacks their stretch could still be a part of theirs, or a resampled or filtered copy."""
    return not theirs.rises or ours.size < theirs.size or ours.fs != theirs.fs or ours.annotations == theirs.annotations


def _irregularity(bits: np.ndarray) -> int:
    return len(zlib.compress(bits.tobytes()))


def _as_floats(recording: Recording, start: int, stop: int) -> np.ndarray:
    return np.asarray(recording.signal[start:stop], float)
