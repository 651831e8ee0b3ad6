import numpy as np

from beatprint.core.fiducials import Fiducials
from beatprint.core.spans import Span
from beatprint.observe.preprocessing.bad_segments import find_bad_segments
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.observe.waves.no_ecg import NO_ECG, merge_unusable

nan = np.nan


def reconciled(unusable=(), **waves):
    rows = {wave: np.reshape(waves.get(wave, []), (-1, 3)) for wave in ("P", "QRS", "T")}
    return enforce_wave_order(Fiducials.from_waves(rows), 2000, 1000, unusable).points


def test_p_and_t_give_way_to_the_qrs_and_share_with_each_other():
    found = reconciled(P=[[20, 60, 130], [380, 450, 500]], QRS=[[100, 140, 200]], T=[[180, 300, 420]])
    np.testing.assert_equal(found, [[20, 60, 100], [100, 140, 200], [200, 300, 400], [400, 450, 500]])


def test_a_hidden_p_and_a_t_without_a_qrs_are_not_listed():
    found = reconciled(P=[[120, 180, 230]], QRS=[[100, 140, 200]], T=[[1400, 1500, 1600]])
    np.testing.assert_equal(found, [[100, 140, 200]])


def test_boundaries_beyond_an_edge_or_in_a_gap_are_missing():
    found = reconciled([Span(400, 900, "gap")], QRS=[[-10, 20, 80], [1950, 1990, 2030]], T=[[200, 330, 420]])
    np.testing.assert_equal(found, [[nan, 20, 80], [200, 330, nan], [1950, 1990, nan]])


def test_gaps_flat_lines_and_saturation_are_told_apart():
    signal = np.random.default_rng(0).normal(size=5000)
    signal[500:700], signal[1500:2200], signal[3000:3200], signal[4000] = nan, 0.1, 9, nan
    assert find_bad_segments(signal, 250) == [
        Span(500, 700, "gap"),
        Span(1500, 2200, "flat"),
        Span(3000, 3200, "saturated"),
    ]


def test_the_verdict_of_no_ecg_gives_way_to_a_gap():
    spans = merge_unusable([Span(0, 100, NO_ECG), Span(40, 60, "gap"), Span(100, 150, NO_ECG)])
    assert spans == [Span(0, 40, NO_ECG), Span(40, 60, "gap"), Span(60, 150, NO_ECG)]
