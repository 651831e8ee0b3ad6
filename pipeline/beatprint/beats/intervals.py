"""The intervals of each beat."""

from collections.abc import Sequence

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, Fiducials, points_by_beat
from beatprint.core.spans import Span, segment_index


def rr_intervals(samples: np.ndarray, fs: float, unusable: Sequence[Span]) -> np.ndarray:
    """Seconds since the beat before; NaN for the first beat, and in or across an unusable stretch."""
    stretch = segment_index(samples, unusable)
    unbroken = (np.diff(stretch, prepend=-1) == 0) & (stretch % 2 == 0)
    return np.where(unbroken, np.diff(samples, prepend=0) / fs, np.nan)


def beat_intervals(marks: Fiducials, owner: np.ndarray, fs: float, unusable: Sequence[Span]) -> dict[str, np.ndarray]:
    """RR, PR, QRS, the ST segment, QT, and QTc by Fridericia's formula (QT over the cube root of RR in seconds)."""
    p, qrs, t = points_by_beat(marks, owner)
    rr_s, ms = rr_intervals(qrs[:, PEAK], fs, unusable), 1000 / fs
    qt_ms = (t[:, OFFSET] - qrs[:, ONSET]) * ms
    return {
        "rr_ms": rr_s * 1000,
        "pr_ms": (qrs[:, ONSET] - p[:, ONSET]) * ms,
        "qrs_ms": (qrs[:, OFFSET] - qrs[:, ONSET]) * ms,
        "st_ms": (t[:, ONSET] - qrs[:, OFFSET]) * ms,
        "qt_ms": qt_ms,
        "qtc_ms": qt_ms / np.cbrt(np.where(rr_s > 0, rr_s, np.nan)),
    }
