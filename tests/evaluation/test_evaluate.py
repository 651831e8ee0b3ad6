"""The whole of `evaluate`, with a stand-in for the model whose faults are known."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import wfdb

from beatprint import BeatprintError, Recording
from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.evaluation.evaluate import evaluate
from beatprint.evaluation.settings import EvaluateConfig
from beatprint.io.writing import write_record
from beatprint.reports.score_tables import headline
from beatprint.reports.terminal import describe_scores
from beatprint.results.tables import labels_from_annotations
from beatprint.runtime.config import compose

FS = 100
HEIGHTS = {"N": 1, "S": 2, "V": 3, " ": 0}
# For each record the reference's symbols, and what the stand-in will read on each of two leads; a beat a second.
RECORDS = {"a": ("NNVNAN", "NNVNSN", "NNNNNN"), "b": ("NAAjVN", "NSNSV ", "NSSSVN")}


@pytest.fixture
def calls(monkeypatch):
    """Put in the stand-in, which reads a beat's class from its height in the first lead; yield what it was given."""
    shapes = []

    def label_recording(recording, model, *, given):
        shapes.append(recording.signal.shape)
        heights = np.rint(recording.signal[:, 0]).astype(int)
        beats = np.flatnonzero(heights) if given is None else given
        marks = Annotations(beats, np.array(list("NNSV"))[heights[beats]], rhythms=(Span(0, len(heights), "sinus"),))
        return labels_from_annotations(recording, marks)

    monkeypatch.setattr("beatprint.engine.steps.label_recording", label_recording)
    monkeypatch.setattr("beatprint.reports.evaluation_page.evaluation_page", lambda *_: b"")
    return shapes


@pytest.fixture
def run(tmp_path, calls):
    for name, (symbols, *leads) in RECORDS.items():
        signal, samples = np.zeros((6 * FS, 2)), np.arange(6) * FS + FS // 2
        signal[samples] = np.transpose([[HEIGHTS[label] for label in lead] for lead in leads])
        write_record(Recording(signal, FS, ("II", "V1"), ("mV", "mV"), name), tmp_path / "mine")
        wfdb.wrann(name, "atr", samples, list(symbols), write_dir=str(tmp_path / "mine"))

    def run(trained_on=(), records=(tmp_path / "mine",), **settings):
        model = SimpleNamespace(training_records=trained_on, digest="0123")
        config = replace(EvaluateConfig(resamples=40), **settings)
        return evaluate(config, data=tmp_path / "data", out=tmp_path / "out", model=model, records=records)

    return run


def beats(result, group="gross"):
    (trial,) = result["trials"].values()
    return trial[group]["scores"]["beats"]


def test_the_files_hold_gross_figures_and_those_of_each_record(run, tmp_path):
    result = run()
    assert json.loads((tmp_path / "out/scores.json").read_text()) == result
    assert (beats(result)["QRS"]["se"], beats(result)["S"]["se"], beats(result)["S"]["ppv"]) == (11 / 12, 2 / 3, 2 / 3)

    scores = pd.read_csv(tmp_path / "out/scores.csv", index_col=["record", "item", "measure"])
    assert [scores.loc[(record, "S", "se"), "value"] for record in ("own/a", "own/b")] == [1, 0.5]
    assert scores.loc[("all", "S", "se"), ["ci95_low", "ci95_high"]].tolist() == [0.5, 1]
    confusion = pd.read_csv(tmp_path / "out/confusion.csv", index_col=["record", "reference"])
    assert confusion.loc[("all", "N"), ["N", "S", "none"]].tolist() == [5, 1, 1]
    assert "leads: one" in (tmp_path / "out/config.yaml").read_text()


def test_bxb_counts_an_escape_beat_as_s(run):
    assert beats(run(classes="bxb"))["S"] == pytest.approx({"n": 4, "se": 3 / 4, "ppv": 1, "f1": 6 / 7})


def test_at_the_reference_positions_no_beat_is_missed(run):
    assert beats(run(beats="reference"))["QRS"]["se"] == 1


def test_leads_are_labelled_each_alone_or_together(run, calls):
    assert beats(run(leads="each"))["V"] == pytest.approx({"n": 4, "se": 3 / 4, "ppv": 1, "f1": 6 / 7})
    run(leads="together")
    assert calls == [(600, 1)] * 4 + [(600, 2)] * 2


@pytest.mark.parametrize("source", ["own", "reference"])
def test_strips_are_labelled_alone_and_scored_as_one_record(run, calls, source):
    assert beats(run(strip_s=2, beats=source)) == beats(run(beats=source))
    assert calls[:6] == [(200, 1)] * 6


def test_a_beat_that_a_cut_halves_is_not_scored(run):
    assert beats(run(strip_s=3.5))["QRS"]["n"] == 10


def test_figures_are_also_given_without_the_records_left_out(run):
    result = run(leave_out="b")
    assert beats(result, "without")["S"]["f1"] == 1
    assert headline(result)["own: S F1 without own/b"] == 1
    with pytest.raises(BeatprintError, match="leave_out names 'c'"):
        run(leave_out="c")


def test_training_records_are_refused_unless_allowed(run, tmp_path):
    with pytest.raises(BeatprintError, match=r"trained on own/b.*allow_training_records=true"):
        run(trained_on=["own/b"])
    assert not (tmp_path / "out").exists()
    assert "flatter" in describe_scores(run(trained_on=["own/b"], allow_training_records=True))


def test_a_training_set_is_refused_before_anything_is_downloaded(run, tmp_path):
    with pytest.raises(BeatprintError, match="trained on mitdb/101"):
        run(trained_on=["mitdb/101"], records=(), sets="mitdb-ds1")
    assert not (tmp_path / "data").exists()


def test_a_models_folder_is_not_written_into(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/model.json").touch()
    with pytest.raises(BeatprintError, match="holds a model"):
        run()


def test_the_closing_lines_give_rates_and_intervals(run):
    lines = [line.split() for line in describe_scores(run()).splitlines()]
    assert ["S", "3", "0.6667", "0.6667", "0.6667"] in lines
    assert ["S", "F1", "0.6667", "0.5000", "to", "1.0000"] in lines


def test_real_sets_have_the_published_counts(real_data, tmp_path, monkeypatch):
    def nothing(recording, *_, **__):
        return labels_from_annotations(recording, Annotations())

    monkeypatch.setattr("beatprint.engine.steps.label_recording", nothing)
    config = compose("evaluate", ["sets=mitdb-paced-test", "noise=em:6", "resamples=0"], EvaluateConfig)
    model = SimpleNamespace(training_records=(), digest="0123")
    scores = beats(evaluate(config, data=real_data, out=tmp_path / "out", model=model))
    assert (scores["QRS"]["n"], scores["V"]["n"], scores["QRS"]["se"]) == (2229 + 2137, 2 + 59, 0)
