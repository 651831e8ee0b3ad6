"""Fit one HMM for each rhythm, on the beat classifier's held-out probabilities."""

import numpy as np

from beatprint.beats.classifier import BeatProbabilities
from beatprint.core.rhythms import OTHER_RHYTHM, RHYTHM_NAMES, SINUS
from beatprint.rhythm.decoder import TRAINING_ALPHABET, RhythmDecoder, fit_rhythm, quantise_beats
from beatprint.training.beat_examples import UNKNOWN
from beatprint.training.fit_beats import BeatTable

_MOST_BEATS = 100  # of an episode


def fit_rhythms(beats: BeatTable, probabilities: np.ndarray, seed: int) -> RhythmDecoder:
    """Fit one HMM for each rhythm that the beats hold. Other rhythms, such as AV block, count as sinus."""
    symbols = quantise_beats(BeatProbabilities(probabilities, beats.atria), TRAINING_ALPHABET)
    rhythms = beats.metadata["rhythm"].copy()
    rhythms[rhythms == RHYTHM_NAMES.index(OTHER_RHYTHM)] = RHYTHM_NAMES.index(SINUS)
    starts = np.flatnonzero(np.diff(rhythms, prepend=-2) | np.diff(beats.metadata["sequence"], prepend=-1))
    episodes = np.split(symbols, starts[1:])
    models = []
    for number in np.unique(rhythms[rhythms != UNKNOWN]):
        own = [episodes[n][:_MOST_BEATS] for n in np.flatnonzero(rhythms[starts] == number)]
        models.append(fit_rhythm(RHYTHM_NAMES[number], own, seed, TRAINING_ALPHABET))
    return RhythmDecoder(tuple(models), TRAINING_ALPHABET)
