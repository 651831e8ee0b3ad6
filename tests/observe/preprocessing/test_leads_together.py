"""All the leads of a block are preprocessed at once, and none affects another."""

from dataclasses import fields

import numpy as np

import beatprint
from beatprint.observe.preprocessing.blocks import SignalBlock, prepare_block
from beatprint.observe.preprocessing.lead import FrontEndSettings


def test_a_lead_gives_the_same_beside_a_flat_one_and_ones_with_hum_pulses_or_a_gap():
    recording, _ = beatprint.simulate(seconds=10, fs=500, leads=("I", "II", "V1", "V2", "V5"), white_mv=0.005)
    signal = recording.signal.copy()
    signal[:, 0] = 0
    signal[:, 1] += 0.4 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 500)
    signal[100::400, 2] += 6
    signal[900:1500, 3] = np.nan

    together = prepare_block(SignalBlock(signal, 500), FrontEndSettings()).leads
    assert [live.column for live in together] == [1, 2, 3, 4]
    for live in together:
        (alone,) = prepare_block(SignalBlock(signal[:, [live.column]], 500), FrontEndSettings()).leads
        np.testing.assert_array_equal(live.raw.samples, alone.raw.samples)
        np.testing.assert_array_equal(live.wideband, alone.wideband)
        for name in {field.name for field in fields(alone.lead)} - {"layout"}:
            np.testing.assert_array_equal(getattr(live.lead, name), getattr(alone.lead, name), name)
