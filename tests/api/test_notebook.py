"""What `label` takes besides files and arrays, and what a result offers in a notebook."""

from datetime import UTC, datetime, time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import beatprint
from beatprint import BeatprintError, BeatprintWarning
from beatprint.io.inputs import to_recording

FS = 250
RECORDING, TRUTH = beatprint.simulate(seconds=20, fs=FS, leads=("II", "V5"), ventricular_share=0.15)
SIGNAL = RECORDING.signal
SECONDS = np.arange(len(SIGNAL)) / FS
FRAME = pd.DataFrame(SIGNAL, columns=["II", "V5"])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.assign(time=SECONDS),
        FRAME.assign(time_ms=SECONDS * 1000, index=np.arange(len(SECONDS))),
        FRAME.set_axis(SECONDS + 100),
        FRAME.set_axis(pd.to_timedelta(SECONDS, unit="s")),
    ],
    ids=["column", "milliseconds", "index", "durations"],
)
def test_a_frames_times_give_its_rate_and_are_no_lead(frame):
    for fs in (None, FS):
        recording = to_recording(frame, fs)
        assert (recording.fs, recording.leads, recording.start_time) == (FS, ("II", "V5"), None)
        np.testing.assert_array_equal(recording.signal, SIGNAL)
    with pytest.raises(BeatprintError, match="fs=500 contradicts"):
        to_recording(frame, 500)


def test_a_frames_units_gaps_and_time_of_day_reach_the_result():
    stamps = pd.Timestamp("2019-03-01 22:30") + pd.to_timedelta(SECONDS, unit="s")
    frame = pd.DataFrame({"II (µV)": SIGNAL[:, 0] * 1000}, index=stamps).drop(stamps[1000:1500])
    labels = beatprint.label(frame)
    summary = labels.summary()
    assert (summary["leads"], summary["units"], summary["start_time"]) == (["II"], ["mV"], "22:30:00")
    assert labels.unusable.to_numpy().tolist() == [[1000, 1500, "gap"]]
    np.testing.assert_allclose(labels.recording.signal[1500:, 0], SIGNAL[1500:, 0])


def test_columns_that_are_no_ecg_are_left_out_with_a_warning():
    with pytest.warns(BeatprintWarning, match="left out: resp, note, x"):
        assert to_recording(FRAME.assign(resp=SECONDS % 4, note="rest", x=SECONDS), FS).leads == ("II", "V5")


def test_a_frame_without_names_or_times_is_an_array():
    assert to_recording(pd.DataFrame(SIGNAL), FS).leads == ("1", "2")
    assert to_recording(FRAME["V5"], FS).leads == ("V5",)
    with pytest.raises(BeatprintError, match="needs fs"):
        beatprint.label(FRAME)
    with pytest.raises(BeatprintError, match="no column of ECG samples"):
        beatprint.label(pd.DataFrame({"time": SECONDS}))


def raw_of(names, kinds):
    """What beatprint uses of an `mne.io.Raw`, whose samples are rows of volts."""
    volts = np.vstack([np.zeros(len(SIGNAL)), SIGNAL.T / 1000])
    return SimpleNamespace(
        info={"sfreq": float(FS), "bads": [], "meas_date": datetime(2019, 3, 1, 22, 30, tzinfo=UTC)},
        ch_names=names,
        filenames=("night/ward.fif",),
        first_time=5.0,
        get_channel_types=lambda: kinds,
        get_data=lambda picks: volts[picks],
    )


def test_a_raw_gives_its_ecg_channels_in_millivolts():
    typed = raw_of(["Cz", "left", "right"], ["eeg", "ecg", "ecg"])
    named = raw_of(["Cz", "I", "ECG V5"], ["eeg"] * 3)
    for raw in (typed, named):
        recording = to_recording(raw, None)
        assert (recording.name, recording.leads, recording.units) == ("ward", tuple(raw.ch_names[1:]), ("mV", "mV"))
        assert recording.start_time == time(22, 30, 5)
        np.testing.assert_allclose(recording.signal, SIGNAL)
    with pytest.raises(BeatprintError, match="set_channel_types"):
        beatprint.label(raw_of(["Cz", "Pz", "Fz"], ["eeg"] * 3))


def test_many_inputs_are_labelled_in_order_and_only_as_they_are_needed(monkeypatch):
    monkeypatch.setattr("beatprint.engine.many._START_S", 0)  # so that the third goes to another process
    monkeypatch.setattr("beatprint.engine.many._LARGEST_GROUP", 2)
    monkeypatch.setattr("beatprint.engine.many.usable_cores", lambda: 2)
    taken = []

    def signals():
        for seconds in [18, 5, 12, 7, 9, *[6] * 1000]:
            taken.append(seconds)
            yield SIGNAL[: seconds * FS]

    results = beatprint.label_many(signals(), FS)
    assert not taken
    for seconds in (18, 5, 12, 7, 9):
        pd.testing.assert_frame_equal(next(results).beats, beatprint.label(SIGNAL[: seconds * FS], FS).beats)
    results.close()
    assert len(taken) <= 4 + 2 * 2  # those before the last result, and a group for each core


def test_among_many_inputs_a_warning_and_an_error_say_which():
    results = beatprint.label_many([np.zeros(2000), [], SIGNAL], FS)
    with pytest.warns(BeatprintWarning, match="^input 0: found no ECG"):
        next(results)
    with pytest.raises(BeatprintError, match=r"^input 1: signal is empty"):
        next(results)
    with pytest.raises(BeatprintError, match="For one, use label"):
        beatprint.label_many("holter.edf")


def test_features_are_finite_and_tell_the_classes_apart():
    for labels in (beatprint.label(RECORDING), TRUTH):
        features, is_v = labels.features(), labels.beats["label"] == "V"
        assert features.index.equals(labels.beats.index) and np.isfinite(features.to_numpy()).all()
        assert features["qrs_width_s"][is_v].min() > features["qrs_width_s"][~is_v].max()
        assert features["rr_against_near"][is_v].max() < 0


def test_nn_intervals_are_those_between_two_normal_beats():
    beats = TRUTH.beats
    between_normal = beats[(beats["label"] == "N") & (beats["label"].shift() == "N")]
    assert TRUTH.nn_intervals().to_numpy().tolist() == between_normal[["time_s", "rr_ms"]].to_numpy().tolist()


def test_a_plot_goes_into_the_callers_axes():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(6, 2))
    assert TRUTH.plot(2, 4, lead="V5", ax=right) is figure
    np.testing.assert_array_equal(right.lines[0].get_ydata(), SIGNAL[2 * FS : 6 * FS, 1])
    assert not left.lines and figure.get_size_inches().tolist() == [6, 2] and len(pyplot.get_fignums()) == 1
    with pytest.raises(BeatprintError, match="1 axes for 2 lead"):
        TRUTH.plot(lead=["II", "V5"], ax=left)


def test_a_figure_that_jupyter_has_shown_is_not_left_for_it_to_show_again(monkeypatch):
    monkeypatch.setattr("beatprint.reports.strip_plot.get_backend", lambda: "module://matplotlib_inline.backend_inline")
    figure = TRUTH.plot()
    assert pyplot.get_fignums() == [figure.number]
    figure._repr_html_()
    assert not pyplot.get_fignums()


def test_the_html_view_has_the_figures_and_a_strip_and_keeps_names_as_text():
    html = beatprint.label(FRAME.rename(columns={"II": "<b>II"}), FS)._repr_html_()
    assert "20 s at 250 Hz, leads &lt;b&gt;II, V5" in html and "<svg" in html and "<b>II" not in html
