"""Mark the beats of a monomorphic ventricular tachycardia, which databases annotate only as a rhythm."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import correlate, find_peaks

from beatprint.transforms.conditioning import FS

_PERIODS = (int(0.23 * FS), int(0.6 * FS))
_MIN_AUTOCORRELATION = 0.7
_MIN_CYCLES = 4
_MAX_IRREGULARITY = 0.25  # of an interval, against the period


def mark_periodic_beats(signal: np.ndarray) -> np.ndarray:
    """Return the sharper extremum of each cycle of a signal at `FS`; none unless it is plainly periodic."""
    none = np.empty(0, np.int64)
    if len(signal) < _MIN_CYCLES * _PERIODS[1]:
        return none
    smooth = gaussian_filter1d(signal, 3) - gaussian_filter1d(signal, FS / 4)
    autocorrelation = correlate(smooth, smooth)[len(smooth) - 1 :][: _PERIODS[1]] / (smooth @ smooth + 1e-12)
    periods, _ = find_peaks(autocorrelation, height=_MIN_AUTOCORRELATION)
    if not len(periods) or periods[0] < _PERIODS[0]:
        return none
    sides = [find_peaks(sign * smooth, distance=0.75 * periods[0])[0] for sign in (1, -1)]
    curvature = np.abs(np.gradient(np.gradient(smooth)))
    beats = max(sides, key=lambda peaks: curvature[peaks].mean())
    return beats if (np.abs(np.diff(beats) / periods[0] - 1) < _MAX_IRREGULARITY).all() else none
