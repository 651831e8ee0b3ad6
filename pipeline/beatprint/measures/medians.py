"""The median intervals of the normal beats, and their QT corrected for the rate."""

from collections.abc import Callable

import numpy as np

from beatprint.core.fiducials import ONSET, PEAK, QRS, T
from beatprint.measures.hrv import in_fibrillation
from beatprint.measures.intervals import corrected_qt
from beatprint.measures.median_beat import MIN_WAVE_SHARE
from beatprint.measures.window import Window

# Fewer values than both of these are strays, whose beats may have the wrong class.
_MIN_SHARE_OF_ALL_BEATS = 0.2
_ENOUGH_BEATS = 100


def median_intervals(window: Window) -> dict[str, float | None]:
    """Return the median of each interval in ms; None where too few of the N beats have it."""
    beats = window.beats
    is_normal = beats["label"] == "N"
    after_normal = np.append(False, is_normal)[:-1]
    rr_ms, pr_ms, qrs_ms, st_ms, qt_ms = (beats[f"{name}_ms"] for name in ("rr", "pr", "qrs", "st", "qt"))
    measured = _measured_normal_beats(window)
    points = beats["points"]
    t_peak_ms = (points[:, T, PEAK] - points[:, QRS, ONSET]) * 1000 / window.recording.fs
    return {
        "rr_ms": _typical(rr_ms, is_normal & after_normal & np.isfinite(rr_ms)),
        "pr_ms": _typical(pr_ms, measured & ~in_fibrillation(beats, window.rhythms)),
        "qrs_ms": _typical(qrs_ms, measured),
        "st_ms": _typical(st_ms, measured),
        "qt_ms": _typical(qt_ms, measured),
        "qtc_ms": _typical(corrected_qt(qt_ms, window.beats["recent_rr_ms"])["fridericia_ms"], measured),
        "jtpeak_ms": _typical(t_peak_ms - qrs_ms, measured, _mean_of_middle_half),
        "tpeak_tend_ms": _typical(qt_ms - t_peak_ms, measured, _mean_of_middle_half),
    }


def median_qtc(window: Window) -> dict[str, float | None]:
    """Return the median corrected QT of the N beats, by each formula."""
    measured = _measured_normal_beats(window)
    corrected = corrected_qt(window.beats["qt_ms"], window.beats["recent_rr_ms"])
    return {formula: _typical(values, measured) for formula, values in corrected.items()}


def _measured_normal_beats(window: Window) -> np.ndarray:
    """In poor signal a beat has no boundaries, which says nothing about its waves."""
    return (window.beats["label"] == "N") & np.isfinite(window.beats["qrs_ms"])


def _typical(
    values: np.ndarray, could_have: np.ndarray, centre: Callable[[np.ndarray], float] = np.median
) -> float | None:
    known = values[could_have & np.isfinite(values)]
    fewest = max(MIN_WAVE_SHARE * could_have.sum(), min(_MIN_SHARE_OF_ALL_BEATS * len(values), _ENOUGH_BEATS), 1)
    return float(centre(known)) if len(known) >= fewest else None


def _mean_of_middle_half(values: np.ndarray) -> float:
    """The tables give a T peak in whole samples. Unlike the median, this falls between them."""
    quarter = len(values) // 4
    return np.sort(values)[quarter : len(values) - quarter].mean()
