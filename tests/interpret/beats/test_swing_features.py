"""The autoregression of RR intervals, on sequences whose answers are known."""

import numpy as np
import pytest

from beatprint.interpret.beats.rr_features import rr_features
from beatprint.interpret.beats.swing_features import swing_features
from beatprint.transforms.running import Ragged

MIDDLE = slice(30, -30)


def breathing(beats_a_breath):
    return 0.9 * np.exp(0.18 * np.sin(2 * np.pi * np.arange(120) / beats_a_breath))


def test_a_steady_rhythm_has_no_swing_and_no_error():
    columns = swing_features(rr_features(np.full(40, 0.8)))
    for name in ("first_weight", "second_weight", "unexplained", "error", "scaled_error"):
        np.testing.assert_allclose(columns[name], 0, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("beats_a_breath", [3.3, 4, 5.5, 8])
def test_breathing_of_any_period_is_explained_and_random_intervals_are_not(beats_a_breath):
    intervals = breathing(beats_a_breath)
    shuffled = np.random.default_rng(0).permutation(intervals)
    assert np.exp(swing_features(rr_features(intervals))["unexplained"][MIDDLE]).max() < 0.5
    assert np.exp(swing_features(rr_features(shuffled))["unexplained"][MIDDLE]).min() > 0.75


def test_a_premature_beat_breaks_the_swing_though_other_intervals_are_as_short():
    intervals = breathing(4)
    intervals[61] = intervals.min()  # in place of the longest
    errors = swing_features(rr_features(intervals))["error"]
    assert -0.36 < errors[61] < -0.24  # the running level and the ridge take up a little of the step
    assert np.abs(errors[30:55]).max() < 0.06


def test_each_lead_gets_what_it_would_get_alone():
    leads = [breathing(4), np.array([np.nan]), breathing(7)[:9]]
    joined = swing_features(rr_features(np.concatenate(leads), Ragged([len(lead) for lead in leads])))
    for name, values in joined.items():
        alone = np.concatenate([swing_features(rr_features(lead))[name] for lead in leads])
        assert np.isfinite(values).all()
        np.testing.assert_allclose(values, alone, atol=1e-6, err_msg=name)
