import numpy as np
import pytest

import beatprint
from beatprint.observe.preprocessing.tones import remove_tones

FS = 360


def ecg(**settings):
    return beatprint.simulate(seconds=40, **settings)[0].signal.T.astype(np.float32)


@pytest.mark.parametrize("hz", [9, 50 / 3, 33.3, 45])
def test_a_steady_tone_is_cancelled_and_the_beats_stay(hz):
    clean = ecg()
    tone = 0.2 * np.sin(2 * np.pi * hz * np.arange(clean.shape[1]) / FS).astype(np.float32)
    assert (remove_tones(clean + tone, FS) - clean)[:, FS:-FS].std() < 0.1 * tone.std()


@pytest.mark.parametrize("settings", [{}, {"heart_rate": 150, "variability": 0}, {"rhythm": "atrial_flutter"}])
def test_a_heart_is_no_tone_however_steady(settings):
    signal = ecg(**settings)
    assert remove_tones(signal, FS) is signal


def test_ventricular_flutter_is_no_tone():
    signal = np.sin(2 * np.pi * 5.5 * np.arange(40 * FS) / FS).astype(np.float32)[None]
    assert remove_tones(signal, FS) is signal
