"""Fit multilayer perceptrons (MLPs) on large training sets."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatprint.core.errors import UsageError
from beatprint.learning.adam import flush_denormals, set_learning_rate
from beatprint.learning.export import export
from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet

_CHUNK_ROWS = 25_000  # a set is held as float16, and widened this many rows at a time
_REGRESSOR_CHUNK_STEPS = 16  # after which a regressor's clipped targets are renewed
_SCALING_ROWS = 100_000  # enough to estimate each feature's mean and deviation
_MIN_DEVIATION = 1e-2
_MEMBER_SEED_STEP = 1000

# A small set gets smaller minibatches and more epochs, so that Adam takes enough steps.
_MIN_EPOCH_STEPS = 8
_MIN_STEPS = 600
_MAX_EPOCH_FACTOR = 20

_DECAY_SLOPE = 1.5  # the rate is held for the first third of training, and then falls linearly
_FINAL_RATE = 0.01  # of the first


@dataclass(frozen=True)
class MlpSettings:
    """An MLP's hidden layers, and how it is trained.

    `dropout` is the share of the groups of features that are hidden from each row in training (Srivastava et al. 2014).
    With few patients, that keeps a network from resting on the one kind of feature that happens to tell them apart.
    """

    hidden: tuple[int, ...]
    epochs: int
    learning_rate: float = 2e-3
    l2: float = 1e-2
    minibatch: int = 512
    dropout: float = 0.0

    def __post_init__(self) -> None:
        if not self.hidden or min(*self.hidden, self.epochs, self.learning_rate, self.minibatch) <= 0 or self.l2 < 0:
            raise UsageError(f"an MLP needs a hidden layer, and positive settings; got {self}")
        if not 0 <= self.dropout < 1:
            raise UsageError(f"an MLP's dropout must be from 0 to below 1; got {self.dropout}")


def fit_classifier(table: TrainingSet, network: MlpSettings, classes: int, seed: int, members: int = 1) -> OnnxModel:
    """Fit an MLP to targets from 0 to ``classes - 1``; or several, joined to average their log odds."""
    return export(fit_members(table, network, classes, seed, members), table, classes)


def fit_members(table: TrainingSet, network: MlpSettings, classes: int, seed: int, members: int) -> Any:
    """As `fit_classifier`, but return scikit-learn's own model."""
    return _join_members([_fit_member(table, network, classes, seed + _MEMBER_SEED_STEP * n) for n in range(members)])


def _fit_member(table: TrainingSet, network: MlpSettings, classes: int, seed: int) -> Any:
    from sklearn.neural_network import MLPClassifier

    model = MLPClassifier(network.hidden, alpha=network.l2, random_state=seed)

    def step(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        model.partial_fit(features, targets, sample_weight=weights, classes=np.arange(classes))

    _train_adam(model, step, table, network, seed)
    return model


def _join_members(ensemble: Sequence[Any]) -> Any:
    """Widen the first MLP to hold all of them side by side, with an output layer that averages theirs."""
    from scipy.linalg import block_diag

    model = ensemble[0]
    if len(ensemble) > 1:
        first, *middle, last = zip(*(member.coefs_ for member in ensemble), strict=True)
        *hidden_biases, output_biases = zip(*(member.intercepts_ for member in ensemble), strict=True)
        model.coefs_ = [np.hstack(first), *(block_diag(*layer) for layer in middle), np.vstack(last) / len(ensemble)]
        model.intercepts_ = [*map(np.concatenate, hidden_biases), np.mean(output_biases, axis=0)]
    return model


def fit_regressor(table: TrainingSet, network: MlpSettings, tolerance: float, far: float, seed: int) -> OnnxModel:
    """Fit an MLP to several targets, of which some may be NaN; and to the probability that it misses each by `far`.

    Annotations are sometimes far out, so each target is first moved to within `tolerance` of the present prediction.
    That gives the gradient of Huber's loss (1964, doi:10.1214/aoms/1177703732). A missing target is set to the
    prediction, and pulls nothing.
    """
    from sklearn.neural_network import MLPRegressor

    model = MLPRegressor(hidden_layer_sizes=network.hidden, alpha=network.l2, random_state=seed)
    median = np.nan_to_num(np.ma.median(np.ma.masked_invalid(table.targets), axis=0).filled(0))

    def step(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        is_missing = np.isnan(targets)
        if getattr(model, "t_", 0) > len(table.targets):
            predicted, doubts = np.hsplit(model.predict(features), 2)
            errors = np.nan_to_num(targets - predicted)
            goals = [predicted + errors.clip(-tolerance, tolerance), np.where(is_missing, doubts, np.abs(errors) > far)]
        else:  # in the first epoch the predictions mean little
            goals = [np.where(is_missing, median, targets), np.zeros(targets.shape)]
        model.partial_fit(features, np.hstack(goals).astype(np.float32), sample_weight=weights)

    _train_adam(model, step, table, network, seed, chunk_rows=_REGRESSOR_CHUNK_STEPS * network.minibatch)
    return export(model, table, 2 * table.targets.shape[1])


@contextmanager
def _interruptible() -> Iterator[None]:
    """Let Ctrl-C and `kill` through. scikit-learn's MLPs catch the interruption, warn, and carry on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Training interrupted by user")
        try:
            yield
        except UserWarning as warning:
            if isinstance(warning.__context__, KeyboardInterrupt):
                raise warning.__context__ from None
            raise


def _draw_gains(rows: int, widths: Sequence[int], dropout: float, rng: np.random.Generator) -> np.ndarray:
    """Return zeros for the hidden groups of each row, and for the others a gain that keeps the expected sum."""
    is_shown = rng.random((rows, len(widths))) >= dropout
    return (is_shown / np.float32(1 - dropout)).repeat(widths, axis=1)


def _train_adam(
    model: Any,
    step: Callable[[np.ndarray, np.ndarray, np.ndarray], None],
    table: TrainingSet,
    network: MlpSettings,
    seed: int,
    chunk_rows: int = _CHUNK_ROWS,
) -> None:
    """Run Adam over shuffled, standardised rows at a falling rate, then fold the scaling into the first layer."""
    rng = np.random.default_rng(seed)
    counted = np.flatnonzero(table.weights)
    rows = len(counted)
    sample = table.features[counted[:: max(rows // _SCALING_ROWS, 1)]].astype(np.float32)
    mean = sample.mean(axis=0)
    deviation = np.maximum(sample.std(axis=0), np.float32(_MIN_DEVIATION))

    chunks = math.ceil(rows / chunk_rows)
    minibatch = min(network.minibatch, max(rows // _MIN_EPOCH_STEPS, 1))
    epochs = max(network.epochs, min(_MIN_STEPS * minibatch // rows, _MAX_EPOCH_FACTOR * network.epochs))
    model.set_params(batch_size=minibatch, shuffle=False, learning_rate_init=network.learning_rate)
    for epoch in range(epochs):
        for number, chunk in enumerate(np.array_split(rng.permutation(counted), chunks)):
            features = (table.features[chunk] - mean) / deviation
            if network.dropout:
                features *= _draw_gains(len(chunk), list(table.groups.values()), network.dropout, rng)
            with _interruptible():
                step(features, table.targets[chunk], table.weights[chunk])
            done = (epoch + (number + 1) / chunks) / epochs
            set_learning_rate(model, network.learning_rate * max(min(_DECAY_SLOPE * (1 - done), 1), _FINAL_RATE))
            flush_denormals(model)

    model.coefs_[0] /= deviation[:, None]
    model.intercepts_[0] -= mean @ model.coefs_[0]
