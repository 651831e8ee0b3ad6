"""These fail if scikit-learn changes the private parts that the adapter uses."""

import numpy as np
import pytest
from sklearn.neural_network import MLPRegressor

from beatprint.learning.adam import flush_denormals, set_learning_rate

FEATURES = np.column_stack([np.linspace(-1, 1, 50), np.zeros(50)])
TARGETS = 3 * FEATURES[:, 0]


def started():
    return MLPRegressor(hidden_layer_sizes=(4,), alpha=0, random_state=0).partial_fit(FEATURES, TARGETS)


def next_step(model):
    before = model.coefs_[0].copy()
    return model.partial_fit(FEATURES, TARGETS).coefs_[0] - before


@pytest.mark.parametrize("factor", [0, 0.1, 5])
def test_the_next_step_is_in_proportion_to_the_rate(factor):
    model = started()
    set_learning_rate(model, factor * model.learning_rate_init)
    usual = next_step(started())
    assert usual.any()
    np.testing.assert_allclose(next_step(model), factor * usual, atol=1e-12)


def test_only_tiny_weights_are_flushed():
    model = started()
    model.coefs_[0][1] = 1e-20  # the weights of the feature that is always zero
    flush_denormals(model)
    assert not model.coefs_[0][1].any()
    np.testing.assert_array_equal(next_step(model), next_step(started()))
