import numpy as np
import pytest
from sklearn.neural_network import MLPClassifier

from beatprint.core.errors import UsageError
from beatprint.learning.mlp import MlpSettings, fit_classifier
from beatprint.learning.training_set import TrainingSet


@pytest.mark.filterwarnings("default")
def test_ctrl_c_within_a_step_stops_the_training(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPClassifier, "_backprop", interrupt)
    table = TrainingSet.of({"x": np.eye(20)}, np.arange(20) % 2, np.ones(20))
    with pytest.raises(KeyboardInterrupt):
        fit_classifier(table, MlpSettings((4,), epochs=1), classes=2, seed=0)


def test_dropout_hides_whole_blocks_and_keeps_the_expected_input(monkeypatch):
    seen = []
    partial_fit = MLPClassifier.partial_fit

    def watch(model, features, *targets, **options):
        seen.append(features.copy())
        return partial_fit(model, features, *targets, **options)

    monkeypatch.setattr(MLPClassifier, "partial_fit", watch)
    targets = np.arange(4000) % 2
    signs = 2.0 * targets[:, None] - 1
    table = TrainingSet.of({"wide": signs.repeat(3, axis=1), "narrow": signs}, targets, np.ones(4000))
    fit_classifier(table, MlpSettings((4,), epochs=1, dropout=0.25), classes=2, seed=0)
    sizes = np.abs(np.concatenate(seen))
    assert (sizes[:, :3] == sizes[:, :1]).all()
    assert np.mean(sizes[:, [0, 3]] == 0, axis=0) == pytest.approx(0.25, abs=0.02)
    assert np.mean((sizes == 0).all(axis=1)) == pytest.approx(0.25**2, abs=0.01)
    assert sizes.mean() == pytest.approx(1, abs=0.02)


def test_dropout_must_leave_something():
    with pytest.raises(UsageError, match="dropout"):
        MlpSettings((4,), epochs=1, dropout=1.0)
