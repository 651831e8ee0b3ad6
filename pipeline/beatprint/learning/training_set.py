"""A table of training rows, whose feature columns come in named groups."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from beatprint.learning.onnx_model import Features, stack


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Training rows: the width of each named group, float16 features, targets and weights.

    A row of no weight is not learnt from.
    """

    groups: dict[str, int]
    features: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, features: Features, targets: np.ndarray, weights: np.ndarray) -> "TrainingSet":
        """Keep the rows whose weight is not zero."""
        kept = weights > 0
        groups = {name: group.shape[1] for name, group in features.items()}
        matrix = stack(features, list(groups))[kept].astype(np.float16)
        return cls(groups, matrix, targets[kept], weights[kept].astype(np.float32))

    @classmethod
    def join(cls, tables: Iterable["TrainingSet"]) -> "TrainingSet":
        """Put one set after another."""
        parts = list(tables)
        return cls(
            groups=parts[0].groups,
            features=np.concatenate([part.features for part in parts]),
            targets=np.concatenate([part.targets for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
        )

    def take(self, rows: np.ndarray) -> "TrainingSet":
        """Return the rows that an index or a mask picks."""
        return TrainingSet(self.groups, self.features[rows], self.targets[rows], self.weights[rows])

    def select(self, wanted: Callable[[str], bool], rows: np.ndarray | None = None) -> "TrainingSet":
        """Return only the groups whose names are wanted. With a mask of `rows`, that takes one copy and not two."""
        if all(map(wanted, self.groups)):
            return self if rows is None else self.take(rows)
        rows = np.ones(len(self.targets), bool) if rows is None else rows
        columns = np.repeat([wanted(name) for name in self.groups], list(self.groups.values()))
        groups = {name: width for name, width in self.groups.items() if wanted(name)}
        return TrainingSet(groups, self.features[np.ix_(rows, columns)], self.targets[rows], self.weights[rows])

    def as_features(self) -> Features:
        """Return the named groups again."""
        stops = np.cumsum(list(self.groups.values()))
        return dict(zip(self.groups, np.hsplit(self.features, stops[:-1]), strict=True))
