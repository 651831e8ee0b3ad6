import numpy as np
import pytest
from scipy.stats import t

from beatprint.metrics.bootstrap import Estimate, difference, interval, resample
from beatprint.metrics.compare import Comparison
from beatprint.metrics.trial import TrialResult

SE = ("beats", "QRS", "se")


def record(found, missed, v_found=0, v_missed=0, v_extra=0):
    confusion = np.zeros((6, 6), int)
    confusion[0, 0], confusion[0, -1] = found, missed
    confusion[2, 2], confusion[2, -1], confusion[-1, 2] = v_found, v_missed, v_extra
    return {"confusion": confusion, "calibration": np.zeros((10, 3))}


def ends(patients, key=SE, resamples=200):
    return interval(key, resample(patients, resamples, seed=0)[key])


def test_the_bootstrap_draws_patients_and_not_beats():
    # With half the patients wholly missed, the interval is that of a mean of twenty ones and zeros.
    reach = t.ppf(0.975, 19) * np.std([0, 1] * 10, ddof=1) / np.sqrt(20)
    found = ends([record(1000, 0), record(0, 1000)] * 10, resamples=1000)
    assert found == pytest.approx([0.5 - reach, 0.5 + reach], abs=0.05)


@pytest.mark.parametrize("patients", [2, 3, 5, 20])
def test_the_interval_of_few_patients_holds_the_truth_19_times_in_20(patients):
    rng = np.random.default_rng(0)
    covered = []
    for sample in rng.normal(size=(600, patients)):
        draws = rng.choice(sample, (300, patients)).mean(axis=1)
        low, high = interval(("waves", "P_on", "mean_ms"), Estimate(sample.mean(), draws, patients))
        covered.append(low < 0 < high)
    assert 0.92 < np.mean(covered) < 0.99


def test_one_patient_no_errors_or_no_draws_give_no_interval():
    assert ends([record(9, 1)]) == []
    assert ends([record(9, 0), record(5, 0), record(7, 0)]) == []
    assert ends([record(9, 1), record(5, 5)], resamples=0) == []


@pytest.mark.parametrize("measure", ["se", "f1"])
def test_a_class_that_one_patient_has_gets_no_interval(measure):
    patients = [record(9, 1, v_found=8, v_missed=2), record(5, 5, v_extra=1), record(7, 1, v_extra=3)]
    assert ends(patients, ("beats", "V", measure)) == []


def test_the_records_of_one_patient_are_drawn_together():
    result = TrialResult()
    for name, counts in {"a": record(9, 1), "b": record(5, 5)}.items():
        result.add(name, "one patient", Comparison(counts, None, {}, None), None)
    assert result.figures([], 50, 0)["gross"]["ci95"] == {}


def test_a_small_steady_gain_shows_although_the_patients_differ_widely():
    before = [record(found, 100 - found) for found in range(10, 90, 10)]
    after = [record(found + 1 + found // 50, 99 - found - found // 50) for found in range(10, 90, 10)]
    change, (low, high) = difference(SE, resample(before, 200, 0)[SE], resample(after, 200, 0)[SE])
    assert change == pytest.approx(0.015)
    assert 0.01 < low < change < high < 0.02
