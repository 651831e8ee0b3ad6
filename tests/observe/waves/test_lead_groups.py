import numpy as np
import pytest

from beatprint.observe.waves.lead_groups import largest_group
from beatprint.observe.waves.qrs_features import QrsCandidates

BEATS = np.arange(100, 7500, 210)


def lead(samples, log_odds=9.0):
    return QrsCandidates(samples, np.full(len(samples), log_odds))


@pytest.mark.parametrize(
    ("leads", "group"),
    [
        ([lead(BEATS), lead(BEATS + 12)], [0, 1]),
        ([lead(BEATS), lead(BEATS + 50)], [0]),
        ([lead(np.arange(0, 7500, 173)), lead(BEATS), lead(BEATS)], [1, 2]),
        ([lead(BEATS), lead(BEATS + 100, log_odds=1)], [0, 1]),  # a noisy lead contradicts nobody
        ([lead(BEATS[:15]), lead(BEATS[15:])], [0, 1]),  # nor do two that take turns
        ([lead(BEATS), lead(BEATS[::3])], [0, 1]),  # nor one that shows only some beats
    ],
)
def test_the_largest_group_that_beats_together(leads, group):
    assert largest_group(leads) == group
