"""Competing hidden Markov models, one for each rhythm, over the sequence of beats.

A beat is observed as one symbol: its class, and what the atria seem to be doing. The models are joined into one, with a
cost for each change of rhythm, so that the best path gives each segment to the model under which it is most likely.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatprint.beats.classifier import BeatProbabilities
from beatprint.core.annotations import CLASSES
from beatprint.core.rhythms import AF_RHYTHMS, RHYTHMS, SINUS
from beatprint.core.spans import Span, segment_index
from beatprint.transforms.kernels import kernel

_SWITCH = -4.0  # the log weight of a change of rhythm
_ATRIAL_SWITCH = -9.0  # and of one into or out of fibrillation, whose evidence is shared by neighbouring beats
_FEWEST_FOR_A_RHYTHM = 3
_FEWEST_BEATS = {name: rhythm.min_beats for name, rhythm in RHYTHMS.items() if rhythm.min_beats > 1}


@dataclass(frozen=True)
class Alphabet:
    """The symbols that a model's HMMs emit: each class of beat at each level of atrial evidence.

    `edges` part the probability of fibrillation or flutter into levels. One more level stands for flutter.
    """

    edges: tuple[float, ...]

    @property
    def size(self) -> int:
        """The number of symbols."""
        return len(CLASSES) * (len(self.edges) + 2)


TRAINING_ALPHABET = Alphabet(edges=(0.1, 0.5, 0.9))  # of new models; a stored model keeps its own


def quantise_beats(probabilities: BeatProbabilities, alphabet: Alphabet) -> np.ndarray:
    """One symbol for each beat."""
    organised, fibrillation, flutter = probabilities.atria.T
    level = np.searchsorted(alphabet.edges, 1 - organised)
    level[(1 - organised > 0.5) & (flutter > fibrillation)] = len(alphabet.edges) + 1
    return level * len(CLASSES) + probabilities.classes.argmax(axis=1)


@dataclass(frozen=True, eq=False)
class RhythmHmm:
    """One rhythm's HMM: the probabilities of its first state, of its transitions, and of each symbol in each state."""

    name: str
    start: np.ndarray
    transitions: np.ndarray
    emissions: np.ndarray

    def __post_init__(self) -> None:
        states = len(self.start)
        if self.transitions.shape != (states, states) or self.emissions.shape[:-1] != (states,):
            raise ValueError(f"the model of {self.name} rhythm has arrays of the wrong shape")


@dataclass(frozen=True, eq=False)
class RhythmDecoder:
    """The competing models, and the symbols that they emit."""

    models: tuple[RhythmHmm, ...]
    alphabet: Alphabet

    def __post_init__(self) -> None:
        for model in self.models:
            if model.emissions.shape[1] != self.alphabet.size:
                raise ValueError(f"the model of {model.name} rhythm does not emit the symbols of its alphabet")

    @cached_property
    def _joined(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each state's model, and the log start, transition and emission weights of the joined HMM."""
        owner = np.repeat(np.arange(len(self.models)), [len(model.start) for model in self.models])
        start = np.log(np.concatenate([model.start for model in self.models]))
        atrial = np.array([model.name in AF_RHYTHMS for model in self.models])[owner]
        transitions = np.where(atrial[:, None] | atrial, _ATRIAL_SWITCH, _SWITCH) + start
        for number, model in enumerate(self.models):
            transitions[np.ix_(owner == number, owner == number)] = np.log(model.transitions)
        return owner, start, transitions, np.log(np.vstack([model.emissions for model in self.models])).T.copy()

    def episodes(self, symbols: np.ndarray) -> list[tuple[int, int, str]]:
        """The first beat, the beat after the last, and the name of each episode in an unbroken run of beats."""
        owner, start, transitions, emissions = self._joined
        winners = owner[viterbi(start, transitions, emissions, symbols)]
        starts = np.flatnonzero(np.diff(winners, prepend=-1))
        stops = np.append(starts[1:], len(symbols))
        names = [self.models[winner].name for winner in winners[starts]]
        return _merge_short_episodes(zip(starts.tolist(), stops.tolist(), names, strict=True))


def rhythm_spans(
    rhythms: RhythmDecoder, probabilities: BeatProbabilities, beats: np.ndarray, unusable: Sequence[Span], samples: int
) -> list[Span]:
    """The episodes in samples. They change midway between two beats, and none crosses an unusable segment."""
    segments = segment_index(beats, unusable)
    symbols = quantise_beats(probabilities, rhythms.alphabet)
    spans = []
    edges = [0, *(edge for span in unusable for edge in span[:2]), samples]
    for segment in np.unique(segments[segments % 2 == 0]):
        rows = slice(*np.searchsorted(segments, [segment, segment + 1]))
        borders = np.concatenate(
            [[edges[segment]], (beats[rows][:-1] + beats[rows][1:] + 1) // 2, [edges[segment + 1]]]
        )
        if len(symbols[rows]) >= _FEWEST_FOR_A_RHYTHM:
            spans += [Span(int(borders[a]), int(borders[b]), name) for a, b, name in rhythms.episodes(symbols[rows])]
    return spans


def _merge_short_episodes(episodes: Iterable[tuple[int, int, str]]) -> list[tuple[int, int, str]]:
    """An episode too short to bear its name goes on as the rhythm before it, or as sinus."""
    kept: list[tuple[int, int, str]] = []
    for start, stop, name in episodes:
        if stop - start < _FEWEST_BEATS.get(name, 1):
            name = kept[-1][2] if kept and kept[-1][2] not in _FEWEST_BEATS else SINUS
        kept.append((kept.pop()[0] if kept and kept[-1][2] == name else start, stop, name))
    return kept


@kernel
def viterbi(start: np.ndarray, transitions: np.ndarray, emissions: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """The best path through a dense HMM, from log weights; `emissions` has a row for each symbol."""
    states = len(start)
    parents, scores = np.zeros((len(symbols), states), np.uint8), start + emissions[symbols[0]]
    best = np.empty(states)
    for n in range(1, len(symbols)):
        best[:] = -np.inf
        for before in range(states):
            for state in range(states):
                if scores[before] + transitions[before, state] > best[state]:
                    best[state], parents[n, state] = scores[before] + transitions[before, state], before
        for state in range(states):
            scores[state] = best[state] + emissions[symbols[n], state]
    path = np.empty(len(symbols), np.int64)
    path[-1] = scores.argmax()
    for n in range(len(symbols) - 1, 0, -1):
        path[n - 1] = parents[n, path[n]]
    return path


def fit_rhythm(name: str, sequences: Sequence[np.ndarray], seed: int, alphabet: Alphabet) -> RhythmHmm:
    """Fit one rhythm's HMM by Baum-Welch, from a cycle of as many states as the rhythm's pattern has beats."""
    from hmmlearn.hmm import CategoricalHMM

    states = RHYTHMS[name].hmm_states
    rng = np.random.default_rng(seed)
    observed = np.concatenate(sequences)
    ectopic = np.arange(alphabet.size) % len(CLASSES) != 0
    emissions = (np.bincount(observed, minlength=alphabet.size) + 1.0) * rng.uniform(0.9, 1.1, (states, alphabet.size))
    if states > 1:
        emissions[:-1, ectopic] *= 0.02
        emissions[-1, ~ectopic] *= 0.02
    transitions = np.roll(np.eye(states), 1, axis=1) + (0.02 if name != SINUS else np.array([[9, 0], [0, 0.1]]))
    priors = {"startprob_prior": 2.0, "transmat_prior": 1.5, "emissionprob_prior": 1.02}
    model = CategoricalHMM(
        states, n_features=alphabet.size, init_params="", n_iter=8, implementation="scaling", **priors
    )
    model.startprob_ = np.full(states, 1 / states)
    model.transmat_, model.emissionprob_ = (part / part.sum(axis=1, keepdims=True) for part in (transitions, emissions))
    model.fit(observed[:, None], [len(sequence) for sequence in sequences])
    return RhythmHmm(name, model.startprob_, model.transmat_, model.emissionprob_)
