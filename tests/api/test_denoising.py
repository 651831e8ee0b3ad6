import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.transforms import FswtDenoiser
from beatprint.transforms.denoisers import DENOISERS


@pytest.fixture(scope="module")
def recording():
    recording, _ = beatprint.simulate(seconds=200, leads=("II", "V1"), white_mv=0.05, wander_mv=0.2)
    recording.signal[1000:1500, 1] = np.nan
    return recording


def test_each_lead_is_denoised_alone_and_the_shape_is_kept(recording):
    signal = recording.signal[:2000].copy()
    clean = beatprint.denoise(signal, 360)
    np.testing.assert_array_equal(signal, recording.signal[:2000])
    np.testing.assert_array_equal(clean[:, 1], DENOISERS["nonlocal"](signal[:, 1], 360))
    assert beatprint.denoise(pd.Series(signal[:, 0]), 360, method="emd").shape == (2000,)
    assert beatprint.denoise(np.int16(1000 * signal[:, :1]), 360, method=FswtDenoiser(k=4)).shape == (2000, 1)


@pytest.mark.parametrize(
    ("signal", "fs", "method", "message"),
    [([1, 2], 360, "wpt", "choose from nonlocal, wpt-hht"), ([], 360, None, "empty"), ([1, 2], None, None, "fs must")],
)
def test_wrong_calls_are_refused(signal, fs, method, message):
    with pytest.raises(beatprint.BeatprintError, match=message):
        beatprint.denoise(signal, fs, method=method)
