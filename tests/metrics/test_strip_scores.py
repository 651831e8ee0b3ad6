import numpy as np
import pytest

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.metrics.rhythm_scores import claimed_seconds
from beatprint.metrics.strip_scores import count_findings, count_verdict, strip_metrics

AF = "atrial_fibrillation"


def strip(name, classes="NNNN", until=100, rest="undetermined"):
    rhythms = (Span(0, until, name), Span(until, 100, rest))
    return Annotations(np.arange(len(classes)), np.array(list(classes), "U1"), rhythms=rhythms)


def scores(*strips):
    verdicts = sum(count_verdict(name, claimed_seconds(found, 100, 10)) for name, found in strips)
    return strip_metrics(verdicts, sum(count_findings(name, found) for name, found in strips))


def test_the_verdict_covers_most_of_a_strip_but_any_episode_is_an_alarm():
    result = scores(("sinus", strip("sinus", "NVQQ", 60, AF)), ("sinus", strip("sinus", "NS", 40)))
    expected = {"n": 2, "right": 0.5, "as_sinus": 0.5, "as_af": 0, "declined": 0.5}
    findings = {"alarm": 0.5, "with_v": 0.5, "with_v_or_f": 0.5, "with_s": 0.5, "with_pr": 0, "q_share": 0.25}
    assert result["sinus"] == expected | findings


def test_to_decline_a_noisy_strip_is_right_and_other_strips_have_no_right_verdict():
    unusable = Annotations(unusable=(Span(0, 100, "noise"),))
    result = scores(("noisy", unusable), ("noisy", Annotations()), ("noisy", strip(AF)), ("other", strip("sinus")))
    assert result["noisy"]["right"] == pytest.approx(2 / 3)
    assert "right" not in result["other"]
    assert result["all"] == pytest.approx({"n": 4, "right": 2 / 3, "declined": 0.5})


def test_fibrillation_claimed_in_any_other_class_is_false():
    result = scores((AF, strip(AF)), (AF, strip("sinus")), ("noisy", strip(AF)), ("atrial_flutter", strip(AF)))
    assert [result[AF][key] for key in ("se", "ppv", "f1", "specificity")] == [1 / 2, 1 / 3, 2 / 5, 0]
