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

from beatprint.learning.arrays import Array
from beatprint.transforms.kernels import kernel
from beatprint.transforms.running import Ragged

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
        The log weight of a gap from one wave to another, at most 0; −inf forbids it.
    durations : array of shape (states, states, 4)
        That gap's `MEAN`, `DEVIATION`, `LOWER` and `UPPER` bound, in seconds.
    log_start : array of shape (states,)
        The log weight with which a path begins in a wave, or resumes in it after a gap beyond every bound.
    longest_step_s : float
        How far apart two events of one wave may lie.
    """

    transitions: Array
    durations: Array
    log_start: Array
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


def decode(times_s: np.ndarray, log_odds: np.ndarray, topology: Topology, by_lead: Ragged | None = None) -> Path:
    """Return the most likely waves, given each sorted event's log odds for each of them: shape (events, states).

    If the events are of several leads, each lead has its own times and its own path.
    """
    if log_odds.shape[1] != len(topology.log_start):
        raise ValueError("the emissions and the topology are not of the same states")
    events, states = np.divmod(np.flatnonzero(log_odds > _MIN_LOG_ODDS), log_odds.shape[1])
    on_path, continues = _viterbi(
        events.searchsorted([0, len(times_s)] if by_lead is None else by_lead.edges),
        events,
        states,
        times_s[events].astype(float),
        log_odds[events, states].astype(float),
        topology.transitions,
        topology.durations,
        topology.log_start,
        topology.longest_step_s,
        topology.durations[..., UPPER].max(),
    )
    nodes = np.flatnonzero(on_path)
    starts = np.flatnonzero(~continues[nodes])
    stops = np.append(starts[1:], len(nodes))[: len(starts)]
    return Path(states=states[nodes[starts]], firsts=events[nodes[starts]], lasts=events[nodes[stops - 1]])


@kernel
def _viterbi(
    edges: np.ndarray,
    events: np.ndarray,
    states: np.ndarray,
    times: np.ndarray,
    log_odds: np.ndarray,
    transitions: np.ndarray,
    durations: np.ndarray,
    log_start: np.ndarray,
    longest_step: float,
    longest_gap: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each node (an event in a state) is on the best path, and whether it continues a wave."""
    scores = np.empty(len(events))
    parents = np.empty(len(events), np.int64)
    continues = np.zeros(len(events), np.bool_)
    on_path = np.zeros(len(events), np.bool_)
    for lead in range(len(edges) - 1):
        oldest = edges[lead]  # the first node that a gap can still reach from
        settled = -1  # the best node before that one, after which a path may resume
        settled_score = 0.0
        last = -1  # the best node of all
        last_score = 0.0
        for node in range(edges[lead], edges[lead + 1]):
            while times[node] - times[oldest] > longest_gap:
                if scores[oldest] > settled_score:
                    settled = oldest
                    settled_score = scores[oldest]
                oldest += 1
            state = states[node]
            best = settled_score + log_start[state]
            parents[node] = settled
            # No step gains weight, so from the latest node backwards most are ruled out by their score alone.
            for other in range(node - 1, oldest - 1, -1):
                if scores[other] < best or events[other] == events[node]:
                    continue
                gap = times[node] - times[other]
                before = states[other]
                same_wave = before == state and events[other] + 1 == events[node] and gap <= longest_step
                if same_wave:
                    score = scores[other]
                elif durations[before, state, LOWER] <= gap <= durations[before, state, UPPER]:
                    penalty = ((gap - durations[before, state, MEAN]) / durations[before, state, DEVIATION]) ** 2 / 2
                    score = scores[other] + transitions[before, state] - _DURATION_WEIGHT * penalty
                else:
                    continue
                if score > best:
                    best = score
                    parents[node] = other
                    continues[node] = same_wave
            scores[node] = best + log_odds[node]
            if scores[node] > last_score:
                last = node
                last_score = scores[node]
        while last >= 0:
            on_path[last] = True
            last = parents[last]
    return on_path, continues
