"""Teach a model some patients' beats, by trees that revise its classifier's answers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.interpret.beats.adaptation import Adaptation, adaptation_features, usual_shapes
from beatprint.interpret.beats.classes import ARTEFACT, likeliest_classes
from beatprint.interpret.interpreter import FusingInterpreter
from beatprint.interpret.joined import JoinedLeads
from beatprint.learning.estimators import fit_resampled
from beatprint.learning.training_set import TrainingSet
from beatprint.metrics.matching import UNPAIRED, match_annotations
from beatprint.runtime.cores import in_threads, usable_cores
from beatprint.training.lessons import MODEL_LABELLED_WEIGHT, Gain, Lesson
from beatprint.training.targets import UNKNOWN

_TREES = 60
_LEAVES = 2500
_FEATURE_SHARE = 0.2  # that a split may choose from
_MOST_ROWS = 150_000
_STRANGERS_SHARE = 0.3  # so that they tip only the beats of which the parent is unsure
_MOST_SHAPES = 40  # of an hour
_SAME_SHAPE = 0.99  # a correlation
_DECIMALS = 3


def adapt_beats(parent: FusingInterpreter, lessons: Sequence[Lesson]) -> tuple[FusingInterpreter, Gain]:
    """Learn from all the beats, if they are of two classes. The gain is that of trees without the held-out ones."""
    lessons = [lesson for lesson in lessons if (lesson.beats.targets != UNKNOWN).any()]
    if len({target for lesson in lessons for target in np.unique(lesson.beats.targets)} - {UNKNOWN, ARTEFACT}) < 2:
        return parent, {}
    tables, held_out, patients = zip(*(_tabulate(parent, lesson) for lesson in lessons), strict=True)
    table = TrainingSet.join(tables)
    fit = partial(_fit, parent, np.concatenate(patients))
    trial, whole = in_threads(fit, [table.take(~np.concatenate(held_out)), table], usable_cores())
    truth = np.concatenate([lesson.beats.targets[lesson.beats.scored] for lesson in lessons])
    answers = [np.concatenate([_answers(each, lesson) for lesson in lessons]) for each in (parent, trial)]
    gain: Gain = {"beat_errors": [int((found != truth).sum()) for found in answers]}
    for number, label in enumerate(CLASSES):
        if number in truth:
            gain[f"{label}_f1"] = [_f1(truth == number, found == number) for found in answers]
    return whole, gain


def _tabulate(parent: FusingInterpreter, lesson: Lesson) -> tuple[TrainingSet, np.ndarray, np.ndarray]:
    """Return a row for each annotated beat in each lead, which rows are held out, and the patient's usual shapes."""
    joined = JoinedLeads([lesson.observed])
    classes = parent.infer(joined).classes
    targets, by_a_person, held_out = lesson.beats
    weights = np.where(by_a_person, 1, MODEL_LABELLED_WEIGHT)
    rows = joined.beat_rows
    weights = (weights * (targets != UNKNOWN))[rows] * joined.beats.column("quality")
    table = TrainingSet.of(adaptation_features(joined, classes), targets[rows], weights)
    return table, held_out[rows][weights > 0], _distinct(usual_shapes(joined, classes)[weights > 0])


def _distinct(shapes: np.ndarray) -> np.ndarray:
    """Return a few shapes, of which one is near each."""
    kept: list[np.ndarray] = []
    while len(shapes) and len(kept) < _MOST_SHAPES:
        kept.append(shapes[len(shapes) // 2])
        shapes = shapes[shapes @ kept[-1] < _SAME_SHAPE]
    return np.reshape(kept, (-1, shapes.shape[1])).astype(float).round(_DECIMALS)


def _fit(parent: FusingInterpreter, patients: np.ndarray, table: TrainingSet) -> FusingInterpreter:
    from sklearn.ensemble import ExtraTreesClassifier

    columns, targets = np.unique(table.targets, return_inverse=True)
    if len(columns) < 2:  # the other class is all held out
        return parent
    forest = ExtraTreesClassifier(_TREES, max_leaf_nodes=_LEAVES, max_features=_FEATURE_SHARE, random_state=0)
    trees = fit_resampled(forest, replace(table, targets=targets), len(columns), _MOST_ROWS, seed=0)
    adaptation = Adaptation(trees, tuple(columns.tolist()), patients, _STRANGERS_SHARE)
    return replace(parent, adaptations=(*parent.adaptations, adaptation))


def _answers(interpreter: FusingInterpreter, lesson: Lesson) -> np.ndarray:
    """Return the class that is listed for each held-out beat; `ARTEFACT` for one that is not listed."""
    (found,) = interpreter.interpret([lesson.observed])
    partners = match_annotations(lesson.observed.peaks[lesson.beats.scored], found.fiducials.qrs_peaks, 0)
    return np.where(partners == UNPAIRED, ARTEFACT, np.append(likeliest_classes(found.probabilities), 0)[partners])


def _f1(marked: np.ndarray, claimed: np.ndarray) -> float:
    return round(2 * int((marked & claimed).sum()) / int(marked.sum() + claimed.sum()), 4)
