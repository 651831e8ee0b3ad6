"""Fingerprints: curves of constant phase ±π/2 across the scales of the wavelet transform."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from beatprint.transforms.checks import float32_lead, require_rate
from beatprint.transforms.cwt import PAPER_WAVELET, Wavelet, wavelet_taps
from beatprint.transforms.kernels import correlate_hermitian, inlined, kernel

DESCRIPTORS = ("length", "concavity", "scale_of_maximum", "maximum", "summed_modulus")
_STEP_PERIODS = 0.3  # how far a curve may move from one level to the next
_MIN_MODULUS = 1e-4  # a smaller modulus is rounding error, and its phase means nothing


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """The fingerprints of a signal, in time order.

    Attributes
    ----------
    positions : array of shape (fingerprints,)
        The mean sample over the finest levels, which all the fingerprints share.
    signs : array of shape (fingerprints,)
        +1 on a falling inflection (of the NLT: a peak of the ECG), −1 on a rising one.
    descriptors : array of shape (fingerprints, 5)
        Length in levels; concavity, as the middle's lead over the chord in samples; the level of the greatest square
        modulus (1 is the coarsest); that square modulus; and the sum of the modulus along the curve.
    curves : array of shape (fingerprints, levels)
        The sample at each level, coarsest first; NaN beyond the curve's end.
    """

    positions: np.ndarray
    signs: np.ndarray
    descriptors: np.ndarray
    curves: np.ndarray


def trace_fingerprints(
    signal: ArrayLike, fs: float, wavelet: Wavelet = PAPER_WAVELET, *, shortest: int = 9
) -> Fingerprints:
    """Follow each zero of the transform's real part from the finest level to coarser ones, and describe it.

    A curve keeps its sign and moves by continuity. Where two meet, the stronger goes on. The transform is computed
    a level at a time, and never held whole.

    Parameters
    ----------
    signal : array of shape (samples,)
        Usually the `nonlinear_transform` of an ECG.
    fs : float
        Sampling rate in Hz.
    shortest : int
        Curves over fewer levels are left out.

    References
    ----------
    Senhadji, Thoraval and Carrault. Continuous wavelet transform: ECG recognition based on phase and modulus
    representations and hidden Markov models.

    Examples
    --------
    The strongest fingerprint of a wave stands at its peak.

    >>> import numpy as np
    >>> from beatprint import transforms
    >>> wave = np.exp(-(((np.arange(500) - 250) / 4) ** 2))
    >>> prints = transforms.trace_fingerprints(transforms.nonlinear_transform(wave, 125), 125)
    >>> summed_modulus = prints.descriptors[:, 4]
    >>> round(prints.positions[summed_modulus.argmax()])
    250
    """
    require_rate(fs)
    traced = _trace(float32_lead(signal), fs, wavelet, shortest)
    on_curve = np.arange(wavelet.levels)[:, None] < traced.descriptors[:, 0]
    curves = np.where(on_curve, traced.places.take(traced.paths[:, traced.curves], mode="clip"), np.nan)
    return Fingerprints(traced.positions, traced.signs, traced.descriptors, curves[::-1].T.astype(np.float32))


def describe_fingerprints(
    lead: np.ndarray, fs: float, wavelet: Wavelet, shortest: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return only the positions, signs and descriptors of `trace_fingerprints`, for a checked float32 lead."""
    traced = _trace(lead, fs, wavelet, shortest)
    return traced.positions, traced.signs, traced.descriptors


class _Traced(NamedTuple):
    """The fingerprints; every level's crossings; each curve's crossing at each level; and each fingerprint's curve."""

    positions: np.ndarray
    signs: np.ndarray
    descriptors: np.ndarray
    places: np.ndarray
    paths: np.ndarray
    curves: np.ndarray


def _trace(lead: np.ndarray, fs: float, wavelet: Wavelet, shortest: int) -> _Traced:
    shortest = min(max(shortest, 1), wavelet.levels)
    taps, tap_counts, max_steps = _levels_from_finest(wavelet, fs)
    places = np.empty(wavelet.levels * len(lead))  # the pages that stay unused take no memory
    moduli = np.empty(len(places), np.float32)
    level_starts = np.zeros(wavelet.levels + 1, np.int64)
    _find_crossings(lead, taps, tap_counts, places, moduli, level_starts)
    paths, lengths = _link(places, moduli, level_starts, max_steps)
    curves = np.flatnonzero(lengths >= shortest)
    positions, descriptors = _describe(places, moduli, paths, lengths, curves, shortest)
    order = positions.argsort(kind="stable")
    curves = curves[order]
    return _Traced(positions[order], np.sign(moduli[curves]), descriptors.take(order, 0), places, paths, curves)


@lru_cache(maxsize=8)
def _levels_from_finest(wavelet: Wavelet, fs: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each level's even and odd taps, padded to one length; their own length; and how far a curve may move."""
    levels = wavelet_taps(wavelet, fs)[::-1]
    lengths = np.array([len(even) for even, _ in levels])
    taps = np.zeros((len(levels), 2, lengths.max()), np.float32)
    for padded, own, length in zip(taps, levels, lengths, strict=True):
        padded[:, :length] = own
    return taps, lengths, _STEP_PERIODS * fs / wavelet.frequencies_hz[::-1]


@kernel
def _find_crossings(
    lead: np.ndarray, taps: np.ndarray, lengths: np.ndarray, places: np.ndarray, moduli: np.ndarray, starts: np.ndarray
) -> None:
    """Fill in the crossings level after level, and where each level's start."""
    real = np.empty(len(lead), np.float32)
    imaginary = np.empty(len(lead), np.float32)
    for level in range(len(taps)):
        correlate_hermitian(lead, taps[level, 0, : lengths[level]], taps[level, 1, : lengths[level]], real, imaginary)
        starts[level + 1] = _add_crossings(real, imaginary, places, moduli, starts[level])


@inlined
def _add_crossings(real: np.ndarray, imaginary: np.ndarray, places: np.ndarray, moduli: np.ndarray, first: int) -> int:
    """Add where the real part passes zero, and the imaginary part (the signed modulus) there. Return the new count."""
    found = np.empty(len(real), np.uint32)
    count = 0
    for i in range(len(real) - 1):
        found[count] = i
        count += (real[i] < 0) != (real[i + 1] < 0)
    for n in range(count):
        i = found[n]
        part = real[i] / (real[i] - real[i + 1])
        places[first + n] = i + np.float64(part)
        moduli[first + n] = imaginary[i] + part * (imaginary[i + 1] - imaginary[i])
    return first + count


@kernel
def _link(
    places: np.ndarray, moduli: np.ndarray, starts: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each crossing at the finest level, the crossings that continue it, and how many they are."""
    count = starts[1]
    paths = np.empty((len(steps), count), np.int32)
    lengths = np.empty(count, np.int32)
    strength = np.empty(count, np.float32)
    alive = np.empty(count, np.int32)
    living = 0
    for crossing in range(count):
        paths[0, crossing] = alive[living] = crossing
        strength[crossing] = abs(moduli[crossing])
        lengths[crossing] = strength[crossing] > _MIN_MODULUS
        living += lengths[crossing]

    owner = np.empty(starts[-1], np.int32)
    for crossing in range(len(owner)):
        owner[crossing] = -1
    for level in range(1, len(steps)):
        near = starts[level]
        stop = starts[level + 1]
        for curve in alive[:living]:
            here = paths[level - 1, curve]
            while near + 1 < stop and places[near + 1] < places[here]:
                near += 1
            best = -1
            least = steps[level]
            for other in range(near, min(near + 2, stop)):
                distance = abs(places[other] - places[here])
                if (distance < least) & (moduli[other] * moduli[here] > 0):
                    best = other
                    least = distance
            if best >= 0 and (owner[best] < 0 or strength[owner[best]] < strength[curve]):
                owner[best] = curve
        living = 0
        for crossing in range(starts[level], stop):
            curve = owner[crossing]
            if curve >= 0:
                paths[level, curve] = crossing
                lengths[curve] = level + 1
                alive[living] = curve
                strength[curve] += abs(moduli[crossing])
                living += 1
    return paths, lengths


@kernel
def _describe(
    places: np.ndarray, moduli: np.ndarray, paths: np.ndarray, lengths: np.ndarray, kept: np.ndarray, shortest: int
) -> tuple[np.ndarray, np.ndarray]:
    levels = len(paths)
    positions = np.empty(len(kept))
    descriptors = np.empty((len(kept), 5), np.float32)
    for n, curve in enumerate(kept):
        length = lengths[curve]
        top = 0
        largest = np.float32(0)
        total = np.float32(0)
        for step in range(length):
            crossing = paths[step, curve]
            modulus = abs(moduli[crossing])
            total += modulus
            top = step if modulus > largest else top
            largest = max(largest, modulus)
        positions[n] = 0
        for step in range(shortest):
            positions[n] += places[paths[step, curve]]
        positions[n] /= shortest
        coarsest_place = places[paths[length - 1, curve]]
        middle = places[paths[length // 2, curve]] + places[paths[(length - 1) // 2, curve]]
        descriptors[n, 0] = length
        descriptors[n, 1] = (middle - places[curve] - coarsest_place) / 2
        descriptors[n, 2] = levels - top
        descriptors[n, 3] = largest * largest
        descriptors[n, 4] = total
    return positions, descriptors
