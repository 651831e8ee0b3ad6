"""The only use of scikit-learn's private parts: the Adam optimiser of an MLP that `partial_fit` has started.

scikit-learn has no learning-rate schedule for Adam, and ignores `learning_rate_init` after the first call. The upper
bound on its version in pyproject.toml is for this module; raise it when this module's tests pass.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

_NEGLIGIBLE = 1e-10


def set_learning_rate(model: Any, rate: float) -> None:
    """Set the rate for the next calls of `partial_fit`, and keep the optimiser's moments."""
    model._optimizer.learning_rate_init = rate


def flush_denormals(model: Any) -> None:
    """Zero the tiny weights and moments, which would soon be denormal numbers and make training very slow."""
    _zero_below([*model.coefs_, *model._optimizer.ms], _NEGLIGIBLE)
    _zero_below(model._optimizer.vs, _NEGLIGIBLE**2)


def _zero_below(arrays: Iterable[np.ndarray], least: float) -> None:
    for array in arrays:
        array[np.abs(array) < least] = 0
