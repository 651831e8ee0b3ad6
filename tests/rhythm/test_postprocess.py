import numpy as np

from beatprint.beats.classes import N, Q
from beatprint.core.fiducials import PEAK, Fiducials, P
from beatprint.core.spans import Span
from beatprint.rhythm.postprocess import drop_p_in_af_and_pacing, merge_s_into_n_in_af

RHYTHMS = [Span(0, 1000, "sinus"), Span(1000, 2000, "atrial_fibrillation"), Span(2000, 4000, "paced")]


def test_in_fibrillation_s_counts_as_n():
    probabilities = np.tile([0.2, 0.7, 0.1, 0, 0], (2, 1))
    found = merge_s_into_n_in_af(probabilities, np.array([500, 1500]), RHYTHMS)
    np.testing.assert_allclose(found, [[0.2, 0.7, 0.1, 0, 0], [0.9, 0, 0.1, 0, 0]])


def test_no_p_wave_lies_in_fibrillation_or_runs_into_a_paced_qrs():
    beats = np.array([500, 1500, 2500, 3500])[:, None]
    p_waves = beats + np.array([[-140, -90, -45]] * 3 + [[-200, -150, -100]])
    marks = Fiducials.from_waves({"P": p_waves, "QRS": beats + np.array([-40, 0, 40]), "T": np.empty((0, 3))})
    kept = drop_p_in_af_and_pacing(marks, np.array([N, N, Q, Q]), RHYTHMS, 1000)
    assert kept.points[kept.kinds == P, PEAK].tolist() == [410, 3350]
