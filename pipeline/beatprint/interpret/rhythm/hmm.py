"""Competing hidden Markov models over the frames: one for each rhythm, for poor signal and for noise.

The rhythm model's probabilities are their emissions, as in a hybrid of HMM and neural network. Each is a left-to-right
chain, which sets its shortest episode, and is left at the rate at which the training episodes ended. The models are
joined into one, so that the best path gives each span to the model under which it is most likely. `undetermined`
competes with a constant emission, and so wins wherever no rhythm is likely enough for long enough.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, AV_BLOCK, UNDETERMINED, VENTRICULAR_FIBRILLATION
from beatprint.learning.arrays import Array
from beatprint.transforms.kernels import kernel

_MIN_FRAMES = {ATRIAL_FIBRILLATION: 3, ATRIAL_FLUTTER: 3, AV_BLOCK: 2, VENTRICULAR_FIBRILLATION: 2}
_FLOOR = 1e-3
_PRIOR_FRAMES = 10  # of an episode of a state that training lacks


@dataclass(frozen=True, eq=False)
class CompetingHmms:
    """The states, the probability that each ends after a frame, and the probability that a name needs."""

    states: tuple[str, ...]
    exits: Array
    min_probability: float

    def __post_init__(self) -> None:
        if self.exits.shape != (len(self.states),) or not ((self.exits > 0) & (self.exits < 1)).all():
            raise ValueError("each rhythm's HMM needs a probability of ending")

    @cached_property
    def _joined(self) -> tuple[np.ndarray, np.ndarray]:
        """The model of each link of the chains, and the log weight of each step between two links."""
        lengths = np.array([_MIN_FRAMES.get(state, 1) for state in self.states])
        lasts = np.cumsum(lengths) - 1
        steps = np.eye(lengths.sum(), k=1)
        steps[lasts] = 0
        steps[np.ix_(lasts, lasts + 1 - lengths)] = self.exits[:, None] * (1 - np.eye(len(lasts))) / (len(lasts) - 1)
        steps[lasts, lasts] = 1 - self.exits
        with np.errstate(divide="ignore"):
            return np.repeat(np.arange(len(lengths)), lengths), np.log(steps)

    def decode(self, probabilities: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """Return the state of each frame on the best path. Both arrays have the shape (frames, states)."""
        emissions = probabilities + _FLOOR
        emissions[:, self.states.index(UNDETERMINED)] += self.min_probability
        owners, transitions = self._joined
        log_emissions = np.where(allowed, np.log(emissions), -np.inf)
        # The signal's edges cut episodes short, but a path may not begin or end with a glimpse of one.
        start = np.where(np.diff(owners, prepend=-1) != 0, 0, -np.inf)
        end = np.where(np.diff(owners, append=-1) != 0, 0, -np.inf)
        log_emissions = log_emissions[:, owners]
        log_emissions[-1] += end
        return owners[viterbi(start, transitions, np.ascontiguousarray(log_emissions))]


def fit_hmms(states: Sequence[str], sequences: Iterable[np.ndarray], min_probability: float) -> CompetingHmms:
    """Count how often each state ends, in sequences of indices into `states` that are negative where unknown."""
    frames = np.full(len(states), _PRIOR_FRAMES)
    ends = np.ones(len(states))
    for sequence in sequences:
        known = sequence[sequence >= 0]
        frames += np.bincount(known[:-1], minlength=len(states))
        ends += np.bincount(known[:-1][np.diff(known) != 0], minlength=len(states))
    return CompetingHmms(tuple(states), ends / frames, min_probability)


@kernel
def viterbi(start: np.ndarray, transitions: np.ndarray, emissions: np.ndarray) -> np.ndarray:
    """Return the best path through a dense HMM, from log weights; `emissions` has the shape (steps, states)."""
    steps, states = emissions.shape
    parents = np.zeros((steps, states), np.uint8)
    scores = start + emissions[0]
    best = np.empty(states)
    for n in range(1, steps):
        best[:] = -np.inf
        for before in range(states):
            for state in range(states):
                score = scores[before] + transitions[before, state]
                if score > best[state]:
                    best[state] = score
                    parents[n, state] = before
        for state in range(states):
            scores[state] = best[state] + emissions[n, state]
    path = np.zeros(steps, np.int64)
    for state in range(states):
        if scores[state] > scores[path[-1]]:
            path[-1] = state
    for n in range(steps - 1, 0, -1):
        path[n - 1] = parents[n, path[n]]
    return path
