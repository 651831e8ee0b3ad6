"""The choice of scikit-learn classifiers: each one's settings, and how it is fitted to a weighted table."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Protocol

import numpy as np

from beatprint.core.errors import UsageError
from beatprint.learning.export import export
from beatprint.learning.mlp import MlpSettings, fit_classifier, fit_members
from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet

_FEWEST_ROWS = 10  # of each class in a resampled table


class Estimator(Protocol):
    """Settings that can fit a classifier."""

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """Fit to targets from 0 to ``classes - 1``, each of which occurs."""


@dataclass(frozen=True)
class _Positive:
    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), int | float) and value <= 0:
                raise UsageError(f"classifier.{field.name} must be above 0; got {value}")


@dataclass(frozen=True)
class Mlp(_Positive):
    """MLPs from different seeds, whose log odds are averaged."""

    name: Literal["mlp"]
    network: MlpSettings
    members: int

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        return fit_classifier(table, self.network, classes, seed, self.members)


@dataclass(frozen=True)
class Boosting(_Positive):
    """Gradient-boosted trees."""

    name: Literal["boosting"]
    rounds: int
    leaves: int
    learning_rate: float
    rows: int

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        from sklearn.ensemble import HistGradientBoostingClassifier

        model = HistGradientBoostingClassifier(
            max_iter=self.rounds,
            max_leaf_nodes=self.leaves,
            learning_rate=self.learning_rate,
            l2_regularization=5.0,
            max_features=0.25,
            max_bins=63,
            early_stopping=False,
            random_state=seed,
        )
        return _fit_resampled(model, table, classes, self.rows, seed)


@dataclass(frozen=True)
class Forest(_Positive):
    """A random forest."""

    name: Literal["forest"]
    trees: int
    leaves: int
    rows: int

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        return _fit_resampled(_new_forest(self.trees, self.leaves, seed), table, classes, self.rows, seed)


@dataclass(frozen=True)
class Blend(_Positive):
    """The mean of a random forest's probabilities and those of some MLPs, which err in different ways."""

    name: Literal["blend"]
    trees: int
    leaves: int
    rows: int
    network: MlpSettings
    members: int

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        from sklearn.ensemble import VotingClassifier

        forest = _new_forest(self.trees, self.leaves, seed).fit(*_resample(table, classes, self.rows, seed))
        network = fit_members(table, self.network, classes, seed, self.members)
        # Each learns from rows of its own, so the vote is put together from the fitted two.
        vote = VotingClassifier([("forest", forest), ("network", network)], voting="soft", flatten_transform=False)
        vote.estimators_ = [forest, network]
        vote.classes_ = forest.classes_
        return export(vote, table, classes)


@dataclass(frozen=True)
class Lda(_Positive):
    """Linear discriminant analysis."""

    name: Literal["lda"]
    shrinkage: float
    rows: int

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=min(self.shrinkage, 1))
        return _fit_resampled(_standardised(model), table, classes, self.rows, seed)


@dataclass(frozen=True)
class Svm(_Positive):
    """A support vector machine with a Gaussian kernel."""

    name: Literal["svm"]
    penalty: float
    rows: int

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        from sklearn.calibration import CalibratedClassifierCV
        from sklearn.svm import SVC

        model = CalibratedClassifierCV(SVC(C=self.penalty), cv=2, ensemble=False)
        return _fit_resampled(_standardised(model), table, classes, self.rows, seed)


def _new_forest(trees: int, leaves: int, seed: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(trees, max_leaf_nodes=leaves, max_samples=0.4, random_state=seed)


def _standardised(model: Any) -> Any:
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    return make_pipeline(StandardScaler(), model)


def _fit_resampled(model: Any, table: TrainingSet, classes: int, rows: int, seed: int) -> OnnxModel:
    return export(model.fit(*_resample(table, classes, rows, seed)), table, classes)


def _resample(table: TrainingSet, classes: int, rows: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw rows in proportion to their weights, which bounds the time and suits estimators that take no weights."""
    rng = np.random.default_rng(seed)
    cumulative = np.cumsum(table.weights, dtype=float)
    count = min(rows, len(cumulative))
    # Systematic resampling: even steps through the cumulative weight, from one random offset.
    steps = (np.arange(count) + rng.random()) * cumulative[-1] / count
    drawn = np.searchsorted(cumulative, steps).clip(max=len(cumulative) - 1)
    of_each_class = [rng.choice(np.flatnonzero(table.targets == label), _FEWEST_ROWS) for label in range(classes)]
    sample = table.take(rng.permutation(np.concatenate([drawn, *of_each_class])))
    # Trees read one feature at a time, which is faster if each is contiguous.
    return sample.features.astype(np.float32, order="F"), sample.targets
