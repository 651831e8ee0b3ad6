"""How each beat's timing compares with the rhythm around it. Intervals are logarithms of seconds."""

from typing import NamedTuple

import numpy as np

from beatprint.beats.clusters import running_mean
from beatprint.preprocessing.lead import columns
from beatprint.transforms.conditioning import running_median, running_quantile
from beatprint.transforms.kernels import kernel

_SHORTEST_S, _LONGEST_S, _LONE_S = 0.15, 4.0, 0.8
_JUMP, _LONGEST_RUN = 0.16, 60


class Timing(NamedTuple):
    """Each beat's interval before and after, the slow end of the intervals around it, and features of these alone."""

    before: np.ndarray
    after: np.ndarray
    slow: np.ndarray
    features: np.ndarray


def shifted(values: np.ndarray, by: int) -> np.ndarray:
    """The value `by` places later (earlier, if negative); the ends are held."""
    return values[np.clip(np.arange(len(values)) + by, 0, len(values) - 1)]


def _filled(values: np.ndarray, instead: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(values), instead, values).astype(np.float32)


def timing_of(rr_s: np.ndarray) -> Timing:
    """Describe the intervals before each beat, of which the unknown ones are NaN."""
    known = np.log(np.clip(rr_s, _SHORTEST_S, _LONGEST_S))
    wide = _filled(running_median(known, 100), np.log(_LONE_S))
    near, later = _filled(running_median(known, 6), wide), np.append(known[1:], np.nan)
    before, after = _filled(known, near), _filled(later, near)
    quantiles = [_filled(running_quantile(known, *part), wide) for part in ((16, 0.8), (16, 0.2), (100, 0.92))]
    changes = [np.abs(before - shifted(before, -lag)) for lag in (1, 2, 3)]
    unrest = [running_median(change, 10) for change in (*changes, np.minimum.reduce(changes))]
    features = columns(
        before,
        near,
        np.isnan(known),
        np.isnan(later),
        *(before - other for other in (near, wide, *quantiles)),
        *(shifted(before, by) - before for by in (-3, -2, -1)),
        after - before,
        shifted(after, 1) - before,
        *np.sqrt([*unrest, running_quantile(changes[0], 10, 0.25), running_median(changes[0], 3)]),
        *np.sqrt([*_slower_shares(before, 8).T, *_slower_shares(before, 50).T]),
        *_run_edges(before, -1).T,
        *_run_edges(before, 1).T,
        np.full(len(before), np.log(min(len(before), 100))),
    )
    return Timing(before, after, np.maximum(quantiles[0], quantiles[2] - 0.1), features)


@kernel
def _slower_shares(intervals: np.ndarray, reach: int) -> np.ndarray:
    """The shares of the intervals within `reach` places that are much longer than each one, and about as long."""
    out = np.zeros((len(intervals), 2), np.float32)
    for n, own in enumerate(intervals):
        around, longer, alike = intervals[max(n - reach, 0) : n + reach + 1], 0, 0
        for k in range(len(around)):
            longer, alike = longer + (around[k] > own + 1.5 * _JUMP), alike + (abs(around[k] - own) < 0.06)
        out[n, 0], out[n, 1] = longer / len(around), alike / len(around)
    return out


@kernel
def _run_edges(intervals: np.ndarray, direction: int) -> np.ndarray:
    """How far it is to a much longer interval, by how much that is longer, and how abruptly it comes.

    An ectopic run starts and stops within a beat; a sinus tachycardia creeps.
    """
    out = np.zeros((len(intervals), 3), np.float32)
    for n, own in enumerate(intervals):
        out[n, 0] = np.log(_LONGEST_RUN)
        for steps in range(1, _LONGEST_RUN):
            other = n + direction * steps
            if not 0 <= other < len(intervals):
                break
            if intervals[other] > own + _JUMP:
                out[n, 0], out[n, 1] = np.log(steps), intervals[other] - own
                out[n, 2] = intervals[other] - intervals[other - direction]
                break
    return out


def prematurity_features(timing: Timing, normal: np.ndarray, usual_shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's prematurity, and more features, against the intervals between the beats that are thought normal."""
    before, after = timing.before, timing.after
    weights = (normal * shifted(normal, -1) + 0.02 * normal + 1e-4).astype(np.float32)
    (past, past_mass), (future, future_mass) = _ewma(before, weights, 1), _ewma(before, weights, -1)
    future, future_mass = shifted(future, 1), shifted(future_mass, 1)
    near = (past * past_mass + future * future_mass) / (past_mass + future_mass)
    wide = running_mean(before * weights, 40) / running_mean(weights, 40)
    # Only intervals between beats of the usual shape tell of the atria.
    conducted = usual_shape & shifted(usual_shape, -1) & shifted(usual_shape, -2)
    change = np.where(conducted, np.abs(before - shifted(before, -1)), np.nan)
    unrest = [_filled(running_quantile(change, *part), 0.03) for part in ((6, 0.5), (25, 0.5), (25, 0.25), (60, 0.5))]
    sides = [shifted(unrest[0], by) for by in (-7, 7)]
    early = before - near
    return early, columns(
        early,
        np.tanh(early / 0.1),
        np.arcsinh(early / (unrest[1] + 0.01)),
        before - past,
        before - future,
        before - wide,
        after - near,
        np.logaddexp(before, after) - near,
        shifted(early, -1),
        *np.sqrt([*unrest, *sides]),
        running_mean(conducted, 10),
    )


@kernel
def _ewma(values: np.ndarray, weights: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the values before each one (or after it), fading with distance; and its weight."""
    means, masses = np.empty(len(values), np.float32), np.empty(len(values), np.float32)
    total, mass = 0.0, 0.0
    for n in range(len(values)) if direction > 0 else range(len(values) - 1, -1, -1):
        means[n], masses[n] = (total + 1e-6 * values[n]) / (mass + 1e-6), mass + 1e-6
        fading = 0.97 - 0.27 * min(weights[n], 1)
        total, mass = fading * total + weights[n] * values[n], fading * mass + weights[n]
    return means, masses
