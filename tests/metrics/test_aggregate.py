import numpy as np
import pytest
from scipy.stats import binom

from beatprint.metrics.aggregate import bootstrap


def record(found, missed):
    confusion = np.zeros((6, 6), int)
    confusion[0, 0], confusion[0, -1] = found, missed
    return {"confusion": confusion, "calibration": np.zeros((10, 3))}


def test_the_bootstrap_draws_patients_and_not_beats():
    # With half the patients wholly missed, sensitivity is binomial in the patients, however many beats each has.
    interval = bootstrap([record(1000, 0), record(0, 1000)] * 10, resamples=2000, seed=0)["beats"]["QRS"]["se"]
    assert interval == pytest.approx(binom.ppf([0.025, 0.975], 20, 0.5) / 20, abs=0.051)


def test_one_patient_or_no_draws_give_no_interval():
    assert bootstrap([record(9, 1)], resamples=10, seed=0) == {}
    assert bootstrap([record(9, 1)] * 2, resamples=0, seed=0) == {}
