"""Apply a person's answers to a result, and choose the beats to ask about.

A correction always starts again from the model-labelled tables, so it depends only on the list of answers.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.answers import ANSWER_LABELS, Answer
from beatprint.core.errors import BeatprintError
from beatprint.core.label_tables import spans_in_table
from beatprint.core.rhythms import AF_RHYTHMS
from beatprint.core.spans import Span, in_spans, overlay, spans_of
from beatprint.core.tables import COLUMNS
from beatprint.interpret.beats.classes import ARTEFACT, N, S
from beatprint.interpret.decisions import merge_s_into_n
from beatprint.observe.waves.alignment import nearest
from beatprint.results.evidence import Evidence
from beatprint.results.result import Result
from beatprint.review.active_learning import Spread, choose_questions, spread_answers
from beatprint.review.evidence import with_evidence
from beatprint.review.moving import with_measures
from beatprint.review.placement import SAME_BEAT_S, UNANSWERED, Placed, place_answers
from beatprint.review.stretches import name_stretches
from beatprint.review.tables import retabulate
from beatprint.review.uncovering import uncover

_TEACHERS_PER_FAMILY_ANSWER = 24  # beats that stand for all those of one class that were answered by family
_S_ANSWERS_AGAINST_AF = 2  # after so many in fibrillation or flutter, S spreads there too
_MIN_ARTEFACT_PROBABILITY = 0.6
# What it takes for answers to give a class to a beat that had none.
_MIN_SIMILARITY = 0.5
_MIN_NEW_CLASS_PROBABILITY = 0.8


def original_of(labels: Result) -> Result:
    """Return the model-labelled result that the answers were given to."""
    return labels.original or labels


def apply_answers(labels: Result, answers: Sequence[Answer], *, measure: bool = True) -> Result:
    """Return the result as it is with these answers, in place of any that it had.

    Unless it is to `measure` them, which reads the signal, the waves that moved lack their amplitudes and gradients.
    """
    original = original_of(labels)
    if not answers:
        return replace(original, recording=labels.recording)
    if np.count_nonzero(original.waves["wave"] == "QRS") != len(original.beats):
        raise BeatprintError(
            "rows of the beats or the waves were added or deleted, so the two no longer match; "
            "label the recording again, and add or remove beats by answers"
        )
    original, evidence = with_evidence(original)
    stretches = name_stretches(answers, spans_in_table(original.unusable, "reason"))
    uncovered, found = uncover(labels.recording, evidence.underlying, stretches.named, labels.uncovered)
    placed = place_answers(stretches.answers, original.beats, found.qrs_peaks, original.recording.fs)
    spread = _spread(evidence, placed, stretches.named)
    probabilities, listed = _decide(original.beats, evidence, placed, spread, stretches.named)
    corrected = retabulate(original, evidence.underlying, stretches, found, placed, probabilities, listed)
    tables: dict[str, Any] = {name: getattr(corrected, name) for name in COLUMNS}
    unfit = stretches.unfit | placed.unfit | corrected.unfit
    corrected = replace(
        labels, **tables, evidence=evidence, original=original, answers=tuple(answers), unfit=unfit, uncovered=uncovered
    )
    return with_measures(corrected, labels.waves) if measure else corrected


def add_answers(labels: Result, new: Sequence[Answer], *, measure: bool = True) -> Result:
    """Return the result with further answers. One about a wave or a rhythm that cannot be followed is refused."""
    corrected = apply_answers(labels, (*labels.answers, *new), measure=measure)
    for answer in new:
        if answer in corrected.unfit and answer.label not in ANSWER_LABELS:
            raise BeatprintError(describe_unfit(answer, corrected.unfit[answer]))
    return corrected


def describe_unfit(answer: Answer, reason: str) -> str:
    """Say which answer changes nothing, and why."""
    return f"the answer {answer.label} at sample {answer.sample} cannot be followed: {reason}"


def choose_beats(labels: Result, count: int, skipped: Collection[int] = ()) -> pd.DataFrame:
    """Return the rows of `beats` whose answers would teach the most, but none at the `skipped` samples."""
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
        raise BeatprintError(f"the number of beats to review must be a whole number from 0; got {count!r:.40}")
    original, evidence = with_evidence(original_of(labels))
    fs = original.recording.fs
    stretches = name_stretches(labels.answers, spans_in_table(original.unusable, "reason"))
    placed = place_answers(stretches.answers, original.beats, np.empty(0), fs)
    samples = labels.beats["sample"].to_numpy()
    listed_rows, distances = nearest(evidence.samples, samples)  # a person may have moved a beat's peak
    is_closed = np.append(labels.beats["reviewed"].to_numpy() | np.isin(samples, list(skipped)), True)
    is_open = (distances <= SAME_BEAT_S * fs) & ~is_closed[listed_rows] & (placed.classes == UNANSWERED)
    probabilities = _spread(evidence, placed, stretches.named).probabilities
    rows = choose_questions(evidence.embedding, probabilities, _teachers(placed), is_open, int(count))
    return labels.beats.iloc[pd.unique(listed_rows[rows])]


def _teachers(placed: Placed) -> np.ndarray:
    """Return the rows of the beats that others learn from."""
    rows = [np.flatnonzero((placed.own != UNANSWERED) & ~placed.in_noise)]
    for label in np.unique(placed.by_family[placed.by_family != UNANSWERED]):
        members = np.flatnonzero((placed.by_family == label) & (placed.own == UNANSWERED))
        rows.append(members[:: len(members) // _TEACHERS_PER_FAMILY_ANSWER + 1])
    return np.concatenate(rows)


def _spread(evidence: Evidence, placed: Placed, named: list[Span]) -> Spread:
    teachers = _teachers(placed)
    spread = spread_answers(evidence.embedding, evidence.probabilities, teachers, placed.classes[teachers])
    underlying = overlay(evidence.underlying, named)
    in_af = in_spans(evidence.samples, spans_of(underlying, *AF_RHYTHMS))
    if np.count_nonzero(in_af & (placed.classes == S)) >= _S_ANSWERS_AGAINST_AF:
        return spread
    return spread._replace(probabilities=merge_s_into_n(spread.probabilities, evidence.samples, underlying))


def _decide(
    beats: pd.DataFrame, evidence: Evidence, placed: Placed, spread: Spread, named: list[Span]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each beat's probabilities, which are NaN where its class cannot be told, and whether it is listed."""
    confidence = beats["confidence"].to_numpy(np.float32)
    was_classified = np.isfinite(confidence)
    is_own = beats["label"].to_numpy(str)[:, None] == np.array(CLASSES)
    before = np.where(
        is_own, confidence[:, None], evidence.probabilities[:, :ARTEFACT].clip(0, 1 - confidence[:, None])
    )
    before = np.where(is_own, before, np.minimum(before, np.nextafter(confidence, 0)[:, None]))

    after = spread.probabilities[:, :ARTEFACT]
    after = after / after.sum(axis=1, keepdims=True)
    surest = after.max(axis=1)
    newly_classified = (spread.similarity >= _MIN_SIMILARITY) & (surest >= _MIN_NEW_CLASS_PROBABILITY)
    # Where fibrillation is given another name, a beat may be as premature as the classifier found it.
    was_in_af = in_spans(evidence.samples, spans_of(evidence.underlying, *AF_RHYTHMS))
    is_freed = was_in_af & in_spans(evidence.samples, named)
    follows = np.where(was_classified, spread.moved | is_freed, newly_classified)
    probabilities = np.where(follows[:, None], after, before)

    # A beat that the model took for normal goes only by a person's own word.
    is_artefact = spread.moved & (spread.probabilities[:, ARTEFACT] > _MIN_ARTEFACT_PROBABILITY) & ~is_own[:, N]
    answered = placed.classes != UNANSWERED
    probabilities[answered] = np.eye(ARTEFACT + 1)[placed.classes[answered], :ARTEFACT]
    listed = ~np.where(answered, placed.classes == ARTEFACT, is_artefact) & ~placed.in_noise
    return probabilities, listed
