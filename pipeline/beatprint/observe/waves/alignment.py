"""Align beats with each other, and measure how similar they are.

A beat is first centred on its slope energy. Two beats are then aligned at the lag of greatest cross-correlation, as in
Woody's method for averaging (1967, doi:10.1007/BF02474247), but in one pass.
"""

from typing import NamedTuple

import numpy as np

from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD
from beatprint.transforms.kernels import inlined, kernel
from beatprint.transforms.vectors import LANES, load, spread, store, total

# In samples at `FS`.
_CENTRING_HALF_WINDOW = 26
_QRS_HALF_WINDOW = 24
_MAX_LAG = 5

_CENTRING_STEPS = 3
_CENTRING_WINDOW = 1 - np.linspace(-1, 1, 2 * _CENTRING_HALF_WINDOW + 3, dtype=np.float32)[1:-1] ** 2


class BeatCorrelation(NamedTuple):
    """For each beat and each of its neighbours: the neighbour's aligned sample, correlation, and log size ratio."""

    samples: np.ndarray
    correlation: np.ndarray
    log_ratio: np.ndarray


def centre_beats(lead: PreprocessedLead, samples: np.ndarray) -> np.ndarray:
    """Move each sample to the nearby centre of slope energy, a point that similar beats share."""
    return lead.layout.clip(_mean_shift(lead.slope_envelope, samples.copy(), _CENTRING_WINDOW))


@kernel
def _mean_shift(envelope: np.ndarray, out: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Move each sample in place, a few times over, to the centroid of the squared envelope under the window."""
    for n in range(len(out)):
        for _ in range(_CENTRING_STEPS):
            segment = envelope[out[n] + PAD - _CENTRING_HALF_WINDOW :]
            mass = np.float32(1e-12)
            moment = np.float32(0)
            for k in range(len(window)):
                mass += window[k] * segment[k] * segment[k]
                moment += window[k] * segment[k] * segment[k] * np.float32(k - _CENTRING_HALF_WINDOW)
            out[n] += round(moment / mass)
    return out


def refine_centres(envelope: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Refine centred beats, given as indices into the padded slope envelope, to a fraction of a sample.

    A steep QRS that is half a sample off looks altered. Unlike the search for the centre, this is in double precision.
    """
    offsets = np.arange(-_CENTRING_HALF_WINDOW, _CENTRING_HALF_WINDOW + 1)
    energy = np.square(envelope.take(indices[:, None] + offsets), dtype=float)
    moment, mass = np.einsum("nk,wk->wn", energy, np.array([offsets, np.ones(len(offsets))]) * _CENTRING_WINDOW)
    return indices + np.clip(moment / (mass + 1e-12), -1, 1)


def correlate_qrs(lead: PreprocessedLead, samples: np.ndarray, neighbours: np.ndarray) -> BeatCorrelation:
    """Compare the QRS at each sample with those at `neighbours`, of shape (samples, count), where −1 means none."""
    found = correlate_around(lead.detail, samples, neighbours, _QRS_HALF_WINDOW, _MAX_LAG)
    starts, _ = lead.layout.bounds(samples)
    np.maximum(found.samples, starts[:, None], out=found.samples, where=neighbours >= 0)
    return found


def correlate_around(
    trace: np.ndarray, samples: np.ndarray, neighbours: np.ndarray, half_window: int, max_lag: int
) -> BeatCorrelation:
    """Compare the window around each sample with those around its neighbours, each at its best lag."""
    aligned, correlation, ratio = _cross_correlate(trace, samples, neighbours, -half_window, 2 * half_window, max_lag)
    return BeatCorrelation(aligned, correlation, np.log(ratio) / 2)


def correlate_window(trace: np.ndarray, samples: np.ndarray, aligned: np.ndarray, start: int, width: int) -> np.ndarray:
    """Correlate `width` samples, a multiple of `LANES`, from `start` after each sample with its aligned neighbours'."""
    _, correlation, _ = _cross_correlate(trace, samples, aligned, start, width, 0)
    return correlation


@kernel
def _cross_correlate(
    trace: np.ndarray, samples: np.ndarray, neighbours: np.ndarray, start: int, width: int, max_lag: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each neighbour's aligned sample, its correlation, and the ratio of the two windows' energies."""
    if width % LANES:
        raise ValueError("the window must fill whole vectors")
    aligned = np.empty(neighbours.shape, np.int64)
    correlation = np.empty(neighbours.shape, np.float32)
    ratio = np.empty(neighbours.shape, np.float32)
    own = np.empty(width, np.float32)
    for n in range(len(samples)):
        mean, _ = _mean_and_energy(trace, samples[n] + PAD + start, width)
        for k in range(0, width, LANES):
            store(own, k, load(trace, samples[n] + PAD + start + k) - spread(mean))
        _, energy = _mean_and_energy(own, 0, width)

        for m in range(neighbours.shape[1]):
            if neighbours[n, m] < 0:
                aligned[n, m] = -1
                correlation[n, m] = 0
                ratio[n, m] = 1
                continue
            first = neighbours[n, m] + PAD + start
            dot, lag = _best_lag(own, trace, first, max_lag)
            _, other_energy = _mean_and_energy(trace, first + lag, width)
            aligned[n, m] = neighbours[n, m] + lag
            correlation[n, m] = min(max(dot / np.sqrt(energy * other_energy), np.float32(-1)), np.float32(1))
            ratio[n, m] = energy / other_energy
    return aligned, correlation, ratio


@inlined
def _mean_and_energy(trace: np.ndarray, first: int, width: int) -> tuple[np.float32, np.float32]:
    """Return a window's mean, and its sum of squares about that."""
    sums = squares = spread(0)
    for k in range(0, width, LANES):
        values = load(trace, first + k)
        sums += values
        squares += values * values
    mean = total(sums) / np.float32(width)
    return mean, max(total(squares) - mean * total(sums), np.float32(0)) + np.float32(1e-9)


@inlined
def _best_lag(own: np.ndarray, trace: np.ndarray, first: int, max_lag: int) -> tuple[np.float32, int]:
    """Return the greatest dot product, and its lag. Three are summed at a time, which keeps the processor busy."""
    best = np.float32(-np.inf)
    best_lag = 0
    for lag in range(-max_lag, max_lag + 1, 3):
        a = b = c = spread(0)
        for k in range(0, len(own), LANES):
            a += load(own, k) * load(trace, first + lag + k)
            b += load(own, k) * load(trace, first + lag + k + 1)
            c += load(own, k) * load(trace, first + lag + k + 2)
        for step, dot in enumerate((total(a), total(b), total(c))):
            if lag + step <= max_lag:
                best_lag += (lag + step - best_lag) * (dot > best)
                best = max(best, dot)
    return best, best_lag


def find_neighbours(
    samples: np.ndarray, beats: np.ndarray, count: int, min_distance: int, max_distance: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find the `count` sorted beats on each side of each sorted sample, within a range of distances in samples.

    Returns their indices and their samples, each of shape (samples, 2 * count), in time order and −1 where absent.
    """
    return _find_neighbours(samples, beats, count, min_distance, max_distance)


@kernel
def _find_neighbours(
    samples: np.ndarray, beats: np.ndarray, count: int, min_distance: int, max_distance: int
) -> tuple[np.ndarray, np.ndarray]:
    indices = np.empty((len(samples), 2 * count), np.int64)
    found = np.empty((len(samples), 2 * count), np.int64)
    before = after = 0
    for n in range(len(samples)):
        while before < len(beats) and beats[before] < samples[n] - min_distance:
            before += 1
        while after < len(beats) and beats[after] <= samples[n] + min_distance:
            after += 1
        for place in range(2 * count):
            index = (before if place < count else after) + place - count
            exists = 0 <= index < len(beats) and abs(beats[index] - samples[n]) <= max_distance
            indices[n, place] = index if exists else -1
            found[n, place] = beats[index] if exists else -1
    return indices, found


def nearest(samples: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of the sorted target nearest to each sample, and its distance; infinite without a target."""
    padded = np.concatenate([[-np.inf], targets, [np.inf]])
    before = targets.searchsorted(samples)  # an index into `padded`
    later_is_closer = padded[before + 1] - samples < samples - padded[before]
    closest = before + later_is_closer
    return closest - 1, np.abs(padded[closest] - samples)
