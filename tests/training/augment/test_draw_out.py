"""Waves that are drawn out keep their marks."""

import numpy as np
import pytest

import beatprint
from beatprint.core.label_tables import annotations_of
from beatprint.training.augment.draw_out import with_drawn_out_waves, with_other_t_waves, with_shifted_st
from beatprint.training.augment.examples import Example

FS = 250
RECORDING, TRUTH = beatprint.simulate(seconds=10, fs=FS, white_mv=0)
LEAD = Example(RECORDING.signal[:, 0].astype(np.float32), FS, annotations_of(TRUTH))


def drawn(alter, count):
    return [alter(LEAD, np.random.default_rng(seed)) for seed in range(count)]


def test_the_intervals_cover_what_hearts_do():
    intervals_ms = []
    for example in drawn(with_drawn_out_waves, 200):
        p, qrs, t = (rows[3] for rows in example.annotations.waves.values())
        assert p[0] < qrs[0] < t[2]
        rr = np.median(np.diff(example.annotations.beats))
        intervals_ms.append(np.array([qrs[0] - p[0], qrs[2] - qrs[0], t[2] - qrs[0], rr]) * 1000 / FS)
    assert (np.min(intervals_ms, axis=0) < [130, 70, 300, 600]).all()
    assert (np.max(intervals_ms, axis=0) > [500, 190, 720, 2000]).all()


@pytest.mark.parametrize("example", drawn(with_drawn_out_waves, 8))
def test_each_mark_stays_on_its_point(example):
    for wave, rows in example.annotations.waves.items():
        before = np.interp(LEAD.annotations.waves[wave][1:-1], np.arange(len(LEAD.signal)), LEAD.signal)
        np.testing.assert_allclose(
            np.interp(rows[1:-1], np.arange(len(example.signal)), example.signal), before, atol=0.12
        )


def test_another_t_wave_ends_where_the_first_did_and_a_flat_one_is_not_marked():
    examples = drawn(with_other_t_waves, 20)
    offsets = LEAD.annotations.waves["T"][:, 2]
    new_offsets = np.concatenate([example.annotations.waves["T"][:, 2] for example in examples])
    assert np.isin(new_offsets[np.isfinite(new_offsets)], offsets).all()
    flat = next(example for example in examples if len(example.annotations.waves["T"]) < 2)
    onset, _, offset = LEAD.annotations.waves["T"][3].astype(int)
    assert np.ptp(flat.signal[onset:offset]) < 0.1 * np.ptp(LEAD.signal[onset:offset])


def test_a_shifted_st_segment_leaves_the_p_waves_and_the_qrs_onsets():
    for example in drawn(with_shifted_st, 6):
        np.testing.assert_array_equal(example.annotations.waves["P"], LEAD.annotations.waves["P"])
        np.testing.assert_array_equal(example.annotations.waves["QRS"][:, 0], LEAD.annotations.waves["QRS"][:, 0])
        assert not np.allclose(example.signal, LEAD.signal)
