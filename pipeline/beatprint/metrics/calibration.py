"""Whether a confidence of 0.9 comes true nine times in ten."""

import numpy as np

from beatprint.metrics.beat_scores import BeatPairs
from beatprint.metrics.matching import UNPAIRED, ratio

BINS = 10


def tally_confidence(pairs: BeatPairs, confidence: np.ndarray) -> np.ndarray:
    """For each of `BINS` equal bins of confidence: our beats, their summed confidence, and how many were right.

    An extra beat is wrong. A missed beat has no confidence, and is left out.
    """
    claimed = pairs.row != UNPAIRED
    stated = confidence[pairs.row[claimed]]
    right = (pairs.marked == pairs.claimed)[claimed]
    stated, right = stated[np.isfinite(stated)], right[np.isfinite(stated)]
    bins = np.minimum((stated * BINS).astype(int), BINS - 1)
    return np.column_stack([np.bincount(bins, weights, BINS) for weights in (None, stated, right)])


def calibration_error(tally: np.ndarray) -> float:
    """The expected calibration error: the gap between confidence and accuracy, averaged over the beats' bins."""
    beats, stated, right = tally.T
    return ratio(np.abs(stated - right).sum(), beats.sum())
