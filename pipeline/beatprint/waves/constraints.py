"""Make the waves' boundaries agree with each other, and with the edges of what was read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, T, assign_waves_to_beats
from beatprint.core.spans import Span, segment_index
from beatprint.transforms.kernels import kernel

SHORTEST_S = 0.02


def enforce_wave_order(marks: Fiducials, samples: int, fs: float, unusable: Sequence[Span]) -> Fiducials:
    """Waves in time order that do not overlap, last at least 20 ms, and have no point outside the usable signal.

    Every QRS stays. A P or T wave gives way to a QRS, and goes if it is hidden or has too little left.
    """
    marks = marks.take(np.lexsort((marks.kinds == QRS, marks.points[:, PEAK])))
    stretch = segment_index(marks.points, unusable)
    stretch[~((marks.points >= 0) & (marks.points < samples))] = -1
    readable = (stretch[:, PEAK] % 2 == 0)[:, None] & (stretch == stretch[:, [PEAK]])
    points = marks.points.copy()
    points[:, ONSET] = np.minimum(points[:, ONSET], points[:, PEAK])
    points[:, OFFSET] = np.maximum(points[:, OFFSET], points[:, PEAK])
    kept = _separate(marks.kinds == QRS, points, readable[:, PEAK] | (marks.kinds == QRS), np.ceil(SHORTEST_S * fs))
    points[:, [ONSET, OFFSET]] = np.where(readable, points, np.nan)[:, [ONSET, OFFSET]]
    marks = replace(marks, points=points).take(kept)
    return marks.take((marks.kinds != T) | (assign_waves_to_beats(marks, fs, unusable) >= 0))


@kernel
def _separate(is_qrs: np.ndarray, points: np.ndarray, kept: np.ndarray, shortest: float) -> np.ndarray:
    """Trim the points in place, and return which waves are kept. Missing boundaries overlap nothing."""
    reached = -np.inf
    for n in range(len(points)):  # P and T against the QRS before them
        if is_qrs[n]:
            reached = points[n, PEAK] if np.isnan(points[n, OFFSET]) else points[n, OFFSET]
        elif points[n, PEAK] <= reached:
            kept[n] = False
        elif points[n, ONSET] < reached:
            points[n, ONSET] = reached
    reached = np.inf
    for n in range(len(points) - 1, -1, -1):  # and against the QRS after them
        if is_qrs[n]:
            reached = points[n, PEAK] if np.isnan(points[n, ONSET]) else points[n, ONSET]
        elif points[n, PEAK] >= reached:
            kept[n] = False
        elif points[n, OFFSET] > reached:
            points[n, OFFSET] = reached
    last = -1
    for n in range(len(points)):  # equals share what they both claim
        if not kept[n]:
            continue
        if last >= 0:
            end = points[last, PEAK] if np.isnan(points[last, OFFSET]) else points[last, OFFSET]
            start = points[n, PEAK] if np.isnan(points[n, ONSET]) else points[n, ONSET]
            border = min(max(np.floor((end + start) / 2), points[last, PEAK]), points[n, PEAK])
            if end > start and points[last, OFFSET] > border:
                points[last, OFFSET] = border
            if end > start and points[n, ONSET] < border:
                points[n, ONSET] = border
        last = n
    for n in range(len(points)):
        if points[n, OFFSET] - points[n, ONSET] < shortest:
            points[n, ONSET], points[n, OFFSET], kept[n] = np.nan, np.nan, is_qrs[n]
    return kept
