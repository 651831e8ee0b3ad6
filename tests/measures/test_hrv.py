import numpy as np
import pandas as pd
import pytest

from beatprint.measures.hrv import hrv, normal_intervals


def beats(rr_ms, labels="N"):
    time_s = np.append(0, np.cumsum(rr_ms)) / 1000
    columns = {"sample": np.rint(time_s * 1000).astype(int), "time_s": time_s, "rr_ms": [np.nan, *rr_ms]}
    return pd.DataFrame(columns | {"label": labels})


def swaying(seconds):
    """Sines of 40 ms at 0.1 Hz and 20 ms at 0.3 Hz, whose powers are 800 and 200 ms²."""
    now, rr_ms = 0.0, []
    while now < seconds:
        rr_ms.append(600 + 40 * np.sin(2 * np.pi * 0.1 * now) + 20 * np.sin(2 * np.pi * 0.3 * now))
        now += rr_ms[-1] / 1000
    return beats(rr_ms)


def test_time_measures_worked_by_hand():
    measures = hrv(beats([800, 850, 910, 850] * 25 + [800]))
    assert measures["nn_intervals"] == 101
    assert measures["sdnn_ms"] == pytest.approx(np.std([800] * 26 + [850] * 50 + [910] * 25, ddof=1))
    assert measures["rmssd_ms"] == pytest.approx(np.sqrt((50**2 + 60**2) / 2))
    assert measures["pnn50_percent"] == 50  # exactly 50 ms does not count


@pytest.mark.parametrize("seconds", [200, 1000])
@pytest.mark.parametrize(("prefix", "tolerance"), [("", 0.05), ("hht_", 0.2)])
def test_each_band_has_the_power_of_its_sine(seconds, prefix, tolerance):
    measures = hrv(swaying(seconds))
    found = [measures[prefix + name] for name in ("lf_ms2", "hf_ms2", "lf_hf")]
    assert found == pytest.approx([800, 200, 4], rel=tolerance)


def test_ectopic_and_lost_beats_add_no_variability():
    table = beats([800] * 40 + [600, 1000] + [800] * 40 + [1600] + [800] * 90, ["N"] * 41 + ["V"] + ["N"] * 132)
    assert np.flatnonzero(np.isnan(normal_intervals(table))).tolist() == [0, 41, 42, 83]
    measures = hrv(table)
    assert [measures[name] for name in ("sdnn_ms", "rmssd_ms", "lf_ms2")] == pytest.approx([0, 0, 0], abs=1e-9)
    assert measures["lf_hf"] is None


def test_a_long_silence_is_no_interval_even_without_neighbours():
    assert hrv(beats([12_000, 500], ["N", "N", "V"]))["nn_intervals"] == 0


def test_a_window_that_is_left_out_does_not_leak_into_the_spectra():
    table = beats([1500] * 10 + [800] * 1100, ["N"] * 11 + ["V"] * 340 + ["N"] * 760)
    measures = hrv(table)
    assert [measures["lf_ms2"], measures["hht_lf_ms2"]] == pytest.approx([0, 0], abs=1e-6)


def test_fibrillation_is_left_out():
    rhythms = pd.DataFrame({"start": [0, 4500], "stop": [4500, 11_000], "rhythm": ["sinus", "atrial_fibrillation"]})
    assert hrv(beats([1000] * 10), rhythms)["nn_intervals"] == 4


@pytest.mark.parametrize(
    ("seconds", "known"),
    [
        (5, ""),
        (10, "sd1_ms rmssd_ms"),
        (30, "rmssd_ms sd1_ms sdnn_ms sd2_ms"),
        (60, "rmssd_ms sd1_ms sdnn_ms sd2_ms pnn50_percent hf_ms2 hht_hf_ms2"),
    ],
)
def test_a_short_record_leaves_measures_missing(seconds, known):
    measured = {name for name, value in hrv(swaying(seconds)).items() if value is not None}
    assert measured == {"nn_intervals", "mean_nn_ms", *known.split()}


def test_no_beats_give_no_measures():
    assert set(hrv(beats([])[:0]).values()) == {0, None}


def test_sd1_and_sd2_are_the_spread_across_and_along_the_line_of_identity():
    alternating = hrv(beats([800, 900] * 50 + [800]))
    assert (alternating["sd1_ms"], alternating["sd2_ms"]) == pytest.approx((100 / np.sqrt(2), 0), rel=0.01)
    ramp = np.linspace(700, 900, 101)
    drifting = hrv(beats(ramp))
    assert (drifting["sd1_ms"], drifting["sd2_ms"]) == pytest.approx((0, np.sqrt(2) * ramp[1:].std(ddof=1)), abs=1e-6)
