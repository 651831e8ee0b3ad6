import numpy as np
import pytest
import wfdb

from beatprint.datasets.sets import NOISE_TRAINING_S
from beatprint.evaluation import noise_stress


@pytest.mark.parametrize("snr_db", [0, 12])
def test_noise_has_the_stated_power_on_each_lead_and_none_of_it_was_open_to_training(snr_db, tmp_path):
    recorded = 5 + 3 * np.sin(2 * np.pi * 5 * np.arange(1800 * 50) / 50)[:, None] * [1, -1]
    recorded[: NOISE_TRAINING_S * 50] = np.nan
    wfdb.wrsamp("em", 50, ["mV"] * 2, ["noise1", "noise2"], recorded, fmt=["16"] * 2, write_dir=str(tmp_path))
    noise = noise_stress.read_noise(tmp_path / "em")
    assert np.isnan(noise.training).all()
    signal = np.sin(2 * np.pi * np.arange(4000) / 100)[:, None] * [1, 10, 100]
    added = noise_stress.with_noise(signal, 100, noise_stress.testing_noise(noise, 100), snr_db, "a") - signal
    assert 10 * np.log10(signal.var(axis=0) / added.var(axis=0)) == pytest.approx(snr_db, abs=0.05)
