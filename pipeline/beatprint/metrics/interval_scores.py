"""Errors of the PR, QRS and QT intervals."""

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.fiducials import OFFSET, ONSET, PEAK
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, match_annotations, mean_and_sd, ratio

SCORED_INTERVALS = {"PR": "pr_ms", "QRS": "qrs_ms", "QT": "qt_ms"}
LONGEST_PR_MS = 500
LONGEST_QT_MS = 1000  # a marked wave that lies further away belongs to another beat, or to none


def marked_intervals(reference: Annotations, fs: float) -> np.ndarray:
    """Return PR, QRS and QT in ms for each marked QRS; NaN where a boundary is unmarked."""
    p = reference.waves["P"]
    qrs = reference.waves["QRS"]
    t = reference.waves["T"]
    peaks = qrs[:, PEAK]
    no_wave = np.full((1, 3), np.nan)
    p_before = np.vstack([no_wave, p])[np.searchsorted(p[:, PEAK], peaks)]
    t_after = np.vstack([t, no_wave])[np.searchsorted(t[:, PEAK], peaks)]

    pr_ms = (qrs[:, ONSET] - p_before[:, ONSET]) * 1000 / fs
    qrs_ms = (qrs[:, OFFSET] - qrs[:, ONSET]) * 1000 / fs
    qt_ms = (t_after[:, OFFSET] - qrs[:, ONSET]) * 1000 / fs

    previous_peaks = np.append(-np.inf, peaks)[:-1]
    next_peaks = np.append(peaks, np.inf)[1:]
    pr_ms[(p_before[:, PEAK] < previous_peaks) | (pr_ms > LONGEST_PR_MS)] = np.nan
    qt_ms[(t_after[:, PEAK] > next_peaks) | (qt_ms > LONGEST_QT_MS)] = np.nan
    return np.column_stack([pr_ms, qrs_ms, qt_ms])


def pair_intervals(reference: Annotations, beats: np.ndarray, intervals_ms: np.ndarray, fs: float) -> np.ndarray:
    """The reference's intervals and ours for the same beats, of shape (2, marked beats, 3).

    `intervals_ms` has a row for each of our `beats`, and a column for each of `SCORED_INTERVALS`.
    """
    partners = match_annotations(reference.waves["QRS"][:, PEAK], beats, MATCH_WINDOW_MS * fs / 1000)
    ours = np.full((len(partners), len(SCORED_INTERVALS)), np.nan)
    ours[partners != UNPAIRED] = intervals_ms[partners[partners != UNPAIRED]]
    return np.stack([marked_intervals(reference, fs), ours])


def count_intervals(pairs: np.ndarray) -> np.ndarray:
    """For each interval: marked, measured by both, and the sums of the errors, their sizes and their squares."""
    errors = pairs[1] - pairs[0]
    terms = np.isfinite(pairs[0]), np.isfinite(errors), errors, np.abs(errors), np.square(errors)
    return np.column_stack([np.nansum(term, axis=0) for term in terms])


def interval_metrics(counts: np.ndarray) -> dict[str, dict[str, float]]:
    """Return for each marked interval `n`, the share that we measure too (`se`), `mean_ms`, `sd_ms` and `mae_ms`."""
    scores = {}
    for name, (marked, measured, total, sizes, squares) in zip(SCORED_INTERVALS, counts.tolist(), strict=True):
        if marked:
            scores[name] = {"n": int(marked), "se": ratio(measured, marked)}
            scores[name] |= mean_and_sd(measured, total, squares)
            scores[name]["mae_ms"] = ratio(sizes, measured)
    return scores
