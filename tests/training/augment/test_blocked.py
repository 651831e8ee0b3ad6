"""Beats taken out of a lead, against the simulator's own waves."""

import numpy as np
import pytest

import beatprint
from beatprint.core.label_tables import annotations_of
from beatprint.training.augment.blocked import with_blocked_beats
from beatprint.training.augment.examples import Example

FS = 250


def simulated(**settings):
    recording, truth = beatprint.simulate(seconds=30, fs=FS, **settings)
    return Example(recording.signal[:, 0], FS, annotations_of(truth))


@pytest.mark.parametrize("seed", range(8))
def test_a_blocked_beat_loses_its_qrs_and_t_and_keeps_its_p_wave(seed):
    lead = simulated(heart_rate=60)
    blocked = with_blocked_beats(lead, np.random.default_rng(seed))
    before, after = lead.annotations, blocked.annotations
    lost = np.setdiff1d(before.beats, after.beats)
    assert len(lost)
    assert np.ptp(blocked.signal[lost[:, None] + np.arange(-10, 120)], axis=1).max() < 0.1
    assert len(after.waves["QRS"]) == len(after.classes) == len(before.beats) - len(lost)
    assert len(after.waves["T"]) == len(before.waves["T"]) - len(lost)
    np.testing.assert_array_equal(after.waves["P"], before.waves["P"])
    p_peaks = after.waves["P"][:, 1].astype(int)
    np.testing.assert_array_equal(blocked.signal[p_peaks], lead.signal[p_peaks])
    assert before.rhythms and not after.rhythms


def test_a_fast_rhythm_is_left_alone():
    lead = simulated(heart_rate=130)
    assert with_blocked_beats(lead, np.random.default_rng(0)) is lead
