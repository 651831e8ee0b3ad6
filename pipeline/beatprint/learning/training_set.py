"""A table of training rows, whose feature columns come in named blocks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from beatprint.learning.onnx_model import Features, stack


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Training rows: the width of each named block, float16 features, targets and weights."""

    blocks: dict[str, int]
    features: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, features: Features, targets: np.ndarray, weights: np.ndarray) -> "TrainingSet":
        """Keep the rows whose weight is not zero."""
        kept = weights > 0
        blocks = {name: block.shape[1] for name, block in features.items()}
        matrix = stack(features, list(blocks))[kept].astype(np.float16)
        return cls(blocks, matrix, targets[kept], weights[kept].astype(np.float32))

    @classmethod
    def join(cls, tables: Iterable["TrainingSet"]) -> "TrainingSet":
        """Put one set after another."""
        parts = list(tables)
        return cls(
            blocks=parts[0].blocks,
            features=np.concatenate([part.features for part in parts]),
            targets=np.concatenate([part.targets for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
        )

    def take(self, rows: np.ndarray) -> "TrainingSet":
        """Return the rows that an index or a mask picks."""
        return TrainingSet(self.blocks, self.features[rows], self.targets[rows], self.weights[rows])

    def select(self, wanted: Callable[[str], bool]) -> "TrainingSet":
        """Return only the blocks whose names are wanted."""
        if all(map(wanted, self.blocks)):
            return self
        columns = np.repeat([wanted(name) for name in self.blocks], list(self.blocks.values()))
        blocks = {name: width for name, width in self.blocks.items() if wanted(name)}
        return TrainingSet(blocks, np.ascontiguousarray(self.features[:, columns]), self.targets, self.weights)

    def as_features(self) -> Features:
        """Return the named blocks again."""
        stops = np.cumsum(list(self.blocks.values()))
        return dict(zip(self.blocks, np.hsplit(self.features, stops[:-1]), strict=True))
