import numpy as np
import pytest

from beatprint.observe.preprocessing.lead import FrontEndSettings, preprocess_lead
from beatprint.observe.waves.cycles import find_cycles

FS = 250


@pytest.mark.parametrize("polarity", [1, -1])
def test_each_cycle_is_marked_at_its_sharper_peak(polarity):
    angle = 2 * np.pi * np.arange(10 * FS) / 100
    signal = polarity * (np.cos(angle) + 0.3 * np.cos(2 * angle)).astype(np.float32)
    cycles = find_cycles([preprocess_lead(signal, FS, FrontEndSettings())], 450, 2050)
    np.testing.assert_allclose(cycles, np.arange(500, 2001, 100), atol=1)
