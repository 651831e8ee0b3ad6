"""A signal with an ECG's look, a way to save a file, and a way to spoil one."""

import os
import re
import warnings

import numpy as np
import pytest

from beatprint import BeatprintError, BeatprintWarning, read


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


@pytest.fixture
def fuzz(saved):
    """``fuzz(content, name)``: whatever is done to a file, it gives a recording or one line that names it."""
    numbers = [b"0", b"-1", b"", b"1e308", b"1e-308", b"nan", b"99999999999", b"x", b"0.5", b"[]", b"null"]

    def spoil(content, random):
        at = int(len(content) * random.random() ** 3)  # headers come first
        kind = random.integers(5)
        spelt = [match.span() for match in re.finditer(rb"(?<![\w+/,. -])\d[\d.]*|(?<=: )\d[\d.]*", content)]
        if kind < 2 and spelt:
            start, stop = spelt[random.integers(len(spelt))]
            return content[:start] + numbers[random.integers(len(numbers))] + content[stop:]
        if kind == 2:
            return content[:at] + content[at + random.choice([1, 20, len(content)]) :]
        patch = [random.bytes(1), random.bytes(4), b"\xff\xff\xff\x7f", bytes(4)][random.integers(4)]
        return content[:at] + patch + content[at + len(patch) :]

    def run(content, name):
        random = np.random.default_rng(0)
        refusals = 0
        for _ in range(int(os.environ.get("BEATPRINT_EXAMPLES", 80))):
            path = saved(spoil(content, random), name)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BeatprintWarning)
                try:
                    recording = read(path)
                except BeatprintError as error:
                    assert str(error).startswith(str(path)) and "\n" not in str(error)
                    refusals += 1
                    continue
            assert recording.signal.shape[1] == len(recording.leads) and not np.isinf(recording.signal).any()
        assert refusals

    return run
