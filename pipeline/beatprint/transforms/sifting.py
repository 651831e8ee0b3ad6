"""The pipeline's own Hilbert-Huang transform: a fixed count of compiled sifts, and a short Hilbert filter.

A fixed count keeps the time bounded, and makes a block's modes independent of the signal far away. The method is
that of Huang et al. (1998, doi:10.1098/rspa.1998.0193), who sift until a criterion is met.
"""

from functools import cache

import numpy as np

from beatprint.transforms.kernels import as_rows, extend, inlined, kernel
from beatprint.transforms.vectors import LANES, load, spread, store

IMFS = 3
SIFTS = 2
HILBERT_FEATURES = 3
AMPLITUDE, FREQUENCY, ENERGY = range(HILBERT_FEATURES)
_HILBERT_HALF_WINDOW_S = 0.25
_HILBERT_KAISER_BETA = 3.0
_LANE_NUMBERS = np.arange(LANES, dtype=np.float32)
_ENERGY_HALF_WINDOW_S = 0.064


def sift_modes(signal: np.ndarray) -> np.ndarray:
    """The first intrinsic mode functions along the last axis, with a new first axis of `IMFS`.

    They are zero where the signal has no more of them.
    """
    samples = signal.shape[-1]
    residue = np.array(signal, np.float32)
    modes = np.empty((IMFS, *signal.shape), np.float32)
    knots = np.empty((2, samples // 2 + 3), np.uint32)
    work = np.empty((4, samples // 2 + 3), np.float32)
    envelopes = np.empty((2, samples + LANES), np.float32)
    for mode in modes:
        mode[:] = residue
        for row in as_rows(mode):
            for _ in range(SIFTS):
                if not _sift(row, knots, work, envelopes):
                    row[:] = 0
        residue -= mode
    return modes


@kernel
def _sift(mode: np.ndarray, knots: np.ndarray, work: np.ndarray, envelopes: np.ndarray) -> bool:
    """Subtract the mean of the two envelopes; false if there are too few extrema to draw them."""
    peaks = knots[0]
    troughs = knots[1]
    tops = np.uint64(1)
    bottoms = np.uint64(1)
    before = mode[:-2]
    here = mode[1:-1]
    after = mode[2:]
    for i in range(len(here)):  # without branches: each sample is written, and kept only if it is an extremum
        peaks[tops] = i + 1
        troughs[bottoms] = i + 1
        tops += np.uint64((here[i] > before[i]) & (here[i] >= after[i]))
        bottoms += np.uint64((here[i] < before[i]) & (here[i] <= after[i]))
    if tops < 2 or bottoms < 2:
        return False
    peaks[0] = 0
    troughs[0] = 0
    peaks[tops] = len(mode) - 1
    troughs[bottoms] = len(mode) - 1
    for side in range(2):
        _draw_envelope(mode, knots[side, : int(bottoms if side else tops) + 1], work, envelopes[side])
    upper = envelopes[0]
    lower = envelopes[1]
    for i in range(len(mode)):
        mode[i] -= np.float32(0.5) * (upper[i] + lower[i])
    return True


@inlined
def _draw_envelope(mode: np.ndarray, knots: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """The natural cubic spline through the knots; at the two ends it takes the nearest extremum's value."""
    values = work[0]
    slopes = work[1]
    factors = work[2]
    curvatures = work[3]
    last = len(knots) - 1
    for k in range(last + 1):
        values[k] = mode[knots[min(max(k, 1), last - 1)]]
    for k in range(last):
        slopes[k] = (values[k + 1] - values[k]) / np.float32(knots[k + 1] - knots[k])
    # The tridiagonal system for the second derivatives is solved by the Thomas algorithm.
    two = np.float32(2)
    three = np.float32(3)
    factor = np.float32(0)
    curvature = np.float32(0)
    factors[0] = 0
    curvatures[0] = 0
    curvatures[last] = 0
    for k in range(1, last):
        left = np.float32(knots[k] - knots[k - 1])
        right = np.float32(knots[k + 1] - knots[k])
        pivot = two * (left + right) - left * factor
        factor = right / pivot
        curvature = (three * (slopes[k] - slopes[k - 1]) - left * curvature) / pivot
        factors[k] = factor
        curvatures[k] = curvature
    curvature = np.float32(0)
    for k in range(last - 1, 0, -1):
        curvature = curvatures[k] - factors[k] * curvature
        curvatures[k] = curvature
    for k in range(last):
        width = np.float32(knots[k + 1] - knots[k])
        a = values[k]
        c = curvatures[k]
        b = slopes[k] - width * (curvatures[k + 1] + two * c) * np.float32(1 / 3)
        d = (curvatures[k + 1] - c) / (three * width)
        for first in range(0, knots[k + 1] - knots[k] + 1, LANES):  # the next piece overwrites the excess
            t = spread(first) + load(_LANE_NUMBERS, 0)
            store(out, knots[k] + first, spread(a) + t * (spread(b) + t * (spread(c) + t * spread(d))))


@cache
def _hilbert_taps(fs: float) -> np.ndarray:
    """Return the taps at the lags 1, 3, 5 and so on; those between are zero."""
    half_window = int(_HILBERT_HALF_WINDOW_S * fs)
    lags = np.arange(1, half_window + 1, 2)
    window = np.kaiser(2 * half_window + 1, _HILBERT_KAISER_BETA)[half_window + lags]
    return (-2 / (np.pi * lags) * window).astype(np.float32)


def hilbert_features(modes: np.ndarray, fs: float, samples: np.ndarray) -> np.ndarray:
    """Instantaneous amplitude, frequency (Hz) and nearby mean energy of each mode: shape (samples, modes, 3)."""
    taps = _hilbert_taps(fs)
    extended = extend(modes, 2 * len(taps) + LANES)
    out, cosines = _read_analytic(extended, taps, samples, round(_ENERGY_HALF_WINDOW_S * fs))
    out[..., FREQUENCY] = np.arctan2(out[..., FREQUENCY], cosines) * np.float32(fs / (2 * np.pi))
    return out


@kernel
def _read_analytic(
    extended: np.ndarray, taps: np.ndarray, samples: np.ndarray, half_window: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the features with the sine of the phase's turn in place of the frequency; and that turn's cosine."""
    out = np.empty((len(samples), len(extended), HILBERT_FEATURES), np.float32)
    cosines = np.empty((len(samples), len(extended)), np.float32)
    margin = 2 * len(taps) + LANES
    imaginary = np.empty(extended.shape[1] - 2 * margin, np.float32)
    for mode in range(len(extended)):
        row = extended[mode]
        for i in range(0, len(imaginary), LANES):
            sums = spread(0)
            for k in range(len(taps)):
                sums += spread(taps[k]) * (load(row, margin + i + 2 * k + 1) - load(row, margin + i - 2 * k - 1))
            store(imaginary, i, sums)
        real = row[margin:]
        for n, i in enumerate(samples):
            energy = np.float32(0)
            for place in range(np.uint64(max(i - half_window, 0)), np.uint64(min(i + half_window, len(imaginary)))):
                energy += real[place] * real[place] + imaginary[place] * imaginary[place]
            # The phase turns from the sample before to the sample after.
            a = max(i - 1, 0)
            b = min(i + 1, len(imaginary) - 1)
            cosines[n, mode] = real[i] * (real[a] + real[b]) + imaginary[i] * (imaginary[a] + imaginary[b])
            out[n, mode, FREQUENCY] = real[i] * (imaginary[b] - imaginary[a]) - imaginary[i] * (real[b] - real[a])
            out[n, mode, AMPLITUDE] = np.sqrt(real[i] * real[i] + imaginary[i] * imaginary[i])
            out[n, mode, ENERGY] = energy / np.float32(2 * half_window)
    return out, cosines
