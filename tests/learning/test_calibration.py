import numpy as np
import pytest

from beatprint.learning.calibration import fit_calibration, softmax


def test_an_overconfident_classifier_is_tempered_to_the_true_probabilities():
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(40_000, 3))
    targets = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    claimed = softmax(2 * logits + [0.6, 0, -0.6])
    calibration = fit_calibration(claimed, targets, np.ones(len(targets)))
    assert calibration.inverse_temperature == pytest.approx(0.5, abs=0.03)
    assert np.abs(calibration(claimed) - softmax(logits)).mean() < 0.01
