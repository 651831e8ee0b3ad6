import numpy as np
import pytest

from beatprint.simulation.ecg import synthesize
from beatprint.simulation.settings import SimulationSettings
from beatprint.training.augment.beat_bank import extract_beats
from beatprint.training.augment.examples import Example
from beatprint.training.augment.random_rhythm import draw_sequence
from beatprint.training.augment.splice import draw_patient, splice
from beatprint.transforms.conditioning import FS


@pytest.fixture(scope="module")
def base():
    recording, marks = synthesize(SimulationSettings("normal", 30.0, 0, fs=FS))
    return extract_beats(Example(recording.signal[:, 0], FS, marks), np.random.default_rng(0))


def test_schedules_hold_every_class_and_no_beat_comes_too_soon():
    sequences = [draw_sequence(30, 0.8, np.random.default_rng(seed)) for seed in range(150)]
    assert {beat.label for sequence in sequences for beat in sequence.beats} == set("NSVFQ")
    assert (
        min(np.diff([beat.time_s for beat in sequence.beats]).min() for sequence in sequences) > 0.239
    )  # 250 a minute


@pytest.mark.parametrize("seed", range(12))
def test_a_spliced_beat_lies_where_its_marks_say(base, seed):
    rng = np.random.default_rng(seed)
    example = splice(draw_patient(20, base.rr_s, rng), base, [base], {}, rng)
    beats, qrs = example.annotations.beats, example.annotations.waves["QRS"]
    assert len(example.signal) == 20 * FS
    assert abs(len(beats) - len(qrs)) <= 1
    for beat in beats[(example.annotations.classes == "N") & (beats > 15) & (beats < len(example.signal) - 15)]:
        assert abs(example.signal[beat - 15 : beat + 16].argmax() - 15) <= 1
        assert np.abs(qrs[:, 1] - beat).min() <= 1
