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
from beatprint.core.answers import Answer
from beatprint.core.errors import BeatprintError
from beatprint.core.rhythms import AF_RHYTHMS
from beatprint.core.spans import in_spans, spans_of
from beatprint.core.tables import COLUMNS
from beatprint.interpret.beats.classes import ARTEFACT, N, S
from beatprint.interpret.decisions import merge_s_into_n
from beatprint.results.evidence import Evidence
from beatprint.results.result import Result
from beatprint.review.active_learning import Spread, choose_questions, spread_answers
from beatprint.review.evidence import with_evidence
from beatprint.review.placement import UNANSWERED, Placed, place_answers
from beatprint.review.tables import retabulate

_TEACHERS_PER_FAMILY_ANSWER = 24  # beats that stand for all those of one class that were answered by family
_S_ANSWERS_AGAINST_AF = 2  # after so many in fibrillation or flutter, S spreads there too
_MIN_ARTEFACT_PROBABILITY = 0.6
# What it takes for answers to give a class to a beat that had none.
_MIN_SIMILARITY = 0.5
_MIN_NEW_CLASS_PROBABILITY = 0.8


def original_of(labels: Result) -> Result:
    """Return the model-labelled result that the answers were given to."""
    return labels.original or labels


def apply_answers(labels: Result, answers: Sequence[Answer]) -> Result:
    """Return the result as it is with these answers, in place of any that it had."""
    original = original_of(labels)
    if not answers:
        return replace(original, recording=labels.recording)
    if np.count_nonzero(original.waves["wave"] == "QRS") != len(original.beats):
        raise BeatprintError(
            "rows of the beats or the waves were added or deleted, so the two no longer match; "
            "label the recording again, and add or remove beats by answers"
        )
    original, evidence = with_evidence(original)
    placed = place_answers(answers, original.beats, original.recording.fs)
    spread = _spread(evidence, placed)
    probabilities, listed = _decide(original.beats, evidence, placed, spread)
    corrected = retabulate(original, evidence.underlying, placed, probabilities, listed)
    tables: dict[str, Any] = {name: getattr(corrected, name) for name in COLUMNS}
    return replace(labels, **tables, evidence=evidence, original=original, answers=tuple(answers))


def choose_beats(labels: Result, count: int, skipped: Collection[int] = ()) -> pd.DataFrame:
    """Return the rows of `beats` whose answers would teach the most, but none at the `skipped` samples."""
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
        raise BeatprintError(f"the number of beats to review must be a whole number from 0; got {count!r:.40}")
    original, evidence = with_evidence(original_of(labels))
    placed = place_answers(labels.answers, original.beats, original.recording.fs)
    samples = labels.beats["sample"].to_numpy()
    unanswered = samples[~labels.beats["reviewed"].to_numpy()]
    is_open = np.isin(evidence.samples, unanswered) & ~np.isin(evidence.samples, list(skipped))
    probabilities = _spread(evidence, placed).probabilities
    rows = choose_questions(evidence.embedding, probabilities, _teachers(placed), is_open, int(count))
    return labels.beats.iloc[np.searchsorted(samples, evidence.samples[rows])]


def _teachers(placed: Placed) -> np.ndarray:
    """Return the rows of the beats that others learn from."""
    rows = [np.flatnonzero((placed.own != UNANSWERED) & ~placed.in_noise)]
    for label in np.unique(placed.by_family[placed.by_family != UNANSWERED]):
        members = np.flatnonzero((placed.by_family == label) & (placed.own == UNANSWERED))
        rows.append(members[:: len(members) // _TEACHERS_PER_FAMILY_ANSWER + 1])
    return np.concatenate(rows)


def _spread(evidence: Evidence, placed: Placed) -> Spread:
    teachers = _teachers(placed)
    spread = spread_answers(evidence.embedding, evidence.probabilities, teachers, placed.classes[teachers])
    in_af = in_spans(evidence.samples, spans_of(evidence.underlying, *AF_RHYTHMS))
    if np.count_nonzero(in_af & (placed.classes == S)) >= _S_ANSWERS_AGAINST_AF:
        return spread
    return spread._replace(probabilities=merge_s_into_n(spread.probabilities, evidence.samples, evidence.underlying))


def _decide(beats: pd.DataFrame, evidence: Evidence, placed: Placed, spread: Spread) -> tuple[np.ndarray, np.ndarray]:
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
    follows = np.where(was_classified, spread.moved, newly_classified)
    probabilities = np.where(follows[:, None], after, before)

    # A beat that the model took for normal goes only by a person's own word.
    is_artefact = spread.moved & (spread.probabilities[:, ARTEFACT] > _MIN_ARTEFACT_PROBABILITY) & ~is_own[:, N]
    answered = placed.classes != UNANSWERED
    probabilities[answered] = np.eye(ARTEFACT + 1)[placed.classes[answered], :ARTEFACT]
    listed = ~np.where(answered, placed.classes == ARTEFACT, is_artefact) & ~placed.in_noise
    return probabilities, listed
