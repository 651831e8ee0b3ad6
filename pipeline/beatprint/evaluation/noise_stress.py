"""Add recorded noise at a stated signal-to-noise ratio, after the MIT-BIH Noise Stress Test.

References
----------
Moody, Muldrow and Mark (1984). A noise stress test for arrhythmia detectors. Its data: https://doi.org/10.13026/C2HS3T
"""

import zlib
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatprint.datasets.sets import NOISE_TRAINING_S

POWER_SPAN_S = 600
HEIGHT_WINDOW_S = 2
END_MARGIN_S = 10  # a strip never wraps around the end of the noise
LARGEST_DENOMINATOR = 5000
HEIGHT_OF_RMS = np.sqrt(8)  # a sine's height from trough to peak, over its root mean square


class NoiseRecord(NamedTuple):
    """The two parts of a noise record, each of shape (samples, channels). Training never sees the second."""

    training: np.ndarray
    testing: np.ndarray
    fs: int


def read_noise(path: Path) -> NoiseRecord:
    """Read a noise record of the Noise Stress Test, given its path without a suffix."""
    import wfdb

    record = wfdb.rdrecord(str(path.absolute()))
    training, testing = np.split(record.p_signal, [NOISE_TRAINING_S * record.fs])
    return NoiseRecord(training, testing, record.fs)


def noise_rms(noise: np.ndarray, fs: int) -> np.ndarray:
    """Return each channel's root mean square about the mean of each second."""
    return np.sqrt(_windows(noise, fs).var(axis=1).mean(axis=0))


def testing_noise(noise: NoiseRecord, fs: float) -> np.ndarray:
    """Return the part of a noise record that training never sees, at `fs` and with unit power within each second."""
    from scipy.signal import resample_poly

    rms = noise_rms(noise.testing[: POWER_SPAN_S * noise.fs], noise.fs)
    unit = (noise.testing - noise.testing.mean(axis=0)) / rms
    step = Fraction(fs / noise.fs).limit_denominator(LARGEST_DENOMINATOR)
    return resample_poly(unit, step.numerator, step.denominator, padtype="line")


def with_noise(signal: np.ndarray, fs: float, noise: np.ndarray, snr_db: float, name: str) -> np.ndarray:
    """Add `testing_noise` to each lead, from a point that the record's `name` fixes.

    A lead's power is that of a sine as tall as its beats. The leads take the noise's channels in turn.
    """
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    start = rng.integers(len(noise) - int(END_MARGIN_S * fs))
    added = noise.take(start + np.arange(len(signal)), axis=0, mode="wrap")
    added = added.take(range(signal.shape[1]), axis=1, mode="wrap")

    window = min(int(HEIGHT_WINDOW_S * fs), len(signal))
    heights = np.ma.masked_invalid(np.ptp(_windows(signal, window), axis=1))
    signal_rms = np.ma.median(heights, axis=0).filled(0) / HEIGHT_OF_RMS
    return signal + added * signal_rms / 10 ** (snr_db / 20)


def _windows(signal: np.ndarray, length: int) -> np.ndarray:
    return signal[: len(signal) - len(signal) % length].reshape(-1, length, signal.shape[1])
