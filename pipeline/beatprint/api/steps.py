"""The steps from a recording to its labels. `run_steps` lists them, and returns what each one gave."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.api.blocks import LONGEST_BLOCK_S, DelineatedBlock, delineate_block, in_threads, join_blocks, plan_blocks
from beatprint.api.labels import Labels
from beatprint.api.model import Model
from beatprint.api.tables import tabulate
from beatprint.beats.classes import Q
from beatprint.beats.classifier import ATRIAL_STATES, BeatClassifier, BeatProbabilities
from beatprint.beats.descriptors import COLUMN
from beatprint.beats.intervals import rr_intervals
from beatprint.beats.morphology import cluster_by_qrs
from beatprint.core.annotations import CLASSES
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.rhythm.decoder import rhythm_spans
from beatprint.rhythm.postprocess import boost_v_in_sustained_vt, drop_p_in_af_and_pacing, merge_s_into_n_in_af
from beatprint.runtime.cores import usable_cores
from beatprint.waves.delineator import Delineator

Progress = Callable[[float], None]  # is told the share of the work that is done
Result = TypeVar("Result")

_BATCH_BEATS = 4096  # that are compared with each other
_BATCH_MARGIN = 256  # more beats on each side, as context
_MOST_THREADS = 8
_DELINEATION_SHARE = 0.85  # of the time, for the progress bar
_USABLE_QUALITY = 0.1  # of the best lead's, at a beat
_CONFIDENCE_DECIMALS = 4


class BeatLabels(NamedTuple):
    """For each QRS: an index into `CLASSES`, its probability, and the cluster. An unreadable beat has Q, NaN, NaN."""

    classes: np.ndarray
    confidence: np.ndarray
    clusters: np.ndarray


@dataclass(frozen=True, eq=False)
class StepResults:
    """What each step gave.

    Attributes
    ----------
    delineated : DelineatedBlock
        The waves, the unusable segments and the beats' descriptors, before any correction by the rhythm.
    probabilities : BeatProbabilities
        The classifier's own answer for each of the `delineated.readable` beats.
    rhythms : list of Span
    beats : BeatLabels
    labels : Labels
    """

    delineated: DelineatedBlock
    probabilities: BeatProbabilities
    rhythms: list[Span]
    beats: BeatLabels
    labels: Labels


def run_steps(
    recording: Recording,
    model: Model,
    *,
    given: np.ndarray | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    block_s: float = LONGEST_BLOCK_S,
) -> StepResults:
    """Label a checked recording. `given` holds sorted beat positions, which take the place of the detected ones."""
    fs = recording.fs
    threads = threads or min(usable_cores(), _MOST_THREADS)

    delineated = delineate(recording, model.waves, given, block_s, threads, progress)
    probabilities = classify_beats(delineated, model.beats, fs, threads, progress)
    rhythms = rhythm_spans(model.rhythms, probabilities, delineated.peaks, delineated.unusable, len(recording.signal))
    corrected = correct_by_rhythm(probabilities.classes, delineated.peaks, rhythms, fs)
    beats = label_beats(delineated, corrected)
    fiducials = drop_p_in_af_and_pacing(delineated.fiducials, beats.classes, rhythms, fs)
    labels = tabulate(
        recording,
        fiducials,
        np.array(CLASSES, object)[beats.classes],
        confidence=beats.confidence,
        families=beats.clusters,
        rhythms=rhythms,
        unusable=delineated.unusable,
    )
    return StepResults(delineated, probabilities, rhythms, beats, labels)


def delineate(
    recording: Recording,
    delineator: Delineator,
    given: np.ndarray | None = None,
    block_s: float = LONGEST_BLOCK_S,
    threads: int = 1,
    progress: Progress | None = None,
) -> DelineatedBlock:
    """Find the waves and describe the beats, a block of signal at a time."""
    blocks = plan_blocks(recording, block_s)
    parts = in_threads(partial(delineate_block, recording, delineator, given), blocks, threads)
    parts = _with_progress(parts, len(blocks), progress, 0, _DELINEATION_SHARE)
    return join_blocks(blocks, parts, len(recording.signal), recording.fs)


def classify_beats(
    delineated: DelineatedBlock,
    classifier: BeatClassifier,
    fs: float,
    threads: int = 1,
    progress: Progress | None = None,
) -> BeatProbabilities:
    """Classify the readable beats, a batch at a time. Batches follow the beats, so blocks do not change them."""
    rows = np.flatnonzero(delineated.readable)
    if not len(rows):
        return BeatProbabilities(np.empty((0, len(CLASSES))), np.empty((0, len(ATRIAL_STATES))))
    rr_s = rr_intervals(delineated.centres[rows], fs, delineated.unusable)

    def classify(batch: np.ndarray) -> BeatProbabilities:
        start = max(batch[0] - _BATCH_MARGIN, 0)
        stop = batch[-1] + 1 + _BATCH_MARGIN
        return classifier(delineated.descriptors[:, rows[start:stop]], rr_s[start:stop]).take(batch - start)

    batches = np.array_split(np.arange(len(rows)), math.ceil(len(rows) / _BATCH_BEATS))
    parts = list(_with_progress(in_threads(classify, batches, threads), len(batches), progress, _DELINEATION_SHARE, 1))
    return BeatProbabilities(
        classes=np.concatenate([part.classes for part in parts], dtype=float),
        atria=np.concatenate([part.atria for part in parts], dtype=float),
    )


def correct_by_rhythm(probabilities: np.ndarray, peaks: np.ndarray, rhythms: list[Span], fs: float) -> np.ndarray:
    """Return the probabilities of the classes, given the rhythm that each beat lies in."""
    probabilities = merge_s_into_n_in_af(probabilities, peaks, rhythms)
    return boost_v_in_sustained_vt(probabilities, peaks, rhythms, fs)


def label_beats(delineated: DelineatedBlock, probabilities: np.ndarray) -> BeatLabels:
    """Give each readable beat its likeliest class and its cluster."""
    readable = delineated.readable
    count = len(readable)
    beats = BeatLabels(classes=np.full(count, Q), confidence=np.full(count, np.nan), clusters=np.full(count, np.nan))
    beats.classes[readable] = probabilities.argmax(axis=1)
    beats.confidence[readable] = probabilities.max(axis=1).round(_CONFIDENCE_DECIMALS)
    beats.clusters[readable] = _cluster_in_best_lead(delineated.descriptors, readable)
    return beats


def _cluster_in_best_lead(descriptors: np.ndarray, readable: np.ndarray) -> np.ndarray:
    """Cluster the beats by their QRS in the lead of best quality, or in the next best wherever that one is bad."""
    quality = descriptors[..., COLUMN["quality"]][:, readable].astype(np.float32)
    if not quality.size:
        return np.empty(0)
    ranking = np.argsort(-quality.sum(axis=1), kind="stable")
    usable = quality[ranking] >= _USABLE_QUALITY * quality.max(axis=0)
    leads = ranking[usable.argmax(axis=0)]
    return cluster_by_qrs(descriptors[leads, np.flatnonzero(readable)])


def _with_progress(
    results: Iterator[Result], count: int, progress: Progress | None, start: float, stop: float
) -> Iterator[Result]:
    for done, result in enumerate(results, 1):
        if progress:
            progress(start + (stop - start) * done / count)
        yield result
