"""Adapt the shipped model to a lab whose annotations differ from what it learnt."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb

import beatprint
from beatprint.cli.commands.simulate import SimulateConfig, write_simulations

pytestmark = pytest.mark.filterwarnings("ignore:adapting gave no gain")
OTHER_PATIENT = beatprint.simulate("ischemia", seconds=60, seed=9, supraventricular_share=0.1)[0]


def simulate(folder, records=1, seed=0, **settings):
    paths = write_simulations(SimulateConfig("normal", 120.0, seed, records=records, **settings), out=folder)
    return [path.with_suffix("") for path in paths]


def reannotate(record, extension, change):
    marks = wfdb.rdann(str(record), extension)
    samples, symbols, notes = change(marks.sample.copy(), np.array(marks.symbol), marks.aux_note)
    wfdb.wrann(record.name, extension, samples, list(symbols), aux_note=notes, write_dir=str(record.parent))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Records in which the ventricular beats are annotated as aberrant atrial ones."""
    records = simulate(tmp_path_factory.mktemp("lab"), 2, ventricular_share=0.15)
    for record in records:
        reannotate(
            record, "atr", lambda samples, symbols, notes: (samples, np.where(symbols == "V", "a", symbols), notes)
        )
    return records


@pytest.fixture(scope="module")
def adapted(lab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("adapted") / "model"
    beatprint.adapt(lab, out=folder)
    return folder


def test_it_learns_the_labs_beats_and_reports_the_gain(lab, adapted):
    model = beatprint.load_model(adapted)
    before, after = (beatprint.label(lab[0], model=each).beats["label"] for each in (None, model))
    assert (before == "V").sum() > 10 and (after[before == "V"] == "S").mean() > 0.9
    errors_before, errors_after = model.config["adaptation"]["held_out"]["beat_errors"]
    assert errors_after < errors_before / 2


def test_it_keeps_another_patients_beats(adapted):
    before, after = (beatprint.label(OTHER_PATIENT, model=each).beats["label"] for each in (None, adapted))
    assert (before == "S").sum() > 3 and (before != after).sum() <= 1


def test_a_class_that_the_lab_never_marks_stays_for_other_shapes(adapted):
    recording, truth = beatprint.simulate(seed=9, leads=("V1",), ventricular_share=0.15)
    labels = beatprint.label(recording, model=adapted).beats["label"]
    assert (labels[truth.beats["label"] == "V"] == "V").mean() > 0.9


def test_it_is_an_ordinary_folder_that_names_its_parent_and_can_be_adapted_again(lab, adapted):
    model = beatprint.load_model(adapted)
    assert {file.suffix for file in adapted.glob("[!.]*")} == {".json", ".onnx"}
    assert model.config["adaptation"]["parent"] == beatprint.load_model().digest
    assert len(model.training_records) == len(beatprint.load_model().training_records) + 2
    assert beatprint.adapt(lab[0], model=adapted).config["adaptation"]["parent"] == model.digest


def test_it_is_not_scored_on_the_records_that_it_was_adapted_on(lab, adapted):
    with pytest.raises(beatprint.BeatprintError, match="trained on"):
        beatprint.evaluate(lab, model=adapted)


def test_the_command_says_when_there_is_no_gain(call, tmp_path):
    simulate(tmp_path / "easy", ventricular_share=0.15)
    printed = call("adapt", "easy", "--out", "model")
    assert "no gain" in printed.err and "Wrong beats" in printed.err and (tmp_path / "model/model.json").is_file()


def test_a_persons_answers_outweigh_the_model_labelled_beats(call, tmp_path):
    (record,) = simulate(tmp_path / "raw", ventricular_share=0.15)
    call("label", record, "--out", "out", "--no-report")
    (results,) = (tmp_path / "out").glob("*/")
    samples = beatprint.load_labels(results).beats.query("label == 'V'")["sample"]
    Path("answers.csv").write_text("sample,label\n" + "".join(f"{sample},S\n" for sample in samples[:8]))
    call("review", results, "--corrections", "answers.csv")
    beats = beatprint.label(record, model=beatprint.adapt(results)).beats
    assert (beats.set_index("sample")["label"][samples] == "S").mean() > 0.8


def test_it_learns_where_a_lab_ends_the_t_wave(tmp_path):
    def later(samples, symbols, notes):
        samples[np.flatnonzero(symbols[:-1] == "t") + 1] += 15
        return samples, symbols, notes

    records = simulate(tmp_path, 3, ventricular_share=0.05)
    for record in records:
        reannotate(record, "wave", later)
    model = beatprint.adapt(records)
    recording, truth = beatprint.simulate(seed=40)
    qt_ms = beatprint.label(recording, model=model).beats["qt_ms"].median()
    assert qt_ms - truth.beats["qt_ms"].median() == pytest.approx(15 / 0.36, abs=12)


def test_it_leans_toward_the_rhythm_that_a_lab_names(tmp_path):
    records = simulate(tmp_path, 3, rhythm="atrial_fibrillation", ventricular_share=0.05)
    for record in records:
        reannotate(record, "atr", lambda *marks: (*marks[:2], [note.replace("AFIB", "AFL") for note in marks[2]]))
    parent, child = (each.interpreter.rhythms.classifier for each in (beatprint.load_model(), beatprint.adapt(records)))
    doubtful = np.isin([parent.states], ["atrial_fibrillation", "atrial_flutter"]) / 2
    (flutter,) = parent.columns("atrial_flutter")
    assert child.calibration(doubtful)[0, flutter] > parent.calibration(doubtful)[0, flutter] + 0.1


def test_bad_input_is_refused_and_leaves_no_model(lab, tmp_path):
    (plain,) = simulate(tmp_path / "plain", seed=5)
    (mixed_up,) = simulate(tmp_path / "mixed up", seed=6, heart_rate=55)
    shutil.copy(lab[0].with_suffix(".atr"), mixed_up.with_suffix(".atr"))
    (bare,) = simulate(tmp_path / "bare", seed=7)
    for extension in (".atr", ".wave"):
        bare.with_suffix(extension).unlink()
    for record, words in ((plain, "only one class"), (mixed_up, "another record's"), (bare, "annotat")):
        with pytest.raises(beatprint.BeatprintError, match=words):
            beatprint.adapt(record, out=tmp_path / "model")
        assert not (tmp_path / "model").exists()


def test_a_model_of_an_earlier_format_is_refused(lab):
    with pytest.raises(beatprint.BeatprintError, match="earlier format"):
        beatprint.adapt(lab, model=Path(__file__).parents[1] / "model/format_2")
