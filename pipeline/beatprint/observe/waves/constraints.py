"""Make the waves' boundaries agree with each other, and with the edges of the usable signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, T, assign_waves_to_beats
from beatprint.core.spans import Span, in_spans, segment_index
from beatprint.transforms.kernels import kernel

_MIN_DURATION_S = 0.02


def enforce_wave_order(fiducials: Fiducials, samples: int, fs: float, unusable: Sequence[Span]) -> Fiducials:
    """Return waves in time order that do not overlap, last at least 20 ms, and have no point in unusable signal.

    Every QRS stays. A P or T wave gives way to a QRS, and goes if it is hidden or has too little left.
    """
    fiducials = fiducials.take(np.lexsort((fiducials.kinds == QRS, fiducials.points[:, PEAK])))
    is_qrs = fiducials.kinds == QRS
    readable = _readable_points(fiducials.points, samples, unusable)

    points = fiducials.points.copy()
    points[:, ONSET] = np.minimum(points[:, ONSET], points[:, PEAK])
    points[:, OFFSET] = np.maximum(points[:, OFFSET], points[:, PEAK])
    kept = readable[:, PEAK] | is_qrs
    _trim_against_qrs(is_qrs, points, kept)
    _split_overlaps(points, kept)

    too_short = points[:, OFFSET] - points[:, ONSET] < np.ceil(_MIN_DURATION_S * fs)
    kept[too_short] = is_qrs[too_short]
    for boundary in (ONSET, OFFSET):
        points[too_short | ~readable[:, boundary], boundary] = np.nan

    fiducials = replace(fiducials, points=points).take(kept)
    has_beat = assign_waves_to_beats(fiducials, fs, unusable) >= 0
    return fiducials.take((fiducials.kinds != T) | has_beat)


def _readable_points(points: np.ndarray, samples: int, unusable: Sequence[Span]) -> np.ndarray:
    """Return which points lie in the signal, in the same usable segment as their wave's peak."""
    in_signal = (points >= 0) & (points < samples)
    if not unusable:
        return in_signal & in_signal[:, [PEAK]]
    segments = segment_index(points, unusable)
    peak_is_usable = in_signal[:, PEAK] & ~in_spans(points[:, PEAK], unusable)
    return peak_is_usable[:, None] & in_signal & (segments == segments[:, [PEAK]])


@kernel
def _trim_against_qrs(is_qrs: np.ndarray, points: np.ndarray, kept: np.ndarray) -> None:
    """Trim P and T, in place, where they overlap a QRS; drop those that peak in one. A NaN overlaps nothing."""
    qrs_end = -np.inf
    for n in range(len(points)):
        if is_qrs[n]:
            qrs_end = points[n, PEAK] if np.isnan(points[n, OFFSET]) else points[n, OFFSET]
        elif points[n, PEAK] <= qrs_end:
            kept[n] = False
        elif points[n, ONSET] < qrs_end:
            points[n, ONSET] = qrs_end
    qrs_start = np.inf
    for n in range(len(points) - 1, -1, -1):
        if is_qrs[n]:
            qrs_start = points[n, PEAK] if np.isnan(points[n, ONSET]) else points[n, ONSET]
        elif points[n, PEAK] >= qrs_start:
            kept[n] = False
        elif points[n, OFFSET] > qrs_start:
            points[n, OFFSET] = qrs_start


@kernel
def _split_overlaps(points: np.ndarray, kept: np.ndarray) -> None:
    """Give each of two kept waves that overlap half of the overlap, in place."""
    last = -1
    for n in range(len(points)):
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
