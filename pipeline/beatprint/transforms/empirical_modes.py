"""Empirical mode decomposition (EMD), with both stopping rules, and its ensemble mean."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from beatprint.core.spans import find_runs
from beatprint.transforms.checks import one_lead, require, require_choice, require_even

Stopping = Literal["cauchy", "s_number"]

_MAX_SIFTS = 50
_MIRRORED_EXTREMA = 2
_FLAT_SAMPLES = 32  # a shorter plateau may be a coarsely stepped peak
_NEGLIGIBLE = 1e-10  # of the signal's range: below this a residue is rounding error


class Modes(NamedTuple):
    """Intrinsic mode functions of shape (modes, samples), fastest first, and what is left; they sum to the signal."""

    imfs: np.ndarray
    residue: np.ndarray


def emd(
    signal: ArrayLike,
    *,
    stopping: Stopping = "cauchy",
    sd: float = 0.2,
    s_number: int = 4,
    max_imfs: int | None = None,
) -> Modes:
    """Split a signal into intrinsic mode functions (IMFs) by sifting with cubic-spline envelopes.

    Parameters
    ----------
    signal : array of shape (samples,)
    stopping : {"cauchy", "s_number"}
        A sifting ends when a step removes less than the share `sd` of the energy, or when the counts of extrema and of
        zero crossings have stayed the same, and within one of each other, `s_number` times running. Either way it
        ends after 50 steps; `converged_emd` goes on.
    max_imfs : int, optional
        By default IMFs are taken until the residue has fewer than three extrema.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and non-stationary
    time series analysis. https://doi.org/10.1098/rspa.1998.0193

    Huang et al. (2003), for the S-number. https://doi.org/10.1098/rspa.2003.1123

    Examples
    --------
    Two tones come apart, away from the ends.

    >>> import numpy as np
    >>> from beatprint import transforms
    >>> time_s = np.arange(1000) / 500
    >>> fast = np.sin(2 * np.pi * 31 * time_s)
    >>> slow = 2 * np.sin(2 * np.pi * 4 * time_s)
    >>> imfs, residue = transforms.emd(fast + slow)
    >>> np.allclose(imfs[0, 200:800], fast[200:800], atol=0.05)
    True
    """
    residue = one_lead(signal)
    require_choice("stopping", stopping, get_args(Stopping))
    require(sd > 0 and s_number >= 1, f"sd must be above 0 and s_number at least 1; got {sd} and {s_number}")
    require(max_imfs is None or max_imfs >= 1, f"max_imfs must be at least 1; got {max_imfs}")
    floor = _NEGLIGIBLE * np.ptp(residue)
    imfs: list[np.ndarray] = []
    # Each IMF has about half the extrema of the last, so only rounding error reaches this many.
    limit = max_imfs or 2 * len(residue).bit_length()
    while len(imfs) < limit and np.ptp(residue) > floor and oscillates(*extrema(residue)):
        imf = _sift_to_cauchy(residue, sd) if stopping == "cauchy" else _sift_to_s_number(residue, s_number)
        imfs.append(imf)
        residue = residue - imf
    return Modes(np.reshape(imfs, (len(imfs), len(residue))), residue)


def aimf(signal: ArrayLike, *, trials: int = 20, noise: float = 0.2, max_imfs: int = 8, seed: int = 0) -> Modes:
    """Return averaged IMFs (ensemble EMD): the mean of each IMF over copies of the signal with white noise added.

    Parameters
    ----------
    signal : array of shape (samples,)
    trials : int
        The number of copies, which must be even: each noise is added once and subtracted once, so that it cancels.
    noise : float
        Its standard deviation, as a share of the signal's.

    References
    ----------
    Wu and Huang (2009). Ensemble empirical mode decomposition: a noise-assisted data analysis method.
    https://doi.org/10.1142/S1793536909000047

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = np.sin(2 * np.pi * 10 * np.arange(500) / 500)
    >>> imfs, residue = transforms.aimf(tone, trials=4, max_imfs=5)
    >>> imfs.shape, np.allclose(imfs.sum(axis=0) + residue, tone)
    ((5, 500), True)
    """
    values = one_lead(signal)
    require_even("trials", trials)
    require(noise >= 0 and max_imfs >= 1, f"noise must be at least 0 and max_imfs 1; got {noise} and {max_imfs}")
    rng = np.random.default_rng(seed)
    total = np.zeros((max_imfs, len(values)))
    for _ in range(trials // 2):
        added = noise * values.std() * rng.standard_normal(len(values))
        for copy in (values + added, values - added):
            imfs = emd(copy, max_imfs=max_imfs).imfs
            total[: len(imfs)] += imfs / trials
    return Modes(total, values - total.sum(axis=0))


def extrema(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the maxima and of the minima; a plateau counts once, at its middle."""
    steps = np.diff(signal)
    moving = np.flatnonzero(steps)
    rising = steps[moving] > 0
    turns = np.flatnonzero(rising[:-1] != rising[1:])
    positions = (moving[turns] + 1 + moving[turns + 1]) // 2
    return positions[rising[turns]], positions[~rising[turns]]


def oscillates(maxima: np.ndarray, minima: np.ndarray) -> bool:
    """Whether these extrema are enough for an IMF."""
    return len(maxima) + len(minima) >= 3


def _sift_to_cauchy(mode: np.ndarray, sd: float) -> np.ndarray:
    for _ in range(_MAX_SIFTS):
        mean = _local_mean(mode)
        settled = mean @ mean < sd * (mode @ mode)
        mode = mode - mean
        if settled:
            break
    return mode


def _sift_to_s_number(mode: np.ndarray, s_number: int) -> np.ndarray:
    streak = 0
    previous_counts = None
    for _ in range(_MAX_SIFTS):
        mode = mode - _local_mean(mode)
        n_extrema = sum(map(len, extrema(mode)))
        n_crossings = np.count_nonzero(np.diff(mode > 0))
        if abs(n_extrema - n_crossings) > 1:
            streak = 0
        elif (n_extrema, n_crossings) == previous_counts:
            streak += 1
        else:
            streak = 1
        previous_counts = (n_extrema, n_crossings)
        if streak >= s_number:
            break
    return mode


def _local_mean(mode: np.ndarray) -> np.ndarray:
    maxima, minima = extrema(mode)
    if not oscillates(maxima, minima):
        return np.zeros_like(mode)
    # Across a flat segment a spline would swing without bound, so both envelopes are pinned to it.
    flats = find_runs(np.diff(mode) == 0, longer_than=_FLAT_SAMPLES - 1)
    if len(flats):
        pins = flats[(flats > 0) & (flats < len(mode) - 1)]
        maxima = np.union1d(maxima, pins)
        minima = np.union1d(minima, pins)
    upper = _upper_envelope(mode, maxima)
    lower = -_upper_envelope(-mode, minima)
    mean = (upper + lower) / 2
    for first, last in flats:
        mean[first : last + 1] = mode[first]
    return mean


def _upper_envelope(mode: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The spline through the peaks, mirrored at both ends. An end that stands above its neighbour is a peak too."""
    last = len(mode) - 1
    head = peaks[:_MIRRORED_EXTREMA][::-1]
    tail = peaks[-_MIRRORED_EXTREMA:][::-1]
    first_end = np.array([0] if mode[0] > mode[peaks[0]] else [], int)
    last_end = np.array([last] if mode[last] > mode[peaks[-1]] else [], int)
    knots = np.concatenate([-head, first_end, peaks, last_end, 2 * last - tail])
    heights = mode[np.concatenate([head, first_end, peaks, last_end, tail])]
    return CubicSpline(knots, heights, bc_type="natural")(np.arange(len(mode), dtype=float))
