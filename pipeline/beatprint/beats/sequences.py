"""Shifts and running means along a sequence of beats."""

import numpy as np


def shifted(values: np.ndarray, by: int) -> np.ndarray:
    """Return the value `by` beats later (earlier, if negative); the ends are held."""
    return values[np.clip(np.arange(len(values)) + by, 0, len(values) - 1)]


def running_mean(values: np.ndarray, half_window: int) -> np.ndarray:
    """Return the mean of the rows within `half_window` beats, as float32."""
    sums = np.cumsum(np.concatenate([values[:1] * 0, values]), axis=0, dtype=float)
    rows = np.arange(len(values))
    starts = np.maximum(rows - half_window, 0)
    stops = np.minimum(rows + half_window + 1, len(values))
    return ((sums[stops] - sums[starts]).T / (stops - starts)).T.astype(np.float32)
