"""Pair our marks with the reference's, and turn counts into rates."""

import numpy as np

MATCH_WINDOW_MS = 150  # ANSI/AAMI EC57
UNPAIRED = -1


def match_annotations(reference: np.ndarray, found: np.ndarray, window: float) -> np.ndarray:
    """For each reference mark the index of its partner in `found`, or `UNPAIRED`.

    Both arrays are sorted. Partners are at most `window` apart. The closest pairs form first, and of equally close
    ones the earlier.
    """
    first = np.searchsorted(found, reference - window, "left")
    counts = np.searchsorted(found, reference + window, "right") - first
    ours = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    theirs = np.repeat(np.arange(len(reference)), counts)
    contested = (counts[theirs] > 1) | (np.bincount(ours)[ours] > 1)

    partners = np.full(len(reference), UNPAIRED)
    partners[theirs[~contested]] = ours[~contested]
    theirs = theirs[contested]
    ours = ours[contested]
    is_free = np.ones(len(found), bool)
    for option in np.argsort(np.abs(found[ours] - reference[theirs]), kind="stable"):
        if partners[theirs[option]] == UNPAIRED and is_free[ours[option]]:
            partners[theirs[option]] = ours[option]
            is_free[ours[option]] = False
    return partners


def left_over(partners: np.ndarray, count: int) -> np.ndarray:
    """Which of `count` found marks are nobody's partner."""
    alone = np.ones(count, bool)
    alone[partners[partners != UNPAIRED]] = False
    return alone


def rates(hits: float, marked: float, claimed: float) -> dict[str, float]:
    """Sensitivity, positive predictivity and F1; NaN where there is nothing to divide by."""
    return {
        "n": marked,
        "se": ratio(hits, marked),
        "ppv": ratio(hits, claimed),
        "f1": ratio(2 * hits, marked + claimed),
    }


def ratio(part: float, whole: float) -> float:
    """`part` over `whole`, or NaN."""
    return float(part / whole) if whole else np.nan


def mean_and_sd(count: float, total_ms: float, squares: float) -> dict[str, float]:
    """The mean and standard deviation of errors, from their sum and the sum of their squares."""
    mean = ratio(total_ms, count)
    return {"mean_ms": mean, "sd_ms": float(np.sqrt(np.maximum(ratio(squares, count) - mean**2, 0)))}
