"""Which column of a DataFrame is its clock."""

import numpy as np
import pandas as pd
import pytest

from beatprint.io.frames import recording_from_frame

SAMPLES = np.random.default_rng(0).normal(size=3000)


def test_a_column_of_dates_does_not_hide_a_gap_in_the_times():
    times_s = np.arange(3000) / 250 + 5 * (np.arange(3000) >= 1500)
    frame = pd.DataFrame({"date": pd.Timestamp("2024-01-01"), "time": times_s, "II": SAMPLES})
    recording = recording_from_frame(frame, None)
    assert (recording.fs, len(recording.signal), np.isnan(recording.signal).sum()) == (250, 4250, 1250)


@pytest.mark.parametrize("name", ["ecg_ts", "ecg_timeseries"])
def test_an_ecg_whose_name_sounds_like_time_is_a_lead(name):
    np.testing.assert_allclose(recording_from_frame(pd.Series(SAMPLES, name=name), 250).signal[:, 0], SAMPLES)
