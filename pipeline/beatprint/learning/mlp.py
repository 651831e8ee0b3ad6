"""Fit perceptrons on large tables, and export fitted scikit-learn models."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatprint.core.errors import UsageError
from beatprint.learning.onnx_model import Features, OnnxModel, stack

_PART_ROWS = 25_000  # a table is held as float16, and widened this many rows at a time
_FEWEST_STEPS = 600
_NEGLIGIBLE = 1e-10  # smaller weights soon become denormal numbers, which are very slow


@dataclass(frozen=True)
class MlpSettings:
    """A perceptron's hidden layers, and how it is trained."""

    hidden: tuple[int, ...]
    epochs: int
    learning_rate: float = 2e-3
    l2: float = 1e-2
    batch: int = 512

    def __post_init__(self) -> None:
        if not self.hidden or min(*self.hidden, self.epochs, self.learning_rate, self.batch) <= 0 or self.l2 < 0:
            raise UsageError(f"a perceptron needs a hidden layer, and positive settings; got {self}")


@dataclass(frozen=True, eq=False)
class Table:
    """Training rows: float16 features, the width of each named block in them, targets and weights."""

    blocks: dict[str, int]
    features: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, features: Features, targets: np.ndarray, weights: np.ndarray) -> "Table":
        """The rows whose weight is not zero."""
        kept, blocks = weights > 0, {name: block.shape[1] for name, block in features.items()}
        matrix = stack(features, list(blocks))[kept].astype(np.float16)
        return cls(blocks, matrix, targets[kept], weights[kept].astype(np.float32))

    @classmethod
    def join(cls, tables: Iterable["Table"]) -> "Table":
        """One table after another."""
        parts = list(tables)
        columns = ([getattr(part, name) for part in parts] for name in ("features", "targets", "weights"))
        return cls(parts[0].blocks, *map(np.concatenate, columns))

    def take(self, rows: np.ndarray) -> "Table":
        """The rows that an index or a mask picks."""
        return Table(self.blocks, self.features[rows], self.targets[rows], self.weights[rows])

    def select(self, wanted: Callable[[str], bool]) -> "Table":
        """Only the blocks whose names are wanted."""
        if all(map(wanted, self.blocks)):
            return self
        columns = np.repeat([wanted(name) for name in self.blocks], list(self.blocks.values()))
        blocks = {name: width for name, width in self.blocks.items() if wanted(name)}
        return Table(blocks, np.ascontiguousarray(self.features[:, columns]), self.targets, self.weights)

    def as_features(self) -> Features:
        """The named blocks again."""
        return dict(zip(self.blocks, np.hsplit(self.features, np.cumsum(list(self.blocks.values()))[:-1]), strict=True))


def export(estimator: Any, table: Table, outputs: int) -> OnnxModel:
    """Convert an estimator that was fitted on the table."""
    from skl2onnx import to_onnx

    options = {"zipmap": False} if hasattr(estimator, "predict_proba") else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the converter uses names that its own dependencies have deprecated
        graph = to_onnx(estimator, table.features[:1].astype(np.float32), options=options, target_opset=17)
    graph.graph.name = "beatprint"  # in place of a random name, so that a seed fixes every byte
    opsets = sorted({(opset.domain, opset.version) for opset in graph.opset_import})
    del graph.opset_import[:]
    for domain, version in opsets:
        graph.opset_import.add(domain=domain, version=version)
    return OnnxModel(graph.SerializeToString(), dict(table.blocks), outputs)


def fit_classifier(table: Table, network: MlpSettings, classes: int, seed: int, members: int = 1) -> OnnxModel:
    """Fit a perceptron to targets from 0 to ``classes - 1``; or several, joined to average their log odds."""
    from scipy.linalg import block_diag

    model, *others = (_fit_perceptron(table, network, classes, seed + 1000 * number) for number in range(members))
    if others:
        (firsts, *middles, lasts) = zip(*(member.coefs_ for member in (model, *others)), strict=True)
        (*hidden, finals) = zip(*(member.intercepts_ for member in (model, *others)), strict=True)
        model.coefs_ = [np.hstack(firsts), *(block_diag(*layer) for layer in middles), np.vstack(lasts) / members]
        model.intercepts_ = [*map(np.concatenate, hidden), np.mean(finals, axis=0)]
    return export(model, table, classes)


def _fit_perceptron(table: Table, network: MlpSettings, classes: int, seed: int) -> Any:
    from sklearn.neural_network import MLPClassifier

    model = MLPClassifier(network.hidden, alpha=network.l2, random_state=seed)

    def step(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        model.partial_fit(features, targets, sample_weight=weights, classes=np.arange(classes))

    _train_adam(model, step, table, network, seed)
    return model


def fit_regressor(table: Table, network: MlpSettings, tolerance: float, seed: int) -> OnnxModel:
    """Fit a perceptron to several targets, of which some may be NaN.

    Marks are sometimes far out, so each target is first moved to within `tolerance` of the present prediction, which
    gives the gradient of Huber's loss. A missing target is set to the prediction, and pulls nothing.
    """
    from sklearn.neural_network import MLPRegressor

    model = MLPRegressor(hidden_layer_sizes=network.hidden, alpha=network.l2, random_state=seed)

    def step(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        if getattr(model, "t_", 0) > len(table.targets):  # after the first pass
            guess = model.predict(features)
            targets = guess + np.clip(np.nan_to_num(targets - guess), -tolerance, tolerance)
        else:
            targets = np.where(np.isnan(targets), usual, targets)
        model.partial_fit(features, targets.astype(np.float32), sample_weight=weights)

    usual = np.nan_to_num(np.ma.median(np.ma.masked_invalid(table.targets), axis=0).filled(0))
    _train_adam(model, step, table, network, seed, part_rows=16 * network.batch)
    return export(model, table, table.targets.shape[1])


def _train_adam(
    model: Any, step: Callable[..., None], table: Table, network: MlpSettings, seed: int, part_rows: int = _PART_ROWS
) -> None:
    """Run Adam over shuffled, standardised rows at a falling rate, then fold the scaling into the first layer."""
    rng, rows = np.random.default_rng(seed), len(table.targets)
    sample = table.features[:: max(rows // 100_000, 1)].astype(np.float32)
    centre, spread = sample.mean(axis=0), np.maximum(sample.std(axis=0), np.float32(1e-2))
    parts = -(-rows // part_rows)
    batch = min(network.batch, max(rows // 8, 1))
    epochs = max(network.epochs, min(_FEWEST_STEPS * batch // rows, 20 * network.epochs))
    model.set_params(batch_size=batch, shuffle=False, learning_rate_init=network.learning_rate)
    for epoch in range(epochs):
        for number, part in enumerate(np.array_split(rng.permutation(rows), parts)):
            step((table.features[part] - centre) / spread, table.targets[part], table.weights[part])
            done = (epoch + (number + 1) / parts) / epochs
            # scikit-learn has no schedule for Adam, and reads the rate from the optimiser alone.
            model._optimizer.learning_rate_init = network.learning_rate * max(min(1.5 * (1 - done), 1), 0.01)
            _flush([*model.coefs_, *model._optimizer.ms], _NEGLIGIBLE)
            _flush(model._optimizer.vs, _NEGLIGIBLE**2)
    model.coefs_[0] /= spread[:, None]
    model.intercepts_[0] -= centre @ model.coefs_[0]


def _flush(arrays: Sequence[np.ndarray], least: float) -> None:
    for array in arrays:
        array[np.abs(array) < least] = 0
