import numpy as np
import pytest

import beatprint


def test_the_truth_has_the_presets_intervals():
    recording, truth = beatprint.simulate(seconds=10, fs=1000, heart_rate=60, variability=0)
    assert (recording.signal.shape, recording.units) == ((10_000, 1), ("mV",))
    assert truth.beats[["rr_ms", "pr_ms", "qrs_ms", "qt_ms"]].median().tolist() == [1000, 165, 90, 400]


def test_the_seed_decides_the_recording():
    first, again, other = (beatprint.simulate(seconds=5, seed=seed)[0].signal for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(("block", "unowned"), [("none", 0), ("mobitz_2", 0.25), ("complete", 1)])
def test_a_blocked_p_wave_has_no_beat(block, unowned):
    waves = beatprint.simulate(seconds=120, av_block=block)[1].waves
    assert waves.loc[waves["wave"] == "P", "beat"].isna().mean() == pytest.approx(unowned, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "flu"}, "choose from normal, ischemia"),
        ({"heartrate": 60}, "did you mean heart_rate"),
        ({"heart_rate": 500}, "from 20 to 240"),
        ({"leads": ["V7"]}, "leads must be"),
        ({"rhythm": "paced", "av_block": "complete"}, "needs rhythm=sinus"),
        ({"rhythm": "paced", "fusion_share": 0.1}, "has no effect"),
        ({"seconds": 1e6, "fs": 8000}, "lower seconds"),
    ],
)
def test_wrong_settings_are_named(settings, message):
    with pytest.raises(beatprint.BeatprintError, match=message):
        beatprint.simulate(**settings)
