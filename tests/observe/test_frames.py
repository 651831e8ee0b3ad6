import numpy as np
import pytest

from beatprint.observe.frames import GROUP, count_frames, describe_frames
from beatprint.observe.preprocessing.lead import FrontEndSettings, preprocess_lead
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.observe.waves.template import average_beats
from beatprint.transforms.running import Ragged

FS = 250


@pytest.mark.parametrize(("seconds", "frames"), [(0.1, 1), (2.9, 1), (3.1, 2), (10, 5)])
def test_a_short_remainder_belongs_to_the_last_frame(seconds, frames):
    assert count_frames(int(seconds * FS), FS) == frames


def test_a_sine_has_its_frequency_period_and_moments():
    signal = np.sin(2 * np.pi * 5 * np.arange(20 * FS) / FS).astype(np.float32)
    lead = preprocess_lead(signal, FS, FrontEndSettings())
    none = np.empty(0, int)
    row = describe_frames(average_beats(lead, none), QrsCandidates(none, np.empty(0)), Ragged([10]))[5]
    _, root_skewness, log_kurtosis, *_ = row[GROUP["moments"]]
    hz, peak_share, _, period_s, at_period, at_half_period, *_ = row[GROUP["spectrum"]][-9:]
    assert root_skewness < 0.1 and np.exp(log_kurtosis) == pytest.approx(1.5, abs=0.02)
    assert hz == pytest.approx(5, abs=0.1) and period_s == pytest.approx(0.2, abs=0.01)
    assert min(peak_share, at_period, -at_half_period) > 0.93
