"""The papers' denoisers, each for one gap-free block without wander or hum."""

from functools import cache

import numpy as np
import pywt

from beatprint.transforms.empirical_modes import Modes, aimf, emd
from beatprint.transforms.frequency_slices import slices
from beatprint.transforms.shrinkage import band_gain, noise_sd, soft, sure_threshold

_FRAME_S = 1.0
_PROBE_SAMPLES = 20_000


def shrink_details(signal: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """Soft-threshold each level of the DWT."""
    levels = min(levels, pywt.dwt_max_level(len(signal), wavelet))
    sd = noise_sd(signal)
    coefficients = pywt.wavedec(signal, wavelet, level=levels)
    for level in range(1, levels + 1):
        spread = sd * band_gain(wavelet, "a" * (level - 1) + "d")
        coefficients[-level] = soft(coefficients[-level], sure_threshold(coefficients[-level], spread))
    return pywt.waverec(coefficients, wavelet)[: len(signal)]


def shrink_modes(signal: np.ndarray, imfs: int, threshold_sd: float, trials: int | None = None) -> np.ndarray:
    """Drop each half-wave of the first IMFs that noise could explain. With `trials`, the IMFs are ensemble means.

    Dropping whole IMFs would take the QRS with them. This is interval thresholding: Kopsinis and McLaughlin (2009),
    https://doi.org/10.1109/TSP.2009.2013885.
    """
    sd = noise_sd(signal)
    modes = _modes(signal, imfs, trials, sd)
    clean = modes.residue
    for imf, share in zip(modes.imfs, _shares_of_noise(imfs, trials), strict=False):
        starts = np.flatnonzero(np.diff(imf > 0, prepend=imf[0] <= 0))
        tall = np.maximum.reduceat(np.abs(imf), starts) > threshold_sd * share * sd
        clean = clean + imf * np.repeat(tall, np.diff(starts, append=len(imf)))
    return clean


def _modes(signal: np.ndarray, imfs: int, trials: int | None, sd: float) -> Modes:
    if trials is None:
        return emd(signal, max_imfs=imfs)
    return aimf(signal, trials=trials, noise=sd / (signal.std() or 1), max_imfs=imfs)


@cache
def _shares_of_noise(imfs: int, trials: int | None) -> np.ndarray:
    """The standard deviation of each IMF of unit white noise."""
    white = np.random.default_rng(1).standard_normal(_PROBE_SAMPLES)
    return _modes(white, imfs, trials, 1.0).imfs.std(axis=1)


def mask_slices(signal: np.ndarray, fs: float, k: float, shape: str, threshold_sd: float) -> np.ndarray:
    """Fade out the points of the FSWT map that noise could explain, in frames that overlap by half.

    Every frame has the same slices, so this spells out `fswt` and `inverse_fswt` to build them once.
    """
    hop = round(_FRAME_S * fs / 2)
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))
    bank = slices(hop + 1, 2 * hop, k, shape)
    slice_power = np.mean(bank**2, axis=1, keepdims=True)
    floor = (threshold_sd * noise_sd(signal)) ** 2 * slice_power * window**2
    padded = np.pad(signal, (hop, hop + -len(signal) % hop), "symmetric")
    clean = np.zeros(len(padded))
    for start in range(0, len(padded) - hop, hop):
        spectrum = np.fft.fft(window * padded[start : start + 2 * hop])
        frame = np.fft.ifft(spectrum * bank)
        power = np.abs(frame) ** 2
        masked = frame * power**2 / (power**2 + floor**2 + np.finfo(float).tiny)
        masked_spectrum = np.fft.fft(masked).diagonal()
        clean[start : start + 2 * hop] += window * np.fft.irfft(masked_spectrum, 2 * hop)
    return clean[hop : hop + len(signal)]
