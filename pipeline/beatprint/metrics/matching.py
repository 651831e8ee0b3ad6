"""Pair our annotations with the reference's, and turn counts into sensitivity and predictivity."""

import numpy as np

MATCH_WINDOW_MS = 150  # ANSI/AAMI EC57
UNPAIRED = -1


def match_annotations(reference: np.ndarray, found: np.ndarray, window: float) -> np.ndarray:
    """Return for each reference annotation the index of its partner in `found`, or `UNPAIRED`.

    Both arrays are sorted. Partners are at most `window` apart. This is greedy matching: the closest pairs form first,
    and of equally close ones the earlier.
    """
    # List every pair that lies within the window.
    first = np.searchsorted(found, reference - window, "left")
    n_candidates = np.searchsorted(found, reference + window, "right") - first
    offsets = np.cumsum(n_candidates) - n_candidates
    ours = np.arange(n_candidates.sum()) + np.repeat(first - offsets, n_candidates)
    theirs = np.repeat(np.arange(len(reference)), n_candidates)

    # Nearly all pairs have no rival, and need no loop.
    contested = (n_candidates[theirs] > 1) | (np.bincount(ours)[ours] > 1)
    partners = np.full(len(reference), UNPAIRED)
    partners[theirs[~contested]] = ours[~contested]

    theirs = theirs[contested]
    ours = ours[contested]
    distances = np.abs(found[ours] - reference[theirs])
    is_free = np.ones(len(found), bool)
    for pair in np.argsort(distances, kind="stable"):
        if partners[theirs[pair]] == UNPAIRED and is_free[ours[pair]]:
            partners[theirs[pair]] = ours[pair]
            is_free[ours[pair]] = False
    return partners


def unmatched(partners: np.ndarray, count: int) -> np.ndarray:
    """Which of `count` found annotations are nobody's partner."""
    alone = np.ones(count, bool)
    alone[partners[partners != UNPAIRED]] = False
    return alone


def detection_metrics(hits: float, marked: float, claimed: float) -> dict[str, float]:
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
    """Return the mean and standard deviation of errors, from their sum and the sum of their squares."""
    mean = ratio(total_ms, count)
    variance = np.maximum(ratio(squares, count) - mean**2, 0)
    return {"mean_ms": mean, "sd_ms": float(np.sqrt(variance))}
