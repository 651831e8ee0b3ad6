"""Group beats of like shape, and average over a family's members nearby."""

import numpy as np

from beatprint.transforms.kernels import kernel

_LIVING = 48  # families that can still take members; the one that is missed least makes room
_FARTHEST, _ADAPTATION = 0.11, 0.04  # squared distance over summed energy; how fast a family's shape may drift
_CANDIDATES, _LOCAL_BEATS, _FAR_WEIGHT = 6, 60, 0.15


def cluster_beats(shapes: np.ndarray) -> np.ndarray:
    """A family number for each row, in time linear in their count. The largest family is 0."""
    found = _leader_clustering(np.ascontiguousarray(shapes, np.float32))
    return np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found]


@kernel
def _leader_clustering(shapes: np.ndarray) -> np.ndarray:
    leaders, energies = np.zeros((_LIVING, shapes.shape[1]), np.float32), np.zeros(_LIVING, np.float32)
    names, sizes, seen = np.zeros(_LIVING, np.int64), np.zeros(_LIVING, np.float32), np.zeros(_LIVING)
    out, born = np.empty(len(shapes), np.int64), 0
    for n, shape in enumerate(shapes):
        energy, best, least = np.float32(1e-12), -1, np.inf
        for k in range(len(shape)):
            energy += shape[k] * shape[k]
        for slot in range(min(born, _LIVING)):
            dot = np.float32(0)
            for k in range(len(shape)):
                dot += shape[k] * leaders[slot, k]
            distance = 1 - 2 * dot / (energy + energies[slot])
            handicapped = distance + 0.06 / np.sqrt(sizes[slot])  # so that a stray beat does not split a family
            if distance < _FARTHEST and handicapped < least:
                best, least = slot, handicapped
        if best < 0:
            best = born if born < _LIVING else int(np.argmin(sizes / (n + 1 - seen)))
            names[best], sizes[best], born = born, 0, born + 1
        sizes[best], seen[best], out[n] = sizes[best] + 1, n, names[best]
        rate, energies[best] = np.float32(max(1 / sizes[best], _ADAPTATION)), 0
        for k in range(len(shape)):
            leaders[best, k] += rate * (shape[k] - leaders[best, k])
            energies[best] += leaders[best, k] * leaders[best, k]
    return out


def dominant_cluster(families: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each beat, the family with the most weight around it. Weight far away counts a little."""
    totals = np.bincount(families, weights)
    rivals = np.argsort(-totals, kind="stable")[:_CANDIDATES]
    members = (families[:, None] == rivals) * weights[:, None]
    return rivals[(running_mean(members, _LOCAL_BEATS) + _FAR_WEIGHT * running_mean(members, 600)).argmax(axis=1)]


def running_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of the rows within `reach` places."""
    sums, places = np.cumsum(np.concatenate([values[:1] * 0, values]), axis=0, dtype=float), np.arange(len(values))
    starts, stops = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(values))
    return ((sums[stops] - sums[starts]).T / (stops - starts)).T.astype(np.float32)


class Clusters:
    """The beats sorted by family, to average over members."""

    def __init__(self, numbers: np.ndarray) -> None:
        self.numbers, self._order = numbers, np.argsort(numbers, kind="stable")
        self._keys = numbers[self._order] * len(numbers) + self._order

    def mean(self, values: np.ndarray, weights: np.ndarray, wanted: np.ndarray, reach: int) -> np.ndarray:
        """For each beat, the weighted mean over the `reach` members of its `wanted` family on each side of it.

        The beat itself counts only if there is nobody else.
        """
        count = len(self.numbers)
        bounds = np.searchsorted(self._keys, [wanted * count, wanted * count + np.arange(count), (wanted + 1) * count])
        starts, stops = np.maximum(bounds[1] - reach, bounds[0]), np.minimum(bounds[1] + reach + 1, bounds[2])
        values, weights = np.ascontiguousarray(values, np.float32), weights.astype(np.float32) + np.float32(1e-4)
        return _member_means(values, weights, self._order, starts, stops, wanted == self.numbers)

    def share(self, reach: int) -> np.ndarray:
        """The share of the beats within `reach` places that are of each beat's own family."""
        count, places = len(self.numbers), np.arange(len(self.numbers))
        starts, stops = np.maximum(places - reach, 0), np.minimum(places + reach + 1, count)
        own = np.searchsorted(self._keys, [self.numbers * count + starts, self.numbers * count + stops])
        return (own[1] - own[0]) / (stops - starts)


@kernel
def _member_means(
    values: np.ndarray, weights: np.ndarray, order: np.ndarray, starts: np.ndarray, stops: np.ndarray, among: np.ndarray
) -> np.ndarray:
    width = values.shape[1]
    sums, masses, out = np.zeros((len(order) + 1, width)), np.zeros(len(order) + 1), np.empty_like(values)
    for place, row in enumerate(order):
        masses[place + 1] = masses[place] + weights[row]
        for k in range(width):
            sums[place + 1, k] = sums[place, k] + np.float64(weights[row]) * values[row, k]
    for n in range(len(values)):
        start, stop = starts[n], stops[n]
        own = np.float64(weights[n]) if among[n] and stop - start > 1 else 0.0
        scale = 1 / (masses[stop] - masses[start] - own)
        for k in range(width):
            out[n, k] = (sums[stop, k] - sums[start, k] - own * values[n, k]) * scale
    return out
