"""The clinical intervals of each beat.

QT is corrected for the rate by the formulas of Bazett (1920), Fridericia (1920,
doi:10.1111/j.0954-6820.1920.tb18266.x), the Framingham study (Sagie et al. 1992, doi:10.1016/0002-9149(92)90562-D) and
Hodges et al. (1983).
"""

from collections.abc import Sequence

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, points_by_beat, rr_intervals
from beatprint.core.label_tables import finite_median, with_neighbours
from beatprint.core.spans import Span
from beatprint.measures.heart_rate import PAUSE_S

RECENT_S = 10.0  # the QT follows the rate slowly, so one interval says little of it
_FRAMINGHAM_MS_PER_S = 154
_HODGES_MS_PER_BPM = 1.75
_NEIGHBOURS = 5  # on each side of a beat, whose PR intervals show whether the P waves are conducted
_WANDERING_PR_MS = 30


def beat_intervals(
    fiducials: Fiducials,
    beat_of_wave: np.ndarray,
    classes: np.ndarray,
    is_poor: np.ndarray,
    fs: float,
    unusable: Sequence[Span],
) -> dict[str, np.ndarray]:
    """Return RR, PR, QRS, the ST segment, QT and Fridericia's QTc, in milliseconds."""
    p, qrs, t = points_by_beat(fiducials, beat_of_wave)
    sample_ms = 1000 / fs
    rr_s = rr_intervals(fiducials.qrs_peaks, fs, unusable)
    rr_s += np.diff(fiducials.fractions[fiducials.kinds == QRS, PEAK], prepend=0) / fs
    # In poor signal a long interval more likely hides a beat than holds a pause.
    rr_s[(rr_s > PAUSE_S) & (is_poor | np.roll(is_poor, 1))] = np.nan
    rr_ms = rr_s * 1000

    pr_ms = (qrs[:, ONSET] - p[:, ONSET]) * sample_ms
    pr_ms[classes == "V"] = np.nan  # a P wave before such a beat did not cause it
    pr_ms[_is_dissociated(pr_ms, rr_ms, classes)] = np.nan
    qt_ms = (t[:, OFFSET] - qrs[:, ONSET]) * sample_ms
    return {
        "rr_ms": rr_ms,
        "pr_ms": pr_ms,
        "qrs_ms": (qrs[:, OFFSET] - qrs[:, ONSET]) * sample_ms,
        "st_ms": np.maximum(t[:, ONSET] - qrs[:, OFFSET], 0) * sample_ms,
        "qt_ms": qt_ms,
        "qtc_ms": corrected_qt(qt_ms, recent_rr_ms(fiducials.qrs_peaks / fs, rr_ms))["fridericia_ms"],
    }


def corrected_qt(qt_ms: np.ndarray, rr_ms: np.ndarray) -> dict[str, np.ndarray]:
    """Return the QT as it would be at 60 beats a minute, by each of four formulas."""
    rr_s = rr_ms / 1000
    return {
        "bazett_ms": qt_ms / np.sqrt(rr_s),
        "fridericia_ms": qt_ms / np.cbrt(rr_s),
        "framingham_ms": qt_ms + _FRAMINGHAM_MS_PER_S * (1 - rr_s),
        "hodges_ms": qt_ms + _HODGES_MS_PER_BPM * (60 / rr_s - 60),
    }


def recent_rr_ms(time_s: np.ndarray, rr_ms: np.ndarray) -> np.ndarray:
    """For each beat, the mean of the intervals that end in the ten seconds up to it; NaN for a beat that is alone.

    A missing interval starts a new run of beats, and those in a run's first ten seconds all get the mean of these.
    """
    known = rr_ms > 0
    starts_run = ~known
    starts_run[:1] = True
    run_starts = np.flatnonzero(starts_run)
    run = np.cumsum(starts_run) - 1
    run_first = run_starts[run]
    run_last = np.append(run_starts[1:], len(rr_ms))[run] - 1

    until_s = np.maximum(time_s, time_s[run_first] + RECENT_S)
    first = np.maximum(np.searchsorted(time_s, until_s - RECENT_S, "right") - 1, run_first)
    last = np.minimum(np.searchsorted(time_s, until_s, "right") - 1, run_last)
    elapsed_ms = np.cumsum(np.where(known, rr_ms, 0))
    return (elapsed_ms[last] - elapsed_ms[first]) / np.where(last > first, last - first, np.nan)


def _is_dissociated(pr_ms: np.ndarray, rr_ms: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return the beats around which the PR wanders more than the RR, so that the QRS does not follow the P wave.

    In Wenckebach's block the PR wanders too, but each dropped beat moves the RR further.
    """
    pr_wander_ms = _wander(pr_ms)
    wanders = pr_wander_ms > _WANDERING_PR_MS
    if not wanders.any():
        return wanders
    is_alike = classes == np.roll(classes, 1)
    is_undisturbed = is_alike & np.roll(is_alike, 1)
    return wanders & (pr_wander_ms > _wander(np.where(is_undisturbed, rr_ms, np.nan)))


def _wander(values: np.ndarray) -> np.ndarray:
    """Return, for each beat, the mean distance of its and its neighbours' values from their median."""
    around = with_neighbours(values.astype(np.float32), _NEIGHBOURS)
    known = np.isfinite(around).sum(axis=0)
    wander = np.nansum(np.abs(around - finite_median(around)), axis=0) / np.where(known, known, np.nan)
    margin = min(_NEIGHBOURS, (len(values) - 1) // 2)  # a beat at an end goes by one that has all its neighbours
    return wander[np.arange(len(values)).clip(margin, len(values) - 1 - margin)]
