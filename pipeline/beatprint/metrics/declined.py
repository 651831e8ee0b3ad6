"""How much a model declines to judge. Any other score can be raised by declining more, so this goes with them all."""

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.metrics.matching import ratio
from beatprint.metrics.rhythm_scores import CLAIMED, DECLINED


def count_unclassified(found: Annotations, confidence: np.ndarray) -> np.ndarray:
    """Return the number of our beats, and of those that are Q without a confidence."""
    unclassified = (found.classes == "Q") & np.isnan(confidence)
    return np.array([len(found.beats), np.count_nonzero(unclassified)])


def declined_metrics(claimed_s: np.ndarray, beat_counts: np.ndarray) -> dict[str, dict[str, float]]:
    """Return `n` and `share` for the declined time, for its two kinds, and for the beats without a class.

    `n` is what the share is taken of: all seconds, or all our beats.
    """
    total_s = float(claimed_s.sum())
    seconds = {name: claimed_s[CLAIMED.index(name)] for name in DECLINED}
    seconds = {"time": sum(seconds.values())} | seconds
    scores = {name: {"n": total_s, "share": ratio(part, total_s)} for name, part in seconds.items()}
    beats, unclassified = beat_counts.tolist()
    return scores | {"unclassified_beats": {"n": beats, "share": ratio(unclassified, beats)}}
