"""Retimed strips, against the simulator's own waves."""

import numpy as np
import pytest

import beatprint
from beatprint.core.label_tables import annotations_of
from beatprint.training.augment.examples import Example
from beatprint.training.augment.retime import (
    as_child_tachycardia,
    as_regular_tachycardia,
    with_deep_breaths,
    with_premature_beats,
)

FS = 250


def lead_at(bpm):
    recording, truth = beatprint.simulate(seconds=30, fs=FS, heart_rate=bpm, variability=0)
    return Example(recording.signal[:, 0], FS, annotations_of(truth))


def assert_r_peaks_at_the_beats(example):
    beats = example.annotations.beats
    around = beats[(beats > 10) & (beats < len(example.signal) - 10), None] + np.arange(-10, 11)
    assert (np.abs(example.signal[around].argmax(axis=1) - 10) <= 1).all()


@pytest.mark.parametrize("seed", range(6))
def test_only_the_beats_called_s_come_early(seed):
    example = with_premature_beats(lead_at(60), np.random.default_rng(seed))
    assert_r_peaks_at_the_beats(example)
    is_early = np.diff(example.annotations.beats) < 0.97 * FS
    assert is_early.any()
    np.testing.assert_array_equal(is_early, example.annotations.classes[1:] == "S")


@pytest.mark.parametrize("seed", range(6))
def test_a_fast_strip_becomes_a_steady_tachycardia(seed):
    example = as_regular_tachycardia(lead_at(110), np.random.default_rng(seed), has_p_waves=True)
    assert_r_peaks_at_the_beats(example)
    rr_s = np.diff(example.annotations.beats) / FS
    assert 0.26 < rr_s.mean() < 0.43 and rr_s.std() < 0.005
    assert set(example.annotations.classes) == {"S"}


@pytest.mark.parametrize("seed", range(6))
def test_a_resting_adult_becomes_a_child_in_a_steady_tachycardia(seed):
    example = as_child_tachycardia(lead_at(70), np.random.default_rng(seed))
    assert_r_peaks_at_the_beats(example)
    rr_s = np.diff(example.annotations.beats) / example.fs
    assert example.fs > FS and 0.2 < rr_s.mean() < 0.43 and rr_s.std() < 0.005


def test_deep_breaths_swing_the_rate_and_leave_every_beat_normal():
    example = with_deep_breaths(lead_at(60), np.random.default_rng(0))
    assert_r_peaks_at_the_beats(example)
    assert 0.05 < np.log(np.diff(example.annotations.beats)).std() < 0.2
    assert set(example.annotations.classes) == {"N"}


def test_a_strip_of_the_wrong_rate_is_left_alone():
    rng = np.random.default_rng(0)
    assert as_regular_tachycardia(lead_at(60), rng, has_p_waves=True) is None
    assert with_premature_beats(lead_at(130), rng) is None
