"""Let several leads speak together, each as loudly as it can be read."""

from collections.abc import Sequence

import numpy as np

from beatprint.preprocessing.lead import PreprocessedLead, non_max_suppression
from beatprint.transforms.conditioning import FS
from beatprint.waves.qrs_features import SAME_BEAT, QrsCandidates

_SILENCE, _LOUDEST = -5.0, 9.0  # the log odds of a lead that shows no candidate, and the most that one lead can give
_QUALITY_REACH = 3 * FS
_LEAST_VOTE, _FAIR_SHARE = 0.4, 0.3  # of all the weight; of the best lead's weight


def nearest(samples: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of the sorted mark nearest to each sample, and its distance; infinite if there is no mark."""
    padded = np.concatenate([[-np.inf], marks, [np.inf]])
    after = np.searchsorted(marks, samples)
    closer = after + (padded[after + 1] - samples < samples - padded[after])
    return closer - 1, np.abs(padded[closer] - samples)


def lead_quality(
    leads: Sequence[PreprocessedLead], evidence: Sequence[QrsCandidates], samples: np.ndarray
) -> np.ndarray:
    """How well each lead reads around each sample: shape (samples, leads), 1 at best and 0 where the lead is dead.

    A lead reads well where it is sure of its beats and has few doubtful candidates.
    """
    weights = np.empty((len(samples), len(leads)))
    for column, (lead, (candidates, log_odds)) in enumerate(zip(leads, evidence, strict=True)):
        window = np.searchsorted(candidates, [samples - _QUALITY_REACH, samples + _QUALITY_REACH])
        sure, doubt = (
            np.diff(np.append(0, np.cumsum(part, dtype=float))[window], axis=0)[0]
            for part in (1 / (1 + np.exp(4 - log_odds)), 1 / np.cosh(log_odds / 2.5))
        )
        weights[:, column] = ((sure + 0.05) / (sure + doubt + 1)) ** 2 * lead.present[samples.clip(0, len(lead) - 1)]
    return weights


def fuse_candidates(leads: Sequence[PreprocessedLead], evidence: Sequence[QrsCandidates]) -> QrsCandidates:
    """The weighted mean over the leads of the log odds of each place that any of them proposes."""
    if len(leads) == 1:
        return evidence[0]
    samples, log_odds = (np.concatenate(part) for part in zip(*evidence, strict=True))
    order = np.argsort(samples, kind="stable")
    places = samples[order][non_max_suppression(samples[order], log_odds[order], SAME_BEAT)]
    votes = np.empty((len(places), len(leads)))
    for column, own in enumerate(evidence):
        closest, distance = nearest(places, own.samples)
        votes[:, column] = np.where(distance <= SAME_BEAT, np.append(own.log_odds, 0)[closest], _SILENCE)
    weights = lead_quality(leads, evidence, places) + 1e-12
    return QrsCandidates(places, (np.clip(votes, _SILENCE - 2, _LOUDEST) * weights).sum(axis=1) / weights.sum(axis=1))


def match_across_leads(waves: Sequence[np.ndarray], reach: int) -> np.ndarray:
    """Group each lead's rows of (onset, peak, offset) by time: shape (waves, leads, 3), NaN where a lead has none."""
    middles = [rows[:, ::2].mean(axis=1) for rows in waves]
    pooled = np.sort(np.concatenate(middles))
    support = np.diff(np.searchsorted(pooled, [pooled - reach / 2, pooled + reach / 2]), axis=0)[0]
    places = pooled[non_max_suppression(pooled, support, reach)]
    out = np.full((len(places), len(waves), 3), np.nan)
    for column, rows in enumerate(waves):
        order = np.argsort(middles[column], kind="stable")
        closest, distance = nearest(places, middles[column][order])
        out[distance <= reach, column] = rows[order[closest[distance <= reach]]]
    return out


def carried(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which of the lined-up waves enough of the leads have seen."""
    return (weights * np.isfinite(points[..., 0])).sum(axis=1) > _LEAST_VOTE * weights.sum(axis=1)


def typical(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median of each wave's points over the leads that read it fairly well, and the first of those leads."""
    weights = np.where(np.isfinite(points[..., 0]), weights + 1e-12, -1)
    fair = weights >= _FAIR_SHARE * weights.max(axis=1, keepdims=True)
    ranked, count, rows = np.sort(np.where(fair[..., None], points, np.nan), axis=1), fair.sum(axis=1), range(len(fair))
    return (ranked[rows, (count - 1) // 2] + ranked[rows, count // 2]) / 2, fair.argmax(axis=1)
