"""Waves of all kinds in one time-ordered list, and the beat that each belongs to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.spans import Span, segment_index

P, QRS, T = range(len(WAVES))
ONSET, PEAK, OFFSET = range(3)
_LONGEST_PR_S, _LONGEST_QT_S = 0.5, 0.9  # from peak to peak


@dataclass(frozen=True, eq=False)
class Fiducials:
    """Waves in the order of their peaks.

    `kinds` indexes `WAVES`; `points` has float rows of (onset, peak, offset), NaN where missing; `leads` is the lead
    on which each was measured; `measures` has rows of amplitude and the two gradients.
    """

    kinds: np.ndarray
    points: np.ndarray
    leads: np.ndarray
    measures: np.ndarray

    @classmethod
    def from_waves(cls, waves: Mapping[str, np.ndarray]) -> "Fiducials":
        """Merge the rows of each kind of wave. They count as seen on the first lead, and are not yet measured."""
        kinds = np.repeat(np.arange(len(WAVES)), [len(waves[wave]) for wave in WAVES])
        points = np.concatenate([waves[wave] for wave in WAVES]).astype(float)
        marks = cls(kinds, points, np.zeros_like(kinds), np.full(points.shape, np.nan))
        return marks.take(np.argsort(points[:, PEAK], kind="stable"))

    @classmethod
    def join(cls, parts: Sequence["Fiducials"]) -> "Fiducials":
        """One list after another."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, rows: np.ndarray) -> "Fiducials":
        """The rows that an index or a mask picks."""
        return Fiducials(self.kinds[rows], self.points[rows], self.leads[rows], self.measures[rows])


def assign_waves_to_beats(marks: Fiducials, fs: float, unusable: Sequence[Span] = ()) -> np.ndarray:
    """For each wave the number of its beat, or −1: a P belongs to a QRS right after it, a T to one right before."""
    is_qrs, peaks = marks.kinds == QRS, marks.points[:, PEAK]
    beat, steps = np.cumsum(is_qrs) - 1, np.diff(peaks) / fs
    joined = np.diff(segment_index(peaks, unusable)) == 0
    owner = np.where(is_qrs, beat, -1)
    conducted = np.flatnonzero((marks.kinds[:-1] == P) & is_qrs[1:] & joined & (steps <= _LONGEST_PR_S))
    following = np.flatnonzero(is_qrs[:-1] & (marks.kinds[1:] == T) & joined & (steps <= _LONGEST_QT_S))
    owner[conducted], owner[following + 1] = beat[conducted + 1], beat[following]
    return owner


def points_by_beat(marks: Fiducials, owner: np.ndarray) -> np.ndarray:
    """The onset, peak and offset of each beat's waves: shape (3 kinds, beats, 3 points), NaN where missing."""
    out, owned = np.full((len(WAVES), np.count_nonzero(marks.kinds == QRS), 3), np.nan), owner >= 0
    out[marks.kinds[owned], owner[owned]] = marks.points[owned]
    return out
