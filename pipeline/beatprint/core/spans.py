"""Runs of true values."""

import numpy as np


def runs(mask: np.ndarray, longer_than: float = 0) -> np.ndarray:
    """Rows of (start, stop) for each run of more than `longer_than` true values."""
    if not mask.any():
        return np.empty((0, 2), np.int64)
    rows = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return rows[rows[:, 1] - rows[:, 0] > longer_than]
