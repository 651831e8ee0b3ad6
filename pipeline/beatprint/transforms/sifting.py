"""The pipeline's own Hilbert-Huang transform: a fixed count of compiled sifts, and a short Hilbert filter.

A fixed count keeps the time bounded, and makes a block's modes independent of the signal far away. The method is
that of Huang et al. (1998, doi:10.1098/rspa.1998.0193), who sift until a criterion is met.
"""

from functools import cache

import numpy as np

from beatprint.transforms.kernels import as_rows, correlate_hermitian, inlined, kernel

IMFS = 3
SIFTS = 2
HILBERT_FEATURES = 3
AMPLITUDE, FREQUENCY, ENERGY = range(HILBERT_FEATURES)
_HILBERT_HALF_WINDOW_S = 0.25
_HILBERT_KAISER_BETA = 3.0
_VECTOR = 8  # samples of a spline that are drawn at a time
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
    envelopes = np.empty((2, samples + _VECTOR), np.float32)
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
        pivot = np.float32(1) / (two * (left + right) - left * factor)
        factor = right * pivot
        curvature = (three * (slopes[k] - slopes[k - 1]) - left * curvature) * pivot
        factors[k] = factor
        curvatures[k] = curvature
    for k in range(last - 1, 0, -1):
        curvatures[k] -= factors[k] * curvatures[k + 1]
    for k in range(last):
        start = np.uint64(knots[k])
        width = np.float32(knots[k + 1] - knots[k])
        a = values[k]
        c = curvatures[k]
        b = slopes[k] - width * (curvatures[k + 1] + two * c) / three
        d = (curvatures[k + 1] - c) / (three * width)
        for first in range(0, knots[k + 1] - knots[k] + 1, _VECTOR):  # the next piece overwrites the excess
            for j in range(_VECTOR):
                t = np.float32(first) + np.float32(j)
                out[start + np.uint64(first + j)] = a + t * (b + t * (c + t * d))


@cache
def _hilbert_taps(fs: float) -> tuple[np.ndarray, np.ndarray]:
    lags = np.arange(int(_HILBERT_HALF_WINDOW_S * fs) + 1)
    window = np.kaiser(2 * len(lags) - 1, _HILBERT_KAISER_BETA)[len(lags) - 1 :]
    odd = -2 / (np.pi * np.maximum(lags, 1)) * (lags % 2) * window
    return (lags == 0).astype(np.float32), odd.astype(np.float32)


def hilbert_features(modes: np.ndarray, fs: float, samples: np.ndarray) -> np.ndarray:
    """Instantaneous amplitude, frequency (Hz) and nearby mean energy of each mode: shape (samples, modes, 3)."""
    out = np.empty((len(samples), len(modes), HILBERT_FEATURES), np.float32)
    real, imaginary = np.empty((2, modes.shape[1]), np.float32)
    for number, mode in enumerate(modes):
        correlate_hermitian(mode, *_hilbert_taps(fs), real, imaginary)
        _read_analytic(real, imaginary, samples, round(_ENERGY_HALF_WINDOW_S * fs), fs, out[:, number])
    return out


@kernel
def _read_analytic(
    real: np.ndarray, imaginary: np.ndarray, samples: np.ndarray, half_window: int, fs: float, out: np.ndarray
) -> None:
    for n, i in enumerate(samples):
        start = np.uint64(max(i - half_window, 0))
        stop = np.uint64(min(i + half_window, len(real)))
        energy = np.float32(0)
        for k in range(start, stop):
            energy += real[k] * real[k] + imaginary[k] * imaginary[k]
        # The frequency is the phase's turn from the sample before to the sample after.
        a = max(i - 1, 0)
        b = min(i + 1, len(real) - 1)
        dot = real[i] * (real[a] + real[b]) + imaginary[i] * (imaginary[a] + imaginary[b])
        cross = real[i] * (imaginary[b] - imaginary[a]) - imaginary[i] * (real[b] - real[a])
        out[n, AMPLITUDE] = np.sqrt(real[i] * real[i] + imaginary[i] * imaginary[i])
        out[n, FREQUENCY] = np.arctan2(cross, dot) * fs / (2 * np.pi)
        out[n, ENERGY] = energy / (2 * half_window)
