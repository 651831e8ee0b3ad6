"""Renamed rhythms. The results are the simulator's truth, or that truth with a mistake put in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

import beatprint
from beatprint import BeatprintError, BeatprintWarning
from beatprint.core.answers import STRETCH_LABELS, WAVE_POINTS, Answer
from beatprint.core.label_tables import annotations_of
from beatprint.core.rhythms import NAMED_RHYTHMS
from beatprint.core.spans import Span
from beatprint.core.tables import span_table
from beatprint.results.tables import labels_from_annotations
from beatprint.review.correcting import apply_answers
from beatprint.review.evidence import with_evidence

FS = 360
START, STOP, END = 20 * FS, 40 * FS, 120 * FS
AF = "atrial_fibrillation"
VF = "ventricular_fibrillation"


def episodes(labels):
    return labels.rhythms[["start", "stop", "rhythm", "reviewed"]].to_numpy().tolist()


def inside(labels):
    return labels.beats[labels.beats["sample"].between(START, STOP - 1)]


def mistaken_for(truth, name, *, hidden):
    """The truth, but from `START` to `STOP` this rhythm or unusable signal, without the `hidden` waves."""
    marks = annotations_of(truth)
    waves = {
        wave: rows[(wave not in hidden) | (rows[:, 1] < START) | (rows[:, 1] >= STOP)]
        for wave, rows in marks.waves.items()
    }
    beats = waves["QRS"][:, 1].astype(int)
    spans = [Span(0, START, "sinus"), Span(START, STOP, name), Span(STOP, END, "sinus")]
    rhythms = tuple(span for span in spans if span.name in NAMED_RHYTHMS)
    marks = replace(marks, beats=beats, classes=np.full(len(beats), "N"), waves=waves, rhythms=rhythms)
    labels = beatprint.Labels.of(labels_from_annotations(truth.recording, marks))
    return replace(labels, unusable=span_table("unusable", [span for span in spans if span not in rhythms]))


@pytest.mark.parametrize("name", NAMED_RHYTHMS)
def test_any_name_is_kept_as_given_and_all_comes_back_when_it_is_renamed(steady, check_tables, name):
    renamed = steady.correct_rhythm(START, STOP, name)
    assert episodes(renamed) == [[0, START, "sinus", False], [START, STOP, name, True], [STOP, END, "sinus", False]]
    assert renamed.summary()["reviewed_rhythm_s"] == 20
    check_tables(renamed)
    back = renamed.correct_rhythm(START, STOP, "sinus")
    pd.testing.assert_frame_equal(back.beats, steady.beats)
    pd.testing.assert_frame_equal(back.waves, steady.waves)
    assert back.summary()["rhythms"] == steady.summary()["rhythms"]


def test_fibrillation_has_no_p_waves_no_s_beats_and_no_variability():
    _, truth = beatprint.simulate(seconds=120, supraventricular_share=0.2, ventricular_share=0.1)
    renamed = truth.correct_rhythm(START, STOP, AF)
    assert "S" in set(inside(truth)["label"])
    assert inside(renamed)["label"].tolist() == inside(truth)["label"].replace("S", "N").tolist()
    assert not renamed.waves.query("wave == 'P'")["peak"].between(START, STOP - 1).any()
    assert not renamed.nn_intervals()["time_s"].between(20, 40).any()
    assert renamed.trends(20)["fibrillation_or_flutter_share"].tolist() == [0, 1, 0, 0, 0, 0]
    assert renamed.summary(30, 60)["reviewed_rhythm_s"] == 10


@pytest.mark.parametrize(("name", "label"), [("ventricular_run", "V"), ("supraventricular_run", "S"), ("paced", "Q")])
def test_a_run_or_pacing_gives_its_class_to_its_beats_but_for_those_that_were_answered(steady, name, label):
    last = inside(steady)["sample"].iloc[-1]
    renamed = steady.correct({last: "N"}).correct_rhythm(START, STOP, name)
    assert "".join(inside(renamed)["label"]) == label * 19 + "N"
    assert (renamed.beats["label"] == label).sum() == 19
    assert renamed.events[["event", "beats"]].to_numpy().tolist() == ([] if name == "paced" else [[name, 19]])


def test_a_run_loses_its_class_to_a_name_for_itself_and_not_to_one_for_a_long_stretch(steady):
    labels = replace(steady, beats=steady.beats.assign(label=["N"] * 20 + ["V"] * 20 + ["N"] * 80))
    assert labels.correct_rhythm(START, STOP, AF).summary()["classes"]["V"] == 0
    broad = labels.correct_rhythm(0, END, AF)
    assert broad.events[["event", "beats"]].to_numpy().tolist() == [["ventricular_run", 20]]
    assert episodes(broad) == [[0, END, AF, True]]


@pytest.mark.parametrize("name", [AF, "sinus", VF])
def test_a_rhythm_and_the_classes_in_it_outlast_each_other(steady, name):
    classes = dict(zip(inside(steady)["sample"][5:9], "SVVV", strict=True))
    first = steady.correct_rhythm(START, STOP, name).correct(classes)
    second = steady.correct(classes).correct_rhythm(START, STOP, name)
    for labels in (first, second):
        assert episodes(labels)[1] == [START, STOP, name, True]
        assert "".join(labels.beats.query("reviewed")["label"]) == "SVVV"


def test_an_episode_whose_end_was_moved_is_still_one(steady):
    longer = mistaken_for(steady, AF, hidden="P").correct_rhythm(STOP, STOP + 5 * FS, AF)
    assert longer.rhythms["reviewed"].tolist() == [False, False, True, False]
    assert longer.summary()["rhythms"][AF] == {"count": 1, "total_s": 25, "longest_s": 25}


def test_what_the_model_took_for_fibrillation_gains_its_p_waves_and_keeps_them_on_disk(steady, tmp_path):
    wrong = mistaken_for(steady, AF, hidden="P")
    renamed = wrong.correct_rhythm(START, STOP, "sinus")
    assert inside(renamed)["pr_ms"].tolist() == pytest.approx(inside(steady)["pr_ms"].tolist(), abs=30)
    assert renamed.waves["amplitude"].notna().all() and renamed.events.empty
    assert len(renamed.nn_intervals()) == len(steady.nn_intervals())

    without_signal = beatprint.load_labels(renamed.save(tmp_path / "a", report=False)).correct({100 * FS: "V"})
    assert inside(without_signal)["pr_ms"].notna().all()
    with pytest.warns(BeatprintWarning, match="lacks its beats or P waves.*source="):
        saved = with_evidence(wrong)[0].save(tmp_path / "b", report=False)
        beatprint.load_labels(saved).correct_rhythm(START, STOP, "sinus")


def test_a_beat_that_the_classifier_found_premature_is_s_once_the_fibrillation_is_renamed(steady):
    wrong, evidence = with_evidence(mistaken_for(steady, AF, hidden="P"))
    evidence.probabilities[30] = [0.1, 0.9, 0, 0, 0, 0]
    assert wrong.correct_rhythm(START, STOP, "sinus").beats.query("label == 'S'").index.tolist() == [30]
    assert wrong.correct_rhythm(START, STOP, "atrial_flutter").summary()["classes"]["S"] == 0


@pytest.mark.parametrize("taken_for", [VF, "noise", "no_ecg"])
def test_a_stretch_without_beats_gains_them_and_is_no_pause(steady, check_tables, taken_for):
    wrong = mistaken_for(steady, taken_for, hidden=("P", "QRS", "T"))
    renamed = wrong.correct_rhythm(START, STOP, "sinus")
    assert inside(renamed)["sample"].tolist() == pytest.approx(inside(steady)["sample"].tolist(), abs=5)
    assert renamed.summary()["unclassified_beats"] == 20 and renamed.events.empty and renamed.unusable.empty
    check_tables(renamed)
    answered = renamed.correct({inside(steady)["sample"].iloc[3] + 10: "N"})
    assert len(answered.beats) == 120 and answered.summary()["unclassified_beats"] == 19
    assert "".join(inside(wrong.correct_rhythm(START, STOP, "ventricular_run"))["label"]) == "V" * 20


def test_unusable_signal_stays_so_within_a_long_stretch_unless_that_is_ventricular_fibrillation(steady):
    for noisy in (mistaken_for(steady, "noise", hidden=("P", "QRS", "T")), steady.correct_rhythm(START, STOP, "noise")):
        assert episodes(noisy.correct_rhythm(0, END, AF)) == [[0, START, AF, True], [STOP, END, AF, True]]
        assert episodes(noisy.correct_rhythm(0, END, VF)) == [[0, END, VF, True]]
    pd.testing.assert_frame_equal(noisy.correct_rhythm(START, STOP, "sinus").beats, steady.beats)
    with pytest.raises(BeatprintError, match="there is no signal there"):
        mistaken_for(steady, "gap", hidden=("P", "QRS", "T")).correct_rhythm(START, STOP, VF)


def test_it_is_saved_and_marked_in_every_output(steady, tmp_path):
    renamed = steady.correct_rhythm(0, STOP, "Atrial flutter")
    renamed.save(tmp_path)
    assert (tmp_path / "corrections.csv").read_text().split()[1] == f"0,atrial_flutter,,{STOP}"
    assert pd.read_csv(tmp_path / "rhythms.csv")["reviewed"].tolist() == [True, False]
    marks = wfdb.rdann(str(next(tmp_path.glob("*.beats")).with_suffix("")), "beats")
    assert list(zip(marks.symbol, marks.aux_note, strict=True))[:2] == [("+", "(AFL"), ('"', "reviewed")]
    assert "but for the 40 s of rhythm that a person reviewed" in (tmp_path / "report.html").read_text()
    assert "40 s of rhythm by a person" in repr(renamed)
    assert episodes(beatprint.load_labels(tmp_path)) == episodes(renamed)
    (tmp_path / "corrections.csv").write_text("sample,label\n")
    pd.testing.assert_frame_equal(beatprint.load_labels(tmp_path).waves, steady.waves)


def test_any_answers_leave_a_consistent_result(steady, check_tables):
    labels = with_evidence(mistaken_for(steady, "noise", hidden=("P", "QRS", "T")))[0]
    rng = np.random.default_rng(0)
    for _ in range(25):
        answers = []
        for sample in rng.choice(steady.beats["sample"][1:60], 30).tolist():
            answers += [
                Answer(sample - 90, str(rng.choice(STRETCH_LABELS)), stop=sample + int(rng.integers(15 * FS))),
                Answer(sample + int(rng.choice([0, 100])), str(rng.choice(list("NSVX")))),
                Answer(sample, str(rng.choice(list(WAVE_POINTS))), stop=sample + int(rng.integers(-90, 200))),
            ][int(rng.integers(3)) :][:2]
        labels = apply_answers(labels, answers)
        check_tables(labels)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 100, "AF"), "rhythm must be one of sinus, atrial_fibrillation"),
        ((0, 100, "V"), "rhythm must be one of"),
        ((100, 100, "sinus"), "must stop after it starts"),
        ((0, END + 1, "sinus"), "within the signal"),
        ((0.5, 100, "sinus"), "Multiply seconds by fs"),
    ],
)
def test_a_wrong_stretch_is_refused(steady, arguments, message):
    with pytest.raises(BeatprintError, match=message):
        steady.correct_rhythm(*arguments)
