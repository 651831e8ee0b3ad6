"""A P wave that 2:1 block hides in the T wave."""

import numpy as np
import pytest

import beatprint
from beatprint.observe.observer import Leads, observe
from beatprint.observe.profiles import COLUMN

FS = 250


def midway(gain):
    recording, truth = beatprint.simulate(seconds=20, fs=FS, heart_rate=44, variability=0, white_mv=0.003)
    signal = recording.signal.copy()
    half = round(30 * FS / 44)
    for onset, offset in truth.waves.query("wave == 'P'")[["onset", "offset"]].dropna().to_numpy(int)[:-1]:
        signal[onset + half : offset + half] += gain * recording.signal[onset:offset]
    (observed,) = observe([Leads(signal, FS)], beatprint.load_model().delineator)
    return np.median(observed.profiles[0][:, [COLUMN["midway_p_correlation"], COLUMN["midway_p_gain"]]], axis=0)


def test_it_is_as_large_as_the_conducted_one():
    correlation, gain = midway(1)
    assert correlation > 0.9 and gain == pytest.approx(1, abs=0.3)
    assert midway(0)[1] < 0.5
