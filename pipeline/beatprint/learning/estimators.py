"""The choice of scikit-learn classifiers: each one's settings, and how it is fitted to a weighted table."""

import warnings
from dataclasses import dataclass, fields
from typing import Any, Literal, Protocol

import numpy as np

from beatprint.core.errors import UsageError
from beatprint.core.text_safety import printable
from beatprint.learning.export import export
from beatprint.learning.mlp import MlpSettings, fit_classifier, fit_members
from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet

_OWN_ROWS = 150_000  # drawn for a user's own classifier
_TRIAL_ROWS = 300
_TRIAL_COLUMNS = 400  # about as many as there are features
_FEWEST_ROWS = 10  # of each class in a resampled table


class Estimator(Protocol):
    """Settings that can fit a classifier."""

    @property
    def name(self) -> str: ...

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
        return fit_resampled(model, table, classes, self.rows, seed)


@dataclass(frozen=True)
class Forest(_Positive):
    """A random forest."""

    name: Literal["forest"]
    trees: int
    leaves: int
    rows: int

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        return fit_resampled(_new_forest(self.trees, self.leaves, seed), table, classes, self.rows, seed)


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
        return fit_resampled(_standardised(model), table, classes, self.rows, seed)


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
        return fit_resampled(_standardised(model), table, classes, self.rows, seed)


@dataclass(frozen=True)
class Own:
    """A user's own scikit-learn classifier, which is copied for each fit."""

    classifier: Any

    @classmethod
    def checked(cls, classifier: Any) -> "Own":
        """Try the classifier on a few rows, so that one that cannot be stored is refused before training starts."""
        own = cls(classifier)
        rng = np.random.default_rng(0)
        targets = np.arange(_TRIAL_ROWS) % 3
        features = {"trial": rng.normal(targets[:, None], size=(_TRIAL_ROWS, _TRIAL_COLUMNS))}
        try:
            with warnings.catch_warnings(action="ignore"):
                answers = own.fit(TrainingSet.of(features, targets, np.ones(_TRIAL_ROWS)), 3, seed=0)(features)
            if not np.allclose(answers.sum(axis=1), 1, atol=0.01) or answers.min() < -0.01:
                raise ValueError("it gives no probabilities")
        except Exception as error:  # neither scikit-learn's errors nor the converter's have a common base
            cause = printable(str(error).strip().partition("\n")[0][:200])
            raise UsageError(
                f"{own.name} cannot be the beat classifier ({cause}); "
                "give a scikit-learn classifier with predict_proba that skl2onnx converts"
            ) from None
        return own

    @property
    def name(self) -> str:
        """The name of its class."""
        return type(self.classifier).__name__

    @property
    def described(self) -> dict[str, str]:
        """What a model's configuration says of it."""
        return {"name": self.name, "settings": " ".join(repr(self.classifier).split())}

    def fit(self, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
        """See `Estimator`."""
        from sklearn.base import clone

        return fit_resampled(clone(self.classifier), table, classes, _OWN_ROWS, seed)


def _new_forest(trees: int, leaves: int, seed: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(trees, max_leaf_nodes=leaves, max_samples=0.4, random_state=seed)


def _standardised(model: Any) -> Any:
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    return make_pipeline(StandardScaler(), model)


def fit_resampled(model: Any, table: TrainingSet, classes: int, rows: int, seed: int) -> OnnxModel:
    """Fit a scikit-learn classifier to at most so many rows of a table, which are drawn by their weights."""
    return export(model.fit(*_resample(table, classes, rows, seed)), table, classes)


def _resample(table: TrainingSet, classes: int, rows: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw rows in proportion to their weights, which bounds the time and suits estimators that take no weights."""
    rng = np.random.default_rng(seed)
    counted = np.flatnonzero(table.weights)
    cumulative = np.cumsum(table.weights[counted], dtype=float)
    count = min(rows, len(cumulative))
    # Systematic resampling: even steps through the cumulative weight, from one random offset.
    steps = (np.arange(count) + rng.random()) * cumulative[-1] / count
    drawn = counted.take(np.searchsorted(cumulative, steps), mode="clip")
    of_each_class = [rng.choice(counted[table.targets[counted] == label], _FEWEST_ROWS) for label in range(classes)]
    sample = table.take(rng.permutation(np.concatenate([drawn, *of_each_class])))
    # Trees read one feature at a time, which is faster if each is contiguous.
    return sample.features.astype(np.float32, order="F"), sample.targets
