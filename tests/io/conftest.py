"""A signal with an ECG's look, and a way to save text."""

import numpy as np
import pytest


@pytest.fixture(scope="session")
def ecg():
    """``ecg(fs, seconds)``: Gaussian P, Q, R, S and T waves at 72 a minute, in mV, with a little noise."""

    def make(fs, seconds=12):
        time = np.arange(round(fs * seconds)) / fs
        waves = [(0.2, 0.15, 0.025), (0.33, -0.1, 0.008), (0.36, 1.1, 0.01), (0.39, -0.3, 0.01), (0.62, 0.3, 0.05)]
        clean = sum(height * np.exp(-0.5 * ((time % 0.83 - at) / width) ** 2) for at, height, width in waves)
        return np.round(clean - 0.05 + np.random.default_rng(0).normal(0, 0.005, len(time)), 3)

    return make


@pytest.fixture
def saved(tmp_path):
    """``saved(text or bytes)`` gives the path of a file with exactly that content."""

    def save(content, name="ecg.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
