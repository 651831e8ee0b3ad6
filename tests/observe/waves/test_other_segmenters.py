"""The generative and the classical segmenter, against the simulator's truth."""

import json

import numpy as np
import pytest
from pydantic import TypeAdapter

from beatprint.core.fiducials import PEAK, P, T
from beatprint.core.spans import Span
from beatprint.model.storage import encode
from beatprint.observe.preprocessing.lead import FrontEndSettings, preprocess_lead
from beatprint.observe.waves.alignment import nearest
from beatprint.observe.waves.no_ecg import has_confident_neighbour
from beatprint.observe.waves.qrs_features import SAME_BEAT
from beatprint.observe.waves.segmenter import decode_qrs
from beatprint.observe.waves.template import average_beats
from beatprint.simulation.ecg import synthesize
from beatprint.simulation.settings import SimulationSettings
from beatprint.transforms.conditioning import FS


@pytest.fixture(params=["classical", "generative"])
def segmenter(request, fitted):
    return fitted(request.param)


def simulated(**settings):
    recording, marks = synthesize(SimulationSettings(seconds=20, fs=FS, seed=1, **settings))
    return np.asarray(recording.signal)[:, 0], marks


def lead_of(signal, *dead):
    return preprocess_lead(signal, FS, FrontEndSettings(), bad_segments=tuple(Span(*span, "flat") for span in dead))


def assert_found(found, marked, tolerance_s):
    """One for one, but for the first and last second."""
    for these, those in ((found, marked), (marked, found)):
        inner = these[(these > FS) & (these < 19 * FS)]
        assert len(inner)
        assert nearest(inner, those)[1].max() <= tolerance_s * FS


@pytest.mark.parametrize(("heart_rate", "gain"), [(60, 1), (85, 300)])
def test_it_finds_the_simulated_waves(segmenter, heart_rate, gain):
    signal, marks = simulated(heart_rate=heart_rate)
    lead = lead_of(gain * signal)
    candidates = segmenter.score_qrs(lead)
    assert_found(candidates.samples, marks.beats, 0.03)
    assert np.diff(candidates.samples).min() > SAME_BEAT
    assert has_confident_neighbour(candidates).all() and len(decode_qrs(candidates)) == len(candidates.samples)
    kinds, samples, _ = segmenter.wave_centres(lead, average_beats(lead, candidates.samples))
    assert (np.diff(samples) > 0).all()
    assert_found(samples[kinds == P], marks.waves["P"][:, PEAK], 0.05)
    assert_found(samples[kinds == T], marks.waves["T"][:, PEAK], 0.08)


@pytest.mark.parametrize("dead", [True, False])
def test_it_resumes_after_a_dead_stretch_or_a_pause(segmenter, dead):
    signal, marks = simulated()
    start, stop = marks.beats[[6, 13]] + FS // 2
    signal = np.concatenate([signal[:start], np.full(stop - start, signal[start]), signal[stop:]])
    candidates = segmenter.score_qrs(lead_of(signal, *[(start, stop)] * dead))
    assert_found(candidates.samples, np.delete(marks.beats, range(7, 14)), 0.03)


@pytest.mark.parametrize(("samples", "dead"), [(3, False), (1000, False), (1000, True)])
def test_a_flat_lead_has_no_waves(segmenter, samples, dead):
    lead = lead_of(np.zeros(samples), *[(0, samples)] * dead)
    assert not len(segmenter.score_qrs(lead).samples)
    assert not len(segmenter.wave_centres(lead, average_beats(lead, np.array([1]))).samples)


def test_it_survives_storage(segmenter):
    stored = json.loads(json.dumps(encode(segmenter, "segmenter", {}), allow_nan=False))
    restored, lead = TypeAdapter(type(segmenter)).validate_python(stored), lead_of(simulated()[0])
    np.testing.assert_array_equal(restored.score_qrs(lead), segmenter.score_qrs(lead))


@pytest.mark.parametrize("kind", ["classical", "generative"])
def test_the_seed_fixes_the_fit(fitted, kind):
    first, again, other = (fitted.__wrapped__(kind, amount=0.04, seed=seed).emissions.means for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
