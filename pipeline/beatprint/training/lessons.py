"""What `adapt` learns from: a user's annotations, beside what the model observes there."""

from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES, WAVES, Annotations
from beatprint.core.errors import BeatprintError
from beatprint.core.fiducials import PEAK, Fiducials
from beatprint.core.label_tables import spans_in_table
from beatprint.core.spans import Span, in_spans, merge_spans
from beatprint.engine.periods import Period, plan_periods
from beatprint.evaluation.references import AnnotatedRecord, read_own_annotations
from beatprint.interpret.beats.classes import ARTEFACT
from beatprint.io.reading import read
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, match_annotations
from beatprint.observe.frames import FRAME_S
from beatprint.observe.observations import Observations
from beatprint.observe.observer import observe
from beatprint.observe.waves.delineator import Delineator
from beatprint.review.folder import load_reviewed
from beatprint.training.targets import UNKNOWN, annotated_states

Gain = dict[str, list[float]]  # figures on what was held out: before adapting, and after

MODEL_LABELLED_WEIGHT = 0.1  # against a person's answer
_HELD_OUT_SHARE = 0.25  # of a person's beats, and frames, in each period: the last ones
_LONGEST_ANNOTATED_RR_S = 2.5  # in a longer interval there may be beats that nobody annotated
_SAME_BEAT_S = 0.075
_LEAST_MATCHED_SHARE = 0.6  # of the annotated beats; by chance it is 0.2 to 0.4
_FEWEST_WAVES = 5  # that show where a person puts a boundary


class Taught(NamedTuple):
    """For each beat or frame: its target or `UNKNOWN`, whether a person gave it, and whether it is held out."""

    targets: np.ndarray
    by_a_person: np.ndarray
    held_out: np.ndarray

    @classmethod
    def of(cls, targets: np.ndarray, by_a_person: np.ndarray) -> "Taught":
        """Hold out all from the last quarter of a person's answers on."""
        by_a_person = by_a_person & (targets != UNKNOWN)
        return cls(targets, by_a_person, by_a_person.cumsum() > (1 - _HELD_OUT_SHARE) * by_a_person.sum())

    @property
    def scored(self) -> np.ndarray:
        """Which rows measure the gain."""
        return self.held_out & self.by_a_person


class Lesson(NamedTuple):
    """Up to an hour of a record: the class of each readable beat that was observed, and the state of each frame.

    `boundary_errors_s` says how much later a person puts each point of each kind of wave; masked where unknown.
    """

    record: str
    observed: Observations
    beats: Taught
    frames: Taught
    boundary_errors_s: np.ma.MaskedArray


def read_lessons(record: AnnotatedRecord, delineator: Delineator) -> list[Lesson]:
    """Observe a record, and set its annotations beside what was found."""
    recording = read(record.path)
    annotations = read_own_annotations(record.path, recording)
    if not np.isin(annotations.classes, CLASSES).any():
        raise BeatprintError(f"{record.name}: has no beats with a class; adapt learns from beats in an .atr file")
    answered = _answered(record, annotations)
    lessons = []
    matched = 0
    for period in plan_periods(recording, None):
        if ((annotations.beats >= period.start) & (annotations.beats < period.stop)).any():
            (observed,) = observe([period.leads], delineator)
            peaks = observed.peaks + period.origin
            partners = match_annotations(peaks, annotations.beats, _SAME_BEAT_S * observed.fs)
            matched += int(np.sum((partners != UNPAIRED) & _is_own(period, peaks)))
            beats = _taught_beats(annotations, answered, period, observed)
            frames = _taught_frames(annotations, answered, period, observed)
            errors_s = _boundary_errors(answered, observed.fiducials.shifted(period.origin), observed.fs) / observed.fs
            lessons.append(Lesson(record.id, observed, beats, frames, errors_s))
    if (share := matched / len(annotations.beats)) < _LEAST_MATCHED_SHARE:
        raise BeatprintError(
            f"{record.name}: only {share:.0%} of its annotated beats lie on a QRS; are they another record's?"
        )
    return lessons


def _answered(record: AnnotatedRecord, annotations: Annotations) -> Annotations:
    """Return the part of the annotations that is a person's."""
    if not record.reviewed:
        return annotations
    labels = load_reviewed(record.reviewed.folder)
    beats, waves, rhythms = (table[table["reviewed"]] for table in (labels.beats, labels.waves, labels.rhythms))
    points = waves[["onset", "peak", "offset"]].astype(float).to_numpy()
    return Annotations(
        beats["sample"].to_numpy(),
        beats["label"].to_numpy("U1"),
        {wave: points[waves["wave"] == wave] for wave in WAVES},
        spans_in_table(rhythms, "rhythm"),
    )


def _is_own(period: Period, samples: np.ndarray) -> np.ndarray:
    return in_spans(samples, [Span(period.start, period.stop, "")])


def _taught_beats(annotations: Annotations, answered: Annotations, period: Period, observed: Observations) -> Taught:
    """A detected beat between two annotated ones is an artefact, and as sure as the beat after it."""
    beats = annotations.beats
    peaks = observed.peaks + period.origin
    classes = np.array([CLASSES.index(label) if label in CLASSES else UNKNOWN for label in annotations.classes])
    is_short = np.diff(beats) < _LONGEST_ANNOTATED_RR_S * observed.fs
    complete = merge_spans(np.column_stack([beats[:-1], beats[1:]])[is_short])
    partners = match_annotations(peaks, beats, MATCH_WINDOW_MS / 1000 * observed.fs)
    is_paired = partners != UNPAIRED
    targets = np.select([is_paired, in_spans(peaks, complete)], [classes[partners], ARTEFACT], UNKNOWN)
    targets[~_is_own(period, peaks) | in_spans(peaks, annotations.ignored)] = UNKNOWN
    rows = np.where(is_paired, partners, beats.searchsorted(peaks).clip(max=len(beats) - 1))
    return Taught.of(targets, np.isin(beats[rows], answered.beats))


def _taught_frames(annotations: Annotations, answered: Annotations, period: Period, observed: Observations) -> Taught:
    middles = period.origin + (np.arange(observed.frames.shape[1]) + 0.5) * FRAME_S * observed.fs
    states = annotated_states(annotations.rhythms, middles)
    states[~_is_own(period, middles)] = UNKNOWN
    return Taught.of(states, in_spans(middles, answered.rhythms))


def _boundary_errors(answered: Annotations, found: Fiducials, fs: float) -> np.ma.MaskedArray:
    """Return the median samples from each found boundary to a person's. A peak is no matter of convention."""
    medians = np.ma.masked_all((len(WAVES), 3))
    for kind, wave in enumerate(WAVES):
        marked = answered.waves[wave]
        own = found.points[found.kinds == kind]
        partners = match_annotations(marked[:, PEAK], own[:, PEAK], MATCH_WINDOW_MS / 1000 * fs)
        errors = np.ma.masked_invalid(marked[partners != UNPAIRED] - own[partners[partners != UNPAIRED]])
        if len(errors):
            medians[kind] = np.ma.masked_where(errors.count(axis=0) < _FEWEST_WAVES, np.ma.median(errors, axis=0))
    medians[:, PEAK] = np.ma.masked
    return medians
