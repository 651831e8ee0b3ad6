"""From each frame's probabilities to episodes of the underlying rhythm, of poor signal and of noise."""

from collections.abc import Sequence

import numpy as np

from beatprint.core.rhythms import NOISE, UNDETERMINED, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.core.spans import Span, in_spans, span_rows
from beatprint.interpret.rhythm.hmm import CompetingHmms
from beatprint.observe.frames import FRAME_S
from beatprint.observe.waves.no_ecg import LONGEST_RR_S, NO_ECG

_VENTRICULAR = (VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION)
_MAX_SHIFT_S = 1.0  # of a border, to the middle between two beats


def is_too_short(samples: int, fs: float) -> bool:
    """Whether a signal, such as a cart's median beat, is less than one frame, and shows neither rhythm nor quality."""
    return samples < FRAME_S * fs


def decode_episodes(
    hmms: CompetingHmms, probabilities: np.ndarray, beats: np.ndarray, unusable: Sequence[Span], samples: int, fs: float
) -> list[Span]:
    """Return episodes of the HMMs' states that cover the whole signal, with borders midway between two beats.

    `probabilities` has a row for each frame, and `unusable` holds what the delineator could not read.
    """
    if is_too_short(samples, fs):
        return [Span(0, samples, UNDETERMINED)]
    probabilities, allowed = _restrict_states(hmms.states, probabilities, beats, unusable, fs)
    path = hmms.decode(probabilities, allowed)
    firsts = np.flatnonzero(np.diff(path, prepend=-1))
    confidence = np.add.reduceat(probabilities[np.arange(len(path)), path], firsts) / np.diff(firsts, append=len(path))
    borders = [0, *_between_beats(firsts[1:] * FRAME_S * fs, beats, fs), samples]
    names = [hmms.states[state] for state in path[firsts]]
    episodes = map(Span, borders, borders[1:], names, confidence.tolist())
    return [episode for episode in episodes if episode.stop > episode.start]


def _restrict_states(
    states: tuple[str, ...], probabilities: np.ndarray, beats: np.ndarray, unusable: Sequence[Span], fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the probabilities given where beats were found, and which states each frame may be in."""
    middles = (np.arange(len(probabilities)) + 0.5) * FRAME_S * fs
    beatless = in_spans(middles, span_rows(unusable, NO_ECG))
    lost = in_spans(middles, unusable) & ~beatless
    long_intervals = np.column_stack([beats[:-1], beats[1:]])[np.diff(beats) > LONGEST_RR_S * fs]
    in_pause = in_spans(middles, long_intervals) & ~beatless & ~lost

    probabilities = probabilities.astype(float)
    allowed = np.ones(probabilities.shape, bool)
    allowed[beatless] = np.isin(states, [*_VENTRICULAR, NOISE])
    allowed[in_pause, states.index(NOISE)] = False  # the lead was found quiet there

    # Where there are no beats, whatever is not a ventricular tachyarrhythmia is noise.
    probabilities[beatless] *= np.isin(states, _VENTRICULAR)
    probabilities[beatless, states.index(NOISE)] = 1 - probabilities[beatless].sum(axis=1).clip(max=1)
    probabilities[lost] = np.equal(states, UNDETERMINED)  # a gap says nothing, and is cut out later
    return probabilities, allowed


def _between_beats(borders: np.ndarray, beats: np.ndarray, fs: float) -> list[int]:
    edges = np.concatenate([[-np.inf], beats, [np.inf]])
    before = np.searchsorted(beats, borders)
    middles = (edges[before] + edges[before + 1]) / 2 if len(beats) else borders
    moved = np.where(np.abs(middles - borders) < _MAX_SHIFT_S * fs, middles, borders)
    return np.ceil(moved).astype(int).tolist()
