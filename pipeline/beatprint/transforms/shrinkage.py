"""Noise levels and thresholds that the wavelet methods share."""

from functools import cache

import numpy as np
import pywt

from beatprint.transforms.checks import require, require_count

MEDIAN_OF_SD = 0.6745  # the median size of Gaussian noise, in standard deviations


def check_wavelet(wavelet: str, levels: int, most: int) -> None:
    """Refuse a wavelet that PyWavelets lacks, or an impossible depth."""
    known = wavelet in pywt.wavelist(kind="discrete")
    require(known, f"unknown wavelet {wavelet!r}; choose a discrete one of PyWavelets, such as bior5.5, sym4 or haar")
    require_count("levels", levels, 1, most)


def noise_sd(signal: np.ndarray) -> float:
    """The standard deviation of white noise, judged by the top octave, where an ECG has least."""
    _, top_octave = pywt.dwt(signal, "db6")
    return float(np.median(np.abs(top_octave)) / MEDIAN_OF_SD)


@cache
def band_gain(wavelet: str, path: str) -> float:
    """What white noise is multiplied by on a path of low-pass (a) and high-pass (d) steps; 1 if orthogonal."""
    bank = pywt.Wavelet(wavelet)
    response = np.ones(1)
    for depth, step in enumerate(path):
        taps = np.zeros(bank.dec_len << depth)
        taps[:: 1 << depth] = bank.dec_lo if step == "a" else bank.dec_hi
        response = np.convolve(response, taps)
    return float(np.linalg.norm(response))


def soft(values: np.ndarray, threshold: float) -> np.ndarray:
    """Move each value towards zero by the threshold. PyWavelets' own gives NaN for zeros at a threshold of zero."""
    return np.sign(values) * np.maximum(np.abs(values) - threshold, 0)


def sure_threshold(values: np.ndarray, sd: float) -> float:
    """The soft threshold with the least estimated error; for a band of almost only noise, the universal threshold.

    This is SureShrink: Donoho and Johnstone (1995), https://doi.org/10.1080/01621459.1995.10476626.
    """
    squares = np.sort(values**2)
    count = len(values)
    universal = sd * np.sqrt(2 * np.log(count))
    if squares.mean() <= sd**2 * (1 + 3 * np.sqrt(2 / count)):
        return float(universal)
    below = np.arange(1, count + 1)
    risks = np.cumsum(squares) + (count - below) * squares - 2 * sd**2 * below
    return float(min(np.sqrt(squares[risks.argmin()]), universal))
