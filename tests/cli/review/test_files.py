"""Answers in files: `review --corrections`, labelling again, and reviewed results as annotated records."""

import errno
import json
import os
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.cli.review.server import ReviewServer
from beatprint.evaluation.references import find_own_records
from beatprint.io.writing import write_record
from beatprint.training.datasets import read_leads
from beatprint.training.records import TrainingRecord


def beats_in(results):
    return pd.read_csv(results / "beats.csv")


def answered(results):
    return beats_in(results).query("reviewed")[["sample", "label"]].to_numpy().tolist()


def test_a_file_of_answers_is_applied_once_however_often_it_is_given(call, results, tmp_path):
    first, second = beats_in(results)["sample"][:2]
    (tmp_path / "answers.csv").write_text(f"time_s,label\n{first / 360:.2f},F\n{second / 360:.2f},F\n")
    for _ in range(2):
        printed = call("review", results, "--corrections", "answers.csv")
    assert "reviewed  2 beats by a person" in printed.out
    assert answered(results) == [[first, "F"], [second, "F"]]
    assert len(pd.read_csv(results / "corrections.csv")) == 2
    assert "but for the 2 beats that a person reviewed" in (results / "report.html").read_text()


def test_a_wrong_file_of_answers_changes_nothing(call, results, tmp_path):
    (tmp_path / "answers.csv").write_text("sample,label\n100,V\n200,W\n")
    assert "answers.csv, line 3" in call("review", results, "--corrections", "answers.csv", status=1).err
    assert "cannot be read" in call("review", results, "--corrections", "absent.csv", status=1).err
    assert "name one recording's folder" in call("review", "out", status=1).err
    assert not (results / "corrections.csv").exists()


def test_labelling_again_follows_the_answers_as_they_are_now(call, record, results):
    sample = beats_in(results)["sample"][3]
    assert "Skipping" in call("label", record).err
    written = f"sample,label\n{sample},F\n"
    (results / "corrections.csv").write_text(written)
    assert "Skipping" not in call("label", record).err
    assert "Skipping" in call("label", record).err
    call("label", record, "--lead", "V5")
    assert [label for _, label in answered(results)] == ["F"]
    assert (results / "corrections.csv").read_text() == written

    (results / "corrections.csv").unlink()
    call("label", record, "--lead", "V5")
    assert answered(results) == []


def test_an_edited_table_is_kept_and_its_edits_can_become_answers(call, record, results):
    beats = beats_in(results)
    beats.loc[3, "label"] = "F"
    beats.to_csv(results / "beats.csv", index=False)
    edited = (results / "beats.csv").read_text()
    (results / "report.html").unlink()
    assert "kept as beats.csv.edited" in call("label", record).err
    assert (results / "beats.csv.edited").read_text() == edited
    call("review", results, "--corrections", results / "beats.csv.edited")
    assert answered(results) == [[beats["sample"][3], "F"]]


def test_review_takes_the_edits_to_the_table_as_answers(call, results):
    beats = beats_in(results)
    beats.loc[3, "label"] = "F"
    beats.to_csv(results / "beats.csv", index=False)
    call("review", results, "--corrections", results / "beats.csv")
    assert answered(results) == [[beats["sample"][3], "F"]]
    (results / "corrections.csv").write_text("")
    assert "F" not in beatprint.load_labels(results).beats["label"].tolist()


def test_results_saved_from_python_need_their_source(call, record, tmp_path):
    beatprint.label(record).save("saved")
    assert "--source" in call("review", "saved", "--no-browser", status=1).err
    (tmp_path / "answers.csv").write_text("sample,label\n")
    call("review", "saved", "--corrections", "answers.csv", "--source", record)


def test_reviewed_results_are_annotated_records_that_say_what_is_model_labelled(call, results, tmp_path):
    assert "reviewed" in call("evaluate", "out", status=1).err
    beats = beats_in(results)
    (results / "corrections.csv").write_text(f"sample,label\n{beats['sample'][3]},F\n")
    printed = call("evaluate", "out", "leads=together", "--out", "scored")
    assert f"a person answered 1 of its {len(beats)} beats" in printed.err
    assert "partly model-labelled" in printed.out
    scores = json.loads((tmp_path / "scored/scores.json").read_text())
    counts = {"beats": len(beats), "reviewed_beats": 1, "reviewed_waves": 0, "reviewed_rhythm_s": 0}
    assert scores["model_labelled_references"] == {"own/ward": counts}

    (found,) = find_own_records([results])
    leads = read_leads(TrainingRecord(found.id, found.path, 0))
    assert len(leads) == 2
    assert leads[0].annotations.classes.tolist() == beats["label"].mask(beats.index == 3, "F").tolist()


def test_reviewed_rhythms_and_waves_outlast_labelling_and_reach_scoring_and_training(call, record, results):
    labels = beatprint.load_labels(results)
    wave = labels.waves.query("wave == 'T' and offset > 1000").iloc[0]
    sample, end = labels.beats["sample"][wave["beat"]], wave["offset"] + 9
    rows = f"sample,label,stop\n18000,atrial_fibrillation,54000\n{sample},T_offset,{end}\n"
    (results / "corrections.csv").write_text(rows)
    call("label", record, "--out", "out")
    summary = json.loads((results / "summary.json").read_text())
    assert (summary["reviewed_waves"], summary["reviewed_rhythm_s"]) == (1, 100)

    (found,) = find_own_records([results])
    lead = read_leads(TrainingRecord(found.id, found.path, 0))[0]
    assert (50 * lead.fs, 150 * lead.fs, "atrial_fibrillation") in [span[:3] for span in lead.annotations.rhythms]
    assert np.isclose(lead.annotations.waves["T"][:, 2] / lead.fs, end / 360, atol=0.003).any()

    scores = beatprint.evaluate([results]).scores.query("record == 'all'")
    values = scores.set_index(["kind", "item", "measure"])["value"]
    assert values["episodes", "atrial_fibrillation", "n"] == 1 and values["episodes", "atrial_fibrillation", "se"] == 0
    assert values["waves", "T_off", "n"] == len(labels.waves.query("wave == 'T'"))


def test_a_beat_without_a_class_is_not_passed_on_as_paced(results):
    beats = beats_in(results)
    labels = beatprint.load_labels(results)
    labels.beats.loc[50, ["label", "confidence"]] = ["Q", np.nan]
    labels = replace(labels, evidence=None)
    labels.correct({beats["sample"][3]: "F"}).save(results)
    (found,) = find_own_records([results])
    assert found.reviewed.beats == len(beats) - 1
    signal = beatprint.read(found.path).signal
    assert np.flatnonzero(np.isnan(signal[beats["sample"], 0])).tolist() == [50]


@pytest.mark.parametrize("options", [{}, {"index": False, "sep": "\t"}])
def test_a_copy_of_the_table_gives_only_its_edits_however_it_was_saved(call, results, tmp_path, options):
    beats = beats_in(results)
    beats.loc[3, "label"] = "F"
    beats.to_csv(tmp_path / "copy.csv", **options)
    call("review", results, "--corrections", tmp_path / "copy.csv")
    assert answered(results) == [[beats["sample"][3], "F"]]


def test_a_few_rows_of_the_table_are_answers_even_where_they_confirm_the_class(call, results, tmp_path):
    checked = beats_in(results).iloc[[2, 5]]
    checked.to_csv(tmp_path / "checked.csv", index=False)
    call("review", results, "--corrections", tmp_path / "checked.csv")
    assert answered(results) == checked[["sample", "label"]].to_numpy().tolist()


def test_an_x_typed_into_the_table_is_told_where_it_belongs(results):
    beats = beats_in(results)
    beats.loc[3, "label"] = "X"
    beats.to_csv(results / "beats.csv", index=False)
    with pytest.raises(beatprint.BeatprintError, match=r"remove the beat by a row in corrections\.csv"):
        beatprint.load_labels(results)


def test_labelling_again_replaces_what_python_saved_over_the_folder(call, record, results):
    recording = beatprint.read(record)
    beatprint.label(recording.signal[:, :1], recording.fs).save(results)
    call("label", record)
    assert beatprint.load_labels(results).recording.leads == recording.leads


def test_an_edit_that_is_loaded_and_saved_again_is_still_kept_when_it_is_replaced(call, results, tmp_path):
    edited = (results / "rhythms.csv").read_text().replace("sinus", "atrial_flutter")
    (results / "rhythms.csv").write_text(edited)
    beatprint.load_labels(results).save(results, report=False)
    (tmp_path / "answers.csv").write_text(f"sample,label\n{beats_in(results)['sample'][3]},F\n")
    call("review", results, "--corrections", "answers.csv")
    assert (results / "rhythms.csv.edited").read_text() == edited


def test_another_recording_of_that_name_and_length_gets_neither_the_answers_nor_the_review(call, tmp_path):
    def export(seed):
        recording, _ = beatprint.simulate(seconds=30, seed=seed, leads=("II", "V5"))
        return write_record(replace(recording, name="ward"), tmp_path)

    call("label", export(1), "--no-report")
    results = tmp_path / "out/ward"
    (results / "corrections.csv").write_text(f"sample,label\n{beats_in(results)['sample'][3]},F\n")
    before = {file: file.read_bytes() for file in results.iterdir()}
    assert "answers about another recording" in call("label", export(2), "--lead", "V5", status=1).err
    assert "another recording" in call("review", results, "--source", "ward.hea", "--no-browser", status=1).err
    call("label", "ward.hea", "--out", "other", "--no-report")
    taken = call("review", "other/ward", "--corrections", results / "corrections.csv", status=1)
    assert "another recording" in taken.err
    assert {file: file.read_bytes() for file in results.iterdir()} == before


def test_nothing_else_writes_into_a_folder_under_review(call, record, results, monkeypatch):
    def serve(server):
        assert "is in use" in call("review", results, "--no-browser", status=1).err
        assert "is in use" in call("label", record, "--lead", "II", status=1).err
        with pytest.raises(beatprint.BeatprintError, match="is in use"):
            beatprint.load_labels(results).save(results)

    monkeypatch.setattr("beatprint.io.locking.WAIT_S", 0)
    monkeypatch.setattr(ReviewServer, "serve_forever", serve)
    call("review", results, "--no-browser")
    call("label", record, "--lead", "II", "--no-report")
    assert not list(results.parent.rglob("*.lock"))


def test_a_last_save_that_fails_is_shown(call, results, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def serve(server):
        server.session.answer(int(beats_in(results)["sample"][3]), "F")
        monkeypatch.setattr(os, "fsync", full)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(ReviewServer, "serve_forever", serve)
    said = call("review", results, "--no-browser", status=1).err
    assert "the disk is full" in said and "The answers are in" in said
    assert beatprint.load_labels(results).beats["reviewed"].sum() == 1
