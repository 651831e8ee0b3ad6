"""Line beats up with each other, and measure how alike they are."""

from typing import NamedTuple

import numpy as np

from beatprint.preprocessing.lead import PAD, PreprocessedLead
from beatprint.transforms.kernels import kernel

_CENTRING_REACH, _QRS_REACH, _LARGEST_LAG = 26, 24, 5  # samples


class BeatCorrelation(NamedTuple):
    """For each beat and each of its neighbours: the neighbour's aligned sample, correlation, and log size ratio."""

    samples: np.ndarray
    correlation: np.ndarray
    log_ratio: np.ndarray


def centre_beats(lead: PreprocessedLead, samples: np.ndarray) -> np.ndarray:
    """Move each sample to the nearby centre of slope energy, a point that like-shaped beats share."""
    return np.clip(_centre(lead.envelope, samples), 0, len(lead) - 1)


@kernel
def _centre(envelope: np.ndarray, samples: np.ndarray) -> np.ndarray:
    out, steps = samples.copy(), np.arange(-_CENTRING_REACH, _CENTRING_REACH + 1).astype(np.float32)
    window = (1 - (steps / np.float32(_CENTRING_REACH + 1)) ** 2).astype(np.float32)
    for n in range(len(out)):
        for _ in range(3):
            part, mass, moment = envelope[out[n] + PAD - _CENTRING_REACH :], np.float32(1e-12), np.float32(0)
            for k in range(len(steps)):
                mass += window[k] * part[k] * part[k]
                moment += window[k] * part[k] * part[k] * steps[k]
            out[n] += round(moment / mass)
    return out


def correlate_qrs(lead: PreprocessedLead, samples: np.ndarray, neighbours: np.ndarray) -> BeatCorrelation:
    """Compare the QRS at each sample with those at `neighbours` (samples, count), where −1 stands for none."""
    return BeatCorrelation(*_compare(lead.detail, samples, neighbours, -_QRS_REACH, 2 * _QRS_REACH, _LARGEST_LAG))


def correlate_window(trace: np.ndarray, samples: np.ndarray, aligned: np.ndarray, start: int, width: int) -> np.ndarray:
    """The correlation of `width` samples from `start` after each sample with those after its aligned neighbours."""
    return _compare(trace, samples, aligned, start, width, 0)[1]


@kernel
def _compare(
    trace: np.ndarray, samples: np.ndarray, neighbours: np.ndarray, start: int, width: int, largest_lag: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    aligned, own, size = neighbours.copy(), np.empty(width, np.float32), np.uint64(width)
    correlation, log_ratio = np.zeros(neighbours.shape, np.float32), np.zeros(neighbours.shape, np.float32)
    for n in range(len(samples)):
        first, mean, energy = np.uint64(samples[n] + PAD + start), np.float32(0), np.float32(1e-9)
        for k in range(size):
            mean += trace[first + k] / np.float32(width)
        for k in range(size):
            own[k] = trace[first + k] - mean
            energy += own[k] * own[k]
        for m in range(neighbours.shape[1]):
            if neighbours[n, m] < 0:
                continue
            best, best_lag = np.float32(-np.inf), 0
            for lag in range(-largest_lag, largest_lag + 1):
                first, dot = np.uint64(neighbours[n, m] + PAD + start + lag), np.float32(0)
                for k in range(size):
                    dot += own[k] * trace[first + k]
                best_lag, best = (lag if dot > best else best_lag), max(dot, best)
            first, total, squares = np.uint64(neighbours[n, m] + PAD + start + best_lag), np.float32(0), np.float32(0)
            for k in range(size):
                total += trace[first + k]
                squares += trace[first + k] * trace[first + k]
            other = max(squares - total * total / np.float32(width), np.float32(0)) + np.float32(1e-9)
            aligned[n, m] = max(neighbours[n, m] + best_lag, 0)
            correlation[n, m] = min(max(best / np.sqrt(energy * other), -1), 1)
            log_ratio[n, m] = np.log(energy / other) / 2
    return aligned, correlation, log_ratio


def find_neighbours(
    samples: np.ndarray, beats: np.ndarray, count: int, nearest: int, farthest: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` beats on each side of each sample, from `nearest` to `farthest` samples away, in time order.

    Returns their indices and their samples, both −1 where there is none.
    """
    before, after = np.searchsorted(beats, samples - nearest), np.searchsorted(beats, samples + nearest, "right")
    indices = np.hstack([before[:, None] + np.arange(-count, 0), after[:, None] + np.arange(count)])
    indices[(indices < 0) | (indices >= len(beats))] = -1
    found = np.append(beats, -1)[indices]
    absent = (indices < 0) | (np.abs(found - samples[:, None]) > farthest)
    return np.where(absent, -1, indices), np.where(absent, -1, found)
