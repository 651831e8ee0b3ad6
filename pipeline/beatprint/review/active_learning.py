"""Spread a person's answers to similar beats, and choose the beats to ask about.

A Gaussian process models the difference between the true classes and the classifier's probabilities. Only the
covariances with the answered beats are formed, so the time is linear in the number of beats. The questions are those
that most reduce its variance at the doubtful beats.
"""

from typing import NamedTuple

import numpy as np

from beatprint.interpret.beats.classes import N, S
from beatprint.results.embedding import Embedding

# The kernel is a sum of rational quadratic ones: over all coordinates, over the shape, and over the context.
_SHAPE_SHARE = 0.26
_CONTEXT_SHARE = 0.04
_ANSWER_NOISE = 0.2
# The classifier is less often right on a new patient than it says, so its probabilities are tempered.
_TEMPERING = 0.75
_PROBABILITY_FLOOR = 1e-3
_LEAST_PROBABILITY = 1e-4
# Some plainly normal beats count as weak answers, so that a few slips cannot overturn the normal beats.
_ANCHORS = 24
_ANCHOR_PROBABILITY = 0.98
_ANCHOR_QUANTILE = 0.75  # of the N beats' probabilities, which counts if it is lower
_ANCHOR_NOISE = 0.55
_SLIP_NOISE = 3.0
_SLIP_PROBABILITY = 0.02  # of the other classes, at which half of that noise is added

_MOST_TEACHERS = 256
_CHUNK_BEATS = 2048
_LEAST_MOVE = 0.02  # a beat whose probabilities move less is left as it was

_CANDIDATES = 600  # for each batch of questions
_BATCH = 50
_DOUBT_POWER = 1.4  # of a beat's weight, as one to learn about
_DOUBT_FLOOR = 0.01
_OWN_DOUBT_POWER = 0.6  # of its weight as one to ask about


class Spread(NamedTuple):
    """Each beat's probabilities, whether the answers moved them, and how like it is to an answer of its class."""

    probabilities: np.ndarray
    moved: np.ndarray
    similarity: np.ndarray


def spread_answers(embedding: Embedding, probabilities: np.ndarray, rows: np.ndarray, classes: np.ndarray) -> Spread:
    """Return the beats' probabilities, given that those in `rows` have these classes, which index the columns."""
    similarity = np.zeros(len(probabilities), np.float32)
    if not len(rows):
        return Spread(probabilities, similarity > 0, similarity)
    prior = _normalised((probabilities + _PROBABILITY_FLOOR) ** _TEMPERING)
    kept = _most_telling(prior[rows, classes])
    rows = rows[kept]
    classes = classes[kept]
    anchors = _anchors(probabilities, rows)

    known = embedding.take(np.append(rows, anchors))
    noise = np.repeat([_ANSWER_NOISE, _ANCHOR_NOISE], [len(rows), len(anchors)])
    noise[: len(rows)] += _slip_noise(probabilities[rows], classes)
    residuals = np.zeros((len(noise), prior.shape[1]))
    residuals[: len(rows)] = np.eye(prior.shape[1])[classes] - prior[rows]
    weights = np.linalg.solve(_covariance(known, known) + np.diag(noise), residuals).astype(np.float32)

    shifts = np.empty_like(prior)
    for start in range(0, len(prior), _CHUNK_BEATS):
        chunk = slice(start, start + _CHUNK_BEATS)
        covariance = _covariance(embedding.take(chunk), known)
        shifts[chunk] = covariance @ weights
        agrees = (prior[chunk] + shifts[chunk]).argmax(axis=1)[:, None] == classes
        similarity[chunk] = (covariance[:, : len(rows)] * agrees).max(axis=1)
    posterior = _normalised(np.maximum(prior + shifts, _LEAST_PROBABILITY) ** (1 / _TEMPERING))
    moved = np.abs(shifts).max(axis=1) > _LEAST_MOVE
    return Spread(np.where(moved[:, None], posterior, probabilities), moved, similarity)


def choose_questions(
    embedding: Embedding, probabilities: np.ndarray, answered: np.ndarray, is_open: np.ndarray, count: int
) -> np.ndarray:
    """Return the rows of up to `count` open beats, the most telling first, and each unlike those before it."""
    doubt = 1 - _normalised((probabilities + _PROBABILITY_FLOOR) ** _TEMPERING).max(axis=1)
    weights = np.where(is_open, doubt.astype(float) ** _DOUBT_POWER + _DOUBT_FLOOR, 0)
    chosen = np.empty(0, np.int64)
    while len(chosen) < count and weights.any():
        known = np.append(answered, chosen)
        known = known[:: len(known) // _MOST_TEACHERS + 1]
        batch = _choose_batch(embedding, weights, doubt, known, min(count - len(chosen), _BATCH))
        weights[batch] = 0
        chosen = np.append(chosen, batch)
    return chosen


def _choose_batch(
    embedding: Embedding, weights: np.ndarray, doubt: np.ndarray, known: np.ndarray, count: int
) -> np.ndarray:
    """Choose greedily among a systematic sample of the beats, in which each stands for an equal share of the weight."""
    totals = np.cumsum(weights)
    steps = (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES * totals[-1]
    rows, shares = np.unique(np.searchsorted(totals, steps), return_counts=True)
    candidates = embedding.take(rows)
    teachers = embedding.take(known)
    cross = _covariance(teachers, candidates)
    among_teachers = _covariance(teachers, teachers) + _ANSWER_NOISE * np.eye(len(known))
    covariance = _covariance(candidates, candidates) - cross.T @ np.linalg.solve(among_teachers, cross)

    own_weights = (doubt[rows] + _DOUBT_FLOOR) ** _OWN_DOUBT_POWER
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        variance = np.diag(covariance) + _ANSWER_NOISE
        gains = shares @ covariance**2 / variance * own_weights
        gains[chosen] = -np.inf
        best = int(gains.argmax())
        chosen.append(best)
        covariance = covariance - np.outer(covariance[best], covariance[best] / variance[best])
    return rows[chosen]


def _most_telling(prior_of_answer: np.ndarray) -> np.ndarray:
    """Of very many answers, keep the half that surprise the most, and an even sample of the others."""
    order = np.argsort(prior_of_answer, kind="stable")
    if len(order) <= _MOST_TEACHERS:
        return order
    half = _MOST_TEACHERS // 2
    return order[np.append(np.arange(half), np.linspace(half, len(order) - 1, half).astype(int))]


def _slip_noise(probabilities: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """An answer other than N or S teaches less, the surer the classifier was that the beat is one of those two."""
    contrary = np.maximum(1 - probabilities[:, N] - probabilities[:, S], 0)
    return ~np.isin(classes, (N, S)) * _SLIP_NOISE / (1 + contrary / _SLIP_PROBABILITY)


def _anchors(probabilities: np.ndarray, answered: np.ndarray) -> np.ndarray:
    normal = probabilities[probabilities.argmax(axis=1) == N, N]
    least = min(np.quantile(normal, _ANCHOR_QUANTILE), _ANCHOR_PROBABILITY) if len(normal) else _ANCHOR_PROBABILITY
    plain = np.setdiff1d(np.flatnonzero(probabilities[:, N] >= least), answered, assume_unique=True)
    return plain[np.linspace(0, len(plain) - 1, min(len(plain), _ANCHORS)).astype(int)]


def _covariance(these: Embedding, those: Embedding) -> np.ndarray:
    shape = _half_squared_distances(these.shape, those.shape)
    context = _half_squared_distances(these.context, those.context)
    joint_share = 1 - _SHAPE_SHARE - _CONTEXT_SHARE
    return joint_share / (1 + shape + context) + _SHAPE_SHARE / (1 + shape) + _CONTEXT_SHARE / (1 + context)


def _half_squared_distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    these = these.astype(np.float32)
    those = those.astype(np.float32)
    halves = np.square(these).sum(axis=1)[:, None] / 2 + np.square(those).sum(axis=1) / 2
    return np.maximum(halves - these @ those.T, 0)


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)
