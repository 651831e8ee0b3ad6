"""Fuse the leads' QRS candidates and waves, weighted by each lead's signal quality."""

from collections.abc import Sequence

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.preprocessing.windows import non_max_suppression
from beatprint.transforms.conditioning import FS
from beatprint.waves.alignment import nearest
from beatprint.waves.qrs_features import SAME_BEAT, QrsCandidates

_MISSING_LOG_ODDS = -5.0  # the vote of a lead that shows no candidate
_MIN_LOG_ODDS = -7.0  # the bounds of one lead's vote
_MAX_LOG_ODDS = 9.0

_QUALITY_HALF_WINDOW = 3 * FS
_CONFIDENT_LOG_ODDS = 4  # at which a candidate counts half as a confident beat
_AMBIGUOUS_LOG_ODDS = 2.5  # the scale around zero within which a candidate is ambiguous
_PRIOR_QUALITY = 0.05  # of a window with no candidate, before squaring

_UNSEEN_WAVE_LOG_ODDS = -1.0  # a wave may lie at right angles to a lead
_QUORUM = 0.4  # of all the leads' quality
_GOOD_LEAD_SHARE = 0.3  # of the best lead's quality
_TINY = 1e-12  # so that leads of no quality count alike


def lead_quality(
    leads: Sequence[PreprocessedLead], candidates: Sequence[QrsCandidates], samples: np.ndarray
) -> np.ndarray:
    """Return each lead's signal quality around each sample: shape (samples, leads), 1 at best and 0 in a bad segment.

    The quality is high where the lead has confident QRS candidates and few ambiguous ones.
    """
    quality = np.empty((len(samples), len(leads)))
    for column, (lead, own) in enumerate(zip(leads, candidates, strict=True)):
        starts = np.searchsorted(own.samples, samples - _QUALITY_HALF_WINDOW)
        stops = np.searchsorted(own.samples, samples + _QUALITY_HALF_WINDOW)
        confident = _window_sums(1 / (1 + np.exp(_CONFIDENT_LOG_ODDS - own.log_odds)), starts, stops)
        ambiguous = _window_sums(1 / np.cosh(own.log_odds / _AMBIGUOUS_LOG_ODDS), starts, stops)
        confident_share = (confident + _PRIOR_QUALITY) / (confident + ambiguous + 1)
        quality[:, column] = confident_share**2 * lead.valid[samples.clip(0, len(lead) - 1)]
    return quality


def _window_sums(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    sums = np.append(0, np.cumsum(values, dtype=float))
    return sums[stops] - sums[starts]


def fuse_candidates(leads: Sequence[PreprocessedLead], candidates: Sequence[QrsCandidates]) -> QrsCandidates:
    """Return each place that any lead proposes, with the quality-weighted mean of the leads' log odds."""
    if len(leads) == 1:
        return candidates[0]
    samples = np.concatenate([own.samples for own in candidates])
    log_odds = np.concatenate([own.log_odds for own in candidates])
    order = np.argsort(samples, kind="stable")
    places = samples[order][non_max_suppression(samples[order], log_odds[order], SAME_BEAT)]

    votes = np.empty((len(places), len(leads)))
    for column, own in enumerate(candidates):
        closest, distance = nearest(places, own.samples)
        votes[:, column] = np.where(distance <= SAME_BEAT, np.append(own.log_odds, 0)[closest], _MISSING_LOG_ODDS)
    votes = np.clip(votes, _MIN_LOG_ODDS, _MAX_LOG_ODDS)
    weights = lead_quality(leads, candidates, places) + _TINY
    return QrsCandidates(places, (votes * weights).sum(axis=1) / weights.sum(axis=1))


def match_across_leads(waves: Sequence[np.ndarray], tolerance: int) -> np.ndarray:
    """Group each lead's rows, which begin with onset, peak and offset, by time.

    The result has the shape (waves, leads, columns), with NaN where a lead lacks the wave.
    """
    middles = [rows[:, [ONSET, OFFSET]].mean(axis=1) for rows in waves]
    pooled = np.sort(np.concatenate(middles))
    density = np.searchsorted(pooled, pooled + tolerance / 2) - np.searchsorted(pooled, pooled - tolerance / 2)
    places = pooled[non_max_suppression(pooled, density, tolerance)]

    matched = np.full((len(places), len(waves), waves[0].shape[1]), np.nan)
    for column, rows in enumerate(waves):
        order = np.argsort(middles[column], kind="stable")
        closest, distance = nearest(places, middles[column][order])
        near = distance <= tolerance
        matched[near, column] = rows[order[closest[near]]]
    return matched


def mean_log_odds(log_odds: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return the quality-weighted mean of each wave's log odds over the leads, which are NaN where a lead lacks it."""
    votes = np.nan_to_num(log_odds, nan=_UNSEEN_WAVE_LOG_ODDS).clip(max=_MAX_LOG_ODDS)
    return np.average(votes, axis=1, weights=quality + _TINY)


def has_quorum(points: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return which of the matched waves enough of the leads have seen, by their quality."""
    seen = np.isfinite(points[..., ONSET])
    return (quality * seen).sum(axis=1) > _QUORUM * quality.sum(axis=1)


def median_across_leads(points: np.ndarray, quality: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the median of each wave's points over its leads of good quality, and the first of those leads."""
    quality = np.where(np.isfinite(points[..., ONSET]), quality + _TINY, -1)
    good = quality >= _GOOD_LEAD_SHARE * quality.max(axis=1, keepdims=True)
    ranked = np.sort(np.where(good[..., None], points, np.nan), axis=1)  # NaN sorts last; faster than `nanmedian`
    count = good.sum(axis=1)
    rows = np.arange(len(good))
    median = (ranked[rows, (count - 1) // 2] + ranked[rows, count // 2]) / 2
    return median, good.argmax(axis=1)
