"""Cluster beats by shape, and average over a cluster's members nearby. The result tables call a cluster a family.

This is leader clustering: in one pass, each beat joins the nearest cluster or starts a new one. A cluster's template
follows its members, so that it can drift with posture.
"""

import numpy as np

from beatprint.beats.sequences import running_mean
from beatprint.transforms.kernels import kernel

_MAX_ACTIVE = 48  # clusters that can still take members; the one that is missed least makes room
_MAX_DISTANCE = 0.11  # the squared distance over the summed energy
_ADAPTATION = 0.04  # the least share by which a new member moves the template
_SMALL_CLUSTER_PENALTY = 0.06  # on the distance, so that a stray beat does not split a cluster

_DOMINANT_CANDIDATES = 6
_NEAR_BEATS = 60  # half-windows
_FAR_BEATS = 600
_FAR_WEIGHT = 0.15
_MIN_WEIGHT = 1e-4  # so that members of no weight count alike


def cluster_beats(shapes: np.ndarray) -> np.ndarray:
    """Return a cluster number for each row, in time linear in their count. The largest cluster is 0."""
    numbers = _leader_clustering(np.ascontiguousarray(shapes, np.float32))
    by_size = np.argsort(-np.bincount(numbers), kind="stable")
    return np.argsort(by_size)[numbers]


@kernel
def _leader_clustering(shapes: np.ndarray) -> np.ndarray:
    # Each active cluster has a slot in these.
    templates = np.zeros((_MAX_ACTIVE, shapes.shape[1]), np.float32)
    energies = np.zeros(_MAX_ACTIVE, np.float32)
    numbers = np.zeros(_MAX_ACTIVE, np.int64)
    sizes = np.zeros(_MAX_ACTIVE, np.float32)
    last_seen = np.zeros(_MAX_ACTIVE)

    out = np.empty(len(shapes), np.int64)
    created = 0
    for n, shape in enumerate(shapes):
        energy = np.float32(1e-12)
        for k in range(len(shape)):
            energy += shape[k] * shape[k]

        best = -1
        best_cost = np.inf
        for slot in range(min(created, _MAX_ACTIVE)):
            dot = np.float32(0)
            for k in range(len(shape)):
                dot += shape[k] * templates[slot, k]
            distance = 1 - 2 * dot / (energy + energies[slot])
            cost = distance + _SMALL_CLUSTER_PENALTY / np.sqrt(sizes[slot])
            if distance < _MAX_DISTANCE and cost < best_cost:
                best = slot
                best_cost = cost
        if best < 0:
            best = created if created < _MAX_ACTIVE else int(np.argmin(sizes / (n + 1 - last_seen)))
            numbers[best] = created
            sizes[best] = 0
            created += 1

        out[n] = numbers[best]
        sizes[best] += 1
        last_seen[best] = n
        rate = np.float32(max(1 / sizes[best], _ADAPTATION))
        energies[best] = 0
        for k in range(len(shape)):
            templates[best, k] += rate * (shape[k] - templates[best, k])
            energies[best] += templates[best, k] * templates[best, k]
    return out


def dominant_cluster(numbers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return, for each beat, the cluster with the most weight around it. Weight far away counts a little."""
    candidates = np.argsort(-np.bincount(numbers, weights), kind="stable")[:_DOMINANT_CANDIDATES]
    votes = (numbers[:, None] == candidates) * weights[:, None]
    scores = running_mean(votes, _NEAR_BEATS) + _FAR_WEIGHT * running_mean(votes, _FAR_BEATS)
    return candidates[scores.argmax(axis=1)]


class Clusters:
    """Each beat's cluster number, with an index by which the members near any beat are found quickly."""

    def __init__(self, numbers: np.ndarray) -> None:
        self.numbers = numbers
        self._order = np.argsort(numbers, kind="stable")
        self._keys = numbers[self._order] * len(numbers) + self._order  # sorted by cluster, and then by time

    def _place(self, numbers: np.ndarray, beats: np.ndarray | int) -> np.ndarray:
        """Return where in the index each cluster's members from each beat on begin."""
        return np.searchsorted(self._keys, numbers * len(self.numbers) + beats)

    def mean(self, values: np.ndarray, weights: np.ndarray, wanted: np.ndarray, half_window: int) -> np.ndarray:
        """Return, for each beat, the weighted mean of the rows of the nearest members of its `wanted` cluster.

        There are `half_window` members on each side. The beat itself counts only if there is no other member.
        """
        here = self._place(wanted, np.arange(len(self.numbers)))
        starts = np.maximum(here - half_window, self._place(wanted, 0))
        stops = np.minimum(here + half_window + 1, self._place(wanted + 1, 0))
        values = np.ascontiguousarray(values, np.float32)
        weights = weights.astype(np.float32) + np.float32(_MIN_WEIGHT)
        return _member_means(values, weights, self._order, starts, stops, wanted == self.numbers)

    def own_mean(self, values: np.ndarray, half_window: int) -> np.ndarray:
        """Return the unweighted `mean` over each beat's own cluster."""
        return self.mean(values, np.ones(len(values)), self.numbers, half_window)

    def share(self, half_window: int) -> np.ndarray:
        """Return the share of the beats within `half_window` beats that are of each beat's own cluster."""
        beats = np.arange(len(self.numbers))
        starts = np.maximum(beats - half_window, 0)
        stops = np.minimum(beats + half_window + 1, len(beats))
        members = self._place(self.numbers, stops) - self._place(self.numbers, starts)
        return members / (stops - starts)


@kernel
def _member_means(
    values: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    is_member: np.ndarray,
) -> np.ndarray:
    """Return leave-one-out weighted means over ranges of the rows in `order`, from cumulative sums."""
    width = values.shape[1]
    sums = np.zeros((len(order) + 1, width))
    masses = np.zeros(len(order) + 1)
    for place, row in enumerate(order):
        masses[place + 1] = masses[place] + weights[row]
        for k in range(width):
            sums[place + 1, k] = sums[place, k] + np.float64(weights[row]) * values[row, k]

    out = np.empty_like(values)
    for n in range(len(values)):
        start = starts[n]
        stop = stops[n]
        own_weight = np.float64(weights[n]) if is_member[n] and stop - start > 1 else 0.0
        scale = 1 / (masses[stop] - masses[start] - own_weight)
        for k in range(width):
            out[n, k] = (sums[stop, k] - sums[start, k] - own_weight * values[n, k]) * scale
    return out
