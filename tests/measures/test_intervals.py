import numpy as np
import pytest

from beatprint.measures.intervals import recent_rr_ms


def medians(labels):
    return labels.summary()["median_intervals"]


def test_in_bigeminy_neither_the_v_beats_nor_the_pauses_count(heart):
    labels = heart([1300, 700] * 6, "NV", qrs_ms=[80, 150] * 6, qt_ms=[400, 460] * 6)
    found = medians(labels)
    assert (found["rr_ms"], found["pr_ms"], found["qrs_ms"], found["qt_ms"]) == (None, 160, 80, 400)
    assert found["qtc_ms"] == pytest.approx(400, abs=5)  # by the pause alone it would be 367
    assert labels.beats["qtc_ms"][::2].tolist() == pytest.approx([400] * 6, abs=5)
    assert labels.beats["pr_ms"][1::2].isna().all()


def test_the_four_corrections_and_the_parts_of_the_qt(heart):
    summary = heart([640] * 20, qt_ms=360).summary()
    wanted = {"bazett_ms": 450, "fridericia_ms": 417.743, "framingham_ms": 415.44, "hodges_ms": 419.0625}
    assert summary["qtc"] == pytest.approx(wanted, abs=1e-3)
    intervals = summary["median_intervals"]
    assert (intervals["jtpeak_ms"], intervals["tpeak_tend_ms"]) == (200, 80)
    assert intervals["qtc_ms"] == summary["qtc"]["fridericia_ms"]


def test_the_t_peak_is_timed_more_finely_than_a_sample(heart):
    labels = heart([1000] * 40, qt_ms=[400, 400, 410, 410, 410] * 8, fs=100)
    assert 240 < medians(labels)["jtpeak_ms"] < 250


def test_the_correcting_interval_is_the_mean_of_ten_seconds_and_crosses_no_break():
    rr_ms = np.array([np.nan, *[1000] * 20, *[500] * 30, np.nan, 800, 800, np.nan])
    recent = recent_rr_ms(np.cumsum(np.nan_to_num(rr_ms, nan=900) / 1000).round(3), rr_ms)
    assert recent[[0, 20, 30, 45, 51, 53]] == pytest.approx([1000, 1000, 10_000 / 15, 500, 800, 800], rel=0.04)
    assert np.isnan(recent[54])


def test_a_few_stray_waves_or_beats_make_no_median(heart):
    one_in_ten = np.where(np.arange(50) % 10, np.nan, 160)
    assert medians(heart([1000] * 50, pr_ms=one_in_ten))["pr_ms"] is None
    assert set(medians(heart([1000] * 50, "NN" + "Q" * 48)).values()) == {None}


def test_the_pr_of_sinus_rhythm_stands_although_most_is_fibrillation(heart):
    rhythms = [(0, 30.5, "sinus"), (30.5, 200, "atrial_fibrillation")]
    labels = heart([1000] * 100, pr_ms=[160] * 30 + [np.nan] * 70, rhythms=rhythms)
    assert medians(labels)["pr_ms"] == 160


@pytest.mark.parametrize("pp_ms", [530, 610, 700, 770, 880])
def test_in_complete_block_there_is_no_pr(heart, pp_ms):
    chance_pr_ms = 100 + (np.arange(30) * 1500) % pp_ms
    labels = heart([1500] * 30, pr_ms=np.where(chance_pr_ms < 480, chance_pr_ms, np.nan))
    assert labels.beats["pr_ms"].isna().all() and medians(labels)["pr_ms"] is None
    assert labels.measurements()["p_amplitude"].isna().all()


@pytest.mark.parametrize("cycle_ms", [(160, 300), (160, 260, 320), (180, 260, 310, 340, 360, 370)])
def test_in_wenckebach_block_every_pr_stands(heart, cycle_ms):
    pr_ms = np.tile(cycle_ms, 6)
    steps_ms = np.diff(pr_ms, prepend=cycle_ms[-1])
    labels = heart(800 + steps_ms + 800 * (steps_ms < 0), pr_ms=pr_ms)
    assert labels.beats["pr_ms"].tolist() == pr_ms.tolist()
