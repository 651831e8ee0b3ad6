import numpy as np
import pytest
from sklearn.neural_network import MLPClassifier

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
