"""95% intervals for figures, and for the differences between two models' figures, from a bootstrap over patients.

References
----------
Efron (1979). Bootstrap methods: another look at the jackknife. https://doi.org/10.1214/aos/1176344552
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.metrics.aggregate import COUNTS, Key, add_up, each_score, scores_of
from beatprint.metrics.compare import Counts

_UPPER_QUANTILE = 0.975


class Estimate(NamedTuple):
    """A figure, its value in each draw (NaN where it is undefined), and the number of patients that it rests on."""

    value: float
    draws: np.ndarray
    patients: int


def resample(patients: Sequence[Counts], resamples: int, seed: int) -> dict[Key, Estimate]:
    """Return an estimate of each figure. The same seed draws the same patients, so two models' draws are paired."""
    total = add_up(patients)
    stacks = {kind: _stack(patients, kind, np.zeros_like(counts)) for kind, counts in total.items()}
    draws: dict[Key, np.ndarray] = defaultdict(lambda: np.full(resamples, np.nan))
    rng = np.random.default_rng(seed)
    for draw, chosen in enumerate(rng.integers(len(patients), size=(resamples, len(patients)))):
        repeats = np.bincount(chosen, minlength=len(patients))
        for key, value in each_score(scores_of({kind: stack @ repeats for kind, stack in stacks.items()})):
            draws[key][draw] = value

    behind = Counter(key for patient in patients for key in _figures_in(patient))
    estimates = {}
    for key, value in each_score(scores_of(total)):
        kind, item, measure = key
        if (kind, measure) == ("strips", "specificity"):  # it rests on the other classes, whose strips do not list it
            behind[key] = len(patients) - behind[kind, item, "se"]
        if measure not in COUNTS:
            estimates[key] = Estimate(value, draws[key], behind[key])
    return estimates


def interval(key: Key, estimate: Estimate) -> list[float]:
    """Return the ends of a figure's interval; none if it can have no honest one."""
    measure = key[-1]
    lowest = -np.inf if measure == "mean_ms" else 0
    highest = np.inf if measure.endswith("_ms") else 1
    return np.clip(_ends(estimate), lowest, highest).tolist()


def difference(key: Key, before: Estimate, after: Estimate) -> tuple[float, list[float]]:
    """Return by how much a figure is greater `after`, and the ends of that difference's interval if it has one."""
    change = Estimate(after.value - before.value, after.draws - before.draws, min(before.patients, after.patients))
    largest = np.inf if key[-1].endswith("_ms") else 1
    return change.value, np.clip(_ends(change), -largest, largest).tolist()


def _ends(estimate: Estimate) -> list[float]:
    """Return the draws' percentiles, moved apart as Student's t moves a mean's: few patients' draws vary too little.

    One patient says nothing of others. Nor do draws that all agree, as they do where there is no error.
    """
    from scipy.special import ndtri, stdtrit

    patients = estimate.patients
    draws = estimate.draws[np.isfinite(estimate.draws)]
    if patients < 2 or not len(draws):
        return []
    low, high = np.quantile(draws, [1 - _UPPER_QUANTILE, _UPPER_QUANTILE])
    if np.isclose(low, high, rtol=0, atol=1e-12):
        return []
    widening = np.sqrt(patients / (patients - 1)) * stdtrit(patients - 1, _UPPER_QUANTILE) / ndtri(_UPPER_QUANTILE)
    margin = (high - low) / 2 * (widening - 1)
    return [low - margin, high + margin]


def _figures_in(patient: Counts) -> list[Key]:
    """Return the figures that a patient speaks for. False claims alone give an F1, but say nothing of what is found."""
    scores = scores_of(patient)
    return [
        (kind, item, measure)
        for (kind, item, measure), value in each_score(scores)
        if np.isfinite(value) and not (measure.endswith("f1") and scores[kind][item].get("n") == 0)
    ]


def _stack(patients: Sequence[Counts], kind: str, absent: np.ndarray) -> np.ndarray:
    return np.stack([patient.get(kind, absent) for patient in patients], axis=-1)
