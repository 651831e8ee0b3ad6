"""Moved waves, on the simulator's truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

import beatprint
from beatprint import BeatprintError, BeatprintWarning

SAMPLE_MS = 1000 / 360


@pytest.fixture(scope="module")
def labels(steady):
    """Its even beats are one family, and its odd ones another."""
    return replace(steady, beats=steady.beats.assign(family=pd.array(steady.beats.index % 2, "Int64")))


def wave(labels, name, beat=20):
    return labels.waves[(labels.waves["wave"] == name) & (labels.waves["beat"] == beat)].iloc[0]


def move(labels, name, beat=20, scope="beat", **steps):
    places = {point: wave(labels, name, beat)[point] + step for point, step in steps.items()}
    return labels.correct_wave(labels.beats["sample"][beat], name, scope=scope, **places)


@pytest.mark.parametrize(
    ("name", "point", "step", "changes"),
    [
        ("P", "onset", -9, {"pr_ms": 25}),
        ("QRS", "onset", -9, {"pr_ms": -25, "qrs_ms": 25, "qt_ms": 25}),
        ("QRS", "offset", 9, {"qrs_ms": 25, "st_ms": -25}),
        ("T", "peak", 9, {}),
        ("T", "offset", 18, {"qt_ms": 50}),
    ],
)
def test_a_point_moves_its_own_intervals_and_nothing_else(labels, check_tables, name, point, step, changes):
    moved = move(labels, name, **{point: step})
    columns = ["rr_ms", "pr_ms", "qrs_ms", "st_ms", "qt_ms"]
    change = (moved.beats[columns] - labels.beats[columns]).round(3).stack()
    assert change[change.abs() > 0].to_dict() == {(20, column): ms for column, ms in changes.items()}
    assert moved.waves.query("reviewed")[["wave", "beat"]].to_numpy().tolist() == [[name, 20]]
    assert not moved.beats["reviewed"].any()
    check_tables(moved)


def test_a_moved_wave_is_measured_again(labels):
    moved = wave(move(labels, "T", peak=-12), "T")
    signal = labels.recording.signal[:, 0]
    assert moved["amplitude"] == pytest.approx(signal[moved["peak"]] - signal[moved["onset"]])
    assert moved["amplitude"] < 0.9 * wave(labels, "T")["amplitude"]


def test_a_family_moves_as_far_but_for_a_beat_with_its_own_answer(labels):
    moved = move(move(labels, "T", 10, offset=-9), "T", scope="family", offset=18)
    expected = np.where(labels.beats.index % 2, 0, 50.0)
    expected[10] = -25
    assert (moved.beats["qt_ms"] - labels.beats["qt_ms"])[:-1].tolist() == pytest.approx(expected[:-1])
    assert moved.summary()["reviewed_waves"] == 60 and moved.waves["post_gradient"][:-1].notna().all()

    without_its_beat = moved.correct({labels.beats["sample"][20]: "X"})
    assert without_its_beat.beats["qt_ms"][0] == moved.beats["qt_ms"][0] and not without_its_beat.unfit


def test_the_next_p_wave_gives_way_and_a_removed_beat_makes_room(labels, check_tables):
    sample = labels.beats["sample"][20]
    p_wave = wave(labels, "P", 21)
    trimmed = labels.correct_wave(sample, "T", offset=p_wave["onset"] + 5)
    assert wave(trimmed, "P", 21)[["onset", "reviewed"]].tolist() == [p_wave["onset"] + 5, False]
    assert np.isnan(labels.correct_wave(sample, "T", offset=p_wave["offset"]).beats["pr_ms"][21])
    far = labels.correct({labels.beats["sample"][21]: "X"}).correct_wave(sample, "T", offset=sample + 380)
    assert wave(far, "T")["offset"] == sample + 380
    check_tables(far)


def test_a_new_beat_can_be_given_its_waves(labels, check_tables):
    sample = labels.beats["sample"][20] + 170
    added = labels.correct({sample: "V"}).correct_wave(sample, "QRS", onset=sample - 18, offset=sample + 18)
    added = added.correct_wave(sample, "T", peak=sample + 60, offset=sample + 90)
    assert added.beats.loc[21, ["qrs_ms", "qt_ms"]].tolist() == pytest.approx([100, 300], abs=SAMPLE_MS)
    check_tables(added)


def test_moving_the_qrs_peak_moves_the_beat_which_can_still_be_asked_about(labels):
    moved = move(labels, "QRS", scope="family", peak=3)
    assert (moved.beats["sample"] - labels.beats["sample"]).tolist() == [3, 0] * 60
    assert len(moved.to_review(1000)) == 120
    assert moved.correct({moved.beats["sample"][20]: "V"}).beats["label"][20] == "V"


def test_a_point_outlasts_answers_of_other_kinds(labels):
    sample = labels.beats["sample"][20]
    moved = move(move(labels, "P", onset=-9), "T", offset=18)
    later = moved.correct({sample: "S"}).correct_rhythm(0, 40 * 360, "atrial_flutter")
    pd.testing.assert_frame_equal(*(each.waves.query("reviewed").reset_index(drop=True) for each in (later, moved)))


def test_it_is_saved_and_marked_and_needs_no_signal(labels, tmp_path):
    moved = move(labels, "T", offset=18)
    moved.save(tmp_path, report=False)
    assert pd.read_csv(tmp_path / "corrections.csv")["label"].tolist() == ["T_offset"]
    marks = wfdb.rdann(str(next(tmp_path.glob("*.waves")).with_suffix("")), "waves")
    assert marks.sample[np.array(marks.aux_note) == "reviewed"].tolist() == [wave(moved, "T")["peak"]]

    further = move(beatprint.load_labels(tmp_path), "T", 30, offset=18)
    assert wave(further, "T")["post_gradient"] == pytest.approx(wave(moved, "T")["post_gradient"])
    assert wave(further, "T", 30)["reviewed"] and np.isnan(wave(further, "T", 30)["post_gradient"])


def test_rows_that_cannot_be_followed_are_named_and_spoil_no_others(labels, tmp_path):
    labels.correct({1000: "X"}).save(tmp_path, report=False)
    sample = labels.beats["sample"][20]
    onset = wave(labels, "T")["onset"] + 3
    rows = [f"{sample},t_onset,{onset}", f"{sample},T_offset,{sample}", f"{sample + 180},T_peak,{onset}", "1090,X,"]
    (tmp_path / "corrections.csv").write_text("\n".join(["sample,label,stop", *rows]))
    with pytest.warns(
        BeatprintWarning, match="T_peak at .* no beat .* X at sample 1090 .* T_offset at .* needs a peak"
    ):
        loaded = beatprint.load_labels(tmp_path)
    assert wave(loaded, "T")[["onset", "offset"]].tolist() == [onset, wave(labels, "T")["offset"]]


@pytest.mark.parametrize(
    ("step", "name", "options", "message"),
    [
        (0, "U", {"offset": 100}, "wave must be one of P, QRS, T"),
        (0, "T", {}, "give the new sample"),
        (0, "T", {"offset": 130, "scope": "all"}, "scope must be beat or family"),
        (0, "T", {"offset": 10**6}, "within the signal"),
        (180, "T", {"offset": 130}, "no beat lies within 100 ms"),
        (0, "T", {"offset": 40}, "on either side"),
        (0, "T", {"offset": 400}, "room beside the QRS"),
        (0, "QRS", {"peak": 50, "offset": 60}, "cannot be followed"),
    ],
)
def test_a_wrong_point_is_refused(labels, step, name, options, message):
    sample = labels.beats["sample"][20]
    options = {key: value if key == "scope" else sample + value for key, value in options.items()}
    with pytest.raises(BeatprintError, match=message):
        labels.correct_wave(sample + step, name, **options)
