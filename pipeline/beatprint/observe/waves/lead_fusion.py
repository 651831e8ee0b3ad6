"""Fuse the leads' QRS candidates and waves, weighted by each lead's signal quality."""

from collections.abc import Sequence

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET
from beatprint.observe.preprocessing.layout import GAP, Layout
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import non_max_suppression
from beatprint.observe.waves.alignment import nearest
from beatprint.observe.waves.boundaries import DOUBTS, MAX_DOUBT, POINTS
from beatprint.observe.waves.qrs_features import SAME_BEAT, QrsCandidates
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import window_sums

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


class LeadVotes:
    """The QRS candidates of one signal's leads, from which follow each lead's quality and the fused candidates."""

    def __init__(self, leads: Sequence[PreprocessedLead], candidates: Sequence[QrsCandidates]) -> None:
        self._valid = np.array([lead.valid for lead in leads])
        self._layout = Layout.of([len(lead) for lead in leads])
        self._samples = self._layout.join([own.samples for own in candidates])
        self._log_odds = np.concatenate([own.log_odds for own in candidates])
        confident = 1 / (1 + np.exp(_CONFIDENT_LOG_ODDS - self._log_odds))
        self._counts = np.column_stack([confident, 1 / np.cosh(self._log_odds / _AMBIGUOUS_LOG_ODDS)])

    def quality(self, samples: np.ndarray) -> np.ndarray:
        """Return each lead's signal quality around each sample: shape (samples, leads), 1 at best, 0 in a bad segment.

        The quality is high where the lead has confident QRS candidates and few ambiguous ones.
        """
        places = (self._layout.starts[:, None] + samples).ravel()
        starts = self._samples.searchsorted(places - _QUALITY_HALF_WINDOW)
        stops = self._samples.searchsorted(places + _QUALITY_HALF_WINDOW)
        confident, ambiguous = window_sums(self._counts, starts, stops).T.astype(float)
        confident_share = (confident + _PRIOR_QUALITY) / (confident + ambiguous + 1)
        valid = self._valid.take(samples, axis=1, mode="clip")
        return (confident_share.reshape(valid.shape) ** 2 * valid).T

    def fuse(self) -> QrsCandidates:
        """Return each place that any lead proposes, with the quality-weighted mean of the leads' log odds."""
        proposed = QrsCandidates(self._layout.own(self._samples), self._log_odds)
        if len(self._valid) == 1:
            return proposed
        places = proposed.strongest().samples
        closest, distance = nearest(places[:, None] + self._layout.starts, self._samples)
        votes = np.where(distance <= SAME_BEAT, self._log_odds[closest], _MISSING_LOG_ODDS)
        votes = np.clip(votes, _MIN_LOG_ODDS, _MAX_LOG_ODDS)
        weights = self.quality(places) + _TINY
        return QrsCandidates(places, (votes * weights).sum(axis=1) / weights.sum(axis=1))


def match_across_leads(waves: Sequence[np.ndarray], tolerance: int) -> np.ndarray:
    """Group each lead's rows, which begin with onset, peak and offset, by time.

    The result has the shape (waves, leads, columns), with NaN where a lead lacks the wave.
    """
    rows = np.concatenate(waves)
    middles = (rows[:, ONSET] + rows[:, OFFSET]) / 2
    pooled = np.sort(middles)
    density = pooled.searchsorted(pooled + tolerance / 2) - pooled.searchsorted(pooled - tolerance / 2)
    places = pooled[non_max_suppression(pooled, density, tolerance)]

    # With the leads far apart on one axis, one search finds the nearest wave in each.
    origins = np.arange(len(waves)) * (pooled.max(initial=0) + GAP)
    apart = middles + origins.repeat([len(own) for own in waves])
    order = apart.argsort(kind="stable")
    closest, distance = nearest(places[:, None] + origins, apart[order])
    return np.where(distance[..., None] <= tolerance, rows[order[closest]], np.nan)


def mean_log_odds(log_odds: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return the quality-weighted mean of each wave's log odds over the leads, which are NaN where a lead lacks it."""
    votes = np.where(np.isnan(log_odds), _UNSEEN_WAVE_LOG_ODDS, np.minimum(log_odds, _MAX_LOG_ODDS))
    weights = quality + _TINY
    return (votes * weights).sum(axis=1) / weights.sum(axis=1)


def has_quorum(points: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return which of the matched waves enough of the leads have seen, by their quality."""
    seen = np.isfinite(points[..., ONSET])
    return (quality * seen).sum(axis=1) > _QUORUM * quality.sum(axis=1)


def fuse_points(waves: np.ndarray, quality: np.ndarray, shares: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return a quantile of each point over the leads of good quality that are sure of it; and the first good lead.

    `waves` has the shape (waves, leads, columns), with `POINTS` and `DOUBTS`. A point's doubt is the least of any lead.
    """
    quality = np.where(np.isfinite(waves[..., ONSET]), quality + _TINY, -1)
    good = quality >= _GOOD_LEAD_SHARE * quality.max(axis=1, keepdims=True)
    doubts = np.where(good[..., None], waves[..., DOUBTS], np.inf)
    least = doubts.min(axis=1, keepdims=True)
    counted = doubts <= np.maximum(least, MAX_DOUBT)
    ranked = np.sort(np.where(counted, waves[..., POINTS], np.nan), axis=1)  # NaN sorts last; faster than `nanmedian`
    count = counted.sum(axis=1)
    rows, points = np.indices(count.shape, sparse=True)
    ranks = (count - 1) * np.array(shares)
    below, above = (ranked[rows, whole.astype(np.int64), points] for whole in (np.floor(ranks), np.ceil(ranks)))
    return np.concatenate([below + ranks % 1 * (above - below), least[:, 0]], axis=1), good.argmax(axis=1)
