"""Alterations that a device makes."""

import numpy as np
import pytest

import beatprint
from beatprint.core.label_tables import annotations_of
from beatprint.training.augment.examples import Example
from beatprint.training.augment.perturb import with_ringing_pulses

FS = 250


@pytest.mark.parametrize("rhythm", ["sinus", "paced"])
@pytest.mark.parametrize("seed", range(5))
def test_a_beat_that_gets_the_ventricles_pulse_is_never_taught_as_normal(rhythm, seed):
    recording, truth = beatprint.simulate(seconds=20, fs=FS, heart_rate=60, rhythm=rhythm)
    lead = Example(recording.signal[:, 0], FS, annotations_of(truth))
    marked = with_ringing_pulses(lead, np.random.default_rng(seed))
    pulses = np.abs(marked.signal - lead.signal)
    beats = lead.annotations.beats[1:, None]
    has_atrial = pulses[beats - np.arange(40, 91)].max(axis=1) > 0.4
    has_ventricular = pulses[beats - np.arange(5, 26)].max(axis=1) > 0.4
    assert (has_atrial | has_ventricular).all()
    assert (has_ventricular == (marked.annotations.classes[1:] != "N")).all()
