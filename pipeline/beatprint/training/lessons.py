"""What `adapt` learns from: a user's annotated beats, beside what the model observes there."""

from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError
from beatprint.core.spans import in_spans, merge_spans
from beatprint.engine.periods import plan_periods
from beatprint.evaluation.references import AnnotatedRecord, read_own_annotations
from beatprint.interpret.beats.classes import ARTEFACT
from beatprint.io.reading import read
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, match_annotations
from beatprint.observe.observations import Observations
from beatprint.observe.observer import observe
from beatprint.observe.waves.delineator import Delineator
from beatprint.review.folder import load_reviewed
from beatprint.training.targets import UNKNOWN

_HELD_OUT_SHARE = 0.25  # of a person's beats in each record: the last ones
_LONGEST_ANNOTATED_RR_S = 2.5  # in a longer interval there may be beats that nobody annotated
_SAME_BEAT_S = 0.075
_LEAST_MATCHED_SHARE = 0.6  # of the annotated beats; by chance it is 0.2 to 0.4


class Lesson(NamedTuple):
    """Up to an hour of a record, and arrays with a row for each readable beat that was observed there.

    A target is the index of a class, `ARTEFACT` or `UNKNOWN`. One that is not `by_a_person` is model-labelled.
    """

    observed: Observations
    targets: np.ndarray
    by_a_person: np.ndarray
    held_out: np.ndarray


def read_lessons(record: AnnotatedRecord, delineator: Delineator) -> list[Lesson]:
    """Observe a record, and give each beat its annotated class."""
    recording = read(record.path)
    fs = recording.fs
    annotations = read_own_annotations(record.path, recording)
    beats = annotations.beats
    if not np.isin(annotations.classes, CLASSES).any():
        raise BeatprintError(f"{record.name}: has no beats with a class; adapt learns from beats in an .atr file")
    classes = np.array([CLASSES.index(label) if label in CLASSES else UNKNOWN for label in annotations.classes])
    by_a_person = _answered(record, beats)
    held_out = by_a_person & (by_a_person.cumsum() > (1 - _HELD_OUT_SHARE) * by_a_person.sum())
    complete = merge_spans(np.column_stack([beats[:-1], beats[1:]])[np.diff(beats) < _LONGEST_ANNOTATED_RR_S * fs])

    lessons = []
    matched = 0
    for period in plan_periods(recording, None):
        if not ((beats >= period.start) & (beats < period.stop)).any():
            continue
        (observed,) = observe([period.leads], delineator)
        peaks = observed.peaks + period.origin
        is_own = (peaks >= period.start) & (peaks < period.stop) & ~in_spans(peaks, annotations.ignored)
        partners = match_annotations(peaks, beats, MATCH_WINDOW_MS / 1000 * fs)
        is_paired = is_own & (partners != UNPAIRED)
        matched += int(np.sum(is_paired & (np.abs(peaks - beats[partners]) <= _SAME_BEAT_S * fs)))
        targets = np.select([is_paired, is_own & in_spans(peaks, complete)], [classes[partners], ARTEFACT], UNKNOWN)
        following = beats.searchsorted(peaks).clip(max=len(beats) - 1)
        rows = np.where(is_paired, partners, following)
        lessons.append(Lesson(observed, targets, by_a_person[rows] & (targets != UNKNOWN), held_out[rows]))
    if matched < _LEAST_MATCHED_SHARE * len(beats):
        raise BeatprintError(
            f"{record.name}: only {matched / len(beats):.0%} of its annotated beats lie on a QRS; "
            "are the annotations another record's?"
        )
    return lessons


def _answered(record: AnnotatedRecord, beats: np.ndarray) -> np.ndarray:
    if not record.reviewed:
        return np.ones(len(beats), bool)
    table = load_reviewed(record.reviewed.folder).beats
    return np.isin(beats, table.loc[table["reviewed"], "sample"])
