import numpy as np
import pytest

from beatprint.learning.estimators import Blend, Boosting, Forest, Lda, Mlp, Svm
from beatprint.learning.mlp import MlpSettings, fit_regressor
from beatprint.learning.training_set import TrainingSet

ESTIMATORS = [
    Mlp("mlp", MlpSettings((16, 8), 10), members=2),
    Boosting("boosting", 15, 8, 0.3, 2000),
    Forest("forest", 10, 30, 2000),
    Blend("blend", 10, 30, 2000, MlpSettings((16, 8), 10, dropout=0.1), members=2),
    Lda("lda", 0.01, 2000),
    Svm("svm", 1.0, 500),
]


def blobs(seed):
    rng = np.random.default_rng(seed)
    targets = rng.integers(3, size=1500)
    points = 100 + 4 * np.eye(3)[targets] + rng.standard_normal((1500, 3))
    return {"a": points[:, :1], "b": points[:, 1:]}, targets


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: estimator.name)
def test_each_classifier_learns_and_a_seed_fixes_every_byte(estimator):
    table = TrainingSet.of(*blobs(0), np.ones(1500))
    predictor, (features, targets) = estimator.fit(table, 3, seed=0), blobs(1)
    probabilities = predictor(features)
    assert np.mean(probabilities.argmax(axis=1) == targets) > 0.97
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-4)
    assert estimator.fit(table, 3, seed=0).graph == predictor.graph


def test_the_regressor_ignores_missing_targets_and_resists_wild_ones():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(-1, 1, (4000, 1))
    truth = np.hstack([2 * inputs, -inputs])
    targets = truth + 10 * (rng.random(truth.shape) < 0.05)
    targets[rng.random(4000) < 0.6, 0] = np.nan
    predictor = fit_regressor(
        TrainingSet.of({"x": inputs}, targets, np.ones(4000)), MlpSettings((32,), 60, minibatch=64), 0.3, 5.0, 0
    )
    values, doubts = np.hsplit(predictor({"x": inputs}), 2)
    assert np.abs(values - truth).mean() < 0.08
    assert doubts.mean() == pytest.approx(0.05, abs=0.02)
