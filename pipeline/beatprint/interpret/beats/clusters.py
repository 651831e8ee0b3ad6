"""Cluster beats by shape, and average over a cluster's members nearby. The result tables call a cluster a family.

This is leader clustering: in one pass, each beat joins the nearest cluster or starts a new one. A cluster's template
follows its members, so that it can drift with posture.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from beatprint.transforms.kernels import kernel
from beatprint.transforms.running import Ragged

_MAX_ACTIVE = 48  # clusters that can still take members; the one that is missed least makes room
_MAX_DISTANCE = 0.11  # the squared distance over the summed energy
_ADAPTATION = 0.04  # the least share by which a new member moves the template
_SMALL_CLUSTER_PENALTY = 0.06  # on the distance, so that a stray beat does not split a cluster

_DOMINANT_CANDIDATES = 6
_NEAR_BEATS = 60  # half-windows
_FAR_BEATS = 600
_FAR_WEIGHT = 0.15
_MIN_WEIGHT = 1e-4  # so that members of no weight count alike


def cluster_beats(shapes: np.ndarray, by_lead: Ragged) -> np.ndarray:
    """Return a cluster number for each row, in time linear in their count.

    Each lead is clustered by itself. Its clusters are numbered from its first row on, and the largest comes first.
    """
    shapes = np.ascontiguousarray(shapes, np.float32)
    numbers = by_lead.starts + np.concatenate([_leader_clustering(own) for own in by_lead.split(shapes)])
    return _rank_clusters(numbers, None, by_lead).argsort()[numbers]


def _rank_clusters(numbers: np.ndarray, weights: np.ndarray | None, by_lead: Ragged) -> np.ndarray:
    """Return each lead's cluster numbers, used or not, from the heaviest on."""
    return np.lexsort((-np.bincount(numbers, weights, len(numbers)), by_lead.numbers))


@kernel
def _leader_clustering(shapes: np.ndarray) -> np.ndarray:
    # Each active cluster has a slot in these.
    templates = np.zeros((_MAX_ACTIVE, shapes.shape[1]), np.float32)
    energies = np.zeros(_MAX_ACTIVE, np.float32)
    numbers = np.zeros(_MAX_ACTIVE, np.int64)
    sizes = np.zeros(_MAX_ACTIVE, np.float32)
    last_seen = np.zeros(_MAX_ACTIVE, np.int64)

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
            best = min(created, _MAX_ACTIVE - 1)
            for slot in range(_MAX_ACTIVE - 2 if created >= _MAX_ACTIVE else -1, -1, -1):
                if sizes[slot] / (n + 1 - last_seen[slot]) <= sizes[best] / (n + 1 - last_seen[best]):
                    best = slot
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


class Clusters:
    """Each beat's cluster number, with an index by which the members near any beat are found quickly."""

    def __init__(self, numbers: np.ndarray, by_lead: Ragged) -> None:
        self.numbers = numbers
        self.by_lead = by_lead
        self.order = np.argsort(numbers, kind="stable")
        self._keys = numbers[self.order] * len(numbers) + self.order  # sorted by cluster, and then by time
        self._edges = np.append(0, np.bincount(numbers, minlength=len(numbers)).cumsum())

    def _place(self, numbers: np.ndarray, beats: np.ndarray) -> np.ndarray:
        """Return where in the index each cluster's members from each beat on begin."""
        return self._keys.searchsorted(numbers * len(self.numbers) + beats)

    def members(self, wanted: np.ndarray) -> "Members":
        """Return the members of one wanted cluster for each beat."""
        here = self._place(wanted, np.arange(len(wanted)))
        return Members(self, wanted == self.numbers, here, self._edges[wanted], self._edges[wanted + 1])

    def heaviest(self, weights: np.ndarray) -> "Members":
        """Return, for each beat, the cluster with the most weight around it. Weight far away counts a little."""
        by_lead = self.by_lead
        ranked = _rank_clusters(self.numbers, weights, by_lead)
        ranks = ranked.argsort()[self.numbers] - by_lead.starts
        votes = (ranks[:, None] == np.arange(_DOMINANT_CANDIDATES)) * weights[:, None]
        scores = by_lead.running_mean(votes, _NEAR_BEATS) + _FAR_WEIGHT * by_lead.running_mean(votes, _FAR_BEATS)
        return self.members(ranked[by_lead.starts + scores.argmax(axis=1)])

    @cached_property
    def _own(self) -> "Members":
        return self.members(self.numbers)

    def own_mean(self, values: np.ndarray, half_window: int) -> np.ndarray:
        """Return the unweighted mean over the nearest other members of each beat's own cluster."""
        return self._own.mean(values, np.ones(len(values)), half_window)

    def share(self, half_window: int) -> np.ndarray:
        """Return the share of the beats within `half_window` beats that are of each beat's own cluster."""
        starts, stops = self.by_lead.window(half_window)
        members = self._place(self.numbers, stops) - self._place(self.numbers, starts)
        return members / (stops - starts)


class Members(NamedTuple):
    """For each beat one cluster: whether the beat is of it, and where in the index it would lie, begins and ends."""

    clusters: Clusters
    is_member: np.ndarray
    here: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    def mean(self, values: np.ndarray, weights: np.ndarray, half_window: int) -> np.ndarray:
        """Return, for each beat, the weighted mean of the rows of the nearest members of its cluster.

        There are `half_window` members on each side. The beat itself counts only if there is no other member.
        """
        return _member_means(
            np.ascontiguousarray(values, np.float32),
            weights.astype(np.float32) + np.float32(_MIN_WEIGHT),
            self.clusters.order,
            self.clusters.by_lead.numbers,
            np.maximum(self.here - half_window, self.starts),
            np.minimum(self.here + half_window + 1, self.stops),
            self.is_member,
        )


@kernel
def _member_means(
    values: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    leads: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    is_member: np.ndarray,
) -> np.ndarray:
    """Return leave-one-out weighted means over ranges of the rows in `order`, from each lead's cumulative sums."""
    count, width = values.shape
    sums = np.zeros((count + 1 + (leads[-1] if count else 0), width))
    masses = np.zeros(len(sums))
    for place in range(count):
        row = order[place]
        at = place + leads[place]  # each lead's sums begin with a row of zeros
        masses[at + 1] = masses[at] + weights[row]
        for k in range(width):
            sums[at + 1, k] = sums[at, k] + np.float64(weights[row]) * values[row, k]

    out = np.empty((count, width), np.float32)
    for n in range(count):
        start = starts[n] + leads[n]
        stop = stops[n] + leads[n]
        own_weight = np.float64(weights[n]) if is_member[n] and stop - start > 1 else 0.0
        scale = 1 / (masses[stop] - masses[start] - own_weight)
        for k in range(width):
            out[n, k] = (sums[stop, k] - sums[start, k] - own_weight * values[n, k]) * scale
    return out
