"""Add recorded noise at a stated signal-to-noise ratio, after the MIT-BIH Noise Stress Test."""

import zlib
from fractions import Fraction

import numpy as np

from beatprint.io.datasets import NOISE_TRAINING_S

POWER_SPAN_S = 600
HEIGHT_WINDOW_S = 2
END_MARGIN_S = 10  # a strip never wraps around the end of the noise
LARGEST_DENOMINATOR = 5000


def testing_noise(noise: np.ndarray, noise_fs: float, fs: float) -> np.ndarray:
    """The part of a noise record that training never sees, at `fs` and with unit power within each second."""
    from scipy.signal import resample_poly

    second = round(noise_fs)
    unseen = np.asarray(noise[NOISE_TRAINING_S * second :], float)
    seconds = _windows(unseen[: POWER_SPAN_S * second], second)
    unit = (unseen - unseen.mean(axis=0)) / np.sqrt(seconds.var(axis=1).mean(axis=0))
    step = Fraction(fs / noise_fs).limit_denominator(LARGEST_DENOMINATOR)
    return resample_poly(unit, step.numerator, step.denominator, padtype="line")


def with_noise(signal: np.ndarray, fs: float, noise: np.ndarray, snr_db: float, name: str) -> np.ndarray:
    """Add `testing_noise` to each lead, from a point that the record's `name` fixes.

    A lead's power is that of a sine as tall as its beats. The leads take the noise's channels in turn.
    """
    start = np.random.default_rng(zlib.crc32(name.encode())).integers(len(noise) - int(END_MARGIN_S * fs))
    rows = noise.take(start + np.arange(len(signal)), axis=0, mode="wrap")
    heights = np.ptp(_windows(signal, min(int(HEIGHT_WINDOW_S * fs), len(signal))), axis=1)
    rms = np.ma.median(np.ma.masked_invalid(heights), axis=0).filled(0) / np.sqrt(8)
    return signal + rows.take(range(signal.shape[1]), axis=1, mode="wrap") * rms / 10 ** (snr_db / 20)


def _windows(signal: np.ndarray, length: int) -> np.ndarray:
    return signal[: len(signal) - len(signal) % length].reshape(-1, length, signal.shape[1])
