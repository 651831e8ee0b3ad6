"""Adapt a model to a few annotated records, and measure the gain on beats that were held out."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError, BeatprintWarning, UsageError
from beatprint.evaluation.references import find_own_records
from beatprint.interpret.beats.adaptation import Adaptation, adaptation_features
from beatprint.interpret.beats.classes import ARTEFACT, likeliest_classes
from beatprint.interpret.interpreter import FusingInterpreter
from beatprint.interpret.joined import JoinedLeads
from beatprint.io.atomic import atomic_dir
from beatprint.learning.estimators import fit_resampled
from beatprint.learning.training_set import TrainingSet
from beatprint.metrics.matching import UNPAIRED, match_annotations
from beatprint.model.model import Model, new_model, write_model
from beatprint.model.records import ADAPTATION_PART, TrainingRecords
from beatprint.runtime.cores import in_threads, usable_cores
from beatprint.runtime.progress import print_status, progress_bar
from beatprint.training.lessons import Lesson, read_lessons
from beatprint.training.targets import UNKNOWN

_TREES = 40
_LEAVES = 1500
_FEATURE_SHARE = 0.2  # that a split may choose from
_MOST_ROWS = 60_000
_TREES_SHARE = 0.7  # in the answer; the rest is the parent's, which keeps other patients' beats as they were
_MODEL_LABELLED_WEIGHT = 0.1
_EASY_PROBABILITY = 0.98  # that the parent gives a beat's true class
_EASY_WEIGHT = 0.3


def adapt(paths: Iterable[str | Path], parent: Model, out: Path | None) -> Model:
    """Return the parent with trees that have learnt the records' beats, and write it into `out`, if there is one."""
    if not isinstance(interpreter := parent.interpreter, FusingInterpreter):
        raise UsageError("this model is of an earlier format, which cannot be adapted; adapt the shipped one instead")
    with atomic_dir(out, obsolete=["*.onnx"]) if out else nullcontext() as folder:
        records = find_own_records(paths)
        lessons: list[Lesson] = []
        with progress_bar("Reading records", len(records)) as advance_to:
            by_record = in_threads(partial(read_lessons, delineator=parent.delineator), records, usable_cores())
            for done, own in enumerate(by_record, 1):
                lessons += own
                advance_to(done)
        adapted, gain = adapt_interpreter(interpreter, lessons)
        by_part = dict(parent.training_records.by_part)
        by_part[ADAPTATION_PART] = tuple(chain(by_part.get(ADAPTATION_PART, ()), (record.id for record in records)))
        config = parent.config | {"adaptation": {"parent": parent.digest, "held_out": gain}}
        model = new_model(parent.delineator, adapted, TrainingRecords(by_part), config)
        if folder:
            write_model(model, folder)
    _report(gain)
    return model


def adapt_interpreter(parent: FusingInterpreter, lessons: Sequence[Lesson]) -> tuple[FusingInterpreter, dict[str, Any]]:
    """Learn from all the beats. Also return the errors on the held-out ones, by the parent and after the others."""
    lessons = [lesson for lesson in lessons if (lesson.targets != UNKNOWN).any()]
    met = np.unique(np.concatenate([np.empty(0, int), *(lesson.targets for lesson in lessons)]))
    if len(classes := [label for number, label in enumerate(CLASSES) if number in met]) < 2:
        raise BeatprintError(
            f"the records have only {' '.join(classes)} beats, so there is nothing to tell apart; "
            "add records with beats of another class"
        )
    tables, held_out = zip(*(_tabulate(parent, lesson) for lesson in lessons), strict=True)
    table = TrainingSet.join(tables)
    trial, whole = in_threads(partial(_fit, parent), [table.take(~np.concatenate(held_out)), table], usable_cores())
    truth = np.concatenate([lesson.targets[_is_scored(lesson)] for lesson in lessons])
    before, after = (np.concatenate([_answers(each, lesson) for lesson in lessons]) for each in (parent, trial))
    gain = {
        "beats": len(truth),
        "errors": [int((found != truth).sum()) for found in (before, after)],
        **{
            f"{label}_f1": [_f1(truth == number, found == number) for found in (before, after)]
            for number, label in enumerate(CLASSES)
            if number in truth
        },
    }
    return whole, gain


def _tabulate(parent: FusingInterpreter, lesson: Lesson) -> tuple[TrainingSet, np.ndarray]:
    """Return a row for each annotated beat in each lead, and which rows are held out."""
    joined = JoinedLeads([lesson.observed])
    classes = parent.infer(joined).classes
    is_easy = classes[np.arange(len(classes)), lesson.targets] > _EASY_PROBABILITY
    weights = np.where(lesson.by_a_person, 1, _MODEL_LABELLED_WEIGHT) * np.where(is_easy, _EASY_WEIGHT, 1)
    rows = joined.beat_rows
    weights = (weights * (lesson.targets != UNKNOWN))[rows] * joined.beats.column("quality")
    table = TrainingSet.of(adaptation_features(joined, classes), lesson.targets[rows], weights)
    return table, lesson.held_out[rows][weights > 0]


def _fit(parent: FusingInterpreter, table: TrainingSet) -> FusingInterpreter:
    from sklearn.ensemble import ExtraTreesClassifier

    columns, targets = np.unique(table.targets, return_inverse=True)
    if len(columns) < 2:  # the other class is all held out
        return parent
    forest = ExtraTreesClassifier(_TREES, max_leaf_nodes=_LEAVES, max_features=_FEATURE_SHARE, random_state=0)
    trees = fit_resampled(forest, replace(table, targets=targets), len(columns), _MOST_ROWS, seed=0)
    adaptation = Adaptation(trees, tuple(columns.tolist()), _TREES_SHARE)
    return replace(parent, adaptations=(*parent.adaptations, adaptation))


def _is_scored(lesson: Lesson) -> np.ndarray:
    return lesson.held_out & lesson.by_a_person


def _answers(interpreter: FusingInterpreter, lesson: Lesson) -> np.ndarray:
    """Return the class that is listed for each held-out beat; `ARTEFACT` for one that is not listed."""
    (found,) = interpreter.interpret([lesson.observed])
    partners = match_annotations(lesson.observed.peaks[_is_scored(lesson)], found.fiducials.qrs_peaks, 0)
    return np.where(partners == UNPAIRED, ARTEFACT, np.append(likeliest_classes(found.probabilities), 0)[partners])


def _f1(marked: np.ndarray, claimed: np.ndarray) -> float:
    return round(2 * int((marked & claimed).sum()) / int(marked.sum() + claimed.sum()), 4)


def _report(gain: dict[str, Any]) -> None:
    before, after = gain["errors"]
    lines = [f"Errors in {gain['beats']:,} annotated beats that were held out: {before:,} before, {after:,} after."]
    for label in CLASSES:
        if scores := gain.get(f"{label}_f1"):
            lines.append(f"  F1 of {label}: {scores[0]:.3f} before, {scores[1]:.3f} after")
    print_status("\n".join(lines))
    if after >= before:
        warnings.warn(
            "adapting gave no gain on the held-out beats; keep the parent model, or annotate more of its errors",
            BeatprintWarning,
            stacklevel=4,
        )
