import numpy as np
import pytest

from beatprint.core.annotations import Annotations
from beatprint.metrics.interval_scores import count_intervals, interval_metrics, marked_intervals, pair_intervals
from beatprint.metrics.wave_scores import count_waves, lead_consensus, wave_metrics

FS = 1000
SHAPES = {"P": (-200, -150, -100), "QRS": (-40, 0, 50), "T": (150, 250, 360)}


def waves(seconds=(1, 2, 3, 4), **others):
    """The same beat at each of the seconds; a wave's name gives it seconds of its own."""
    return Annotations(
        waves={wave: np.array(others.get(wave, seconds), float)[:, None] * FS + shape for wave, shape in SHAPES.items()}
    )


def scores(reference, found, **options):
    return wave_metrics(count_waves(reference, found, FS, **options))


def test_errors_are_ours_minus_the_reference_and_strict_f1_has_tighter_limits():
    found = waves()
    found.waves["QRS"][:, 0] += [-41, -40, 0, 1]
    found.waves["T"][:, 2] += [100, 101, 151, 0]
    result = scores(waves(), found)
    expected = {"n": 4, "se": 1, "ppv": 1, "f1": 1, "mean_ms": -20, "sd_ms": np.sqrt(420.5), "strict_f1": 3 / 4}
    assert result["QRS_on"] == pytest.approx(expected)
    assert (result["T_off"]["se"], result["T_off"]["ppv"], result["T_off"]["strict_f1"]) == (3 / 4, 3 / 4, 2 / 4)
    assert result["all"]["strict_f1"] == pytest.approx((4 + 3 / 4 + 2 / 4) / 6)


def test_an_unmarked_wave_is_false_only_between_the_first_and_last_qrs():
    result = scores(waves(P=(2, 4)), waves(seconds=(0, 1, 2, 3, 4, 5)))
    assert (result["P_on"]["ppv"], result["QRS_on"]["ppv"]) == (2 / 3, 1)


def test_p_waves_claimed_where_none_is_marked_lower_a_records_own_score():
    result = scores(waves(P=()), waves())
    assert (result["P_on"]["n"], result["P_on"]["ppv"], result["P_on"]["strict_f1"]) == (0, 0, 0)
    assert result["all"]["strict_f1"] == pytest.approx(4 / 6)
    assert scores(waves(P=()), waves(P=()))["all"]["strict_f1"] == 1


def test_a_boundary_that_the_reference_leaves_off_all_its_waves_is_not_scored():
    reference = waves()
    reference.waves["T"][:, 0] = np.nan
    assert scores(reference, waves())["all"]["strict_f1"] == 1


def test_sparse_marks_speak_only_for_their_own_beats():
    result = scores(waves(seconds=(1, 4), P=(1,)), waves(), sparse=True)
    assert (result["P_on"]["ppv"], result["QRS_on"]["ppv"], result["T_off"]["ppv"]) == (1 / 2, 1, 1)
    assert "T_on" not in result


def test_p_waves_that_were_left_unmarked_are_not_false():
    counts = count_waves(waves(P=()), waves(), FS, without_p=True) + count_waves(waves(), waves(), FS)
    assert wave_metrics(counts)["P_on"]["ppv"] == 1


def test_the_consensus_is_the_median_of_what_half_the_leads_mark():
    leads = [waves(seconds=(1 + shift,), P=(), T=()).waves for shift in (0, 0.01, 0.02, 0.1)]
    leads[0]["P"], leads[0]["T"], leads[1]["T"] = (waves(seconds=(1,)).waves[wave] for wave in "PTT")
    consensus = lead_consensus(leads, FS)
    assert consensus["QRS"].tolist() == [[975, 1015, 1065]]
    assert (len(consensus["P"]), len(consensus["T"])) == (0, 1)


def test_a_marked_interval_never_borrows_a_neighbours_wave():
    intervals = marked_intervals(waves(seconds=(1, 2), P=(1,), T=(2,)), FS)
    np.testing.assert_array_equal(intervals, [[160, 90, np.nan], [np.nan, 90, 400]])


def test_interval_errors_count_the_beats_that_both_sides_measure():
    ours = np.array([[170, 90, 400], [130, 90, 400], [np.nan, 90, 400]])
    result = interval_metrics(count_intervals(pair_intervals(waves(), np.array([1000, 2000, 3000]), ours, FS)))
    assert result["PR"] == {"n": 4, "se": 0.5, "mean_ms": -10, "sd_ms": 20, "mae_ms": 20}
    assert result["QT"] == {"n": 4, "se": 0.75, "mean_ms": 0, "sd_ms": 0, "mae_ms": 0}
