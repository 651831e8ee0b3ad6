"""The fusion of the leads' probabilities."""

import numpy as np
import pytest

import beatprint

CLASSIFIER = beatprint.load_model().interpreter.rhythms.classifier


def lead(**probabilities):
    return [[probabilities.get(state, 0.0) for state in CLASSIFIER.states]]


def fused(*leads):
    (frame,) = CLASSIFIER.fuse_leads(np.array(leads, np.float32), np.ones((len(leads), 1), np.float32))
    return dict(zip(CLASSIFIER.states, frame, strict=True))


def test_a_noisy_lead_has_no_say():
    found = fused(lead(noise=1), lead(sinus=0.2, atrial_fibrillation=0.8))
    assert (found["sinus"], found["atrial_fibrillation"], found["noise"]) == pytest.approx((0.2, 0.8, 0), abs=0.01)


def test_flutter_in_some_leads_outweighs_sinus_rhythm_in_the_others_but_not_fibrillation():
    flutter = lead(atrial_flutter=0.9, sinus=0.08, atrial_fibrillation=0.02)
    sinus = lead(atrial_flutter=0.1, sinus=0.88, atrial_fibrillation=0.02)
    fibrillation = lead(atrial_flutter=0.1, sinus=0.02, atrial_fibrillation=0.88)
    assert fused(flutter, sinus, sinus)["atrial_flutter"] > 0.5
    assert fused(flutter, *[fibrillation] * 3)["atrial_fibrillation"] > 0.5
