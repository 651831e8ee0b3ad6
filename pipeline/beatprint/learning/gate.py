"""A gate: a very small classifier that spares a large one the cases that are plainly nothing."""

from dataclasses import dataclass

import numpy as np

from beatprint.learning.onnx_model import Features, OnnxModel


@dataclass(frozen=True, eq=False)
class Gate:
    """A classifier of two classes, and the probability of the second from which a case passes."""

    network: OnnxModel
    min_probability: float

    def __call__(self, features: Features) -> np.ndarray:
        """Return which cases pass."""
        return self.network(features)[:, 1] >= self.min_probability
