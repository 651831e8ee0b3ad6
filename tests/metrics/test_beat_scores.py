import numpy as np
import pytest

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.metrics.beat_scores import beat_confusion, beat_metrics, pair_beats
from beatprint.metrics.calibration import calibration_error, count_confidence

FS = 1000


def beats(labels, shift=0, **more):
    """A beat each second; a space is a second without one."""
    seconds = np.array([index for index, label in enumerate(labels) if label != " "], int)
    return Annotations((seconds + 1) * FS + shift, np.array(list(labels.replace(" ", "")), "U1"), **more)


def scores(reference, found):
    return beat_metrics(beat_confusion(reference, found, FS))


def test_missed_and_extra_beats_count_against_their_class():
    result = scores(beats("NNVVV S"), beats("NNVV VN"))
    assert result["QRS"] == pytest.approx({"n": 6, "se": 5 / 6, "ppv": 5 / 6, "f1": 5 / 6})
    assert (result["V"]["se"], result["V"]["ppv"]) == (2 / 3, 2 / 3)
    assert (result["S"]["se"], result["N"]["ppv"]) == (0, 2 / 3)
    assert result["all"]["accuracy"] == 4 / 7


def test_ec57_excuses_v_on_fusion_and_paced_beats_and_s_on_paced_beats():
    result = scores(beats("VFQNSFQ"), beats("VVVVSSS"))
    assert (result["V"]["ppv"], result["S"]["ppv"]) == (1 / 2, 1 / 2)


def test_specificity_leaves_out_missed_beats_and_excused_claims():
    # Of the beats that are not V, two N and an extra one are rightly not called V, and one N is.
    assert scores(beats("NNNNFV "), beats("NSV VVN"))["V"]["specificity"] == 3 / 4


@pytest.mark.parametrize(("shift", "se"), [(150, 1), (-150, 1), (151, 0)])
def test_beats_pair_within_150_ms(shift, se):
    assert scores(beats("NN"), beats("NN", shift))["QRS"]["se"] == se


def test_ventricular_flutter_is_left_out():
    reference = beats("N  N", ignored=(Span(1500, 3500, "ventricular_flutter"),))
    assert scores(reference, beats("NVVN"))["all"]["accuracy"] == 1


def test_finding_nothing_is_scored():
    assert scores(beats("NV"), beats(""))["QRS"] == pytest.approx(
        {"n": 2, "se": 0, "ppv": np.nan, "f1": 0}, nan_ok=True
    )


def test_calibration_error_weighs_each_bin_by_its_beats():
    # At 0.75 three of four are right. At 1.0 one of two is, as an extra beat is wrong. The missed beat does not count.
    pairs = pair_beats(beats("NNNVN N"), beats("NNNNNN "), FS)
    counts = count_confidence(pairs, np.array([0.75] * 4 + [1.0] * 2))
    assert calibration_error(counts) == pytest.approx(2 / 6 * 0.5)
