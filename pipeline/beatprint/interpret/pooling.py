"""Pool what each lead says of a beat or a frame, so that a model can learn how the leads are fused."""

import numpy as np

from beatprint.transforms.running import Ragged

_FLOOR = 1e-3  # under a probability, so that no one lead has a veto
_MIN_WEIGHT = 1e-6  # so that leads of no quality count alike
_GOOD_SHARE = 0.2  # of the best lead's weight


class Pool:
    """Rows by lead, each of which belongs to one fused row and has a weight. Every fused row has at least one."""

    def __init__(self, fused_rows: np.ndarray, weights: np.ndarray) -> None:
        self._order = np.argsort(fused_rows, kind="stable")
        self._leads = Ragged(np.bincount(fused_rows))
        self._is_single = len(self._leads.sizes) == len(fused_rows)
        weights = weights[self._order].astype(np.float32) + np.float32(_MIN_WEIGHT)
        self._best_weights = self._reduce(np.maximum, weights)
        self._total_weights = self._reduce(np.add, weights)
        self._shares = (weights / self._total_weights[self._leads.numbers])[:, None]
        self._is_good = (weights >= _GOOD_SHARE * self._best_weights[self._leads.numbers])[:, None]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the weighted mean over the leads."""
        return values if self._is_single else self._reduce(np.add, values[self._order] * self._shares)

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """Return the greatest value in any lead of good quality."""
        if self._is_single:
            return values
        return self._reduce(np.maximum, np.where(self._is_good, values[self._order], -np.inf))

    def votes(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the leads' mean, greatest and least log probability, their mean probability, and their number."""
        logs = np.log(probabilities + np.float32(_FLOOR))
        pooled = [self.mean(logs), self.greatest(logs), -self.greatest(-logs), np.sqrt(self.mean(probabilities))]
        return np.column_stack([*pooled, np.log(self._total_weights / self._best_weights)])

    def _reduce(self, how: np.ufunc, values: np.ndarray) -> np.ndarray:
        return values if self._is_single else how.reduceat(values, self._leads.edges[:-1], axis=0)
