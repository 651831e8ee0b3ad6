"""Teach a model some patients' beats, by trees that revise its classifier's answers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.interpret.beats.adaptation import Adaptation, adaptation_features
from beatprint.interpret.beats.classes import ARTEFACT, likeliest_classes
from beatprint.interpret.interpreter import FusingInterpreter
from beatprint.interpret.joined import JoinedLeads
from beatprint.learning.estimators import fit_resampled
from beatprint.learning.training_set import TrainingSet
from beatprint.metrics.matching import UNPAIRED, match_annotations
from beatprint.runtime.cores import in_threads, usable_cores
from beatprint.training.lessons import MODEL_LABELLED_WEIGHT, Gain, Lesson
from beatprint.training.targets import UNKNOWN

_TREES = 40
_LEAVES = 1500
_FEATURE_SHARE = 0.2  # that a split may choose from
_MOST_ROWS = 60_000
_TREES_SHARE = 0.7  # in the answer; the rest is the parent's, which keeps other patients' beats as they were
_EASY_PROBABILITY = 0.98  # that the parent gives a beat's true class
_EASY_WEIGHT = 0.3
_DECOYS = 6  # for each beat
_DECOY_WEIGHT = 0.4
_MOST_SHIFT = 5  # columns


def adapt_beats(parent: FusingInterpreter, lessons: Sequence[Lesson]) -> tuple[FusingInterpreter, Gain]:
    """Learn from all the beats, if they are of two classes. The gain is that of trees without the held-out ones."""
    lessons = [lesson for lesson in lessons if (lesson.beats.targets != UNKNOWN).any()]
    annotated = {int(target) for lesson in lessons for target in np.unique(lesson.beats.targets)} - {UNKNOWN}
    if len(annotated - {ARTEFACT}) < 2:
        return parent, {}
    tables, held_out = zip(*(_tabulate(parent, lesson, annotated) for lesson in lessons), strict=True)
    table = TrainingSet.join(tables)
    trial, whole = in_threads(partial(_fit, parent), [table.take(~np.concatenate(held_out)), table], usable_cores())
    truth = np.concatenate([lesson.beats.targets[lesson.beats.scored] for lesson in lessons])
    answers = [np.concatenate([_answers(each, lesson) for lesson in lessons]) for each in (parent, trial)]
    gain: Gain = {"beat_errors": [int((found != truth).sum()) for found in answers]}
    for number, label in enumerate(CLASSES):
        if number in truth:
            gain[f"{label}_f1"] = [_f1(truth == number, found == number) for found in answers]
    return whole, gain


def _tabulate(parent: FusingInterpreter, lesson: Lesson, annotated: set[int]) -> tuple[TrainingSet, np.ndarray]:
    """Return a row for each annotated beat in each lead, and which rows are held out."""
    joined = JoinedLeads([lesson.observed])
    classes = parent.infer(joined).classes
    targets, by_a_person, held_out = lesson.beats
    is_easy = classes[np.arange(len(classes)), targets] > _EASY_PROBABILITY
    weights = np.where(by_a_person, 1, MODEL_LABELLED_WEIGHT) * np.where(is_easy, _EASY_WEIGHT, 1)
    rows = joined.beat_rows
    weights = (weights * (targets != UNKNOWN))[rows] * joined.beats.column("quality")
    features = adaptation_features(joined, classes)
    tables = [TrainingSet.of(features, targets[rows], weights)]

    # The trees would learn that a class which the parent claims, and the annotations never have, does not exist.
    # Copies of those beats with other shapes keep the parent's class, so that only these shapes lose it.
    claimed = classes.argmax(axis=1)[rows]
    decoy_weights = _DECOY_WEIGHT * weights * ~np.isin(claimed, list(annotated))
    rng = np.random.default_rng(0)
    for _ in range(_DECOYS if decoy_weights.any() else 0):
        tables.append(
            TrainingSet.of({**features, "shape": _other_shapes(features["shape"], rng)}, claimed, decoy_weights)
        )
    kept = [weights > 0, *[decoy_weights > 0] * (len(tables) - 1)]
    return TrainingSet.join(tables), np.concatenate([held_out[rows][own] for own in kept])


def _other_shapes(shapes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return each row shifted, and scaled either way up."""
    count, width = shapes.shape
    columns = (np.arange(width) + rng.integers(-_MOST_SHIFT, _MOST_SHIFT + 1, (count, 1))) % width
    return np.take_along_axis(shapes, columns, axis=1) * rng.normal(0, 1, (count, 1))


def _fit(parent: FusingInterpreter, table: TrainingSet) -> FusingInterpreter:
    from sklearn.ensemble import ExtraTreesClassifier

    columns, targets = np.unique(table.targets, return_inverse=True)
    if len(columns) < 2:  # the other class is all held out
        return parent
    forest = ExtraTreesClassifier(_TREES, max_leaf_nodes=_LEAVES, max_features=_FEATURE_SHARE, random_state=0)
    trees = fit_resampled(forest, replace(table, targets=targets), len(columns), _MOST_ROWS, seed=0)
    adaptation = Adaptation(trees, tuple(columns.tolist()), _TREES_SHARE)
    return replace(parent, adaptations=(*parent.adaptations, adaptation))


def _answers(interpreter: FusingInterpreter, lesson: Lesson) -> np.ndarray:
    """Return the class that is listed for each held-out beat; `ARTEFACT` for one that is not listed."""
    (found,) = interpreter.interpret([lesson.observed])
    partners = match_annotations(lesson.observed.peaks[lesson.beats.scored], found.fiducials.qrs_peaks, 0)
    return np.where(partners == UNPAIRED, ARTEFACT, np.append(likeliest_classes(found.probabilities), 0)[partners])


def _f1(marked: np.ndarray, claimed: np.ndarray) -> float:
    return round(2 * int((marked & claimed).sum()) / int(marked.sum() + claimed.sum()), 4)
