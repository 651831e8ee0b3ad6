import numpy as np
import pytest

# After the V beat and its pause the heart speeds up by 3%, and then slows by 6 ms a beat.
CYCLE_MS = np.array([*[1000] * 10, 680, 1320, 970, 970, *(970 + 6 * np.arange(1, 11)), 1030, 1030, 1030, 1020, 1010])
CLASSES = "N" * 10 + "V" + "N" * 18


def test_onset_and_slope_of_a_known_response(heart):
    found = heart(np.tile(CYCLE_MS, 5), CLASSES).summary()["turbulence"]
    assert found == pytest.approx({"onset_percent": -3, "slope_ms_per_beat": 6, "v_beats": 5})
    found = heart(np.tile(CYCLE_MS, 4), CLASSES).summary()["turbulence"]
    assert found == {"onset_percent": None, "slope_ms_per_beat": None, "v_beats": 4}


@pytest.mark.parametrize(
    ("place", "rr_ms", "label"),
    [(10, 850, "V"), (11, 1100, "N"), (20, 1000, "S"), (6, 1000, "V"), (20, 1250, "N"), (14, 1190, "N")],
    ids=["late", "no pause", "an S beat after", "a V beat before", "a long interval", "a jump"],
)
def test_a_v_beat_counts_only_amid_steady_sinus_rhythm(heart, place, rr_ms, label):
    intervals, classes = np.tile(CYCLE_MS, 6), list(CLASSES * 6)
    intervals[place], classes[place] = rr_ms, label
    assert heart(intervals, classes).summary()["turbulence"]["v_beats"] == 5
