import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint import BeatprintError
from beatprint.core.answers import Answer
from beatprint.core.spans import in_spans
from beatprint.review.correcting import apply_answers

FS = 360
TABLES = ("beats", "waves", "rhythms", "unusable")


@pytest.fixture(scope="module")
def mistaken():
    """The truth, and a result that doubtfully takes every V beat for F."""
    _, truth = beatprint.simulate(seconds=300, ventricular_share=0.1, supraventricular_share=0.05, seed=1)
    is_v = truth.beats["label"] == "V"
    beats = truth.beats.assign(
        label=truth.beats["label"].mask(is_v, "F"),
        confidence=np.where(is_v, 0.6, 0.999),
        family=pd.array(is_v.astype(int), "Int64"),
    )
    return truth, replace(truth, beats=beats)


def at(labels, *rows):
    return labels.beats["sample"].iloc[list(rows)].tolist()


def letters(labels):
    return "".join(labels.beats["label"])


@pytest.fixture
def check_consistent(check_tables):
    """Where a person has named no rhythm, the rhythms also agree with the classes."""

    def check(labels):
        check_tables(labels)
        beats, rhythms = labels.beats, labels.rhythms
        for name in ("ventricular_run", "supraventricular_run"):
            assert (rhythms["rhythm"] == name).sum() == (labels.events["event"] == name).sum()
        irregular = rhythms[rhythms["rhythm"].str.startswith("atrial")][["start", "stop"]].to_numpy()
        assert not in_spans(beats["sample"][beats["label"] == "S"], irregular).any()

    return check


def test_one_answer_mends_the_beats_like_it(mistaken):
    truth, labels = mistaken
    question = labels.to_review(1)
    assert question["label"].tolist() == ["F"]
    corrected = labels.correct({question["sample"].item(): "V"})
    assert letters(corrected) == letters(truth)
    assert corrected.beats.index[corrected.beats["reviewed"]].tolist() == question.index.tolist()
    assert corrected.summary()["classes"] == truth.summary()["classes"]
    assert corrected.summary()["reviewed_beats"] == 1
    assert "F" in letters(labels)


def test_questions_are_distinct_rows_that_nobody_has_answered(mistaken):
    labels = mistaken[1].correct(dict.fromkeys(at(mistaken[1], 0, 1, 2), "N"))
    questions = labels.to_review(10**6)
    assert sorted(questions.index) == list(range(3, len(labels.beats)))
    pd.testing.assert_frame_equal(questions, labels.beats.loc[questions.index])
    assert labels.to_review(0).empty


def test_odd_answers_are_kept_and_overturn_nothing(steady, check_consistent):
    corrected = steady.correct(dict.fromkeys(at(steady, 10, 11), "V")).correct({at(steady, 12)[0] + 30: "f"})
    assert letters(corrected) == "N" * 10 + "VVF" + "N" * 107
    assert corrected.rhythms["rhythm"].tolist() == ["sinus", "ventricular_run", "sinus"]
    assert corrected.events[["event", "beats", "rate_bpm"]].to_numpy().tolist() == [["ventricular_run", 3, 60]]
    check_consistent(corrected)


def test_a_later_answer_replaces_an_earlier_one(steady):
    run = steady.correct(dict.fromkeys(at(steady, 10, 11, 12), "V"))
    couplet = run.correct({at(steady, 12)[0]: "N"})
    assert couplet.rhythms["rhythm"].tolist() == ["sinus"]
    assert couplet.events["event"].tolist() == ["ventricular_couplet"]


def test_what_no_answer_touches_stays_as_it_was():
    labels = beatprint.label(beatprint.simulate(seconds=60, ventricular_share=0.1)[0])
    corrected = labels.correct({at(labels, 5)[0]: labels.beats["label"][5]})
    for table in ("waves", "unusable"):
        pd.testing.assert_frame_equal(getattr(corrected, table), getattr(labels, table))
    changing = ["confidence", "reviewed"]
    pd.testing.assert_frame_equal(corrected.beats.drop(columns=changing), labels.beats.drop(columns=changing))
    pd.testing.assert_frame_equal(labels.correct({}).beats, labels.beats)


def test_removed_beats_take_their_waves_and_leave_a_pause(steady, check_consistent):
    corrected = steady.correct(dict.fromkeys(at(steady, 20, 21), "X"))
    assert (len(corrected.beats), len(corrected.waves)) == (118, len(steady.waves) - 6)
    assert corrected.beats["rr_ms"][20] == pytest.approx(3000)
    assert corrected.events.query("event == 'pause'")["rate_bpm"].tolist() == pytest.approx([20])
    check_consistent(corrected)


@pytest.mark.parametrize("delay_s", [0.11, 0.25, 0.5, 0.85])
def test_an_answer_where_there_is_no_beat_adds_one(steady, delay_s, check_consistent):
    sample = at(steady, 20)[0] + round(delay_s * FS)
    corrected = steady.correct({sample: "V"})
    new = corrected.beats.iloc[21]
    assert (new["sample"], new["label"], new["reviewed"], len(corrected.beats)) == (sample, "V", True, 121)
    assert new["rr_ms"] == pytest.approx(1000 * delay_s, abs=2) and np.isnan(new["qrs_ms"])
    check_consistent(corrected)
    assert letters(corrected.correct({sample + 3: "X"})) == letters(steady)
    assert len(corrected.features()) == 121


def test_a_beat_can_be_moved(steady):
    (old,) = at(steady, 20)
    assert at(steady.correct({old: "X"}).correct({old + 20: "N"}), 20, 21) == [old + 20, old + FS]


def test_a_family_is_answered_at_once_but_for_beats_with_their_own_answer(mistaken):
    truth, labels = mistaken
    first, second = truth.beats["sample"][truth.beats["label"] == "V"][:2]
    corrected = apply_answers(labels, [Answer(first, "F"), Answer(second, "V", whole_family=True)])
    assert letters(corrected) == letters(truth).replace("V", "F", 1)
    assert corrected.beats["reviewed"].sum() == letters(truth).count("V")


def test_noise_takes_its_beats_away_and_a_later_beat_clears_its_own_place(steady, check_consistent):
    start, inside, stop = at(steady, 30, 35, 40)
    noisy = apply_answers(steady, [Answer(start - 100, "noise", stop=stop - 100)])
    assert noisy.unusable.to_numpy().tolist() == [[start - 100, stop - 100, "noise"]]
    assert len(noisy.beats) == 110 and np.isnan(noisy.beats["rr_ms"][30]) and noisy.events.empty
    check_consistent(noisy)

    cleared = noisy.correct({inside: "V", inside + FS: "V", inside + 2 * FS: "V"})
    assert cleared.rhythms["rhythm"].tolist() == ["sinus", "ventricular_run", "sinus"]
    assert len(cleared.unusable) == 2
    check_consistent(cleared)


def test_a_run_splits_fibrillation_and_an_s_beat_is_never_in_it():
    _, labels = beatprint.simulate(seconds=120, rhythm="atrial_fibrillation")
    run = labels.correct(dict.fromkeys(at(labels, 30, 31, 32), "V"))
    assert run.rhythms["rhythm"].tolist() == ["atrial_fibrillation", "ventricular_run", "atrial_fibrillation"]
    early = labels.correct({at(labels, 60)[0]: "S"})
    assert letters(early).count("S") == 1
    assert early.rhythms["rhythm"].tolist() == ["atrial_fibrillation", "undetermined", "atrial_fibrillation"]


def test_any_answers_leave_a_consistent_result(check_consistent):
    recording, _ = beatprint.simulate(seconds=60, rhythm="atrial_fibrillation", episode_s=20, ventricular_share=0.1)
    recording.signal[30 * FS : 36 * FS] = np.nan
    labels = beatprint.label(recording)
    rng = np.random.default_rng(0)
    for _ in range(20):
        samples = [*rng.choice(labels.beats["sample"], 20), *rng.integers(60 * FS, size=20), 0, 60 * FS - 1]
        answers = [Answer(int(sample), str(rng.choice(list("NSSVVFQX")))) for sample in rng.permutation(samples)]
        start = int(rng.integers(55 * FS))
        answers.insert(20, Answer(start, "noise", stop=start + int(rng.integers(1, 5 * FS))))
        check_consistent(apply_answers(labels, answers))


def test_a_recording_without_beats_has_no_questions_and_takes_a_beat(check_consistent):
    with pytest.warns(beatprint.BeatprintWarning, match="no ECG"):
        labels = beatprint.label(np.zeros(10 * FS), FS)
    assert labels.to_review().empty and labels.features().empty and labels.events.empty
    corrected = labels.correct({5 * FS: "N"})
    assert corrected.beats["sample"].tolist() == [5 * FS]
    check_consistent(corrected)


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([100], "must map"),
        ({100: "PVC"}, "one of N, S, V, F, Q, or X"),
        ({100: None}, "got None"),
        ({-1: "V"}, "from 0 to 43199"),
        ({float("nan"): "V"}, "within the signal"),
        ({1.5: "V"}, "Multiply seconds by fs"),
        ({"100": "V"}, "whole number"),
    ],
)
def test_a_wrong_answer_is_refused(steady, answers, message):
    with pytest.raises(BeatprintError, match=re.escape(message)):
        steady.correct(answers)


def test_a_table_that_has_lost_rows_is_refused(steady):
    with pytest.raises(BeatprintError, match="no longer match"):
        replace(steady, beats=steady.beats[1:]).correct({1000: "V"})


@pytest.mark.parametrize("count", [-1, 2.5, "5"])
def test_a_wrong_number_of_questions_is_refused(steady, count):
    with pytest.raises(BeatprintError, match="whole number from 0"):
        steady.to_review(count)
