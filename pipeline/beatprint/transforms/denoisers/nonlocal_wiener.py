"""A non-local Wiener filter: what stretches of like shape have in common is ECG, and the rest is noise.

A stationary-wavelet Wiener filter gives a first estimate. On it, each short stretch finds its nearest matches. Their
mean and principal components then serve as the prior of a Wiener filter on the noisy stretches.
"""

from typing import NamedTuple

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct
from scipy.ndimage import median_filter, uniform_filter1d

from beatprint.transforms.shrinkage import MEDIAN_OF_SD

_COARSEST_HZ = 3.0  # the first estimate leaves what is slower alone
_NOISE_ABOVE_HZ = 20.0  # lower octaves are never free of the ECG, so they take the next one's noise level
_ENERGY_S = 0.02
_NOISE_STEP_S = 0.25
_NOISE_WINDOW_S = 2.0
_QRS_S = 0.1
_QUIET_SHARE = 0.5
_FAINTEST_NOISE = 1e-6  # of a signal of unit size
_THRESHOLD_SD = 3.0
_STEPS_PER_STRETCH = 3
_LEVEL_DISCOUNT = 0.9  # matching mostly ignores a stretch's mean level
_GROUPS_AT_ONCE = 128
_CAUTION = 2.0  # the guide shares some noise with the signal, so its components look stronger than they are


class Noise(NamedTuple):
    """The noise's standard deviation is `octaves` (finest first) times `swell` (one for each sample)."""

    octaves: np.ndarray
    swell: np.ndarray


def nonlocal_wiener(signal: np.ndarray, fs: float, stretches_s: tuple[float, ...], matches: int) -> np.ndarray:
    """Filter once for each length of stretch, each time guided by the last result, and return the results' mean."""
    noise = measure_noise(signal, fs)
    results = [_first_estimate(signal, noise)]
    for seconds in stretches_s:
        length = max(round(seconds * fs), _STEPS_PER_STRETCH)
        if 4 * length <= len(signal):
            results.append(_filter_groups(signal, results[-1], noise, fs, length, matches))
    return np.mean(results[1:] or results, axis=0)


def measure_noise(signal: np.ndarray, fs: float) -> Noise:
    """How the noise swells and fades, and its colour between the QRS complexes."""
    levels = max(round(np.log2(fs / _COARSEST_HZ)) - 1, 2)
    sizes = np.abs([octave[: len(signal)] for octave in _octaves(signal, "sym4", levels)[:0:-1]])
    high = int(np.clip(np.log2(fs / _NOISE_ABOVE_HZ) - 1, 1, levels - 1))
    step = max(round(_NOISE_STEP_S * fs), 1)
    energy = uniform_filter1d((sizes[:high] ** 2).T @ 0.5 ** np.arange(high), max(round(_ENERGY_S * fs), 1))
    steps = np.median(energy[: len(signal) // step * step].reshape(-1, step), axis=1)
    steps = median_filter(steps, 2 * round(_NOISE_WINDOW_S / _NOISE_STEP_S / 2) + 1, mode="mirror")
    swell = np.interp(np.arange(len(signal)), (np.arange(len(steps)) + 0.5) * step, np.sqrt(steps.clip(0)))
    swell = np.maximum(swell, _FAINTEST_NOISE)
    activity = uniform_filter1d(sizes[high] / swell, max(round(_QRS_S * fs), 1))
    quiet = activity <= np.quantile(activity, _QUIET_SHARE)
    octaves = np.median(sizes[:high, quiet] / swell[quiet], axis=1) / MEDIAN_OF_SD
    return Noise(np.pad(np.maximum(octaves, _FAINTEST_NOISE), (0, levels - high), "edge"), swell)


def _octaves(signal: np.ndarray, wavelet: str, levels: int) -> list[np.ndarray]:
    """The stationary wavelet transform, coarsest first. It is periodic, so both ends' mirror images follow the end."""
    reach = pywt.Wavelet(wavelet).dec_len << levels
    padded = np.pad(signal, (reach, reach + -len(signal) % 2**levels), "symmetric")
    return pywt.swt(np.roll(padded, -reach), wavelet, levels, trim_approx=True)


def _first_estimate(signal: np.ndarray, noise: Noise) -> np.ndarray:
    """Hard thresholding with one wavelet gives the powers for a Wiener filter with another."""
    levels = len(noise.octaves)
    samples = len(signal)

    def spreads(length: int) -> np.ndarray:
        return np.outer(noise.octaves[::-1], np.pad(noise.swell, (0, length - samples), "symmetric"))

    slow, *details = _octaves(signal, "sym4", levels)
    kept = details * (np.abs(details) > _THRESHOLD_SD * spreads(len(slow)))
    power = np.square(_octaves(pywt.iswt([slow, *kept], "sym4")[:samples], "db2", levels)[1:])
    slow, *details = _octaves(signal, "db2", levels)
    return pywt.iswt([slow, *(details * power / (power + spreads(len(slow)) ** 2))], "db2")[:samples]


def _filter_groups(
    signal: np.ndarray, guide: np.ndarray, noise: Noise, fs: float, length: int, matches: int
) -> np.ndarray:
    hz = np.arange(length) * fs / (2 * length)
    centres_hz = fs / 2 ** (np.arange(len(noise.octaves)) + 1.5)
    colour = np.interp(hz, centres_hz[::-1], noise.octaves[::-1])[:, None]
    cosines = dct(np.eye(length), axis=0, norm="ortho")
    whiten = (cosines / colour).T
    restore = cosines * colour
    variances = sliding_window_view(noise.swell**2, length).mean(axis=1)
    taper = np.hanning(length + 2)[1:-1]
    total, weight = np.zeros((2, len(signal)))
    for starts in _groups(guide, length, matches):
        noisy, guides = (sliding_window_view(trace, length)[starts] @ whiten for trace in (signal, guide))
        clean, trust = _wiener(noisy, guides, variances[starts][..., None])
        places = (starts[..., None] + np.arange(length)).ravel()
        weights = trust * taper
        total += np.bincount(places, (clean @ restore * weights).ravel(), len(signal))
        weight += np.bincount(places, weights.ravel(), len(signal))
    return total / weight


def _groups(guide: np.ndarray, length: int, matches: int) -> list[np.ndarray]:
    """Batches of rows, each with the starts of a stretch and of its best matches."""
    stretches = sliding_window_view(guide.astype(np.float32), length)
    stretches = stretches - np.float32(_LEVEL_DISCOUNT) * stretches.mean(axis=1, keepdims=True)
    energies = np.einsum("ij,ij->i", stretches, stretches)
    own = np.append(np.arange(0, len(stretches) - 1, length // _STEPS_PER_STRETCH), len(stretches) - 1)
    matches = min(matches, max(len(guide) // length // 2, 2))
    batches = []
    for batch in np.array_split(own, -(-len(own) // _GROUPS_AT_ONCE)):
        distances = energies - 2 * stretches[batch] @ stretches.T
        # A match shifted by a sample has the same noise, so only local minima count.
        inner = distances[:, 1:-1]
        inner[(inner > distances[:, 2:]) | (inner > distances[:, :-2])] = np.inf
        distances[np.arange(len(batch)), batch] = -np.inf
        batches.append(np.argpartition(distances, matches)[:, :matches])
    return batches


def _wiener(noisy: np.ndarray, guides: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filter whitened stretches of shape (groups, matches, cosines), and give each the inverse of its likely error."""
    matches = noisy.shape[1]
    precision = (1 / variances).sum(axis=1, keepdims=True)
    mean, guide_mean = ((rows / variances).sum(axis=1, keepdims=True) / precision for rows in (noisy, guides))
    deviations = guides - guide_mean
    powers, mixes = np.linalg.eigh(deviations @ deviations.mT)
    powers = powers.clip(0)[:, None]
    axes = mixes.mT @ deviations  # each axis has its power as its squared length
    inverse = 1 / (powers + _CAUTION * matches * variances)
    shared = mean * guide_mean**2 / (guide_mean**2 + 1 / precision)
    clean = shared + ((noisy - shared) @ axes.mT * inverse) @ axes
    return clean, 1 / (variances * (1 + (powers * inverse).sum(axis=2, keepdims=True)))
