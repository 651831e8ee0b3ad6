"""A non-local Wiener filter: what similar segments have in common is ECG, and the rest is noise.

A stationary-wavelet Wiener filter gives a first estimate. On it, each short segment finds its nearest matches. Their
mean and principal components then serve as the prior of a Wiener filter on the noisy segments.
"""

import math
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
_MIN_NOISE = 1e-6  # of a signal of unit size
_THRESHOLD_SD = 3.0
_STEPS_PER_SEGMENT = 3
_LEVEL_DISCOUNT = 0.9  # matching mostly ignores a segment's mean level
_GROUPS_AT_ONCE = 128
_CAUTION = 2.0  # the guide shares some noise with the signal, so its components look stronger than they are


class Noise(NamedTuple):
    """The noise's standard deviation is `octaves` (finest first) times `envelope` (one for each sample)."""

    octaves: np.ndarray
    envelope: np.ndarray


def nonlocal_wiener(signal: np.ndarray, fs: float, lengths_s: tuple[float, ...], matches: int) -> np.ndarray:
    """Filter once for each length of segment, each time guided by the last result, and return the results' mean."""
    noise = measure_noise(signal, fs)
    results = [_first_estimate(signal, noise)]
    for seconds in lengths_s:
        length = max(round(seconds * fs), _STEPS_PER_SEGMENT)
        if 4 * length <= len(signal):
            results.append(_filter_groups(signal, results[-1], noise, fs, length, matches))
    return np.mean(results[1:] or results, axis=0)


def measure_noise(signal: np.ndarray, fs: float) -> Noise:
    """Return the noise's envelope over time, and its colour between the QRS complexes."""
    levels = max(round(np.log2(fs / _COARSEST_HZ)) - 1, 2)
    finest_first = _octaves(signal, "sym4", levels)[:0:-1]
    sizes = np.abs([octave[: len(signal)] for octave in finest_first])
    n_high = int(np.clip(np.log2(fs / _NOISE_ABOVE_HZ) - 1, 1, levels - 1))
    envelope = _noise_envelope(sizes[:n_high], fs)

    activity = uniform_filter1d(sizes[n_high] / envelope, max(round(_QRS_S * fs), 1))
    quiet = activity <= np.quantile(activity, _QUIET_SHARE)
    octaves = np.median(sizes[:n_high, quiet] / envelope[quiet], axis=1) / MEDIAN_OF_SD
    octaves = np.maximum(octaves, _MIN_NOISE)
    return Noise(np.pad(octaves, (0, levels - n_high), "edge"), envelope)


def _noise_envelope(sizes: np.ndarray, fs: float) -> np.ndarray:
    """Return the running median of the RMS of the high octaves, given finest first."""
    octaves, samples = sizes.shape
    bandwidths = 0.5 ** np.arange(octaves)
    energy = uniform_filter1d((sizes**2).T @ bandwidths, max(round(_ENERGY_S * fs), 1))

    step = max(round(_NOISE_STEP_S * fs), 1)
    medians = np.median(energy[: samples // step * step].reshape(-1, step), axis=1)
    window = 2 * round(_NOISE_WINDOW_S / _NOISE_STEP_S / 2) + 1
    medians = median_filter(medians, window, mode="mirror")

    centres = (np.arange(len(medians)) + 0.5) * step
    envelope = np.interp(np.arange(samples), centres, np.sqrt(medians.clip(0)))
    return np.maximum(envelope, _MIN_NOISE)


def _octaves(signal: np.ndarray, wavelet: str, levels: int) -> list[np.ndarray]:
    """The stationary wavelet transform, coarsest first. It is periodic, so both ends' mirror images follow the end."""
    half_window = pywt.Wavelet(wavelet).dec_len << levels
    padded = np.pad(signal, (half_window, half_window + -len(signal) % 2**levels), "symmetric")
    return pywt.swt(np.roll(padded, -half_window), wavelet, levels, trim_approx=True)


def _first_estimate(signal: np.ndarray, noise: Noise) -> np.ndarray:
    """Hard thresholding with one wavelet gives the powers for a Wiener filter with another."""
    levels = len(noise.octaves)
    samples = len(signal)

    def noise_sds(length: int) -> np.ndarray:
        envelope = np.pad(noise.envelope, (0, length - samples), "symmetric")
        return np.outer(noise.octaves[::-1], envelope)

    slow, *details = _octaves(signal, "sym4", levels)
    kept = details * (np.abs(details) > _THRESHOLD_SD * noise_sds(len(slow)))
    pilot = pywt.iswt([slow, *kept], "sym4")[:samples]
    power = np.square(_octaves(pilot, "db2", levels)[1:])

    slow, *details = _octaves(signal, "db2", levels)
    filtered = details * power / (power + noise_sds(len(slow)) ** 2)
    return pywt.iswt([slow, *filtered], "db2")[:samples]


def _filter_groups(
    signal: np.ndarray, guide: np.ndarray, noise: Noise, fs: float, length: int, matches: int
) -> np.ndarray:
    """Filter each group of similar segments in a basis of cosines that whitens the noise, and overlap-add them."""
    hz = np.arange(length) * fs / (2 * length)
    centres_hz = fs / 2 ** (np.arange(len(noise.octaves)) + 1.5)
    colour = np.interp(hz, centres_hz[::-1], noise.octaves[::-1])[:, None]
    cosines = dct(np.eye(length), axis=0, norm="ortho")
    whiten = (cosines / colour).T
    restore = cosines * colour
    variances = sliding_window_view(noise.envelope**2, length).mean(axis=1)
    taper = np.hanning(length + 2)[1:-1]

    total = np.zeros(len(signal))
    total_weight = np.zeros(len(signal))
    for starts in _groups(guide, length, matches):
        noisy = sliding_window_view(signal, length)[starts] @ whiten
        guides = sliding_window_view(guide, length)[starts] @ whiten
        clean, trust = _wiener(noisy, guides, variances[starts][..., None])
        places = (starts[..., None] + np.arange(length)).ravel()
        weights = trust * taper
        total += np.bincount(places, (clean @ restore * weights).ravel(), len(signal))
        total_weight += np.bincount(places, weights.ravel(), len(signal))
    return total / total_weight


def _groups(guide: np.ndarray, length: int, matches: int) -> list[np.ndarray]:
    """Batches of rows, each with the starts of a segment and of its best matches."""
    segments = sliding_window_view(guide.astype(np.float32), length)
    segments = segments - np.float32(_LEVEL_DISCOUNT) * segments.mean(axis=1, keepdims=True)
    energies = np.einsum("ij,ij->i", segments, segments)
    last = len(segments) - 1
    own = np.append(np.arange(0, last, length // _STEPS_PER_SEGMENT), last)
    matches = min(matches, max(len(guide) // length // 2, 2))
    batches = []
    for batch in np.array_split(own, math.ceil(len(own) / _GROUPS_AT_ONCE)):
        distances = energies - 2 * segments[batch] @ segments.T
        # A match shifted by a sample has the same noise, so only local minima count.
        inner = distances[:, 1:-1]
        inner[(inner > distances[:, 2:]) | (inner > distances[:, :-2])] = np.inf
        distances[np.arange(len(batch)), batch] = -np.inf
        batches.append(np.argpartition(distances, matches)[:, :matches])
    return batches


def _wiener(noisy: np.ndarray, guides: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filter whitened segments of shape (groups, matches, cosines), and give each the inverse of its likely error."""
    matches = noisy.shape[1]
    precision = (1 / variances).sum(axis=1, keepdims=True)
    mean = (noisy / variances).sum(axis=1, keepdims=True) / precision
    guide_mean = (guides / variances).sum(axis=1, keepdims=True) / precision

    # The principal components of each group, from its small Gram matrix.
    deviations = guides - guide_mean
    powers, mixes = np.linalg.eigh(deviations @ deviations.mT)
    powers = powers.clip(0)[:, None]
    axes = mixes.mT @ deviations  # each axis has its power as its squared length

    inverse = 1 / (powers + _CAUTION * matches * variances)
    shared = mean * guide_mean**2 / (guide_mean**2 + 1 / precision)
    clean = shared + ((noisy - shared) @ axes.mT * inverse) @ axes
    degrees_of_freedom = 1 + (powers * inverse).sum(axis=2, keepdims=True)
    return clean, 1 / (variances * degrees_of_freedom)
