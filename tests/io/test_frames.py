"""The clocks, joins and markers of a DataFrame and of an MNE Raw."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from beatprint import BeatprintWarning
from beatprint.io.frames import recording_from_frame, recording_from_raw

SAMPLES = np.random.default_rng(0).normal(size=3000)


def test_a_column_of_dates_does_not_hide_a_gap_in_the_times():
    times_s = np.arange(3000) / 250 + 5 * (np.arange(3000) >= 1500)
    frame = pd.DataFrame({"date": pd.Timestamp("2024-01-01"), "time": times_s, "II": SAMPLES})
    recording = recording_from_frame(frame, None)
    assert (recording.fs, len(recording.signal), np.isnan(recording.signal).sum()) == (250, 4250, 1250)


@pytest.mark.parametrize("name", ["ecg_ts", "ecg_timeseries"])
def test_an_ecg_whose_name_sounds_like_time_is_a_lead(name):
    np.testing.assert_allclose(recording_from_frame(pd.Series(SAMPLES, name=name), 250).signal[:, 0], SAMPLES)


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("subjects", [("Quill", "Zzyzx"), (7, 8)])
def test_a_frame_of_two_subjects_has_a_join_and_its_markers(subjects, timed):
    frame = pd.DataFrame({"II": SAMPLES, "subject": np.repeat(subjects, 1500), "condition": None, "trigger": 0})
    frame.loc[500:749, "condition"] = "rest"
    frame.loc[2000, "trigger"] = 4
    if timed:
        frame["time"] = np.arange(3000) / 250
    with pytest.warns(BeatprintWarning, match="the DataFrame: holds 2 recordings"):
        recording = recording_from_frame(frame, 250)
    assert (recording.leads, recording.joins) == (("II",), (1500,))
    assert recording.markers.to_numpy().tolist() == [[2, 3, "rest"], [8, 8, "4"]]
    np.testing.assert_array_equal(recording.signal[:, 0], SAMPLES)


def test_a_level_of_the_index_may_name_the_records():
    frame = pd.concat(dict.fromkeys("abc", pd.DataFrame({"II": SAMPLES})), names=["record", "sample"])
    with pytest.warns(BeatprintWarning, match="3 recordings"):
        assert recording_from_frame(frame, 250).joins == (3000, 6000)


def test_a_signal_may_be_called_recording():
    recording = recording_from_frame(pd.Series(SAMPLES, name="recording"), 250)
    assert (recording.leads, recording.joins) == (("recording",), ())


def test_the_annotations_and_stimuli_of_a_cropped_raw():
    stimuli = np.repeat([0.0, 9, 0], [2500, 50, 450])
    notes = [(101, 2, "rest"), (106, 0, "BAD boundary"), (106, 0, "EDGE boundary")]
    raw = SimpleNamespace(
        info={"sfreq": 250.0, "bads": [], "meas_date": None},
        ch_names=["ECG", "STI 014"],
        filenames=[],
        first_time=100.0,
        annotations=[dict(zip(("onset", "duration", "description"), note, strict=True)) for note in notes],
        get_channel_types=lambda: ["ecg", "stim"],
        get_data=lambda picks: np.array([SAMPLES, stimuli])[picks],
    )
    recording = recording_from_raw(raw)
    assert recording.joins == (1500,)
    assert recording.markers.to_numpy().tolist() == [[1, 3, "rest"], [10, 10.2, "9"]]
