import numpy as np
import pytest

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.metrics.declined import count_unclassified, declined_metrics
from beatprint.metrics.rhythm_scores import claimed_seconds, rhythm_metrics, rhythm_overlap

FS = 100


def spans(*rows):
    return tuple(Span(start_s * FS, stop_s * FS, name) for start_s, stop_s, name in rows)


def scores(reference, found, unusable=()):
    ours = Annotations(rhythms=spans(*found), unusable=spans(*unusable))
    return rhythm_metrics(rhythm_overlap(Annotations(rhythms=spans(*reference)), ours, FS))


def test_rhythms_are_scored_by_duration_and_flutter_may_pass_for_fibrillation():
    result = scores([(0, 10, "sinus"), (10, 30, "atrial_flutter")], [(0, 5, "sinus"), (5, 20, "atrial_fibrillation")])
    either = result["fibrillation_or_flutter"]
    assert [either[key] for key in ("n", "se", "ppv", "f1")] == pytest.approx([20, 1 / 2, 2 / 3, 4 / 7])
    assert (result["atrial_flutter"]["se"], result["atrial_fibrillation"]["ppv"]) == (0, 0)
    assert (result["sinus"]["se"], result["sinus"]["ppv"]) == (1 / 2, 1)


def test_missed_time_is_told_apart_as_sinus_undetermined_or_unusable():
    found = [(0, 4, "ventricular_run"), (4, 5, "sinus"), (5, 6, "undetermined")]
    result = scores([(0, 10, "ventricular_fibrillation")], found, unusable=[(7, 10, "noise")])
    assert (result["ventricular_fibrillation"]["se"], result["vt_or_vf"]["se"]) == (0, 0.4)
    assert [result["vt_or_vf"][f"as_{name}"] for name in ("sinus", "undetermined", "unusable")] == [0.1, 0.2, 0.3]


def test_a_claim_is_false_in_another_rhythm_but_not_in_noise_asystole_or_unmarked_time():
    reference = [(10, 20, "ventricular_run"), (20, 30, "other"), (30, 40, "asystole"), (40, 60, "noise")]
    result = scores(reference, [(0, 45, "ventricular_run")])
    assert result["ventricular_run"]["ppv"] == 1 / 2
    assert (result["noise"]["n"], result["noise"]["as_vt_or_vf"], result["noise"]["as_undetermined"]) == (
        20,
        0.25,
        0.75,
    )


def test_declined_time_is_undetermined_unnamed_or_unusable():
    rhythms = spans((0, 4, "sinus"), (4, 5, "undetermined"))
    found = Annotations(np.arange(4), np.array(list("NQQN")), rhythms=rhythms, unusable=spans((6, 10, "noise")))
    beats = count_unclassified(found, np.array([0.9, 0.9, np.nan, 0.9]))
    result = declined_metrics(claimed_seconds(found, 10 * FS, FS), beats)
    shares = {name: row["share"] for name, row in result.items()}
    assert shares == {"time": 0.6, "undetermined": 0.2, "unusable": 0.4, "unclassified_beats": 0.25}
