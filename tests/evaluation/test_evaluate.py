"""The whole of `evaluate`, with a stand-in for the model whose faults are known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb
from matplotlib import pyplot

from beatprint import BeatprintError, Recording, evaluate, load_model
from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.evaluation.references import find_own_records
from beatprint.evaluation.result import figures_by_model
from beatprint.io.writing import write_record
from beatprint.reports.score_tables import headline
from beatprint.results.tables import labels_from_annotations

FS = 100
HEIGHTS = {"N": 1, "S": 2, "V": 3, " ": 0}
# For each record the reference's symbols, and what the stand-in will read on each of two leads; a beat a second.
RECORDS = {"a": ("NNVNAN", "NNVNSN", "NNNNNN"), "b": ("NAAjVN", "NSNSV ", "NSSSVN")}
THREE_OF_FOUR = {"n": 4, "se": 3 / 4, "ppv": 1, "f1": 6 / 7, "specificity": 1}


def stand_in(lead=0, trained_on=()):
    return replace(load_model(), digest=str(lead), training_records=tuple(trained_on))


@pytest.fixture
def calls(monkeypatch):
    """Put in the stand-in, which reads a beat's class from its height in the model's lead; yield what it was given."""
    shapes = []

    def label(model, recording, given):
        shapes.append(recording.signal.shape)
        heights = np.rint(recording.signal[:, int(model.digest)]).astype(int)
        beats = np.flatnonzero(heights) if given is None else given
        marks = Annotations(beats, np.array(list("NNSV"))[heights[beats]], rhythms=(Span(0, len(heights), "sinus"),))
        return labels_from_annotations(recording, marks)

    monkeypatch.setattr("beatprint.evaluation.evaluate._label", label)
    return shapes


@pytest.fixture
def run(tmp_path, calls):
    for name, (symbols, *leads) in RECORDS.items():
        signal, samples = np.zeros((6 * FS, 2)), np.arange(6) * FS + FS // 2
        signal[samples] = np.transpose([[HEIGHTS[label] for label in lead] for lead in leads])
        write_record(Recording(signal, FS, ("II", "V1"), ("mV", "mV"), name), tmp_path / "mine")
        wfdb.wrann(name, "atr", samples, list(symbols), write_dir=str(tmp_path / "mine"))

    def run(trained_on=(), records=(tmp_path / "mine",), model=None, out=None, **settings):
        overrides = [f"{key}={value}" for key, value in ({"resamples": 40} | settings).items()]
        model = stand_in(trained_on=trained_on) if model is None else model
        return evaluate(records, model=model, settings=overrides, data=tmp_path / "data", out=out)

    return run


def beats(result, group="gross"):
    (trial,) = figures_by_model(result)["0"]["trials"].values()
    return trial[group]["scores"]["beats"]


def test_the_files_hold_gross_figures_and_those_of_each_record(run, tmp_path):
    result = run(out=tmp_path / "out")
    assert json.loads((tmp_path / "out/scores.json").read_text()) == figures_by_model(result)["0"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/scores.csv", dtype={"model": str}), result.scores)
    assert (beats(result)["QRS"]["se"], beats(result)["S"]["se"], beats(result)["S"]["ppv"]) == (11 / 12, 2 / 3, 2 / 3)

    scores = pd.read_csv(tmp_path / "out/scores.csv", index_col=["record", "item", "measure"])
    assert [scores.loc[(record, "S", "se"), "value"] for record in ("own/a", "own/b")] == [1, 0.5]
    assert scores.loc[("all", "S", "se"), ["ci95_low", "ci95_high"]].tolist() == [0, 1]  # of two patients
    confusion = pd.read_csv(tmp_path / "out/confusion.csv", index_col=["record", "reference"])
    assert confusion.loc[("all", "N"), ["N", "S", "none"]].tolist() == [5, 1, 1]
    assert "leads: one" in (tmp_path / "out/config.yaml").read_text()

    table = pd.read_csv(tmp_path / "out/tables/own--beats.csv", index_col="Beats")
    assert table.loc["S", ["Marked", "Se", "Se low"]].tolist() == pytest.approx([3, 2 / 3, 0])
    assert "S & 3 & 0.6667 (0.0000 to 1.0000) &" in (tmp_path / "out/tables/own--beats.tex").read_text()
    assert "<svg" in (tmp_path / "out/figures/own--mistake_1.svg").read_text()


def test_models_are_compared_with_the_first(run, tmp_path):
    result = run(model={"first": stand_in(0), "second_$": stand_in(1)}, leads="together", out=tmp_path / "out")
    assert set(result.scores["model"]) == {"first", "second_$"}
    row = result.comparison.set_index(["kind", "item", "measure"]).loc[("beats", "V", "se")]
    assert row[["baseline", "model", "baseline_value", "value"]].tolist() == ["first", "second_$", 1, 0.5]
    assert row["ci95_low"] < row["difference"] == -0.5 < row["ci95_high"]
    assert result.changes["record"].tolist() == ["own/b", "own/a"]
    assert result.changes["difference"].tolist() == pytest.approx([5 / 6 - 3 / 6, 4 / 6 - 1])
    assert ["own/a", "1.0000", "0.6667", "-0.3333"] in [line.split() for line in repr(result).splitlines()]

    figure = result.plot()
    pyplot.close(figure)
    (axes,) = figure.axes
    drawn = dict(zip((label.get_text() for label in axes.get_yticklabels()), axes.lines[0].get_xdata(), strict=True))
    assert drawn["V F1"] == pytest.approx(2 / 3 - 1)

    out = tmp_path / "out"
    assert len(pd.read_csv(out / "comparison.csv")) == len(result.comparison)
    assert r"second\_\$" in (out / "tables/own_leads_together--differences_model-2.tex").read_text()
    assert json.loads((out / "model-2/scores.json").read_text())["model"] == "1"
    run().save(out)
    assert not [file for file in out.rglob("*") if file.is_file() and "model-" in str(file.relative_to(out))]
    assert not (out / "comparison.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"records": []}, "records is empty"),
        ({"records": np.zeros(5)}, "named by their paths"),
        ({"records": "mitdb-ds3"}, "no such WFDB record"),
        ({"model": {}}, "no model to score"),
        ({"model": ["shipped", "shipped"]}, "given twice"),
        ({"lead": "each"}, "leads"),
    ],
)
def test_bad_input_is_told_its_cause(run, arguments, message):
    with pytest.raises(BeatprintError, match=message):
        run(**arguments)


def test_bxb_counts_an_escape_beat_as_s(run):
    assert beats(run(classes="bxb"))["S"] == pytest.approx(THREE_OF_FOUR)


def test_at_the_reference_positions_no_beat_is_missed(run):
    assert beats(run(beats="reference"))["QRS"]["se"] == 1


def test_leads_are_labelled_each_alone_or_together(run, calls):
    assert beats(run(leads="each"))["V"] == pytest.approx(THREE_OF_FOUR)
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
    assert headline(figures_by_model(result))["own: S F1 without own/b"] == 1
    with pytest.raises(BeatprintError, match="leave_out names 'c'"):
        run(leave_out="c")


def test_training_records_are_refused_unless_allowed(run, tmp_path):
    ids = [record.id for record in find_own_records([tmp_path / "mine/b"])]
    with pytest.raises(BeatprintError, match=r"trained on own/b.*allow_training_records=true"):
        run(model=[stand_in(0), stand_in(1, ids)], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert "flatter" in repr(run(trained_on=ids, allow_training_records=True))


def test_a_training_set_is_refused_before_anything_is_downloaded(run, tmp_path):
    with pytest.raises(BeatprintError, match="trained on mitdb/101"):
        run(trained_on=["mitdb/101"], records="mitdb-ds1")
    assert not (tmp_path / "data").exists()


def test_a_models_folder_is_not_written_into(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/model.json").touch()
    with pytest.raises(BeatprintError, match="holds a model"):
        run(out=tmp_path / "out")


def test_the_closing_lines_give_rates_and_intervals(run):
    lines = [line.split() for line in repr(run()).splitlines()]
    assert ["S", "3", "0.6667", "0.6667", "0.8750", "0.6667"] in lines
    assert ["S", "F1", "0.6667", "0.0000", "to", "1.0000"] in lines


def test_real_sets_have_the_published_counts(real_data, monkeypatch):
    def nothing(model, recording, beats):
        return labels_from_annotations(recording, Annotations())

    monkeypatch.setattr("beatprint.evaluation.evaluate._label", nothing)
    scores = beats(evaluate(model=stand_in(), settings=["sets=mitdb-paced-test", "noise=em:6"], data=real_data))
    assert (scores["QRS"]["n"], scores["V"]["n"], scores["QRS"]["se"]) == (2229 + 2137, 2 + 59, 0)
