import numpy as np
import pytest

from beatprint.evaluation import noise_stress
from beatprint.io.datasets import NOISE_TRAINING_S


@pytest.mark.parametrize("snr_db", [0, 12])
def test_noise_has_the_stated_power_on_each_lead_and_none_of_it_was_open_to_training(snr_db):
    recorded = 5 + 3 * np.sin(2 * np.pi * 5 * np.arange(1800 * 50) / 50)[:, None] * [1, -1]
    recorded[: NOISE_TRAINING_S * 50] = np.nan
    signal = np.sin(2 * np.pi * np.arange(4000) / 100)[:, None] * [1, 10, 100]
    added = noise_stress.with_noise(signal, 100, noise_stress.testing_noise(recorded, 50, 100), snr_db, "a") - signal
    assert 10 * np.log10(signal.var(axis=0) / added.var(axis=0)) == pytest.approx(snr_db, abs=0.05)
