"""Whether a confidence of 0.9 comes true nine times in ten: the reliability diagram, and its expected error."""

import numpy as np

from beatprint.metrics.beat_scores import BeatPairs
from beatprint.metrics.matching import UNPAIRED, ratio

BINS = 10


def bin_by_confidence(confidence: np.ndarray, right: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """Return for each of `BINS` equal bins the weight of its claims, their summed confidence, and the weight right.

    `right` is the share of each claim that is right. A claim without a confidence is left out.
    """
    stated = np.isfinite(confidence)
    weights = np.broadcast_to(weights, len(confidence))[stated]
    bins = np.minimum((confidence[stated] * BINS).astype(int), BINS - 1)
    terms = (weights, weights * confidence[stated], weights * right[stated])
    return np.column_stack([np.bincount(bins, term, BINS) for term in terms])


def count_confidence(pairs: BeatPairs, confidence: np.ndarray) -> np.ndarray:
    """Bin our beats by their confidence. An extra beat is wrong; a missed beat has no confidence, and is left out."""
    claimed = pairs.row != UNPAIRED
    right = pairs.marked == pairs.claimed
    return bin_by_confidence(confidence[pairs.row[claimed]], right[claimed])


def calibration_error(bins: np.ndarray) -> float:
    """Return the expected calibration error: the gap between confidence and accuracy, averaged over the claims."""
    weight, stated, right = bins.T
    return ratio(np.abs(stated - right).sum(), weight.sum())
