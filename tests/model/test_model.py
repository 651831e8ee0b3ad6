import json
import shutil
from dataclasses import replace
from importlib.resources import files

import pandas as pd
import pytest

import beatprint
from beatprint.datasets.sets import SETS, record_ids
from beatprint.model.model import write_model
from beatprint.runtime.config import compose
from beatprint.training.settings import TrainConfig
from beatprint.training.train import plain_config


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(str(files("beatprint.models")), tmp_path / "model")


def rewrite(folder, change):
    stored = json.loads((folder / "model.json").read_text())
    change(stored)
    (folder / "model.json").write_text(json.dumps(stored))


def test_the_shipped_model_is_small_and_was_made_by_the_defaults_without_a_test_record(folder):
    model = beatprint.load_model()
    assert sum(file.stat().st_size for file in folder.glob("*.*")) < 10e6
    assert model.config == plain_config(compose("train", ["cache=false"], TrainConfig))
    tested = {record for name in SETS if "test" in name or "ds2" in name for record in record_ids(name)}
    assert len(model.training_records) > 200 and tested.isdisjoint(model.training_records)


def test_a_saved_model_labels_as_before(tmp_path):
    write_model(beatprint.load_model(), tmp_path)
    signal = beatprint.simulate(ventricular_share=0.1)[0].signal
    pd.testing.assert_frame_equal(
        beatprint.label(signal, 360, model=tmp_path).beats, beatprint.label(signal, 360).beats
    )
    assert {file.suffix for file in tmp_path.iterdir()} == {".json", ".onnx"}


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda folder: (folder / "model.json").unlink(), "no model.json"),
        (lambda folder: (folder / "model.json").write_text("{"), "damaged"),
        (lambda folder: (folder / "model.json").write_text("[]"), "damaged"),
        (lambda folder: (folder / "beats.classifier.onnx").unlink(), "beats.classifier.onnx is missing"),
        (lambda folder: (folder / "beats.classifier.onnx").write_bytes(b"x"), "beats.classifier.onnx does not match"),
        (lambda folder: rewrite(folder, lambda stored: stored.update(format_version=99)), "newer format 99"),
        (lambda folder: rewrite(folder, lambda stored: stored["parts"].pop("rhythms")), "checksum"),
        (lambda folder: rewrite(folder, lambda stored: stored["training_records"].pop()), "checksum"),
    ],
)
def test_a_damaged_or_newer_model_is_refused_by_name(folder, damage, words):
    damage(folder)
    with pytest.raises(beatprint.BeatprintError, match=words) as caught:
        beatprint.load_model(folder)
    assert str(folder) in str(caught.value)


def test_a_model_keeps_its_own_alphabet_of_rhythms(tmp_path):
    shipped = beatprint.load_model()
    states = list(shipped.interpreter.rhythms.hmms.states)
    sinus, block = states.index("sinus"), states.index("av_block")
    states[sinus], states[block] = "av_block", "sinus"
    parts = {
        part: replace(getattr(shipped.interpreter.rhythms, part), states=tuple(states))
        for part in ("classifier", "hmms")
    }
    interpreter = replace(shipped.interpreter, rhythms=replace(shipped.interpreter.rhythms, **parts))
    write_model(replace(shipped, interpreter=interpreter), tmp_path)
    assert beatprint.label(beatprint.simulate()[0], model=tmp_path).rhythms["rhythm"].tolist() == ["av_block"]
