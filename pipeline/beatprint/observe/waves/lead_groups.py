"""Notice leads that do not beat together, such as two people's, or a filtered copy that lags."""

from collections.abc import Sequence

import numpy as np

from beatprint.observe.waves.alignment import nearest
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.transforms.conditioning import FS

_CONFIDENT_LOG_ODDS = 4.0
_SAME_BEAT = int(0.1 * FS)
_IN_SIGHT = 1.5 * FS  # a lead with a confident beat this near can be read there
_MIN_BEATS = 5
_MIN_SHARED = 0.5


def largest_group(candidates: Sequence[QrsCandidates]) -> list[int]:
    """Return the leads that beat together with the most others; of equal groups, that of the first lead.

    A lead with too few confident beats contradicts no other, and stays in the group.
    """
    beats = [own.samples[own.log_odds > _CONFIDENT_LOG_ODDS] for own in candidates]
    clear = [number for number, own in enumerate(beats) if len(own) >= _MIN_BEATS]
    best = list(range(len(beats)))
    fewest_rivals = len(beats)
    for anchor in clear:
        rivals = [other for other in clear if other != anchor and _disagree(beats[anchor], beats[other])]
        if len(rivals) < fewest_rivals:
            fewest_rivals = len(rivals)
            best = [number for number in range(len(beats)) if number not in rivals]
        if 2 * len(rivals) < len(clear):  # a majority, which no other group can beat
            break
    return best


def _disagree(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether, where both leads can be read, most beats of each are missing from the other."""
    for own, other in ((first, second), (second, first)):
        _, distance = nearest(own, other)
        compared = np.count_nonzero(distance < _IN_SIGHT)
        if compared < _MIN_BEATS or np.count_nonzero(distance <= _SAME_BEAT) >= _MIN_SHARED * compared:
            return False
    return True
