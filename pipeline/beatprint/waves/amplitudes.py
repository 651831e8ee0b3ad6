"""Amplitudes and gradients, read from the user's own samples."""

from dataclasses import replace

import numpy as np

from beatprint.core.fiducials import Fiducials

MEASURES = ("amplitude", "pre_gradient", "post_gradient")


def measure_waves(marks: Fiducials, signal: np.ndarray, fs: float) -> Fiducials:
    """Measure each wave on its lead of a signal of shape (samples, leads).

    The amplitude is the peak's height over the onset. The gradients, in the signal's unit per second, run from the
    onset to the peak and from the peak to the offset.
    """
    inside = (marks.points >= 0) & (marks.points < len(signal))
    values = signal[np.where(inside, marks.points, 0).astype(np.int64), marks.leads[:, None]].astype(float)
    seconds = np.diff(marks.points) / fs
    with np.errstate(over="ignore", invalid="ignore"):
        rises = np.diff(np.where(inside & np.isfinite(values), values, np.nan))
        gradients = rises / np.where(seconds > 0, seconds, np.nan)
    return replace(marks, measures=np.column_stack([rises[:, 0], gradients]))
