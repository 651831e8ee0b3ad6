"""Train, evaluate and label on simulated records, with no download."""

import json
import shutil

import numpy as np
import pytest
import wfdb
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.svm import LinearSVC

import beatprint
from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.training import train as running

QUICK = ["data=own", "amount=0.25", "classifier=lda", "segmenter.rounds=1", "boundaries.epochs=4"]


def simulate(folder, records, seed):
    mixture = {"ventricular_share": 0.1, "supraventricular_share": 0.08, "fusion_share": 0.04, "white_mv": 0.01}
    write_simulations(SimulateConfig("normal", 60.0, seed, records=records, **mixture), out=folder)
    return folder


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """A folder with training records, other records, a model of the first, and a cache of its own."""
    folder = tmp_path_factory.mktemp("training")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        simulate(folder / "unseen", 2, seed=50)
        write_simulations(SimulateConfig("normal", 30.0, 8, records=2, rhythm="paced"), out=folder / "records")
        run(folder, "model", *QUICK, records=simulate(folder / "records", 4, seed=0))
        yield folder


def run(folder, name, *overrides, records=None):
    return beatprint.train(
        records or folder / "records", settings=overrides, data=folder / "no data", out=folder / name
    )


def names(records):
    return {record.partition("#")[0] for record in records}


def test_the_model_reads_unseen_records(place, call):
    call("evaluate", place / "unseen", "--model", place / "model", "--out", place / "scores", "resamples=0")
    rows = (place / "scores/scores.json").read_text()
    (trial,) = json.loads(rows)["trials"].values()
    assert trial["gross"]["scores"]["beats"]["QRS"]["f1"] > 0.99
    assert trial["gross"]["scores"]["beats"]["V"]["f1"] > 0.9
    assert trial["gross"]["scores"]["waves"]["all"]["strict_f1"] > 0.95
    call("label", place / "unseen", "--model", place / "model", "--out", place / "labels", "--no-report")
    assert len(list((place / "labels").glob("*/beats.csv"))) == 2


def test_it_is_not_scored_on_its_own_training_records(place, call):
    assert "trained on own/normal_0" in call("evaluate", place / "records", "--model", place / "model", status=1).err


def test_another_classifier_reuses_the_features(place, capsys):
    model = run(place, "forest", *QUICK, "classifier=forest")
    assert capsys.readouterr().err.count("Using the cached") == 2
    assert model.config["classifier"]["name"] == "forest"
    assert json.loads((place / "forest/validation.json").read_text())["cv_V_f1"] > 0.9


def test_any_classifier_that_converts_can_take_its_place(place):
    options = {"settings": QUICK, "data": place / "no data"}
    model = beatprint.train(place / "records", classifier=ExtraTreesClassifier(10, random_state=0), **options)
    assert model.config["classifier"]["name"] == "ExtraTreesClassifier"
    recording, truth = beatprint.simulate(seconds=60, seed=60, ventricular_share=0.1)
    assert (beatprint.label(recording, model=model).beats["label"] == truth.beats["label"]).mean() > 0.95
    with pytest.raises(beatprint.BeatprintError, match="LinearSVC cannot be the beat classifier"):
        beatprint.train("no such records", classifier=LinearSVC(), **options)


def test_a_seed_fixes_the_model_whatever_the_number_of_cores(place, monkeypatch):
    monkeypatch.setattr(running, "usable_cores", lambda: 1)
    assert run(place, "again", *QUICK, "cache=false").digest == beatprint.load_model(place / "model").digest


def test_a_stopped_run_leaves_no_model(place, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(running, "write_model", stop)
    with pytest.raises(KeyboardInterrupt):
        run(place, "stopped", *QUICK)
    assert not (place / "stopped").exists()


def test_records_without_wave_marks_need_the_shipped_segmenter(place):
    records = shutil.copytree(place / "records", place / "beats only", ignore=shutil.ignore_patterns("*.wave"))
    with pytest.raises(beatprint.BeatprintError, match="segmenter=shipped"):
        run(place, "none", *QUICK, records=records)
    model = run(place, "kept", *QUICK[:3], "segmenter=shipped", records=records)
    assert {"mitdb/101", "own/normal_1"} <= names(model.training_records)
    assert model.delineator is beatprint.load_model().delineator


def test_records_with_rhythm_annotations_alone_teach_the_rhythm_model(place):
    """Here fibrillation is annotated as flutter, which no other record or splice agrees with."""
    records = place / "with rhythms"
    shutil.copytree(place / "records", records)
    for path in write_simulations(
        SimulateConfig("ischemia", 240.0, 20, records=4, rhythm="atrial_fibrillation"), out=records
    ):
        path.with_suffix(".wave").unlink()
        wfdb.wrann(path.name, "atr", np.array([0]), ["+"], aux_note=["(AFL"], write_dir=str(path.parent))
    model = run(place, "rhythms", *QUICK[:3], "segmenter=shipped", records=records)
    recording, _ = beatprint.simulate("ischemia", seconds=60, seed=70, rhythm="atrial_fibrillation")
    assert beatprint.label(recording, model=model).rhythms["rhythm"].tolist() == ["atrial_flutter"]


def test_a_held_out_fold_is_scored_and_not_learnt(place):
    learnt = names(run(place, "fold", *QUICK, "held_out_fold=0").training_records)
    assert "own/normal_0" not in learnt and "own/normal_1" in learnt
    assert json.loads((place / "fold/validation.json").read_text())["held_out_QRS_f1"] > 0.99


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["data=own"], "nothing to train on"),
        (["segmenter=shipped", "held_out_fold=1"], "seen every fold"),
        (["segmenter=shipped", "conditioning=fswt"], "its own conditioning"),
        (["classifier.trees=0"], "above 0"),
    ],
)
def test_wrong_calls(call, settings, words):
    assert words in call("train", *settings, status=2).err
