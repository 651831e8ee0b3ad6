from functools import partial

import numpy as np
import pytest

from beatprint import BeatprintError
from beatprint.transforms import ceemdan, converged_emd
from beatprint.transforms.empirical_modes import extrema

SAMPLES = np.arange(400)
BURST = np.sin(2 * np.pi * 0.255 * SAMPLES) * (abs(SAMPLES - 200) < 50)
SLOW = np.sin(2 * np.pi * 0.03 * SAMPLES)
NOISE = np.random.default_rng(0).standard_normal(300)
both_methods = pytest.mark.parametrize("method", [converged_emd, partial(ceemdan, trials=3)], ids=["emd", "ceemdan"])


def test_each_converged_mode_has_as_many_extrema_as_zero_crossings():
    imfs, _ = converged_emd(NOISE)
    assert len(imfs) >= 4
    for imf in imfs:
        assert abs(sum(map(len, extrema(imf))) - np.count_nonzero(np.diff(imf > 0))) <= 1


def test_ceemdan_keeps_a_burst_from_mixing_with_a_slow_wave():
    assert np.std(converged_emd(BURST + SLOW).imfs[0] - BURST) > 0.4
    assert np.std(ceemdan(BURST + SLOW, trials=10).imfs[0] - BURST) < 0.1


@both_methods
@pytest.mark.parametrize("gain", [2.0**-600, 2.0**-20, 2.0**20])
def test_the_unit_does_not_matter(method, gain):
    np.testing.assert_allclose(method(gain * NOISE).imfs / gain, method(NOISE).imfs, atol=1e-9)


@both_methods
@pytest.mark.parametrize("max_imfs", [1, 2])
def test_max_imfs_counts_no_residue_and_the_parts_sum_to_the_signal(method, max_imfs):
    imfs, residue = method(NOISE + 100, max_imfs=max_imfs)
    assert imfs.shape == (max_imfs, len(NOISE))
    assert residue.mean() == pytest.approx(100, abs=0.2)
    np.testing.assert_allclose(imfs.sum(axis=0) + residue, NOISE + 100)


@both_methods
@pytest.mark.parametrize("signal", [np.ones(50), np.arange(50.0), [1, 2]], ids=["flat", "ramp", "short"])
def test_a_signal_that_does_not_oscillate_is_all_residue(method, signal):
    imfs, residue = method(signal)
    assert imfs.shape == (0, len(signal))
    np.testing.assert_array_equal(residue, signal)


@both_methods
@pytest.mark.parametrize("signal", [[0, 1, 0, 1, 0], [0, 1] * 20, [0] * 30 + [1, -1, 1] + [0] * 30, SLOW])
def test_bare_and_coarse_signals_give_finite_modes(method, signal):
    imfs, residue = method(signal)
    np.testing.assert_allclose(imfs.sum(axis=0) + residue, signal, atol=1e-9)


def test_the_seed_decides_the_noise():
    first, again, other = (ceemdan(NOISE, trials=2, max_imfs=2, seed=seed).imfs for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("setting", [{"trials": 0}, {"noise": 0}, {"seed": -1}, {"max_imfs": 0}], ids=str)
def test_a_wrong_setting_is_named(setting):
    with pytest.raises(BeatprintError, match=f"{next(iter(setting))} must be"):
        ceemdan(NOISE, **setting)
