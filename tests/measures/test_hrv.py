import numpy as np
import pandas as pd
import pytest

from beatprint.core.tables import span_table
from beatprint.measures import hrv as variability

NO_RHYTHMS = span_table("rhythms", [])


def hrv(table, rhythms=NO_RHYTHMS):
    nn = variability.nn_table(table, rhythms).set_index("time_s")["nn_ms"]
    return variability.hrv(table["time_s"].to_numpy(), nn.reindex(table["time_s"]).to_numpy())


def beats(rr_ms, labels="N"):
    time_s = np.append(0, np.cumsum(rr_ms)) / 1000
    columns = {"sample": np.rint(time_s * 1000).astype(int), "time_s": time_s, "rr_ms": [np.nan, *rr_ms]}
    return pd.DataFrame(columns | {"label": labels})


def swaying(seconds, sines=((0.1, 40), (0.3, 20)), mean_ms=600, jitter_ms=0, seed=0):
    """By default sines of 40 ms at 0.1 Hz and 20 ms at 0.3 Hz, whose powers are 800 and 200 ms²."""
    now, rr_ms, rng = 0.0, [], np.random.default_rng(seed)
    while now < seconds:
        rr_ms.append(mean_ms + sum(ms * np.sin(2 * np.pi * hz * now) for hz, ms in sines) + rng.normal(0, jitter_ms))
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


@pytest.mark.parametrize("seconds", [300, 400, 3000])
def test_very_slow_swings_have_a_band_of_their_own(seconds):
    measures = hrv(swaying(seconds, [(0.02, 60), (0.1, 20)]))
    assert [measures["vlf_ms2"], measures["lf_ms2"]] == pytest.approx([1800, 200], rel=0.02)
    assert hrv(swaying(250))["vlf_ms2"] is None


@pytest.mark.parametrize("hz", [0.17, 0.18, 0.2, 0.25])
def test_mixed_modes_give_no_hilbert_huang_ratio_rather_than_a_wrong_one(hz):
    for seed in range(5):
        measures = hrv(swaying(300, [(hz, 30)], mean_ms=850, jitter_ms=10, seed=seed))
        assert measures["lf_hf"] < 0.07 and (measures["hht_lf_hf"] or 0) < 0.1


def test_sdann_and_the_sdnn_index_are_over_segments_of_five_minutes():
    segments = [[580, 620] * 250, [720, 780] * 200, [960, 1040] * 150]
    measures = hrv(beats(np.concatenate(segments)))
    assert measures["sdann_ms"] == pytest.approx(np.std([600, 750, 1000], ddof=1), rel=0.005)
    assert measures["sdnn_index_ms"] == pytest.approx(30, rel=0.03)
    assert hrv(beats(np.concatenate(segments[:2])))["sdann_ms"] is None


def test_ectopic_and_lost_beats_add_no_variability():
    table = beats([800] * 40 + [600, 1000] + [800] * 40 + [1600] + [800] * 90, ["N"] * 41 + ["V"] + ["N"] * 132)
    is_normal = table["time_s"].isin(variability.nn_table(table, NO_RHYTHMS)["time_s"])
    assert np.flatnonzero(~is_normal).tolist() == [0, 41, 42, 83]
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
