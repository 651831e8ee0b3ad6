import numpy as np
import pytest

import beatprint
from beatprint.observe.preprocessing.hum import _between_steps, remove_hum
from beatprint.observe.preprocessing.spikes import remove_spikes


def ecg(fs, **settings):
    return beatprint.simulate(seconds=30, fs=fs, **settings)[0].signal[:, 0].astype(np.float32)


@pytest.mark.parametrize(("fs", "hz"), [(100, 60), (100, 50), (125, 50), (128, 60), (360, 59.9), (1000, 50.1)])
def test_hum_is_cancelled_wherever_it_folds_to(fs, hz):
    clean = ecg(fs)
    hum = 0.7 * np.sin(2 * np.pi * hz * np.arange(len(clean)) / fs + 1)
    assert (remove_hum((clean + hum).astype(np.float32), fs) - clean).std() < 0.02


@pytest.mark.parametrize("fs", [100, 250, 1000])
@pytest.mark.parametrize("heart_rate", [50, 180])
def test_a_clean_ecg_is_left_alone(fs, heart_rate):
    clean = ecg(fs, heart_rate=heart_rate)
    assert remove_spikes(clean, fs) is clean and remove_hum(clean, fs) is clean


@pytest.mark.parametrize("fs", [250, 500, 2000])
@pytest.mark.parametrize("height", [-2, 50])
def test_pulses_go_with_their_recharge(fs, height):
    clean = ecg(fs, heart_rate=60, variability=0)
    pulse = np.r_[np.ones(max(round(0.001 * fs), 1)), -0.05 * np.exp(-np.arange(0.04 * fs) / (0.008 * fs))]
    paced = clean.copy()
    for start in range(int(clean[: 2 * fs].argmax() + 0.6 * fs), len(clean) - fs, fs):
        paced[start : start + len(pulse)] += height * pulse
    left = remove_spikes(paced, fs) - clean
    assert np.abs(left).max() < 0.15 and np.abs(left).sum() < 0.4 * np.abs(paced - clean).sum()


@pytest.mark.parametrize(("step", "samples"), [(36, 360), (25, 250), (10, 10)])
def test_the_line_between_steps_is_numpys_interpolation(step, samples):
    values = np.random.default_rng(0).normal(size=samples // step)
    expected = np.interp(np.arange(samples), np.arange(0, samples, step) + (step - 1) / 2, values)
    np.testing.assert_allclose(_between_steps(values, step, samples), expected, atol=1e-5)
