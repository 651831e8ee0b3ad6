"""Fit the paper's own HMM: cluster the observations of each state, then refine them by Baum-Welch."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import softmax
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from beatprint.core.annotations import WAVES
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.fiducials import QRS, P, T
from beatprint.core.spans import find_runs, in_spans
from beatprint.preprocessing.lead import FrontEndSettings, PreprocessedLead
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus, analysed, run_jobs
from beatprint.training.sampler import ExampleSampler
from beatprint.training.settings import Classical, Generative
from beatprint.training.wave_targets import wave_spans
from beatprint.transforms.conditioning import FS
from beatprint.waves.comparison.classical import make_hmm
from beatprint.waves.comparison.generative import (
    AFTER_P,
    DISCRETE,
    GAUSSIAN,
    NO_ECG,
    PARTS,
    WAVE_TRANSITIONS,
    DescriptorEmissions,
    GenerativeSegmenter,
    Mixtures,
    descriptor_terms,
    log_emissions,
    observe_events,
)
from beatprint.waves.hmm import fit_duration

Laws = TypeVar("Laws", bound=Mixtures)
Observe = Callable[[PreprocessedLead], tuple[np.ndarray, np.ndarray]]  # the samples, and a row of values for each

_RANGES = {"bins": (1, 256), "clusters": (1, 64), "iterations": (0, 1000)}
_DRAWN_S = 30_000  # in all, at amount=1
_RECORD_S = 1400  # about what `ExampleSampler.for_waves` draws from one record
_NO_ECG_S = 60  # for each record, beside that
_MARK_SLACK = int(0.012 * FS)  # this near a marked boundary, Baum-Welch may choose either side
_AGAINST_MARKS = -20.0  # the log weight of any other state; finite, as overlapping waves fit no path
_CLUSTERED = 3000  # observations of each state
_LEAST_VARIANCE, _PRIOR_COUNT = 0.01, 0.5
# A wave or a gap may last longer than any in training.
_LEAST_WIDEST_S = 0.1
_LONGEST_GAP_S = {(P, QRS): 0.6, (QRS, T): 0.6, (T, P): 2.5, (T, QRS): 2.5, (P, P): 2.5}
# Where the marks show no T after a QRS, it mostly hides behind a P or the next QRS, so those gaps are not measured.
_FEWEST_GAPS, _ANY_GAP = 20, (0.5, 0.3, 0.1, 2.5)


class Stretch(NamedTuple):
    """Observations in a row where every wave is marked: their samples, values and parts, and the parts they may be."""

    samples: np.ndarray
    values: np.ndarray
    parts: np.ndarray
    allowed: np.ndarray


def fit_generative(corpus: Corpus, settings: Generative) -> GenerativeSegmenter:
    """Fit the emissions and the durations."""
    check_settings(settings)
    stretches = marked_stretches(corpus, _observe, _DRAWN_S)
    return run_jobs("Learning the HMM", [partial(_fit, stretches, settings, corpus.seed)], 1)[0]


def check_settings(settings: Generative | Classical) -> None:
    """Raise UsageError for a count that is out of range."""
    for name, (least, most) in _RANGES.items():
        if not least <= (value := getattr(settings, name, least)) <= most:
            raise UsageError(f"segmenter.{name} must be from {least} to {most}; got {value}")


def marked_stretches(corpus: Corpus, observe: Observe, seconds: float) -> list[Stretch]:
    """The marked stretches of about so many seconds of examples, and some stretches with no ECG."""
    share = min(1, seconds / _RECORD_S / max(len(corpus.sources), 1))
    job = partial(_stretches, corpus.transform, observe, share)
    stretches = list(chain.from_iterable(corpus.gather("Describing waves", job)))
    for kind, wave in enumerate(WAVES):
        if not any((stretch.parts == kind).any() for stretch in stretches):
            raise BeatprintError(
                f"the training records have no marked {wave} waves; add records that do, or use data=default"
            )
    return stretches


def _stretches(transform: FrontEndSettings, observe: Observe, share: float, sampler: ExampleSampler) -> list[Stretch]:
    sampler = replace(sampler, amount=sampler.amount * share)
    marked = (example for example in sampler.for_waves() if len(example.marks.waves["QRS"]))
    stretches: list[Stretch] = []
    for example, lead in analysed(marked, transform):
        stretches += _cut(example, *observe(lead))
    for _, lead in analysed(sampler.without_ecg(_NO_ECG_S), transform):
        samples, values = observe(lead)
        parts = np.full(len(samples), NO_ECG)
        stretches.append(Stretch(samples, values, parts, np.eye(PARTS, dtype=bool)[parts]))
    return [stretch for stretch in stretches if len(stretch.samples)]


def _cut(example: Example, samples: np.ndarray, values: np.ndarray) -> Iterator[Stretch]:
    before, parts, after = (marked_parts(example, samples + shift) for shift in (-_MARK_SLACK, 0, _MARK_SLACK))
    only = np.eye(PARTS, dtype=bool)
    allowed = only[before] | only[parts] | only[after]
    for start, stop in find_runs(in_spans(samples, example.all_waves * FS / example.fs) & (before != NO_ECG)):
        yield Stretch(*(rows[start:stop] for rows in (samples, values, parts, allowed)))


def marked_parts(example: Example, samples: np.ndarray) -> np.ndarray:
    """The wave that each sample lies in, or else the gap after the wave that ended last; `NO_ECG` before the first."""
    spans = [rows[np.isfinite(rows).all(axis=1)] for rows in (wave_spans(example, wave) for wave in WAVES)]
    ends = np.concatenate(spans)[:, 1]
    gaps = AFTER_P + np.repeat(np.arange(len(WAVES)), [len(rows) for rows in spans])
    parts = np.append(NO_ECG, gaps[ends.argsort()])[np.searchsorted(np.sort(ends), samples, "right")]
    for kind in (T, P, QRS):
        parts[in_spans(samples, spans[kind])] = kind
    return parts


def clustered_moments(
    values: np.ndarray, states: np.ndarray, shape: tuple[int, int], terms: Callable[[np.ndarray], np.ndarray], seed: int
) -> np.ndarray:
    """The summed terms of k-means clusters of a few observations of each state: shape (clusters, states, terms)."""
    rng, scale = np.random.default_rng(seed), values.std(axis=0) + 1e-9
    moments = np.zeros((*shape, terms(values[:1]).shape[1]))
    for state in np.unique(states):
        few = values[rng.permutation(np.flatnonzero(states == state))[:_CLUSTERED]]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a cluster may stay empty
            clusters = KMeans(min(shape[0], len(few)), random_state=rng.integers(2**31)).fit_predict(few / scale)
        np.add.at(moments[:, state], clusters, terms(few))
    return moments


def baum_welch(
    laws: Mixtures, transitions: np.ndarray, stretches: list[Stretch], part_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One round, held to the marks: each cluster's expected sum of terms, and the new transitions.

    `transitions` are weights whose rows need not sum to 1, and `part_of` says what each state is part of.
    """
    sums = transitions.sum(axis=1)
    emissions = [_held(log_emissions(laws, stretch.values), stretch.allowed[:, part_of]) for stretch in stretches]
    model = make_hmm(np.full(len(sums), 1 / len(sums)), transitions / sums[:, None], params="t", n_iter=1)
    model.transmat_prior = 1 + _PRIOR_COUNT
    model.fit(np.concatenate(emissions) + np.log(sums), [len(part) for part in emissions])
    coefficients = laws.coefficients()
    moments = np.zeros_like(coefficients)
    for stretch, posteriors in zip(stretches, model.posteriors, strict=True):
        terms = laws.terms(stretch.values)
        moments += (softmax(coefficients @ terms.T, axis=0) * posteriors.T) @ terms
    return moments, model.transmat_


def _held(emissions: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Emissions against the best allowed one, and never so low that the scaled passes leave the range of floats."""
    best = np.where(allowed, emissions, -np.inf).max(axis=1, keepdims=True)
    return np.where(allowed, np.maximum(emissions - best, _AGAINST_MARKS / 2), _AGAINST_MARKS)


def _observe(lead: PreprocessedLead) -> tuple[np.ndarray, np.ndarray]:
    return lead.events, observe_events(lead)


def _fit(stretches: list[Stretch], settings: Generative, seed: int) -> GenerativeSegmenter:
    values, parts = np.concatenate([s.values for s in stretches]), np.concatenate([s.parts for s in stretches])
    length, concavity, scale = values[:, :DISCRETE].T
    cuts = np.unique(np.quantile(concavity, np.arange(1, settings.bins) / settings.bins))
    edges = (_between_values(length), cuts, _between_values(scale))
    terms = partial(descriptor_terms, edges=edges)
    laws = _laws(clustered_moments(values, parts, (settings.clusters, PARTS), terms, seed), edges)
    for _ in range(settings.iterations):
        laws = _laws(baum_welch(laws, _equal_transitions(), stretches, np.arange(PARTS))[0], edges)
    return GenerativeSegmenter(laws, *_durations(stretches))


def _between_values(values: np.ndarray) -> np.ndarray:
    seen = np.unique(values)
    return (seen[1:] + seen[:-1]) / 2


def _equal_transitions() -> np.ndarray:
    weights = np.eye(PARTS)
    for before, after in WAVE_TRANSITIONS:
        weights[before, AFTER_P + before] = weights[before, after] = weights[AFTER_P + before, after] = 1
    return weights


def _laws(moments: np.ndarray, edges: tuple[np.ndarray, ...]) -> DescriptorEmissions:
    """The likeliest laws for sums of `descriptor_terms`, with a little of every value in each."""
    counts, sums, squares, bins = np.split(moments, np.cumsum([1, GAUSSIAN, GAUSSIAN]), axis=2)
    means, weights = sums / (counts + 1e-9), counts[..., 0] + _PRIOR_COUNT
    spread = (squares - sums * means + _PRIOR_COUNT) / (counts + _PRIOR_COUNT)
    tables = np.split(bins + _PRIOR_COUNT, np.cumsum([len(cuts) + 1 for cuts in edges[:-1]]), axis=2)
    chances = np.dstack([table / table.sum(axis=2, keepdims=True) for table in tables])
    return DescriptorEmissions(
        edges, weights / weights.sum(axis=0), chances, means, np.maximum(spread, _LEAST_VARIANCE)
    )


def _durations(stretches: list[Stretch]) -> tuple[np.ndarray, np.ndarray]:
    """The widths of the marked waves and the gaps between them."""
    widths, gaps = [], []
    for samples, _, parts, _ in stretches:
        firsts = np.flatnonzero(np.diff(parts, prepend=-1))
        lasts, is_wave = np.append(firsts[1:], len(parts)) - 1, parts[firsts] < AFTER_P
        kinds, onsets, offsets = parts[firsts[is_wave]], samples[firsts[is_wave]] / FS, samples[lasts[is_wave]] / FS
        widths.append(np.column_stack([kinds, offsets - onsets]))
        gaps.append(np.column_stack([kinds[:-1], kinds[1:], onsets[1:] - offsets[:-1]]))
    width, gap = np.concatenate(widths), np.concatenate(gaps)
    width_laws = np.array([fit_duration(width[width[:, 0] == kind, 1]) for kind in (P, QRS, T)])
    width_laws[:, 2], width_laws[:, 3] = 0, np.maximum(width_laws[:, 3], _LEAST_WIDEST_S)
    gap_laws = np.tile(_ANY_GAP, (len(WAVE_TRANSITIONS), 1))
    for couplet, longest in _LONGEST_GAP_S.items():
        seen = gap[(gap[:, :2] == couplet).all(axis=1) & (gap[:, 2] < longest), 2]
        if len(seen) >= _FEWEST_GAPS:
            gap_laws[WAVE_TRANSITIONS.index(couplet)] = *fit_duration(seen)[:3], longest
    return width_laws, gap_laws
