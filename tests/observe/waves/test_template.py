"""The local template of leads that are built from Gaussians, so that the right average is known."""

import numpy as np
import pytest

from beatprint.observe.preprocessing.lead import FrontEndSettings, preprocess_lead
from beatprint.observe.preprocessing.windows import PAD
from beatprint.observe.waves.template import average_beats
from beatprint.transforms.conditioning import FS

BEATS = np.arange(1, 61) * FS  # one a second
TIME = np.arange(61 * FS)
INNER = slice(15, -15)  # beats with all their neighbours, and far from the filters' edges
MEMBERS = 17  # the beat itself, and eight on each side


def waves(samples, height, width):
    return height * np.exp(-(((TIME[:, None] - samples) / width) ** 2)).sum(axis=1)


STEADY = waves(BEATS - 45, 0.15, 8) + waves(BEATS, 1, 4) + waves(BEATS + 70, 0.3, 15)


def averaged(signal, beats=BEATS):
    return average_beats(preprocess_lead(signal, FS, FrontEndSettings()), beats)


def around(trace, samples, offsets):
    return trace[samples[:, None] + PAD + offsets]


def test_identical_beats_are_their_own_template():
    template = averaged(STEADY)
    offsets = np.arange(-100, 150)
    own = around(template.lead.bandpassed, BEATS[INNER], offsets)
    np.testing.assert_allclose(around(template.bandpassed, BEATS[INNER], offsets), own, atol=1e-3)
    np.testing.assert_allclose(template.n_effective[INNER], MEMBERS, rtol=0.01)
    np.testing.assert_allclose(template.residual_rms[INNER], 0, atol=1e-3)
    np.testing.assert_allclose([template.qrs_correlation[INNER], template.p_correlation[INNER]], 1, atol=1e-3)
    np.testing.assert_array_equal(template.intervals.seconds, np.ones(len(BEATS) + 1))


def test_noise_falls_by_the_root_of_the_number_of_beats():
    template = averaged(STEADY + np.random.default_rng(0).normal(0, 0.02, len(TIME)))
    clean = averaged(STEADY).lead.bandpassed
    baseline = np.arange(105, 140)  # after the T wave
    before = np.std(around(template.lead.bandpassed - clean, BEATS[INNER], baseline))
    after = np.std(around(template.bandpassed - clean, BEATS[INNER], baseline))
    assert before / after == pytest.approx(np.sqrt(MEMBERS), rel=0.25)
    assert template.residual_rms[INNER].mean() == pytest.approx(before, rel=0.15)


def test_a_lone_ectopic_beat_is_neither_averaged_nor_mixed_into_its_neighbours():
    ectopic = BEATS[[30]]
    template = averaged(STEADY - waves(ectopic, 1, 4) - waves(ectopic, 1, 12))
    assert template.qrs_correlation[30] < 0.5
    np.testing.assert_allclose(template.n_effective[30], 1)
    assert template.n_effective[29].max() <= MEMBERS - 1
    offsets = np.arange(-20, 21)
    own = around(template.lead.bandpassed, BEATS[29:32], offsets)
    np.testing.assert_allclose(around(template.bandpassed, BEATS[29:32], offsets), own, atol=0.05)


def test_a_wave_that_keeps_no_time_with_the_beats_fades():
    stray = BEATS[[30]] + 125
    template = averaged(STEADY + waves(stray, 0.15, 8))
    clean = averaged(STEADY).lead.bandpassed
    height = (template.lead.bandpassed - clean)[stray + PAD]
    assert abs((template.bandpassed - clean)[stray + PAD]) < 2 * height / MEMBERS


def test_a_single_beat_is_left_as_it_is():
    template = averaged(STEADY, BEATS[:1])
    np.testing.assert_allclose(template.bandpassed, template.lead.bandpassed, atol=1e-6)
    assert len(template.rr_features) == 2
    assert np.isfinite(template.rr_features).all()
