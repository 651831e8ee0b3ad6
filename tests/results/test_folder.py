import shutil
from dataclasses import replace
from datetime import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

import beatprint
from beatprint import BeatprintError, BeatprintWarning, load_labels

FIRST_RELEASE = Path(__file__).with_name("results_0_1_0")


@pytest.fixture(scope="module")
def labels():
    recording, _ = beatprint.simulate(seconds=60, leads=("I", "II"), ventricular_share=0.15)
    return beatprint.label(replace(recording, start_time=time(22, 30)))


def assert_same(found, expected):
    for table in ("beats", "waves", "rhythms", "unusable", "events"):
        pd.testing.assert_frame_equal(getattr(found, table), getattr(expected, table), atol=0.01)


def test_all_but_the_signal_comes_from_the_folder_alone(labels, tmp_path):
    loaded = load_labels(labels.save(tmp_path, report=False))
    assert_same(loaded, labels)
    for key in ("name", "start_time", "leads", "units", "classes", "axis", "events"):
        assert loaded.summary()[key] == labels.summary()[key]
    assert loaded.summary()["start_time"] == "22:30:00"
    assert np.loadtxt(tmp_path / "nn_ms.txt") == pytest.approx(labels.nn_intervals()["nn_ms"], abs=0.01)
    assert loaded.to_review().index.equals(labels.to_review().index)
    assert "<svg" not in loaded._repr_html_()
    for needs_signal in (loaded.measurements, loaded.features, loaded.plot):
        with pytest.raises(BeatprintError, match=r"needs the signal .* source="):
            needs_signal()


def test_tables_written_a_few_rows_at_a_time_are_the_same(labels, tmp_path, monkeypatch):
    whole = labels.save(tmp_path / "whole", report=False)
    monkeypatch.setattr("beatprint.io.writing._PART_ROWS", 7)
    in_parts = labels.save(tmp_path / "parts", report=False)
    for file in whole.iterdir():
        assert (in_parts / file.name).read_bytes() == file.read_bytes(), file.name


def test_the_source_gives_the_signal_and_must_be_the_right_one(labels, tmp_path):
    folder = labels.save(tmp_path / "out", report=False)
    np.save(tmp_path / "ecg.npy", labels.recording.signal)
    for source in (labels.recording, labels.recording.signal, tmp_path / "ecg.npy"):
        pd.testing.assert_frame_equal(load_labels(folder, source=source).measurements(), labels.measurements())
    with pytest.raises(BeatprintError, match="21,600 samples of I, II, but the source has 1,000"):
        load_labels(folder, source=labels.recording.signal[:1000])


def test_answers_are_saved_marked_and_can_be_taken_back(labels, tmp_path):
    first, second = labels.beats["sample"][10:12]
    corrected = labels.correct({first: "F", second: "X"})
    corrected.save(tmp_path, report=False)
    assert (tmp_path / "corrections.csv").read_text() == f"sample,label,scope,stop\n{first},F,,\n{second},X,,\n"
    assert_same(load_labels(tmp_path), corrected)
    marks = wfdb.rdann(str(next(tmp_path.glob("*.beats")).with_suffix("")), "beats")
    assert marks.sample[np.array(marks.aux_note) == "reviewed"].tolist() == [first]

    (tmp_path / "corrections.csv").write_text("sample,label\n")
    assert_same(load_labels(tmp_path), labels)


def test_saving_again_keeps_and_applies_the_folders_answers(labels, tmp_path):
    first, second = labels.beats["sample"][10:12]
    labels.save(tmp_path, report=False)
    (tmp_path / "corrections.csv").write_text(f"sample,label,why\n{first},F,looks fused\n")
    with pytest.warns(BeatprintWarning, match="1 more answer"):
        labels.correct({second: "Q"}).save(tmp_path, report=False)
    assert pd.read_csv(tmp_path / "beats.csv").query("reviewed")["label"].tolist() == ["F", "Q"]
    assert pd.read_csv(tmp_path / "corrections.csv")["why"][0] == "looks fused"

    with pytest.raises(BeatprintError, match="answers about another recording"):
        beatprint.simulate(seconds=10)[1].save(tmp_path)


def test_the_first_releases_results_open_and_can_be_corrected(tmp_path):
    loaded, stored = load_labels(FIRST_RELEASE), pd.read_csv(FIRST_RELEASE / "beats.csv")
    pd.testing.assert_frame_equal(loaded.beats[stored.columns], stored, check_dtype=False)
    assert not loaded.beats["reviewed"].any() and loaded.rhythms["confidence"].isna().all()
    assert (loaded.summary()["start_time"], loaded.summary()["mean_quality"]) == (None, None)
    with pytest.raises(BeatprintError, match="needs the signal"):
        loaded.to_review()

    recording, _ = beatprint.simulate(seconds=20, seed=3, ventricular_share=0.2)
    corrected = load_labels(FIRST_RELEASE, source=recording).correct(dict.fromkeys(stored["sample"][:3], "S"))
    assert corrected.rhythms["rhythm"][0] == "supraventricular_run"
    assert_same(load_labels(corrected.save(tmp_path)), corrected)


def test_answers_that_need_a_missing_signal_are_not_applied_silently(tmp_path):
    shutil.copytree(FIRST_RELEASE, tmp_path, dirs_exist_ok=True)
    (tmp_path / "corrections.csv").write_text("sample,label\n100,V\n")
    with pytest.warns(BeatprintWarning, match="corrections.csv is not applied"):
        assert not load_labels(tmp_path).beats["reviewed"].any()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("summary.json", lambda text: text[:20], "is not a summary"),
        ("summary.json", lambda text: text.replace(b'"format_version": 1', b'"format_version": 2'), "later release"),
        ("summary.json", lambda text: text.replace(b'"fs"', b'"rate"'), "does not describe a recording"),
        ("beats.csv", lambda text: text.replace(b"qt_ms", b"qt"), "lacks the column qt_ms"),
        ("beats.csv", lambda text: text.replace(b",V,", b",PVC,"), "has a label that is not one of"),
        ("waves.csv", lambda text: b"", "empty or of the wrong kind"),
        ("beats.evidence", lambda text: text[:200], "is damaged"),
    ],
)
def test_a_damaged_folder_is_refused(labels, tmp_path, name, change, message):
    path = labels.save(tmp_path, report=False) / name
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(BeatprintError, match=f"{message}"):
        load_labels(tmp_path)


def test_a_cohorts_folder_points_to_one_of_its_recordings(labels, tmp_path):
    labels.save(tmp_path / "first", report=False)
    with pytest.raises(BeatprintError, match=r"such as .*first"):
        load_labels(tmp_path)
    with pytest.raises(BeatprintError, match="no such folder"):
        load_labels(tmp_path / "absent")


def test_joins_come_back_and_outlast_answers(tmp_path):
    recording, _ = beatprint.simulate(seconds=30)
    labels = beatprint.label(replace(recording, joins=(3600, 7200)))
    assert load_labels(labels.save(tmp_path, report=False)).recording.joins == (3600, 7200)
    assert load_labels(labels.correct({3599: "V"}).save(tmp_path, report=False)).recording.joins == (3600, 7200)
