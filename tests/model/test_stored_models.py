"""A stored model must answer as it did when it was stored, whatever has changed in the code since."""

import json
from pathlib import Path

import numpy as np
import pytest

import beatprint

FOLDERS = sorted(Path(__file__).parent.glob("format_*"))
SIGNALS = {
    "ectopic beats": {"seed": 50, "ventricular_share": 0.1, "supraventricular_share": 0.08, "muscle_mv": 0.03},
    "three leads": {"seed": 51, "leads": ("II", "V1", "V5"), "rhythm": "ventricular_bigeminy", "fs": 500},
    "fibrillation": {"seed": 52, "rhythm": "atrial_fibrillation", "episode_s": 15.0, "mains_mv": 0.1},
    "block": {"seed": 53, "av_block": "mobitz_2", "fs": 128, "wander_mv": 0.2},
}
# Processors round sums differently, which may move a boundary by a sample and a probability by a little.
SAMPLES = 1
PROBABILITY = 0.02


def answers(model, name):
    labels = beatprint.label(beatprint.simulate(seconds=30, **SIGNALS[name])[0], model=model)
    points = labels.waves[["onset", "peak", "offset"]].fillna(-1).astype(int).to_numpy()
    return {
        "classes": "".join(labels.beats["label"]),
        "confidence": labels.beats["confidence"].fillna(-1).round(3).tolist(),
        "quality": labels.beats["quality"].fillna(-1).round(3).tolist(),
        "waves": "".join(labels.waves["wave"].str[0]),
        "points": points.ravel().tolist(),
        "rhythms": labels.rhythms["rhythm"].tolist(),
        "borders": labels.rhythms["stop"].tolist(),
        "rhythm_confidence": labels.rhythms["confidence"].fillna(-1).round(3).tolist(),
    }


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_it_gives_its_stored_answers(folder, name):
    then = json.loads((folder / "answers.json").read_text())[name]
    now = answers(beatprint.load_model(folder), name)
    for key in ("classes", "waves", "rhythms"):
        assert now[key] == then[key]
    if "leads" in SIGNALS[name]:  # which lead has the peaks, and so the borders between them, is not up to the model
        del now["points"][1::3], then["points"][1::3], now["borders"][:-1], then["borders"][:-1]
    for key in ("points", "borders"):
        np.testing.assert_allclose(now[key], then[key], atol=SAMPLES)
    for key in ("confidence", "quality", "rhythm_confidence"):
        np.testing.assert_allclose(now[key], then[key], atol=PROBABILITY)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_it_keeps_its_digest(folder):
    assert beatprint.load_model(folder).digest == json.loads((folder / "answers.json").read_text())["digest"]
