"""Fit the sample-by-sample HMM: spread each annotated part evenly over its states, then refine by Baum-Welch."""

from functools import partial

import numpy as np

from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.waves.comparison.classical import (
    CHAINS,
    PAIRS,
    PART_OF,
    STEP,
    VALUES,
    ClassicalSegmenter,
    SampleEmissions,
    observe_samples,
    product_terms,
)
from beatprint.observe.waves.comparison.common import AFTER_P, AFTER_T, NO_ECG, WAVE_TRANSITIONS
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.fit_generative import (
    Segment,
    annotated_segments,
    baum_welch,
    check_settings,
    clustered_moments,
)
from beatprint.training.settings import Classical

_DRAWN_S = 6000  # in all, at amount=1
_MOST_OBSERVATIONS = 400_000  # at amount=1
_ADDED_VARIANCE = 0.01
_PRIOR_COUNT = 1.0
_FIRST = np.searchsorted(PART_OF, np.arange(len(CHAINS)))  # the first state of each part
_LAST = np.append(_FIRST[1:], len(PART_OF)) - 1
_BREAK = 1e-9  # the probability that the ECG stops or resumes at a sample; no annotated segment shows it


def fit_classical(corpus: Corpus, settings: Classical) -> ClassicalSegmenter:
    """Fit the emissions and the transitions."""
    check_settings(settings)
    drawn = annotated_segments(corpus, _observe, _DRAWN_S)
    order = np.random.default_rng(corpus.seed).permutation(len(drawn))
    observations = np.cumsum([len(drawn[n].samples) for n in order])
    count = np.searchsorted(observations, _MOST_OBSERVATIONS * corpus.amount) + 1
    kept = [drawn[n] for n in order[:count]]
    return run_jobs("Learning the HMM", [partial(_fit, kept, settings, corpus.seed)], 1)[0]


def _observe(lead: PreprocessedLead) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(0, len(lead), STEP), observe_samples(lead)


def _fit(segments: list[Segment], settings: Classical, seed: int) -> ClassicalSegmenter:
    values = np.concatenate([segment.values for segment in segments])
    states = np.concatenate([_even_states(segment.parts) for segment in segments])
    mixtures = _fit_mixtures(clustered_moments(values, states, (settings.clusters, len(PART_OF)), product_terms, seed))
    transitions = _first_transitions(states)
    for _ in range(settings.iterations):
        moments, transitions = baum_welch(mixtures, transitions, segments, PART_OF)
        mixtures = _fit_mixtures(moments)
    transitions[_LAST[AFTER_T], _FIRST[NO_ECG]] = transitions[_FIRST[NO_ECG], _FIRST[AFTER_T]] = _BREAK
    return ClassicalSegmenter(mixtures, transitions / transitions.sum(axis=1, keepdims=True))


def _even_states(parts: np.ndarray) -> np.ndarray:
    """Share each run of one part equally among that part's states."""
    firsts = np.flatnonzero(np.diff(parts, prepend=-1))
    lengths = np.diff(firsts, append=len(parts))
    progress = (np.arange(len(parts)) - np.repeat(firsts, lengths) + 0.5) / np.repeat(lengths, lengths)
    return _FIRST[parts] + (progress * (_LAST - _FIRST + 1)[parts]).astype(np.int64)


def _first_transitions(states: np.ndarray) -> np.ndarray:
    """How often each possible step is taken. A wave runs through all its states; a gap may be cut short or left out."""
    size = len(PART_OF)
    possible = (np.eye(size) + np.eye(size, k=1)) * np.equal.outer(PART_OF, PART_OF)
    for before, after in WAVE_TRANSITIONS:
        gap = AFTER_P + before
        possible[_LAST[before], _FIRST[gap]] = possible[_FIRST[gap] : _LAST[gap] + 1, _FIRST[after]] = 1
        possible[_LAST[before], _FIRST[after]] = before != after
    counts = np.bincount(states[:-1] * size + states[1:], minlength=size**2).reshape(size, size)
    counts = possible * (counts + _PRIOR_COUNT)
    return counts / counts.sum(axis=1, keepdims=True)


def _fit_mixtures(moments: np.ndarray) -> SampleEmissions:
    """The likeliest Gaussians for sums of `product_terms`, widened a little."""
    products = np.empty((*moments.shape[:2], VALUES + 1, VALUES + 1))
    products[..., PAIRS[0], PAIRS[1]] = products[..., PAIRS[1], PAIRS[0]] = moments
    counts = products[..., 0, 0]
    sums = products[..., 0, 1:]
    means = sums / (counts[..., None] + 1e-9)
    weights = counts + _PRIOR_COUNT
    scatter = products[..., 1:, 1:] - sums[..., None] * means[..., None, :] + _PRIOR_COUNT * np.eye(VALUES)
    covariances = scatter / weights[..., None, None] + _ADDED_VARIANCE * np.eye(VALUES)
    return SampleEmissions(weights / weights.sum(axis=0), means, covariances)
