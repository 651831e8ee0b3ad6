"""Running statistics along one sequence, or along several that lie end to end in one array."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from beatprint.transforms.kernels import inlined, kernel
from beatprint.transforms.vectors import LANES, load, spread, store, where_less


class Ragged:
    """The lengths of sequences that lie end to end, such as the beats of several leads.

    No window crosses from one sequence into another, so each gives what it would give alone.
    """

    def __init__(self, sizes: ArrayLike) -> None:
        self.sizes = np.asarray(sizes, np.int64)
        self.edges = np.zeros(len(self.sizes) + 1, np.int64)
        self.sizes.cumsum(out=self.edges[1:])
        self._shifts: dict[int, np.ndarray] = {}
        self._windows: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def __len__(self) -> int:
        return int(self.edges[-1])

    @cached_property
    def _longest(self) -> int:
        return max(self.sizes.tolist(), default=0)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Each row's sequence."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @cached_property
    def starts(self) -> np.ndarray:
        """The first row of each row's sequence."""
        return self.edges[:-1].repeat(self.sizes)

    @cached_property
    def stops(self) -> np.ndarray:
        """The row after the last of each row's sequence."""
        return self.edges[1:].repeat(self.sizes)

    @cached_property
    def places(self) -> np.ndarray:
        """Each row's place within its sequence."""
        return np.arange(len(self)) - self.starts

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Return the rows of each sequence."""
        return [values[start:stop] for start, stop in pairwise(self.edges.tolist())]

    def shifted(self, values: np.ndarray, by: int) -> np.ndarray:
        """Return the value `by` rows later (earlier, if negative); the ends are held."""
        if by not in self._shifts:
            rows = np.arange(by, len(self) + by)
            self._shifts[by] = np.minimum(rows, self.stops - 1) if by > 0 else np.maximum(rows, self.starts)
        return values.take(self._shifts[by], axis=0)

    def window(self, half_window: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the start and the stop of the rows within `half_window` of each row."""
        half_window = min(half_window, self._longest)  # wider windows are all alike, and so are made once
        if half_window not in self._windows:
            rows = np.arange(len(self))
            starts = np.maximum(rows - half_window, self.starts)
            self._windows[half_window] = starts, np.minimum(rows + half_window + 1, self.stops)
        return self._windows[half_window]

    def running_mean(self, values: np.ndarray, half_window: int) -> np.ndarray:
        """Return the mean of the rows within `half_window`, as float32."""
        return window_sums(values, *self.window(half_window), averaged=True)

    def running_quantile(self, values: np.ndarray, half_window: int, share: float) -> np.ndarray:
        """Return a quantile of the values within `half_window` rows, leaving out NaN."""
        return _running_quantile(np.ascontiguousarray(values, np.float32), self.edges, half_window, share)

    def running_median(self, values: np.ndarray, half_window: int) -> np.ndarray:
        """Return the median of the values within `half_window` rows, leaving out NaN."""
        return self.running_quantile(values, half_window, 0.5)

    def median(self, values: np.ndarray) -> np.ndarray:
        """Return for each row the median of its whole sequence."""
        ordered = values[np.lexsort((values, self.numbers))]
        both_ends = self.starts + self.stops
        return (ordered[(both_ends - 1) // 2] + ordered[both_ends // 2]) / 2


def running_median(values: np.ndarray, half_window: int) -> np.ndarray:
    """Return the median of the values within `half_window` places along the last axis, leaving out NaN."""
    return running_quantile(values, half_window, 0.5)


def running_quantile(values: np.ndarray, half_window: int, share: float) -> np.ndarray:
    """Return a quantile of the values within `half_window` places along the last axis, leaving out NaN."""
    edges = np.arange(0, values.size + 1, max(values.shape[-1], 1))
    flat = np.ascontiguousarray(values, np.float32).ravel()
    return _running_quantile(flat, edges, half_window, share).reshape(values.shape)


def segment_extrema(values: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest of each `length` values along the last axis, leaving out NaN.

    The last segment may be shorter.
    """
    starts = np.arange(0, values.shape[-1], length)
    least = np.minimum.reduceat(values, starts, axis=-1)
    if np.isnan(least).any():  # these two are several times slower
        return np.fmin.reduceat(values, starts, axis=-1), np.fmax.reduceat(values, starts, axis=-1)
    return least, np.maximum.reduceat(values, starts, axis=-1)


def row_maxima(values: np.ndarray) -> np.ndarray:
    """Return the greatest of each row. For many short rows this is several times faster than ``max(axis=1)``."""
    return np.ascontiguousarray(values.T).max(axis=0)


def row_sums(values: np.ndarray) -> np.ndarray:
    """Return the sum of each row. For many short rows this is several times faster than ``sum(axis=1)``."""
    return np.einsum("...k->...", values)


def window_sums(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, *, averaged: bool = False) -> np.ndarray:
    """Return the float32 sum, or mean, of the rows from each start up to its stop; fastest if the windows slide.

    The values must be finite, since a NaN spoils the later windows too.
    """
    columns = np.ascontiguousarray(values if values.ndim > 1 else values[:, None], np.float32)
    sums = _window_sums(columns, starts, stops, averaged)
    return sums if values.ndim > 1 else sums.ravel()


@kernel
def _window_sums(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, averaged: bool) -> np.ndarray:
    """Add the rows that enter the window, and subtract those that leave; start afresh where it jumps."""
    width = values.shape[1]
    out = np.empty((len(starts), width), np.float32)
    total = np.zeros(width)
    start = stop = 0
    for n in range(len(starts)):
        if not start <= starts[n] < stop <= stops[n]:
            start = stop = starts[n]
            for k in range(width):
                total[k] = 0
        for row in range(stop, stops[n]):
            for k in range(width):
                total[k] += values[row, k]
        for row in range(start, starts[n]):
            for k in range(width):
                total[k] -= values[row, k]
        start = starts[n]
        stop = stops[n]
        scale = 1 / max(stop - start, 1) if averaged else 1.0
        for k in range(width):
            out[n, k] = total[k] * scale
    return out


@kernel
def _running_quantile(values: np.ndarray, edges: np.ndarray, half_window: int, share: float) -> np.ndarray:
    """Keep the window sorted, between −inf and inf: insert the value that enters, and remove the one that leaves."""
    out = np.empty(len(values), np.float32)
    window = np.empty(2 * half_window + 4 + LANES, np.float32)
    window[0] = -np.inf
    for sequence in range(len(edges) - 1):
        start = edges[sequence]
        stop = edges[sequence + 1]
        count = 0
        for place in range(1, len(window)):
            window[place] = np.inf
        for i in range(start - half_window, stop):
            if i + half_window < stop and not np.isnan(values[i + half_window]):
                _insert_sorted(window, count, values[i + half_window])
                count += 1
            if i - half_window > start and not np.isnan(values[i - half_window - 1]):
                _remove_sorted(window, count, values[i - half_window - 1])
                count -= 1
            if i >= start:
                rank = share * (count - 1)
                low = window[1 + int(rank)]
                high = window[min(2 + int(rank), count)]
                out[i] = low + (rank - int(rank)) * (high - low) if count else np.nan
    return out


@inlined
def _insert_sorted(ordered: np.ndarray, count: int, value: float) -> None:
    """Add a value to the `count` sorted ones. For so few, moving them all beats a search with its branches."""
    new = spread(value)
    for place in range(count // LANES * LANES, -1, -LANES):
        earlier = load(ordered, place)
        own = load(ordered, place + 1)
        store(ordered, place + 1, where_less(new, earlier, earlier, where_less(new, own, new, own)))


@inlined
def _remove_sorted(ordered: np.ndarray, count: int, value: float) -> None:
    for place in range(1, count + 1, LANES):
        own = load(ordered, place)
        store(ordered, place, where_less(own, spread(value), own, load(ordered, place + 1)))
