"""The clinical intervals of each beat."""

from collections.abc import Sequence

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, points_by_beat, rr_intervals
from beatprint.core.spans import Span


def beat_intervals(
    fiducials: Fiducials, beat_of_wave: np.ndarray, fs: float, unusable: Sequence[Span]
) -> dict[str, np.ndarray]:
    """Return RR, PR, QRS, the ST segment, QT and QTc, in milliseconds.

    QTc is QT over the cube root of RR in seconds (Fridericia 1920, doi:10.1111/j.0954-6820.1920.tb18266.x).
    """
    p, qrs, t = points_by_beat(fiducials, beat_of_wave)
    rr_s = rr_intervals(fiducials.qrs_peaks, fs, unusable)
    rr_s += np.diff(fiducials.fractions[fiducials.kinds == QRS, PEAK], prepend=0) / fs
    sample_ms = 1000 / fs
    qt_ms = (t[:, OFFSET] - qrs[:, ONSET]) * sample_ms
    return {
        "rr_ms": rr_s * 1000,
        "pr_ms": (qrs[:, ONSET] - p[:, ONSET]) * sample_ms,
        "qrs_ms": (qrs[:, OFFSET] - qrs[:, ONSET]) * sample_ms,
        "st_ms": np.maximum(t[:, ONSET] - qrs[:, OFFSET], 0) * sample_ms,
        "qt_ms": qt_ms,
        "qtc_ms": qt_ms / np.cbrt(np.where(rr_s > 0, rr_s, np.nan)),
    }
