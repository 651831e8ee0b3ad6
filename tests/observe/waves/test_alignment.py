"""The compiled comparisons of beats, against NumPy and known answers."""

import numpy as np
import pytest

import beatprint
from beatprint.observe.preprocessing.lead import FrontEndSettings, preprocess_lead
from beatprint.observe.preprocessing.windows import PAD, non_max_suppression, sample_windows, signed_sqrt
from beatprint.observe.waves.alignment import centre_beats, correlate_qrs, correlate_window
from beatprint.observe.waves.peaks import main_deflections, nearest_extrema
from beatprint.observe.waves.template import average_beats
from beatprint.transforms.conditioning import FS


def lead_and_beats(white_mv):
    recording, truth = beatprint.simulate(fs=FS, white_mv=white_mv)
    lead = preprocess_lead(recording.signal[:, 0], FS, FrontEndSettings())
    return lead, centre_beats(lead, truth.beats["sample"].to_numpy())


def test_a_comparison_is_a_correlation():
    lead, beats = lead_and_beats(0.1)
    found = correlate_window(lead.lowpass_20hz, beats[:-1], beats[1:, None], -40, 96)[:, 0]
    pieces = lead.lowpass_20hz[beats[:, None] + PAD + np.arange(-40, 56)]
    np.testing.assert_allclose(found, np.diagonal(np.corrcoef(pieces), 1), atol=1e-4)


def test_a_shifted_beat_is_lined_up_again():
    lead, beats = lead_and_beats(0.01)
    aligned, correlation, log_ratio = correlate_qrs(lead, beats, np.column_stack([beats + 3, beats - 4]))
    assert (aligned == beats[:, None]).all()
    np.testing.assert_allclose([correlation - 1, log_ratio], 0, atol=1e-4)


def test_the_template_is_nearer_to_the_clean_lead():
    (noisy, beats), (clean, _) = lead_and_beats(0.08), lead_and_beats(0.0)
    before = (beats[2:-2, None] + PAD + np.arange(-70, -20)).ravel()
    errors = [
        np.std(trace[before] - clean.bandpassed[before])
        for trace in (average_beats(noisy, beats).bandpassed, noisy.bandpassed)
    ]
    assert errors[0] < 0.5 * errors[1]


def test_context_is_the_compressed_window():
    rng = np.random.default_rng(0)
    trace, samples, offsets = rng.standard_normal(2000, np.float32), np.array([0, 90, 700]), np.array([-50, 0, 9])
    gains, levels = rng.standard_normal((2, 3))
    expected = signed_sqrt(gains[:, None] * (trace[samples[:, None] + offsets + PAD] - levels[:, None]))
    np.testing.assert_allclose(sample_windows(trace, samples, offsets, gains, levels), expected, atol=1e-5)


def test_only_the_strongest_within_reach_is_kept():
    rng = np.random.default_rng(0)
    samples, strengths = np.sort(rng.integers(1000, size=200)), rng.random(200)
    beaten = (np.abs(samples[:, None] - samples) <= 10) & (strengths > strengths[:, None])
    np.testing.assert_array_equal(non_max_suppression(samples, strengths, 10), np.flatnonzero(~beaten.any(axis=1)))


@pytest.mark.parametrize(("s_wave", "peak", "sign"), [(-1.2, 2, 1), (-2.0, 4, -1)])
def test_the_r_wave_keeps_the_peak_unless_the_s_wave_is_much_deeper(s_wave, peak, sign):
    trace = np.array([0, 0.5, 1, 0, s_wave, -0.5, 0], np.float32)
    peaks, signs = main_deflections(trace, np.array([[0, 7]]))
    assert (peaks[0], signs[0]) == (peak, sign)
    assert nearest_extrema(trace, peaks + 1, signs, 2)[0] == peak
