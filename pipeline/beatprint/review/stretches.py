"""Work out what a list of answers says of stretches of the signal: their rhythm, or that they are noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.answers import Answer
from beatprint.core.rhythms import (
    AF_RHYTHMS,
    NAMED_RHYTHMS,
    NOISE,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import Span, clip_spans, cut_out, in_spans, join_neighbours, overlay, spans_of
from beatprint.interpret.beats.classes import N, Q, S, V
from beatprint.observe.waves.no_ecg import NO_ECG

_UNREADABLE = (NOISE, NO_ECG)  # a person may read these. A gap, a flat line or a join holds nothing to read
_CLASS_OF_PATTERN = {SUPRAVENTRICULAR_RUN: S, VENTRICULAR_RUN: V, PACED: Q}
# The patterns whose beats are normal after all, if they are given this name. Fibrillation may well be paced.
_DENIED_BY = {SINUS: tuple(_CLASS_OF_PATTERN), **dict.fromkeys(AF_RHYTHMS, (VENTRICULAR_RUN,))}


class Stretches(NamedTuple):
    """Sorted, disjoint spans: the rhythms that a person `named`, and what is left of the model's `unusable` ones.

    `answers` has those that are left to place: about beats and waves, and the noise that no rhythm took back.
    """

    named: list[Span]
    unusable: list[Span]
    answers: list[Answer]
    unfit: dict[Answer, str]


def name_stretches(answers: Sequence[Answer], unusable: Sequence[Span]) -> Stretches:
    """Lay each rhythm over those named before it.

    Unusable signal stays so within a stretch, unless it is most of that stretch or is named ventricular fibrillation.
    """
    named: list[Span] = []
    noise: list[Span] = []  # a person's
    left = list(unusable)
    unreadable = spans_of(unusable, *_UNREADABLE)
    lost = [span for span in unusable if span.name not in _UNREADABLE]
    taken_back: list[tuple[int, Span]] = []  # with the number of the answer that did so
    unfit = {}
    for number, answer in enumerate(answers):
        if answer.label not in (NOISE, *NAMED_RHYTHMS) or answer.stop is None:
            continue
        span = Span(answer.sample, answer.stop, answer.label, 1.0)
        if span.name == NOISE:
            noise = overlay(noise, [span])
            named = cut_out(named, [span])
        elif not cut_out([span], lost):
            unfit[answer] = "there is no signal there"
        else:
            unread = overlay(clip_spans(unreadable, span.start, span.stop), noise)
            if span.name != VENTRICULAR_FIBRILLATION and _is_most_of(span, unread):
                taken_back.append((number, span))
                noise = cut_out(noise, [span])
                left = cut_out(left, [span])
            named = overlay(named, [span])

    fibrillation = spans_of(named, VENTRICULAR_FIBRILLATION)
    left = overlay(cut_out(left, fibrillation), lost)
    taken_back += [(len(answers), span) for span in fibrillation]
    named = cut_out(named, overlay(left, cut_out(noise, fibrillation)))
    return Stretches(named, left, _others(answers, taken_back), unfit)


def _others(answers: Sequence[Answer], taken_back: list[tuple[int, Span]]) -> list[Answer]:
    others = []
    for number, answer in enumerate(answers):
        if answer.label == NOISE and answer.stop is not None:
            parts = [Span(answer.sample, answer.stop, NOISE)]
            for span in (span for later, span in taken_back if later > number):
                parts = cut_out(parts, [span])
            others += [Answer(part.start, NOISE, stop=part.stop) for part in parts]
        elif answer.label not in NAMED_RHYTHMS:
            others.append(answer)
    return others


def _is_most_of(span: Span, others: Sequence[Span]) -> bool:
    covered = sum(part.stop - part.start for part in clip_spans(others, span.start, span.stop))
    return 2 * covered > span.stop - span.start


def follow_rhythms(
    probabilities: np.ndarray, samples: np.ndarray, episodes: list[Span], named: list[Span]
) -> np.ndarray:
    """Return the beats' probabilities given the named rhythms. Without those, the beats would make these `episodes`.

    A run or pacing gives its class to its beats. One that is most of a stretch with another name takes it away.
    """
    followed = probabilities.copy()
    certain = np.eye(len(CLASSES))
    for name, label in _CLASS_OF_PATTERN.items():
        followed[in_spans(samples, cut_out(spans_of(named, name), spans_of(episodes, name)))] = certain[label]
    for name, patterns in _DENIED_BY.items():
        denied = spans_of(episodes, *patterns)
        for span in spans_of(named, name):
            if _is_most_of(span, denied):
                followed[in_spans(samples, clip_spans(denied, span.start, span.stop))] = certain[N]
    return followed


def with_named(episodes: list[Span], named: list[Span]) -> tuple[list[Span], np.ndarray]:
    """Return the episodes with the named ones laid over them, and which of them these are."""
    together = overlay(episodes, join_neighbours(named, *NAMED_RHYTHMS))
    return together, in_spans(np.array([episode.start for episode in together]), named)
