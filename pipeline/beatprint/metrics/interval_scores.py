"""Errors of the PR, QRS and QT intervals."""

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, match_annotations, mean_and_sd, ratio
from beatprint.metrics.wave_scores import OFFSET, ONSET, PEAK

SCORED_INTERVALS = {"PR": "pr_ms", "QRS": "qrs_ms", "QT": "qt_ms"}
LONGEST_PR_MS = 500
LONGEST_QT_MS = 1000  # a marked wave that lies further away belongs to another beat, or to none


def marked_intervals(reference: Annotations, fs: float) -> np.ndarray:
    """PR, QRS and QT in ms for each marked QRS; NaN where a boundary is unmarked."""
    p, qrs, t = (reference.waves[wave] for wave in ("P", "QRS", "T"))
    peaks = qrs[:, PEAK]
    nothing = np.full((1, 3), np.nan)
    before = np.vstack([nothing, p])[np.searchsorted(p[:, PEAK], peaks)]
    after = np.vstack([t, nothing])[np.searchsorted(t[:, PEAK], peaks)]
    pr = (qrs[:, ONSET] - before[:, ONSET]) * 1000 / fs
    qt = (after[:, OFFSET] - qrs[:, ONSET]) * 1000 / fs
    pr[(before[:, PEAK] < np.append(-np.inf, peaks)[:-1]) | (pr > LONGEST_PR_MS)] = np.nan
    qt[(after[:, PEAK] > np.append(peaks, np.inf)[1:]) | (qt > LONGEST_QT_MS)] = np.nan
    return np.column_stack([pr, (qrs[:, OFFSET] - qrs[:, ONSET]) * 1000 / fs, qt])


def pair_intervals(reference: Annotations, beats: np.ndarray, intervals_ms: np.ndarray, fs: float) -> np.ndarray:
    """The reference's intervals and ours for the same beats, of shape (2, marked beats, 3).

    `intervals_ms` has a row for each of our `beats`, and a column for each of `SCORED_INTERVALS`.
    """
    partners = match_annotations(reference.waves["QRS"][:, PEAK], beats, MATCH_WINDOW_MS * fs / 1000)
    ours = np.full((len(partners), len(SCORED_INTERVALS)), np.nan)
    ours[partners != UNPAIRED] = intervals_ms[partners[partners != UNPAIRED]]
    return np.stack([marked_intervals(reference, fs), ours])


def tally_intervals(pairs: np.ndarray) -> np.ndarray:
    """For each interval: marked, measured by both, and the sums of the errors, their sizes and their squares."""
    errors = pairs[1] - pairs[0]
    terms = np.isfinite(pairs[0]), np.isfinite(errors), errors, np.abs(errors), np.square(errors)
    return np.column_stack([np.nansum(term, axis=0) for term in terms])


def interval_rates(tally: np.ndarray) -> dict[str, dict[str, float]]:
    """For each marked interval `n`, the share that we measure too (`se`), and `mean_ms`, `sd_ms` and `mae_ms`."""
    return {
        name: {"n": int(marked), "se": ratio(both, marked)}
        | mean_and_sd(both, total, squares)
        | {"mae_ms": ratio(sizes, both)}
        for name, (marked, both, total, sizes, squares) in zip(SCORED_INTERVALS, tally.tolist(), strict=True)
        if marked
    }
