"""The steps from a recording to its labels. `run_steps` lists them, and returns what each one gave."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from beatprint.api import format_1
from beatprint.api.blocks import LONGEST_BLOCK_S, DelineatedBlock, delineate_block, in_threads, join_blocks, plan_blocks
from beatprint.api.decisions import Decisions, all_classes, decide
from beatprint.api.evidence import Descriptors, Evidence
from beatprint.api.inference import Probabilities, infer_batch, split_batches
from beatprint.api.labels import Labels
from beatprint.api.model import Model
from beatprint.api.tables import BeatLabels, tabulate
from beatprint.beats.classes import ARTEFACT
from beatprint.beats.descriptors import COLUMN
from beatprint.beats.morphology import cluster_by_qrs
from beatprint.core.annotations import CLASSES
from beatprint.core.recording import Recording
from beatprint.runtime.cores import usable_cores
from beatprint.waves.delineator import Delineator

Progress = Callable[[float], None]  # is told the share of the work that is done
Result = TypeVar("Result")

_MOST_THREADS = 8
_DELINEATION_SHARE = 0.8  # of the time, for the progress bar
_USABLE_QUALITY = 0.1  # of the best lead's, at a beat
_DECIMALS = 4  # of a probability


@dataclass(frozen=True, eq=False)
class StepResults:
    """What each step gave."""

    delineated: DelineatedBlock
    probabilities: Probabilities
    decisions: Decisions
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
    samples = len(recording.signal)
    threads = threads or min(usable_cores(), _MOST_THREADS)

    delineated = delineate(recording, model.waves, given, block_s, threads, progress)
    probabilities = infer(delineated, model, fs, threads, progress)
    if isinstance(model.rhythms, format_1.BeatHmms):
        decisions = format_1.decide(delineated, probabilities, model.rhythms, samples, fs)
    else:
        decisions = decide(delineated, probabilities, model.rhythms, samples, fs, given=given is not None)
    beats = label_beats(delineated, decisions)
    rhythms = [episode._replace(confidence=round(episode.confidence, _DECIMALS)) for episode in decisions.rhythms]
    labels = tabulate(recording, decisions.fiducials, beats, rhythms, decisions.unusable)
    labels._basis.evidence = keep_evidence(labels, delineated, probabilities, decisions)
    return StepResults(delineated, probabilities, decisions, labels)


def delineate(
    recording: Recording,
    delineator: Delineator,
    given: np.ndarray | None = None,
    block_s: float = LONGEST_BLOCK_S,
    threads: int = 1,
    progress: Progress | None = None,
) -> DelineatedBlock:
    """Find the waves, and describe the beats and the frames, a block of signal at a time."""
    blocks = plan_blocks(recording, block_s)
    parts = in_threads(partial(delineate_block, recording, delineator, given), blocks, threads)
    parts = _with_progress(parts, len(blocks), progress, 0, _DELINEATION_SHARE)
    return join_blocks(blocks, parts, len(recording.signal), recording.fs)


def infer(
    delineated: DelineatedBlock, model: Model, fs: float, threads: int = 1, progress: Progress | None = None
) -> Probabilities:
    """Give each beat and each frame its probabilities, a batch of time at a time."""
    if isinstance(model.rhythms, format_1.BeatHmms):
        infer_one = partial(format_1.infer_batch, model.beats)
    else:
        infer_one = partial(infer_batch, model.beats, model.rhythms.classifier)
    batches = split_batches(delineated, fs)
    # Each runs on a copy, so that its cached features are let go when it is done.
    parts = in_threads(lambda batch: infer_one(replace(batch)), batches, threads)
    parts = _with_progress(parts, len(batches), progress, _DELINEATION_SHARE, 1)
    return Probabilities(*map(np.concatenate, zip(*parts, strict=True)))


def label_beats(delineated: DelineatedBlock, decisions: Decisions) -> BeatLabels:
    """Give each listed beat its class and its cluster."""
    readable = delineated.readable[decisions.rows]
    clusters = np.full(len(readable), np.nan)
    clusters[readable] = _cluster_in_best_lead(delineated.descriptors, decisions.rows[readable])
    return BeatLabels(
        classes=np.array(CLASSES, object)[decisions.classes],
        confidence=decisions.probabilities.max(axis=1).round(_DECIMALS),
        clusters=clusters,
        quality=decisions.quality.astype(float).round(_DECIMALS),
    )


def keep_evidence(
    labels: Labels, delineated: DelineatedBlock, inferred: Probabilities, decisions: Decisions
) -> Evidence:
    """Keep what a correction will need. A beat whose class was not told keeps what the classifier said of it."""
    probabilities = all_classes(delineated, inferred.classes)[decisions.rows].astype(np.float32)
    np.copyto(probabilities[:, :ARTEFACT], decisions.probabilities, where=np.isfinite(decisions.probabilities))
    return Evidence(
        samples=labels.beats["sample"].to_numpy(copy=True),
        rr_ms=labels.beats["rr_ms"].to_numpy(copy=True),
        probabilities=np.nan_to_num(probabilities, nan=1 / (ARTEFACT + 1)),
        underlying=decisions.underlying,
        described=Descriptors(delineated.descriptors, decisions.rows),
    )


def _cluster_in_best_lead(descriptors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Cluster some beats by their QRS in the lead of best quality, or in the next best wherever that one is bad."""
    quality = descriptors[..., COLUMN["quality"]][:, rows].astype(np.float32)
    if not quality.size:
        return np.empty(0)
    ranking = np.argsort(-quality.sum(axis=1), kind="stable")
    usable = quality[ranking] >= _USABLE_QUALITY * quality.max(axis=0)
    leads = ranking[usable.argmax(axis=0)]
    return cluster_by_qrs(descriptors[leads, rows])


def _with_progress(
    results: Iterator[Result], count: int, progress: Progress | None, start: float, stop: float
) -> Iterator[Result]:
    for done, result in enumerate(results, 1):
        if progress:
            progress(start + (stop - start) * done / count)
        yield result
