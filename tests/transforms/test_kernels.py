"""Each compiled filter against SciPy, pandas or EMD-signal."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from scipy.signal import hilbert

from beatprint.transforms.conditioning import FS, condition, resample
from beatprint.transforms.fingerprints import DESCRIPTORS, trace_fingerprints
from beatprint.transforms.kernels import correlate_hermitian, hann_taps, smooth
from beatprint.transforms.nlt import nonlinear_transform
from beatprint.transforms.running import running_quantile
from beatprint.transforms.sifting import hilbert_features, sift_modes


def tone(hz, fs, seconds=20):
    return np.sin(2 * np.pi * hz * np.arange(int(seconds * fs)) / fs).astype(np.float32)


@pytest.mark.parametrize("length", [1, 5, 2048, 5000])
def test_smoothing_is_a_correlation_with_held_ends(length):
    signal = np.random.default_rng(0).standard_normal(length, np.float32)
    expected = ndimage.correlate1d(signal, hann_taps(7), mode="nearest")
    np.testing.assert_allclose(smooth(signal, hann_taps(7)), expected, atol=1e-5)


def test_the_hermitian_filter_is_two_correlations():
    rng = np.random.default_rng(0)
    signal, (even, odd) = rng.standard_normal(4500, np.float32), rng.standard_normal((2, 9), np.float32)
    real, imaginary = np.empty((2, len(signal)), np.float32)
    correlate_hermitian(signal, even, odd, real, imaginary)
    for found, taps in ((real, [*even[:0:-1], *even]), (imaginary, [*-odd[:0:-1], 0, *odd[1:]])):
        np.testing.assert_allclose(found, ndimage.correlate1d(signal, taps, mode="nearest"), atol=1e-4)


@pytest.mark.parametrize("fs", [100, 128, 360, 513.625, 8000])
def test_resampling_keeps_a_tone_in_time_and_size(fs):
    found = resample(tone(11, fs), fs)
    np.testing.assert_allclose(found[FS:-FS], tone(11, FS)[: len(found)][FS:-FS], atol=0.015)


@pytest.mark.parametrize("hz", [0.1, 50, 60])
def test_conditioning_removes_wander_and_hum(hz):
    wanted = tone(10, 500)
    np.testing.assert_allclose(condition(wanted + tone(hz, 500), 500)[750:-750], tone(10, FS)[750:-750] / 2, atol=0.03)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.92])
def test_the_running_quantile_skips_missing_values(share):
    values = np.random.default_rng(0).standard_normal(300)
    values[[0, 7, *range(100, 130)]] = np.nan
    expected = pd.Series(values).rolling(13, center=True, min_periods=1).quantile(share)
    np.testing.assert_allclose(running_quantile(values, 6, share), expected, atol=1e-5)


def test_the_nlt_turns_a_peak_into_an_inflection_and_raises_small_waves():
    bump = np.exp(-(((np.arange(250) - 125) / 6) ** 2))
    tall, small = nonlinear_transform(bump, 125), nonlinear_transform(bump / 10, 125)
    assert np.diff(tall).argmin() in (124, 125)
    assert abs(tall[125]) < 1e-4
    assert small.max() / tall.max() > 0.3


@pytest.mark.parametrize("sign", [1, -1])
def test_a_peak_leaves_a_long_straight_fingerprint_of_its_sign(sign):
    prints = trace_fingerprints(nonlinear_transform(sign * np.exp(-(((np.arange(500) - 250.3) / 4) ** 2)), 125), 125)
    strongest = prints.descriptors[:, DESCRIPTORS.index("summed_modulus")].argmax()
    found = dict(zip(DESCRIPTORS, prints.descriptors[strongest], strict=True))
    assert prints.positions[strongest] == pytest.approx(250.3, abs=0.2)
    assert (prints.signs[strongest], found["length"]) == (sign, 15)
    assert abs(found["concavity"]) < 0.2


@pytest.mark.filterwarnings("ignore")
def test_the_compiled_sifting_matches_emd_signal():
    from PyEMD import EMD

    signal = tone(14, 125) + 2 * tone(2.3, 125)
    expected = EMD(FIXE=2, spline_kind="cubic").emd(signal.astype(float), max_imf=1)[0]
    np.testing.assert_allclose(sift_modes(signal)[0, 250:-250], expected[250:-250], atol=0.01)


def test_hilbert_features_match_the_analytic_signal():
    mode, samples = tone(9, 125) * (2 + tone(0.5, 125)), np.arange(200, 2300, 37)
    amplitude, frequency, energy = hilbert_features(mode[None], 125, samples)[:, 0].T
    np.testing.assert_allclose(amplitude, np.abs(hilbert(mode))[samples], rtol=0.03)
    np.testing.assert_allclose(frequency, 9, rtol=0.03)
    np.testing.assert_allclose(energy, amplitude**2, rtol=0.08)
