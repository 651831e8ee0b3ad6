import numpy as np
import pytest

from beatprint.interpret.rhythm.rr_statistics import STATISTICS, rr_statistics


def of(rr_s):
    rr_s = np.array(rr_s, float)
    (row,) = rr_statistics(np.arange(len(rr_s)), rr_s, np.array([0]), np.array([len(rr_s)]))
    return dict(zip(STATISTICS, row, strict=True))


def test_quantiles_and_steps_are_those_of_the_log_intervals():
    rr_s = np.random.default_rng(0).uniform(0.4, 1.2, 22)
    found = of(rr_s[:21])
    assert found["median"] == pytest.approx(np.median(np.log(rr_s[:21])), abs=1e-6)
    assert found["longest"] ** 2 == pytest.approx(np.log(rr_s[:21].max() / np.median(rr_s[:21])), abs=1e-6)
    assert of(rr_s)["median_step"] ** 2 == pytest.approx(np.median(np.abs(np.diff(np.log(rr_s)))), abs=1e-6)


def test_bigeminy_is_regular_two_beats_apart():
    found = of([0.5, 1.0] * 10)
    assert found["median_step"] ** 2 == pytest.approx(np.log(2), abs=1e-6)
    assert found["step_two_apart"] == found["least_step"] == 0
    assert found["entropy"] < 0.1 < 1 < of(np.random.default_rng(0).uniform(0.4, 1.2, 40))["entropy"]


def test_unknown_intervals_are_left_out():
    assert of([np.nan, 0.8, np.nan, 0.8]) == of([0.8, 0.8])
    assert not any(of([np.nan]).values())
