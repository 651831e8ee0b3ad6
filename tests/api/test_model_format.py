"""A model that release 0.1.0 stored must keep working, whatever the code calls its parts."""

import dataclasses
import json
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import beatprint
from beatprint.api.model import Model, write_model
from beatprint.api.model_keys import segmenter_type, stored_keys
from beatprint.core.label_tables import annotations_of
from beatprint.learning.onnx_model import OnnxModel
from beatprint.metrics.beat_scores import beat_confusion, beat_metrics
from beatprint.metrics.wave_scores import count_waves, wave_metrics

FOLDER = Path(__file__).with_name("model_format_1")


@pytest.fixture(scope="module")
def model():
    return beatprint.load_model(FOLDER)


def test_it_labels_simulated_beats_and_waves(model):
    recording, truth = beatprint.simulate(
        seconds=120, seed=50, ventricular_share=0.1, supraventricular_share=0.08, white_mv=0.01
    )
    reference = annotations_of(truth)
    found = annotations_of(beatprint.label(recording, model=model))
    beats = beat_metrics(beat_confusion(reference, found, recording.fs))
    assert beats["QRS"]["f1"] > 0.99
    assert min(beats[label]["f1"] for label in "NSV") > 0.85
    assert wave_metrics(count_waves(reference, found, recording.fs))["all"]["strict_f1"] > 0.85


def test_it_is_written_back_with_the_same_keys_values_and_files(model, tmp_path):
    write_model(model, tmp_path)
    before = json.loads((FOLDER / "model.json").read_text())
    after = json.loads((tmp_path / "model.json").read_text())
    for key in ("parts", "training_records", "sha256", "config"):
        assert after[key] == before[key]
    assert onnx_files(tmp_path) == onnx_files(FOLDER)


def onnx_files(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*.onnx")}


def parts_within(hint):
    """Every dataclass that a type hint leads to. ONNX graphs are stored in their own way."""
    if dataclasses.is_dataclass(hint) and hint is not OnnxModel:
        yield hint
        hints = get_type_hints(hint)
        for field in dataclasses.fields(hint):
            yield from parts_within(hints[field.name])
    for argument in get_args(hint):
        yield from parts_within(argument)


ROOTS = [Model, *map(segmenter_type, ("discriminative", "discriminative_2", "generative", "classical"))]
PARTS = dict.fromkeys(part for root in ROOTS for part in parts_within(root) if part is not Model)


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_every_field_of_a_stored_part_has_one_stored_key(part):
    assert sorted(stored_keys(part).values()) == sorted(field.name for field in dataclasses.fields(part))
