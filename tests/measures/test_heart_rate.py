import numpy as np
import pytest

from beatprint.measures.heart_rate import find_rate_episodes, heart_rate, rate_trend


def beats(rr_ms):
    return np.array([np.nan, *rr_ms])


def episodes(rr_ms):
    """A NaN stands for ten unusable seconds."""
    time_s = np.cumsum(np.nan_to_num(rr_ms, nan=10_000)) / 1000 - 10
    return {kind: rows.T for kind, rows in find_rate_episodes(time_s, rr_ms).items() if rows.size}


def test_the_mean_is_beats_over_time_and_the_extremes_are_of_the_trend():
    assert heart_rate(beats([1000] * 10 + [500] * 10)) == {"mean_bpm": 80, "min_bpm": 60, "max_bpm": 120}


def test_the_trend_does_not_reach_across_an_unusable_stretch():
    np.testing.assert_array_equal(rate_trend(beats([1000, 1000, np.nan, 500])), [np.nan, 60, 60, np.nan, 120])


def test_episodes_have_their_exact_ends():
    usual = [800] * 10
    found = episodes(beats(usual + [400] * 20 + usual + [1500] * 8 + usual + [3000] + usual))
    rows = np.vstack([found[kind] for kind in ("tachycardia", "bradycardia", "pause")])
    np.testing.assert_allclose(rows, [[8, 16, 150], [24, 36, 40], [44, 47, 20]])


@pytest.mark.parametrize(
    "rr_ms",
    [[1000] * 30, [600] * 30, [500, 1100] * 20, [800] * 9 + [400] * 6 + [800] * 9, [800] * 9 + [np.nan] + [800] * 9],
    ids=["60", "100", "bigeminy", "brief run", "gap"],
)
def test_these_are_no_episodes(rr_ms):
    assert not episodes(beats(rr_ms))


@pytest.mark.parametrize("count", [0, 1])
def test_without_an_interval_there_is_no_rate(count):
    assert set(heart_rate(beats([])[:count]).values()) == {None}
    assert not episodes(beats([])[:count])
