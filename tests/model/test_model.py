import json
import shutil
from importlib.resources import files

import pandas as pd
import pytest

import beatprint
from beatprint.datasets.sets import SETS, record_ids
from beatprint.model.model import write_model
from beatprint.model.records import BEATS_PART, WAVES_PART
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
        (lambda folder: (folder / "interpreter.gaps.onnx").unlink(), "interpreter.gaps.onnx is missing"),
        (lambda folder: (folder / "interpreter.gaps.onnx").write_bytes(b"x"), "interpreter.gaps.onnx does not match"),
        (lambda folder: rewrite(folder, lambda stored: stored.update(format_version=99)), "newer format 99"),
        (lambda folder: rewrite(folder, lambda stored: stored["parts"].pop("waves")), "checksum"),
        (lambda folder: rewrite(folder, lambda stored: stored["training_records"].popitem()), "checksum"),
    ],
)
def test_a_damaged_or_newer_model_is_refused_by_name(folder, damage, words):
    damage(folder)
    with pytest.raises(beatprint.BeatprintError, match=words) as caught:
        beatprint.load_model(folder)
    assert str(folder) in str(caught.value)


def test_the_training_records_are_listed_by_part():
    by_part = beatprint.load_model().training_records.by_part
    assert "ludb/data/1" in by_part[WAVES_PART] and "mitdb/101" in by_part[BEATS_PART]
    assert not any(record.startswith("challenge-2017") for record in by_part[WAVES_PART])
