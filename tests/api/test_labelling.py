"""The shipped model against the simulator's truth, and against cardiologists' marks."""

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.core.annotations import Annotations
from beatprint.core.label_tables import annotations_of
from beatprint.io.annotations import read_beats, read_waves
from beatprint.metrics.beat_scores import beat_confusion, beat_metrics
from beatprint.metrics.wave_scores import count_waves, wave_metrics
from beatprint.observe import observer


def labelled(preset="normal", **settings):
    recording, truth = beatprint.simulate(preset, **{"seconds": 60, "white_mv": 0.01} | settings)
    return beatprint.label(recording.signal, recording.fs), truth


def rates(labels, truth):
    return beat_metrics(beat_confusion(annotations_of(truth), annotations_of(labels), truth.recording.fs))


def share_of(labels, rhythm):
    episodes = labels.rhythms[labels.rhythms["rhythm"] == rhythm]
    return (episodes["stop"] - episodes["start"]).sum() / len(labels.recording.signal)


@pytest.mark.parametrize("preset", ["normal", "ischemia", "hypokalemia", "hypercalcemia", "hyperkalemia"])
def test_every_beat_of_each_preset_is_found_and_normal(preset):
    labels, truth = labelled(preset)
    assert rates(labels, truth)["N"]["f1"] > 0.99


def test_waves_and_intervals_lie_near_the_truth():
    labels, truth = labelled()
    assert wave_metrics(count_waves(annotations_of(truth), annotations_of(labels), 360))["all"]["strict_f1"] > 0.98
    for column, slack in (("rr_ms", 3), ("pr_ms", 20), ("qrs_ms", 20), ("qt_ms", 30)):
        assert labels.beats[column].median() == pytest.approx(truth.beats[column].median(), abs=slack)
    beats = labels.beats.set_axis(pd.to_timedelta(labels.beats["time_s"], unit="s"))
    recent_rr_s = beats["rr_ms"].rolling("10s").mean() / 1000
    later = beats["time_s"] > 11
    np.testing.assert_allclose(beats["qtc_ms"][later], (beats["qt_ms"] / np.cbrt(recent_rr_s))[later], rtol=1e-3)


def test_isolated_ectopic_beats_are_classified_and_make_no_run():
    labels, truth = labelled(seconds=300, ventricular_share=0.06, supraventricular_share=0.05)
    scores = rates(labels, truth)
    assert min(scores["V"]["f1"], scores["S"]["f1"]) > 0.9
    assert share_of(labels, "sinus") > 0.9
    assert labels.beats.groupby("label")["family"].median().to_dict() == {"N": 0, "S": 0, "V": 1}


@pytest.mark.parametrize("rhythm", ["atrial_fibrillation", "ventricular_bigeminy", "ventricular_trigeminy", "paced"])
def test_rhythms_are_named(rhythm):
    labels, truth = labelled(rhythm=rhythm)
    assert share_of(labels, rhythm) > 0.85
    assert rates(labels, truth)["all"]["accuracy"] > 0.95


@pytest.mark.parametrize("rhythm", ["supraventricular_run", "ventricular_run"])
def test_runs_are_found_between_sinus_episodes(rhythm):
    labels, truth = labelled(seconds=120, rhythm=rhythm, episode_s=6)
    assert share_of(labels, rhythm) == pytest.approx(share_of(truth, rhythm), abs=0.15)


def test_fibrillation_has_no_p_waves():
    labels, _ = labelled(rhythm="atrial_fibrillation")
    assert (labels.waves["wave"] == "P").sum() < 0.1 * len(labels.beats)


@pytest.mark.parametrize("block", ["mobitz_2", "wenckebach", "complete"])
def test_blocked_p_waves_are_listed_without_a_beat(block):
    labels, truth = labelled(av_block=block)
    assert wave_metrics(count_waves(annotations_of(truth), annotations_of(labels), 360))["P_on"]["f1"] > 0.85
    assert labels.waves.query("wave == 'P'")["beat"].isna().sum() >= 10


def test_leads_together_go_on_when_each_fails_in_turn():
    recording, truth = beatprint.simulate(seconds=90, leads=("II", "V5"))
    signal = recording.signal.copy()
    signal[10 * 360 : 35 * 360, 0], signal[50 * 360 :, 1] = np.nan, np.random.default_rng(0).normal(0, 2, 40 * 360)
    labels = beatprint.label(signal, 360)
    assert rates(labels, truth)["N"]["f1"] == 1
    assert labels.unusable.empty
    assert set(labels.waves.query("15 * 360 < peak < 30 * 360")["lead"]) == {1}
    assert set(labels.waves.query("peak > 55 * 360")["lead"]) == {0}


def test_given_beats_come_back_exactly_and_are_q_in_a_gap():
    recording, truth = beatprint.simulate(seconds=40)
    signal, given = recording.signal.copy(), truth.beats["sample"].to_numpy() + 3
    signal[5000:7000] = np.nan
    beats = beatprint.label(signal, 360, beats=given[::-1].tolist()).beats
    lost = (given >= 5000) & (given < 7000)
    np.testing.assert_array_equal(beats["sample"], given)
    np.testing.assert_array_equal(beats["label"], np.where(lost, "Q", "N"))
    assert beats.loc[lost, ["qrs_ms", "rr_ms"]].isna().all(axis=None)


def test_a_given_beat_that_misses_its_qrs_gets_no_intervals():
    recording, truth = beatprint.simulate()
    beats = beatprint.label(recording.signal, 360, beats=truth.beats["sample"][:-1] + 40).beats
    assert beats[["pr_ms", "qrs_ms", "qt_ms"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("beats", "words"), [([1.5], "whole"), ([-1], "within"), ([10**9], "within"), ([[1, 2]], "flat"), ("abc", "list")]
)
def test_wrong_given_beats_are_refused(beats, words):
    with pytest.raises(beatprint.BeatprintError, match=words):
        beatprint.label(np.zeros(1000), 360, beats=beats)


def label_in_blocks(recording, seconds):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(observer, "LONGEST_BLOCK_S", seconds)
        return beatprint.label(recording)


@pytest.mark.parametrize("fs", [360, 513.625])
def test_the_block_size_does_not_change_the_result(fs):
    recording, _ = beatprint.simulate(seconds=280, fs=fs, ventricular_share=0.05, muscle_mv=0.03, leads=("II", "V1"))
    recording.signal[int(130 * fs) : int(150 * fs)] = np.nan
    whole, cut = (label_in_blocks(recording, seconds) for seconds in (900, 40))
    for table in ("rhythms", "unusable"):
        pd.testing.assert_frame_equal(getattr(whole, table), getattr(cut, table))
    pd.testing.assert_frame_equal(whole.beats[["sample", "label"]], cut.beats[["sample", "label"]])
    columns = ["beat", "onset", "peak", "offset"]
    np.testing.assert_allclose(whole.waves[columns].astype(float), cut.waves[columns].astype(float), atol=1)


def test_a_dropout_longer_than_a_block_is_one_stretch_with_one_reason():
    recording, _ = beatprint.simulate(seconds=280, leads=("II", "V1"))
    recording.signal[60 * 360 : 250 * 360] = [9, np.nan]
    whole, cut = (label_in_blocks(recording, seconds) for seconds in (900, 40))
    assert cut.unusable.to_numpy().tolist() == [[60 * 360, 250 * 360, "saturated"]]
    pd.testing.assert_frame_equal(whole.beats[["sample", "label"]], cut.beats[["sample", "label"]])


def test_the_beats_of_a_real_record(real_data):
    recording = beatprint.read(real_data / "mitdb/100")
    reference = read_beats(real_data / "mitdb/100", len(recording.signal))
    scores = beat_metrics(beat_confusion(reference, annotations_of(beatprint.label(recording.signal, 360)), 360))
    assert scores["QRS"]["f1"] > 0.999
    assert scores["S"]["f1"] > 0.85


def test_the_waves_of_a_real_record(real_data):
    recording = beatprint.read(real_data / "ludb/data/5", lead="ii")
    reference = Annotations(waves=read_waves(real_data / "ludb/data/5", "ii"))
    found = annotations_of(beatprint.label(recording.signal, recording.fs))
    assert wave_metrics(count_waves(reference, found, recording.fs))["all"]["f1"] > 0.97


def test_a_fluttering_ventricle_is_never_normal(real_data):
    recording = beatprint.read(real_data / "mitdb/207")
    episodes = read_beats(real_data / "mitdb/207", len(recording.signal)).ignored
    for signal in (recording.signal[:, 0], recording.signal):
        beats = beatprint.label(signal, 360).beats
        for start, stop, *_ in episodes:
            assert "N" not in set(beats["label"][beats["sample"].between(start + 180, stop - 180)])


def test_a_recording_or_a_path_keeps_its_name_leads_and_units(tmp_path):
    (path,) = write_simulations(SimulateConfig(seconds=10), out=tmp_path)
    recording = beatprint.read(path)
    expected = beatprint.label(recording.signal, recording.fs)
    for arguments in ([recording], [recording, recording.fs], [path], [str(path), recording.fs]):
        labels = beatprint.label(*arguments)
        assert (labels.recording.name, labels.recording.units) == (path.name, ("mV",))
        assert labels.recording.leads == recording.leads
        pd.testing.assert_frame_equal(labels.beats, expected.beats)


def test_fs_is_needed_where_the_input_states_none_and_may_not_contradict_it(tmp_path):
    (path,) = write_simulations(SimulateConfig(seconds=10), out=tmp_path)
    recording = beatprint.read(path)
    np.save(tmp_path / "bare.npy", recording.signal)
    assert beatprint.label(tmp_path / "bare.npy", 360).recording.name == "bare"
    for source in (recording.signal, tmp_path / "bare.npy"):
        with pytest.raises(beatprint.BeatprintError, match="fs"):
            beatprint.label(source)
    for source in (recording, path):
        with pytest.raises(beatprint.BeatprintError, match=r"fs=250 contradicts .* 360 Hz"):
            beatprint.label(source, 250)


def test_a_recording_made_by_hand_is_checked():
    signal = beatprint.simulate(seconds=10)[0].signal[:, 0]
    assert len(beatprint.label(beatprint.Recording(signal, 360, ("II",), ("mV",))).beats)
    with pytest.raises(beatprint.BeatprintError, match="one name and one unit for each"):
        beatprint.label(beatprint.Recording(signal, 360, ("I", "II"), ("mV", "mV")))


def test_the_order_of_the_leads_moves_no_point():
    recording, _ = beatprint.simulate(seconds=10, fs=500, leads=("I", "II", "V1", "V2", "V5"), muscle_mv=0.02)
    columns = ["onset", "peak", "offset", "amplitude"]
    first, *others = (beatprint.label(recording.signal[:, order], 500) for order in ([0, 1, 2, 3, 4], [3, 4, 0, 2, 1]))
    for other in others:
        pd.testing.assert_frame_equal(other.waves[columns], first.waves[columns])


def test_intervals_are_finer_than_a_sample_and_stay_so_after_an_answer():
    labels = beatprint.label(beatprint.simulate(seconds=30, fs=100)[0])
    assert (labels.beats["qrs_ms"].round(3) % 10 > 0).mean() > 0.9
    corrected = labels.correct({labels.beats["sample"][3]: "N"})
    columns = ["rr_ms", "pr_ms", "qrs_ms", "st_ms", "qt_ms"]
    pd.testing.assert_frame_equal(corrected.beats[columns], labels.beats[columns], atol=1e-3)
