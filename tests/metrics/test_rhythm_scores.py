import pytest

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.metrics.rhythm_scores import rhythm_overlap, rhythm_rates


def test_rhythms_are_scored_by_duration_and_flutter_may_pass_for_fibrillation():
    reference = Annotations(rhythms=(Span(0, 1000, "sinus"), Span(1000, 3000, "atrial_flutter")))
    found = Annotations(rhythms=(Span(0, 500, "sinus"), Span(500, 2000, "atrial_fibrillation")))
    result = rhythm_rates(rhythm_overlap(reference, found, 100))
    assert result["fibrillation_or_flutter"] == pytest.approx({"n": 20, "se": 1 / 2, "ppv": 2 / 3, "f1": 4 / 7})
    assert (result["atrial_flutter"]["se"], result["atrial_fibrillation"]["ppv"]) == (0, 0)
    assert (result["sinus"]["se"], result["sinus"]["ppv"]) == (1 / 2, 1)
