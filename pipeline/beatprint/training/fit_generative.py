"""Fit the paper's own HMM: cluster the observations of each state, then refine them by Baum-Welch.

For the algorithm, see Rabiner (1989, doi:10.1109/5.18626).
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import softmax
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from beatprint.core.annotations import WAVES
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.fiducials import QRS, P, T
from beatprint.core.spans import find_runs, in_spans
from beatprint.learning.hmm_adapter import make_hmm
from beatprint.observe.preprocessing.lead import FrontEndSettings, PreprocessedLead
from beatprint.observe.waves.comparison.common import AFTER_P, NO_ECG, PARTS, WAVE_TRANSITIONS, Mixtures, log_emissions
from beatprint.observe.waves.comparison.generative import (
    DISCRETE,
    GAUSSIAN,
    DescriptorEmissions,
    GenerativeSegmenter,
    descriptor_terms,
    observe_events,
)
from beatprint.observe.waves.hmm import LOWER, UPPER, fit_duration
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus, preprocess_examples, run_jobs
from beatprint.training.sampler import ExampleSampler
from beatprint.training.settings import Classical, Generative
from beatprint.training.wave_targets import wave_spans
from beatprint.transforms.conditioning import FS

Observe = Callable[[PreprocessedLead], tuple[np.ndarray, np.ndarray]]  # the samples, and a row of values for each

_RANGES = {"bins": (1, 256), "clusters": (1, 64), "iterations": (0, 1000)}
_DRAWN_S = 30_000  # in all, at amount=1
_RECORD_S = 2800  # about what `ExampleSampler.for_waves` draws from one record
_NO_ECG_S = 60  # for each record, beside that
_BOUNDARY_SLACK = int(0.012 * FS)  # this near an annotated boundary, Baum-Welch may choose either side
_AGAINST_ANNOTATIONS = -20.0  # the log weight of any other state; finite, as overlapping waves fit no path
_CLUSTERED = 3000  # observations of each state
_LEAST_VARIANCE = 0.01
_PRIOR_COUNT = 0.5
# A wave or a gap may last longer than any in training.
_LEAST_WIDEST_S = 0.1
_LONGEST_GAP_S = {(P, QRS): 0.6, (QRS, T): 0.6, (T, P): 2.5, (T, QRS): 2.5, (P, P): 2.5}
# Where no T is annotated after a QRS, it mostly hides behind a P or the next QRS, so those gaps are not measured.
_FEWEST_GAPS = 20
_ANY_GAP = (0.5, 0.3, 0.1, 2.5)


class Segment(NamedTuple):
    """Consecutive annotated observations: their samples, values and parts, and the parts that they may be."""

    samples: np.ndarray
    values: np.ndarray
    parts: np.ndarray
    allowed: np.ndarray


def fit_generative(corpus: Corpus, settings: Generative) -> GenerativeSegmenter:
    """Fit the emissions and the durations."""
    check_settings(settings)
    segments = annotated_segments(corpus, _observe, _DRAWN_S)
    return run_jobs("Learning the HMM", [partial(_fit, segments, settings, corpus.seed)], 1)[0]


def check_settings(settings: Generative | Classical) -> None:
    """Raise UsageError for a count that is out of range."""
    for name, (least, most) in _RANGES.items():
        if not least <= (value := getattr(settings, name, least)) <= most:
            raise UsageError(f"segmenter.{name} must be from {least} to {most}; got {value}")


def annotated_segments(corpus: Corpus, observe: Observe, seconds: float) -> list[Segment]:
    """The annotated segments of about so many seconds of examples, and some segments with no ECG."""
    share = min(1, seconds / _RECORD_S / max(len(corpus.records), 1))
    job = partial(_record_segments, corpus.front_end, observe, share)
    segments = list(chain.from_iterable(corpus.gather("Describing waves", 1, job)))
    for kind, wave in enumerate(WAVES):
        if not any((segment.parts == kind).any() for segment in segments):
            raise BeatprintError(
                f"the training records have no marked {wave} waves; add records that do, or use data=default"
            )
    return segments


def _record_segments(
    front_end: FrontEndSettings, observe: Observe, share: float, sampler: ExampleSampler
) -> list[Segment]:
    # With a few Gaussians for each state, these models cannot hold drawn-out waves beside the ordinary ones.
    sampler = replace(sampler, amount=sampler.amount * share, drawn_out=0)
    annotated = (example for example in sampler.for_waves() if len(example.annotations.waves["QRS"]))
    segments: list[Segment] = []
    for example, lead in preprocess_examples(annotated, front_end):
        segments += _cut(example, *observe(lead))
    for _, lead in preprocess_examples(sampler.without_ecg(_NO_ECG_S), front_end):
        samples, values = observe(lead)
        parts = np.full(len(samples), NO_ECG)
        segments.append(Segment(samples, values, parts, np.eye(PARTS, dtype=bool)[parts]))
    return [segment for segment in segments if len(segment.samples)]


def _cut(example: Example, samples: np.ndarray, values: np.ndarray) -> Iterator[Segment]:
    before, parts, after = (
        annotated_parts(example, samples + shift) for shift in (-_BOUNDARY_SLACK, 0, _BOUNDARY_SLACK)
    )
    only = np.eye(PARTS, dtype=bool)
    allowed = only[before] | only[parts] | only[after]
    for start, stop in find_runs(in_spans(samples, example.all_waves * FS / example.fs) & (before != NO_ECG)):
        yield Segment(*(rows[start:stop] for rows in (samples, values, parts, allowed)))


def annotated_parts(example: Example, samples: np.ndarray) -> np.ndarray:
    """The wave that each sample lies in, or else the gap after the wave that ended last; `NO_ECG` before the first."""
    spans = [rows[np.isfinite(rows).all(axis=1)] for rows in (wave_spans(example, wave) for wave in WAVES)]
    ends = np.concatenate(spans)[:, 1]
    gaps = AFTER_P + np.repeat(np.arange(len(WAVES)), [len(rows) for rows in spans])
    waves_ended = np.searchsorted(np.sort(ends), samples, "right")
    parts = np.append(NO_ECG, gaps[ends.argsort()])[waves_ended]
    for kind in (T, P, QRS):
        parts[in_spans(samples, spans[kind])] = kind
    return parts


def clustered_moments(
    values: np.ndarray, states: np.ndarray, shape: tuple[int, int], terms: Callable[[np.ndarray], np.ndarray], seed: int
) -> np.ndarray:
    """The summed terms of k-means clusters of a few observations of each state: shape (clusters, states, terms)."""
    rng = np.random.default_rng(seed)
    scale = values.std(axis=0) + 1e-9
    moments = np.zeros((*shape, terms(values[:1]).shape[1]))
    for state in np.unique(states):
        few = values[rng.permutation(np.flatnonzero(states == state))[:_CLUSTERED]]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a cluster may stay empty
            clusters = KMeans(min(shape[0], len(few)), random_state=rng.integers(2**31)).fit_predict(few / scale)
        np.add.at(moments[:, state], clusters, terms(few))
    return moments


def baum_welch(
    mixtures: Mixtures, transitions: np.ndarray, segments: list[Segment], part_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One round, held to the annotations: each cluster's expected sum of terms, and the new transitions.

    `transitions` are weights whose rows need not sum to 1, and `part_of` says what each state is part of.
    """
    sums = transitions.sum(axis=1)
    held = [
        _hold_to_allowed(log_emissions(mixtures, segment.values), segment.allowed[:, part_of]) for segment in segments
    ]
    model = make_hmm(np.full(len(sums), 1 / len(sums)), transitions / sums[:, None], params="t", n_iter=1)
    model.transmat_prior = 1 + _PRIOR_COUNT
    model.fit(np.concatenate(held) + np.log(sums), [len(part) for part in held])
    coefficients = mixtures.coefficients()
    moments = np.zeros_like(coefficients)
    for segment, posteriors in zip(segments, model.posteriors, strict=True):
        terms = mixtures.terms(segment.values)
        responsibilities = softmax(coefficients @ terms.T, axis=0) * posteriors.T
        moments += responsibilities @ terms
    return moments, model.transmat_


def _hold_to_allowed(emissions: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Emissions against the best allowed one, and never so low that the scaled passes leave the range of floats."""
    best = np.where(allowed, emissions, -np.inf).max(axis=1, keepdims=True)
    return np.where(allowed, np.maximum(emissions - best, _AGAINST_ANNOTATIONS / 2), _AGAINST_ANNOTATIONS)


def _observe(lead: PreprocessedLead) -> tuple[np.ndarray, np.ndarray]:
    return lead.events, observe_events(lead)


def _fit(segments: list[Segment], settings: Generative, seed: int) -> GenerativeSegmenter:
    values = np.concatenate([segment.values for segment in segments])
    parts = np.concatenate([segment.parts for segment in segments])
    length, concavity, scale = values[:, :DISCRETE].T
    cuts = np.unique(np.quantile(concavity, np.arange(1, settings.bins) / settings.bins))
    edges = (_between_values(length), cuts, _between_values(scale))
    terms = partial(descriptor_terms, edges=edges)
    moments = clustered_moments(values, parts, (settings.clusters, PARTS), terms, seed)
    for _round in range(settings.iterations):
        moments, _ = baum_welch(_fit_mixtures(moments, edges), _equal_transitions(), segments, np.arange(PARTS))
    return GenerativeSegmenter(_fit_mixtures(moments, edges), *_fit_durations(segments))


def _between_values(values: np.ndarray) -> np.ndarray:
    seen = np.unique(values)
    return (seen[1:] + seen[:-1]) / 2


def _equal_transitions() -> np.ndarray:
    weights = np.eye(PARTS)
    for before, after in WAVE_TRANSITIONS:
        weights[before, AFTER_P + before] = weights[before, after] = weights[AFTER_P + before, after] = 1
    return weights


def _fit_mixtures(moments: np.ndarray, edges: tuple[np.ndarray, ...]) -> DescriptorEmissions:
    """The likeliest distributions for sums of `descriptor_terms`, with a little of every value in each."""
    counts, sums, squares, bins = np.split(moments, np.cumsum([1, GAUSSIAN, GAUSSIAN]), axis=2)
    means = sums / (counts + 1e-9)
    weights = counts[..., 0] + _PRIOR_COUNT
    spread = (squares - sums * means + _PRIOR_COUNT) / (counts + _PRIOR_COUNT)
    tables = np.split(bins + _PRIOR_COUNT, np.cumsum([len(cuts) + 1 for cuts in edges[:-1]]), axis=2)
    probabilities = np.dstack([table / table.sum(axis=2, keepdims=True) for table in tables])
    return DescriptorEmissions(
        edges, weights / weights.sum(axis=0), probabilities, means, np.maximum(spread, _LEAST_VARIANCE)
    )


def _fit_durations(segments: list[Segment]) -> tuple[np.ndarray, np.ndarray]:
    """The widths of the annotated waves and the gaps between them."""
    widths = []
    gaps = []
    for samples, _, parts, _ in segments:
        firsts = np.flatnonzero(np.diff(parts, prepend=-1))
        lasts = np.append(firsts[1:], len(parts)) - 1
        is_wave = parts[firsts] < AFTER_P
        kinds = parts[firsts[is_wave]]
        onsets = samples[firsts[is_wave]] / FS
        offsets = samples[lasts[is_wave]] / FS
        widths.append(np.column_stack([kinds, offsets - onsets]))
        gaps.append(np.column_stack([kinds[:-1], kinds[1:], onsets[1:] - offsets[:-1]]))

    kinds, widths_s = np.concatenate(widths).T
    width_gaussians = np.array([fit_duration(widths_s[kinds == kind]) for kind in (P, QRS, T)])
    width_gaussians[:, LOWER] = 0
    width_gaussians[:, UPPER] = np.maximum(width_gaussians[:, UPPER], _LEAST_WIDEST_S)

    earlier, later, gaps_s = np.concatenate(gaps).T
    gap_gaussians = np.tile(_ANY_GAP, (len(WAVE_TRANSITIONS), 1))
    for (before, after), longest_s in _LONGEST_GAP_S.items():
        seen_s = gaps_s[(earlier == before) & (later == after) & (gaps_s < longest_s)]
        if len(seen_s) >= _FEWEST_GAPS:
            row = WAVE_TRANSITIONS.index((before, after))
            gap_gaussians[row] = fit_duration(seen_s)
            gap_gaussians[row, UPPER] = longest_s
    return width_gaussians, gap_gaussians
