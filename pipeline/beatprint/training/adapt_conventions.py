"""Teach a model where a lab draws the line between two rhythms, and where it puts a wave's ends.

A few patients cannot teach a new shape. So only a few numbers move, and the less, the fewer records ask for it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatprint.interpret.interpreter import FusingInterpreter
from beatprint.interpret.joined import JoinedLeads
from beatprint.learning.calibration import Calibration, fit_calibration
from beatprint.observe.frames import FRAME_S
from beatprint.training.lessons import MODEL_LABELLED_WEIGHT, Gain, Lesson
from beatprint.training.targets import UNKNOWN

_PARENTS_RECORDS = 4  # the parent's own calibration counts as so many records
_FEWEST_RECORDS = 3  # that make a convention


def adapt_rhythms(parent: FusingInterpreter, lessons: Sequence[Lesson]) -> tuple[FusingInterpreter, Gain]:
    """Calibrate the rhythms' probabilities anew, on the records in which a person named any."""
    lessons = [lesson for lesson in lessons if lesson.frames.by_a_person.any()]
    if not lessons:
        return parent, {}
    states = np.concatenate([parent.infer(JoinedLeads([lesson.observed])).states for lesson in lessons])
    targets, by_a_person, held_out = map(np.concatenate, zip(*(lesson.frames for lesson in lessons), strict=True))
    weights = np.where(by_a_person, 1, MODEL_LABELLED_WEIGHT)
    records = len({lesson.record for lesson in lessons})
    share = records / (records + _PARENTS_RECORDS)

    def fit(rows: np.ndarray) -> Calibration:
        if not rows.any():
            return Calibration(1, np.zeros(states.shape[1]))
        wanted = fit_calibration(states[rows], targets[rows], weights[rows])
        return Calibration(1 + share * (wanted.inverse_temperature - 1), share * wanted.biases)

    trial = fit((targets != UNKNOWN) & ~held_out)
    errors_s = [
        FRAME_S * int((each.argmax(axis=1) != targets)[held_out & by_a_person].sum())
        for each in (states, trial(states))
    ]
    classifier = parent.rhythms.classifier
    classifier = replace(classifier, calibration=classifier.calibration.followed_by(fit(targets != UNKNOWN)))
    return replace(parent, rhythms=replace(parent.rhythms, classifier=classifier)), {"rhythm_errors_s": [*errors_s]}


def adapt_boundaries(parent: FusingInterpreter, lessons: Sequence[Lesson]) -> tuple[FusingInterpreter, Gain]:
    """Move each boundary by the records' median error. The gain is that of each record by the others' median."""
    by_record = {lesson.record: lesson.boundary_errors_s for lesson in lessons if lesson.boundary_errors_s.count()}
    if len(by_record) < _FEWEST_RECORDS:
        return parent, {}
    errors_s = np.ma.stack(list(by_record.values()))
    errors_s[:, errors_s.count(axis=0) < _FEWEST_RECORDS] = np.ma.masked
    if not errors_s.count():
        return parent, {}
    old_s = np.array(parent.boundary_shifts_s or np.zeros(errors_s.shape[1:]))
    others_s = np.ma.stack(
        [np.ma.median(errors_s[np.arange(len(errors_s)) != n], axis=0) for n in range(len(errors_s))]
    )
    errors_ms = [round(1000 * float(np.abs(errors_s - shifts_s).mean()), 1) for shifts_s in (old_s, others_s)]
    new_s = np.where(errors_s.count(axis=0), np.ma.median(errors_s, axis=0).filled(0), old_s)
    return replace(parent, boundary_shifts_s=tuple(map(tuple, new_s.tolist()))), {"boundary_error_ms": errors_ms}
