"""What training infers where a database annotates only rhythms, or only beats."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

import beatprint
from beatprint.core.annotations import Annotations
from beatprint.core.fiducials import P, T
from beatprint.core.label_tables import annotations_of
from beatprint.core.spans import Span
from beatprint.interpret.rhythm.states import STATES
from beatprint.observe.observer import Leads, observe
from beatprint.observe.waves.boundaries import UNIT
from beatprint.observe.waves.template import average_beats
from beatprint.training.augment.examples import Example
from beatprint.training.augment.periodic import mark_periodic_beats
from beatprint.training.corpus import preprocess_in_batches
from beatprint.training.rhythm_labels import handheld_weight, rhythms_from_beats, without_unseen_sinus
from beatprint.training.targets import UNKNOWN, find_targets
from beatprint.training.wave_targets import wave_table, width_weights

FS = 250


def simulated(**settings):
    recording, truth = beatprint.simulate(seconds=60, fs=FS, **settings)
    signal = recording.signal[:, 0].astype(np.float32)
    return Example(signal, FS, annotations_of(truth), all_beats=np.array([[0.0, len(signal)]]))


def targets(example):
    return find_targets(
        [example],
        observe([Leads(example.signal.reshape(len(example.signal), -1), FS)], beatprint.load_model().delineator)[0],
    )


def test_noise_that_spoils_the_detection_is_noise_and_slight_noise_is_not():
    clean = simulated()
    noise = np.random.default_rng(0).normal(size=len(clean.signal)) * np.repeat([0.05, 5], 30 * FS)
    noisy = replace(clean, signal=(clean.signal + noise).astype(np.float32), noise=noise.astype(np.float32))
    states = targets(noisy).states
    assert set(states[1:14]) == {STATES.index("sinus")} and set(states[17:-1]) == {STATES.index("noise")}


@pytest.mark.parametrize("was_seen", [True, False])
def test_compressions_count_as_fibrillation_only_for_the_fusion_and_once_it_was_seen(was_seen):
    seconds = np.arange(40 * FS) / FS
    signal = np.sin(2 * np.pi * np.where(was_seen & (seconds < 20), 5.0, 1.5) * seconds).astype(np.float32)
    found = targets(Example(signal, FS, Annotations(rhythms=(Span(0, len(signal), "ventricular_fibrillation"),))))
    fibrillation = STATES.index("ventricular_fibrillation") if was_seen else UNKNOWN
    assert set(found.states) == set(found.shown_states[:9]) == {fibrillation}
    assert set(found.shown_states[11:]) == {UNKNOWN}


def test_every_frame_of_a_clean_lead_is_taught_the_first_too():
    assert set(targets(simulated()).states) == {STATES.index("sinus")}


def test_under_a_rhythm_alone_ectopic_beats_get_no_class():
    example = simulated(ventricular_share=0.1)
    truth = example.annotations.classes
    bare = Example(example.signal, FS, Annotations(rhythms=(Span(0, 60 * FS, "sinus"),)))
    classes = targets(bare).classes
    assert set(classes[truth == "V"]) == {UNKNOWN} and np.mean(classes[truth == "N"] == 0) > 0.6


@pytest.mark.parametrize(("assumed", "sinus_stop_s"), [(True, 50), (False, 100)])
def test_an_assumed_sinus_rhythm_is_kept_only_where_some_lead_shows_p_waves(assumed, sinus_stop_s):
    rhythms = (Span(0, 100 * FS, "sinus"), Span(100 * FS, 120 * FS, "atrial_flutter"))
    lead = Example(np.zeros(120 * FS), FS, Annotations(rhythms=rhythms), assumes_sinus=assumed)
    p_log_odds = np.array([np.full(120, -4.0), np.repeat([6.0, -4.0], [50, 70])])
    kept = without_unseen_sinus(lead, np.arange(0.5, 120) * FS, p_log_odds).annotations.rhythms
    assert kept == (Span(0, sinus_stop_s * FS, "sinus"), rhythms[1])


def test_a_handheld_strip_of_fibrillation_weighs_less_than_one_that_mimics_it():
    names = ("atrial_fibrillation", "sinus", "probably_sinus")
    fibrillation, sinus, other = (handheld_weight([Span(0, 1, name)]) for name in names)
    assert fibrillation < sinus == handheld_weight([]) == 1 < other


def test_steady_beats_are_sinus_a_steady_run_is_a_tachycardia_and_irregular_beats_are_unknown():
    rr_s = np.concatenate([np.full(60, 0.8), np.full(30, 0.35), np.random.default_rng(0).uniform(0.4, 1.2, 80)])
    beats = np.rint(np.cumsum(rr_s) * FS).astype(int)
    sinus, run, *rest = rhythms_from_beats(beats, np.repeat(["N", "S", "N"], [60, 30, 80]), FS)
    assert (sinus.name, run.name) == ("sinus", "supraventricular_run")
    assert np.searchsorted(beats, run[:2]).tolist() == [60, 90] and not rest


@pytest.mark.parametrize("sign", [1, -1])
def test_a_periodic_tachycardia_is_marked_at_its_sharper_extremum(sign):
    angle = 2 * np.pi * np.arange(1, 5 * FS) / 100
    beats = mark_periodic_beats(sign * (np.cos(angle) + 0.3 * np.cos(2 * angle)))
    np.testing.assert_allclose(beats, np.arange(99, 5 * FS - 1, 100), atol=1)
    assert not len(mark_periodic_beats(np.random.default_rng(0).normal(size=5 * FS)))


def test_a_ventricular_tachycardia_that_has_lost_its_period_and_beats_is_taught_as_fibrillation():
    time_s = np.arange(30 * FS) / FS
    steady = np.sin(2 * np.pi * 3 * time_s)
    band = butter(2, (3, 9), "bandpass", fs=FS, output="sos")
    chaotic = sosfiltfilt(band, np.random.default_rng(0).normal(size=30 * FS))
    signal = np.concatenate([steady, 0.3 * chaotic / chaotic.std()]).astype(np.float32)
    states = targets(Example(signal, FS, Annotations(rhythms=(Span(0, 60 * FS, "ventricular_run"),)))).states
    assert set(states[1:13]) == {STATES.index("ventricular_run")}
    assert np.mean(states[17:-1] == STATES.index("ventricular_fibrillation")) > 0.5


@pytest.mark.parametrize(("t_size", "is_taught"), [(1, True), (0, False)])
def test_a_marked_t_wave_is_taught_only_in_a_lead_that_shows_it(t_size, is_taught):
    example = simulated()
    signal = example.signal.copy()
    for onset, _, offset in example.annotations.waves["T"].astype(int):
        span = slice(onset - 10, offset + 10)
        line = np.linspace(*signal[span][[0, -1]], len(signal[span]))
        signal[span] = line + t_size * (signal[span] - line)
    marked = replace(example, signal=signal, all_waves=example.all_beats)
    ((marked, lead),) = preprocess_in_batches([marked], beatprint.load_model().delineator.front_end)
    table = wave_table(marked, lead, average_beats(lead, marked.annotations.beats.astype(int)))
    assert ((table.targets == T).sum() > 10) == is_taught and (table.targets == P).sum() > 10


def test_a_lone_p_wave_is_real_only_where_splicing_laid_one():
    marked = simulated(av_block="mobitz_2")
    laid = marked.annotations.waves["P"][:, [0, 2]]
    unmarked = Annotations(marked.annotations.beats, marked.annotations.classes)
    example = replace(marked, annotations=unmarked, laid_p_waves=laid[laid[:, 0] < 30 * FS])
    lone = targets(example).lone_p_waves
    known = lone[lone != UNKNOWN]
    assert known.tolist() == sorted(known, reverse=True) and 0.3 < known.mean() < 0.7
    assert set(targets(replace(example, laid_p_waves=None)).lone_p_waves) == {UNKNOWN}


def test_a_block_is_taught_only_where_a_dropped_beat_shows():
    block = STATES.index("av_block")
    steady = simulated()
    named = replace(steady, annotations=replace(steady.annotations, rhythms=(Span(0, 60 * FS, "av_block"),)))
    assert set(targets(named).states) == {UNKNOWN}
    assert np.mean(targets(simulated(av_block="mobitz_2")).states == block) > 0.9


def test_a_rare_qrs_width_counts_as_much_as_a_common_one():
    widths_s = np.r_[np.full(60, 0.09), np.full(10, 0.17), 0.23, np.nan]
    targets = np.outer(widths_s * FS / UNIT, [-0.5, 0, 0.5])
    weights = width_weights(targets)
    assert weights[60:70].sum() == pytest.approx(weights[:60].sum())
    assert weights[70] == pytest.approx(10 * weights[0])  # one beat does not stand for all of its width
    assert weights[71] == weights[0]
