"""The steps from a recording to its labels. `run_steps` lists them, and returns what each one gave."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from beatprint.api import format_1
from beatprint.api.blocks import (
    LONGEST_BLOCK_S,
    BlockTask,
    DelineatedBlock,
    delineate_blocks,
    in_threads,
    join_blocks,
    plan_blocks,
)
from beatprint.api.decisions import Decisions, all_classes, decide
from beatprint.api.evidence import Descriptors, Evidence
from beatprint.api.inference import Batch, Probabilities, infer_batches, split_batches
from beatprint.api.labels import Labels
from beatprint.api.model import Model
from beatprint.api.tables import BeatLabels, tabulate
from beatprint.beats.classes import ARTEFACT
from beatprint.beats.descriptors import COLUMN
from beatprint.beats.morphology import cluster_by_qrs
from beatprint.core.annotations import CLASSES
from beatprint.core.label_tables import PROBABILITY_DECIMALS
from beatprint.core.recording import Recording
from beatprint.runtime.cores import usable_cores
from beatprint.waves.delineator import Delineator

Progress = Callable[[float], None]  # is told the share of the work that is done
Result = TypeVar("Result")

_MOST_THREADS = 8
_DELINEATION_SHARE = 0.8  # of the time, for the progress bar
_USABLE_QUALITY = 0.1  # of the best lead's, at a beat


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
    threads = threads or min(usable_cores(), _MOST_THREADS)

    delineated = delineate(recording, model.waves, given, block_s, threads, progress)
    probabilities = infer(delineated, model, recording.fs, threads, progress)
    return _conclude(recording, model, delineated, probabilities, given=given is not None)


def run_steps_together(recordings: Sequence[Recording], model: Model) -> list[StepResults]:
    """Label a batch of short recordings on one thread. Each gets what `run_steps` would give it."""
    delineated = delineate_together(recordings, model.waves)
    by_recording = [split_batches(own, recording.fs) for own, recording in zip(delineated, recordings, strict=True)]
    parts = iter(_infer_batches(model, [batch for batches in by_recording for batch in batches]))
    return [
        _conclude(recording, model, own, _join_probabilities(islice(parts, len(batches))), given=False)
        for recording, own, batches in zip(recordings, delineated, by_recording, strict=True)
    ]


def _conclude(
    recording: Recording, model: Model, delineated: DelineatedBlock, probabilities: Probabilities, *, given: bool
) -> StepResults:
    fs = recording.fs
    samples = len(recording.signal)
    if isinstance(model.rhythms, format_1.BeatHmms):
        decisions = format_1.decide(delineated, probabilities, model.rhythms, samples, fs)
    else:
        decisions = decide(delineated, probabilities, model.rhythms, samples, fs, given=given)
    delineated = decisions.delineated
    beats = label_beats(delineated, decisions)
    labels = tabulate(recording, decisions.fiducials, beats, decisions.rhythms, decisions.unusable)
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
    tasks = [BlockTask(recording, given, block) for block in blocks]
    parts = in_threads(lambda task: delineate_blocks(delineator, [task])[0], tasks, threads)
    parts = _with_progress(parts, len(blocks), progress, 0, _DELINEATION_SHARE)
    return join_blocks(blocks, parts, len(recording.signal), recording.fs)


def delineate_together(recordings: Sequence[Recording], delineator: Delineator) -> list[DelineatedBlock]:
    """As `delineate`, for a batch of short recordings at once."""
    plans = [plan_blocks(recording) for recording in recordings]
    tasks = [BlockTask(each, None, block) for each, blocks in zip(recordings, plans, strict=True) for block in blocks]
    parts = iter(delineate_blocks(delineator, tasks))
    return [
        join_blocks(blocks, islice(parts, len(blocks)), len(recording.signal), recording.fs)
        for recording, blocks in zip(recordings, plans, strict=True)
    ]


def infer(
    delineated: DelineatedBlock, model: Model, fs: float, threads: int = 1, progress: Progress | None = None
) -> Probabilities:
    """Give each beat and each frame its probabilities, a batch of time at a time."""
    batches = split_batches(delineated, fs)
    parts = in_threads(lambda batch: _infer_batches(model, [batch])[0], batches, threads)
    return _join_probabilities(_with_progress(parts, len(batches), progress, _DELINEATION_SHARE, 1))


def _infer_batches(model: Model, batches: Sequence[Batch]) -> list[Probabilities]:
    if isinstance(model.rhythms, format_1.BeatHmms):
        return format_1.infer_batches(model.beats, batches)
    return infer_batches(model.beats, model.rhythms.classifier, batches)


def _join_probabilities(parts: Iterable[Probabilities]) -> Probabilities:
    return Probabilities(*map(np.concatenate, zip(*parts, strict=True)))


def label_beats(delineated: DelineatedBlock, decisions: Decisions) -> BeatLabels:
    """Give each listed beat its class and its cluster."""
    readable = delineated.readable[decisions.rows]
    clusters = np.full(len(readable), np.nan)
    clusters[readable] = _cluster_in_best_lead(delineated.descriptors, decisions.rows[readable])
    return BeatLabels(
        classes=np.array(CLASSES, object)[decisions.classes],
        confidence=decisions.probabilities.max(axis=1),
        clusters=clusters,
        quality=decisions.quality.astype(float).round(PROBABILITY_DECIMALS),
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
