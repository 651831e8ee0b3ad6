"""Fingerprints: curves of constant phase ±π/2 across the scales of the wavelet transform."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from beatprint.transforms.checks import float32_lead, require_rate
from beatprint.transforms.cwt import PAPER_WAVELET, Wavelet, wavelet_taps
from beatprint.transforms.kernels import correlate_hermitian, inlined, kernel

DESCRIPTORS = ("length", "concavity", "scale_of_maximum", "maximum", "summed_modulus")
_STEP_PERIODS = 0.3  # how far a curve may move from one level to the next
# One allocation for all three, since the C library then keeps its pages for the next call.
_CROSSING = np.dtype([("place", np.float64), ("modulus", np.float32), ("successor", np.uint32)])
_ONE = np.uint64(1)  # an unsigned index needs no test for negative values
_TINY = 1e-300  # gives a product of zero a sign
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
    crossings = np.empty(wavelet.levels * len(lead) + 2, _CROSSING)  # the pages that stay unused take no memory
    places, moduli, successors = (crossings[name] for name in ("place", "modulus", "successor"))
    starts = np.zeros(wavelet.levels + 1, np.uint64)
    _find_crossings(lead, *_levels_from_finest(wavelet, fs), places, moduli, successors, starts)
    paths, lengths = _link(moduli, starts, successors)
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
    lead: np.ndarray,
    taps: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
    places: np.ndarray,
    moduli: np.ndarray,
    successors: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Fill in the crossings level after level, each with its successor or 0; and where each level's start."""
    real = np.empty(len(lead), np.float32)
    imaginary = np.empty(len(lead), np.float32)
    following = np.empty(len(lead), np.uint32)
    for level in range(len(steps)):
        correlate_hermitian(lead, taps[level, 0, : lengths[level]], taps[level, 1, : lengths[level]], real, imaginary)
        first = starts[level]
        starts[level + 1] = _add_crossings(real, imaginary, places, moduli, following, first)
        for crossing in range(starts[max(level - 1, 0)], first):
            successors[crossing] = _successor(crossing, places, moduli, following, first, steps[level])


@inlined
def _add_crossings(
    real: np.ndarray, imaginary: np.ndarray, places: np.ndarray, moduli: np.ndarray, following: np.ndarray, first: int
) -> int:
    """Add where the real part passes zero, and the imaginary part (the signed modulus) there. Return the new count.

    `following` gets the first crossing after each sample. Two that are out of reach are put after the last.
    """
    count = first
    for i in range(len(real) - 1):
        following[i] = (real[i] < 0) != (real[i + 1] < 0)
    for i in range(len(real) - 1):  # without branches: each sample is written, and kept only if it is a crossing
        places[count] = i
        crosses = following[i]
        following[i] = count
        count += crosses
    for n in range(first, count):
        before = np.uint32(places[n])
        after = np.uint32(before + 1)
        part = real[before] / (real[before] - real[after])
        places[n] += part
        moduli[n] = imaginary[before] + part * (imaginary[after] - imaginary[before])
    places[count] = places[count + _ONE] = np.inf
    return count


@inlined
def _successor(own: int, places: np.ndarray, moduli: np.ndarray, following: np.ndarray, first: Any, step: float) -> int:
    """Return the nearer of the next level's crossings on its two sides that has its sign and lies within a step."""
    place = places[own]
    after: Any = np.uint64(following[np.uint32(max(place - 1, 0))])
    after += np.uint64(places[after] < place) + np.uint64(places[after + _ONE] < place)
    before = max(after - _ONE, first)
    # One of the other sign is put out of reach by arithmetic, since a branch would often be mispredicted.
    back = max(abs(places[before] - place), np.copysign(step, _TINY - moduli[before] * moduli[own]))
    ahead = max(abs(places[before + _ONE] - place), np.copysign(step, _TINY - moduli[before + _ONE] * moduli[own]))
    return (before + np.uint64(ahead < back)) * np.uint64(min(back, ahead) < step)


@kernel
def _link(moduli: np.ndarray, starts: np.ndarray, successors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each crossing at the finest level, the crossings that continue it, and how many they are."""
    count = np.int64(starts[1])
    nobody = np.uint32(count)  # a spare curve, to which the crossings that continue none are added
    paths = np.empty((len(starts) - 1, count + 1), np.uint32)
    lengths = np.zeros(count + 1, np.int32)
    strength = np.zeros(count + 1, np.float32)
    owners = np.empty(np.int64(starts[-1]), np.uint32)
    for own in range(len(owners)):
        owners[own] = own if own < count and abs(moduli[own]) > _MIN_MODULUS else nobody
    for level in range(len(paths)):
        for crossing in range(starts[level], starts[level + 1]):
            curve = owners[crossing]
            paths[level, curve] = crossing
            lengths[curve] = level + 1
            strength[curve] += abs(moduli[crossing])
        strength[nobody] = 0
        for crossing in range(starts[level], starts[min(level + 1, len(paths) - 1)]):
            curve = owners[crossing]
            successor = successors[crossing]
            rival = owners[successor]
            owners[successor] = rival + (curve - rival) * (strength[rival] < strength[curve])
    return paths, lengths[:count]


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
