"""The hidden semi-Markov model over fingerprints: its topology, and its Viterbi decoder.

Each event is part of a wave or of the gap after one. A wave may own several events in a row. A gap's duration follows
a truncated Gaussian that depends on the waves on its two sides. Emissions are given as log odds against the gap, so
that the events in a gap add nothing to a path and the decoder can step over them.

References
----------
Rabiner (1989), A tutorial on hidden Markov models, doi:10.1109/5.18626.
Yu (2010), Hidden semi-Markov models, doi:10.1016/j.artint.2009.11.011.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.transforms.kernels import kernel

MEAN, DEVIATION, LOWER, UPPER = range(4)  # the parameters of a truncated Gaussian duration, in seconds
_MIN_LOG_ODDS = -6.0  # a less likely emission is on no best path
_DURATION_WEIGHT = 0.25  # the emissions see the timing too, so its full weight would count it twice
_BOUNDS_QUANTILE = 0.001
_BOUNDS_SLACK = 1.25  # the factor by which the bounds lie beyond those quantiles
_MIN_DEVIATION_S = 0.02


@dataclass(frozen=True, eq=False)
class Topology:
    """Which wave may follow which, and how soon.

    Attributes
    ----------
    transitions : array of shape (states, states)
        The log weight of a gap from one wave to another; −inf forbids it.
    durations : array of shape (states, states, 4)
        That gap's `MEAN`, `DEVIATION`, `LOWER` and `UPPER` bound, in seconds.
    log_start : array of shape (states,)
        The log weight with which a path begins in a wave, or resumes in it after a gap beyond every bound.
    longest_step_s : float
        How far apart two events of one wave may lie.
    """

    transitions: np.ndarray
    durations: np.ndarray
    log_start: np.ndarray
    longest_step_s: float

    def __post_init__(self) -> None:
        states = len(self.log_start)
        if self.transitions.shape != (states, states) or self.durations.shape != (states, states, 4):
            raise ValueError("the transitions, durations and start weights are not of the same states")


class Path(NamedTuple):
    """The waves on a best path: the state, first event and last event of each."""

    states: np.ndarray
    firsts: np.ndarray
    lasts: np.ndarray


def fit_duration(gaps_s: np.ndarray) -> np.ndarray:
    """Return the mean, deviation and bounds of a truncated Gaussian, with bounds a little wider than the gaps seen."""
    low, high = np.quantile(gaps_s, [_BOUNDS_QUANTILE, 1 - _BOUNDS_QUANTILE])
    deviation = max(gaps_s.std(), _MIN_DEVIATION_S)
    return np.array([gaps_s.mean(), deviation, low / _BOUNDS_SLACK, high * _BOUNDS_SLACK])


def decode(times_s: np.ndarray, log_odds: np.ndarray, topology: Topology) -> Path:
    """Return the most likely waves, given each sorted event's log odds for each of them: shape (events, states)."""
    if log_odds.shape[1] != len(topology.log_start):
        raise ValueError("the emissions and the topology are not of the same states")
    events, states = np.nonzero(log_odds > _MIN_LOG_ODDS)
    nodes, continues = _viterbi(
        events,
        states,
        times_s[events].astype(float),
        log_odds[events, states].astype(float),
        topology.transitions,
        topology.durations,
        topology.log_start,
        topology.longest_step_s,
    )
    starts = np.flatnonzero(~continues)
    stops = np.append(starts[1:], len(nodes))[: len(starts)]
    return Path(states=states[nodes[starts]], firsts=events[nodes[starts]], lasts=events[nodes[stops - 1]])


@kernel
def _viterbi(
    events: np.ndarray,
    states: np.ndarray,
    times: np.ndarray,
    log_odds: np.ndarray,
    transitions: np.ndarray,
    durations: np.ndarray,
    log_start: np.ndarray,
    longest_step: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes (an event in a state) of the best path, and whether each continues the wave before it."""
    scores = np.empty(len(events))
    parents = np.empty(len(events), np.int64)
    continues = np.zeros(len(events), np.bool_)
    longest_gap = durations[:, :, UPPER].max()
    oldest = 0  # the first node that a gap can still reach from
    settled = -1  # the best node before that one, after which a path may resume
    settled_score = 0.0
    for node in range(len(events)):
        while times[node] - times[oldest] > longest_gap:
            if scores[oldest] > settled_score:
                settled = oldest
                settled_score = scores[oldest]
            oldest += 1

        state = states[node]
        best = settled_score + log_start[state]
        parent = settled
        same_wave = False
        for other in range(oldest, node):
            if events[other] == events[node]:
                break
            gap = times[node] - times[other]
            before = states[other]
            if before == state and events[other] + 1 == events[node] and gap <= longest_step:
                if scores[other] > best:
                    best = scores[other]
                    parent = other
                    same_wave = True
            elif durations[before, state, LOWER] <= gap <= durations[before, state, UPPER]:
                penalty = ((gap - durations[before, state, MEAN]) / durations[before, state, DEVIATION]) ** 2 / 2
                score = scores[other] + transitions[before, state] - _DURATION_WEIGHT * penalty
                if score > best:
                    best = score
                    parent = other
                    same_wave = False
        scores[node] = best + log_odds[node]
        parents[node] = parent
        continues[node] = same_wave

    path = np.empty(len(events), np.int64)
    length = 0
    node = int(np.argmax(scores)) if len(events) and scores.max() > 0 else -1
    while node >= 0:
        path[length] = node
        length += 1
        node = parents[node]
    path = path[:length][::-1].copy()
    return path, continues[path]
