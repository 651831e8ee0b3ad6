"""RR features on sequences whose answers follow from arithmetic."""

import numpy as np
import pytest

from beatprint.interpret.beats.rr_features import prematurity_features, rr_features

BEAT = 50


def with_premature_beat(rr_s=0.8):
    """A steady rhythm, and one beat at 60% of the interval with a full compensatory pause."""
    intervals = np.full(101, rr_s)
    intervals[BEAT : BEAT + 2] *= [0.6, 1.4]
    return intervals


def test_a_steady_rhythm_has_no_relative_feature():
    columns = rr_features(np.full(40, 0.8)).columns
    np.testing.assert_allclose(columns["before"], np.log(0.8), atol=1e-6)
    for name, values in columns.items():
        if name.startswith(("against", "irregularity", "longer")) or name.endswith(("previous", "next", "jump")):
            np.testing.assert_allclose(values, 0, atol=1e-6, err_msg=name)
    np.testing.assert_array_equal(columns["similar_share_near"], 1)


@pytest.mark.parametrize("rr_s", [0.5, 1.2])
def test_a_premature_beat_has_the_same_log_ratios_at_any_rate(rr_s):
    columns = rr_features(with_premature_beat(rr_s)).columns
    assert columns["against_near"][BEAT] == pytest.approx(np.log(0.6), abs=1e-5)
    assert columns["next"][BEAT] == pytest.approx(np.log(1.4 / 0.6), abs=1e-5)
    assert columns["longer_share_near"][BEAT] ** 2 == pytest.approx(16 / 17)


def test_prematurity_is_measured_against_normal_intervals_only():
    normal = np.arange(101) != BEAT
    columns = prematurity_features(rr_features(with_premature_beat()), normal.astype(np.float32), normal)
    assert columns["prematurity"][BEAT] == pytest.approx(np.log(0.6), abs=0.005)
    assert columns["pause"][BEAT] == pytest.approx(np.log(1.4), abs=0.005)
    assert columns["compensation"][BEAT] == pytest.approx(np.log(2), abs=0.005)
    np.testing.assert_allclose(np.delete(columns["prematurity"], [BEAT, BEAT + 1]), 0, atol=0.005)


def test_every_beat_of_an_ectopic_run_stays_premature():
    in_run = (np.arange(101) >= 40) & (np.arange(101) < 60)
    rr = rr_features(np.where(in_run, 0.4, 0.8))
    columns = prematurity_features(rr, (~in_run).astype(np.float32), np.ones(101, bool))
    np.testing.assert_allclose(columns["prematurity"][in_run], np.log(0.5), atol=0.01)


@pytest.mark.parametrize(("cycle", "regular_lag"), [([0.5, 1.0], 2), ([0.8, 0.5, 1.1], 3)])
def test_bigeminy_and_trigeminy_are_regular_at_their_own_lag(cycle, regular_lag):
    columns = rr_features(np.tile(cycle, 50)).columns
    assert [lag for lag in (1, 2, 3) if columns[f"irregularity_lag_{lag}"][BEAT] == 0] == [regular_lag]
    assert columns["irregularity_any_lag"][BEAT] == 0


def test_a_run_starts_abruptly_and_a_sinus_tachycardia_does_not():
    run = rr_features(np.repeat([0.8, 0.4, 0.8], [45, 10, 45])).columns
    assert np.exp(run["run_start_log_distance"][BEAT]) == pytest.approx(6)
    assert np.exp(run["run_end_log_distance"][BEAT]) == pytest.approx(5)
    assert run["run_start_abruptness"][BEAT] == pytest.approx(np.log(2))
    creeping = rr_features(np.exp(-0.01 * np.arange(100))).columns
    assert creeping["run_start_abruptness"][BEAT] == pytest.approx(0.01, abs=1e-5)


@pytest.mark.parametrize("rr_s", [[np.nan], [np.nan, np.nan], [np.nan, 0.6, np.nan, 0.6]])
def test_unknown_intervals_are_flagged_and_give_finite_features(rr_s):
    columns = rr_features(np.array(rr_s)).columns
    np.testing.assert_array_equal(columns["before_unknown"], np.isnan(rr_s))
    assert np.isfinite(list(columns.values())).all()
