"""Amplitudes and gradients, read from the user's own samples."""

from dataclasses import replace

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, Fiducials

MEASURES = ("amplitude", "pre_gradient", "post_gradient")


def measure_waves(fiducials: Fiducials, signal: np.ndarray, fs: float) -> Fiducials:
    """Measure each wave on its lead of a signal of shape (samples, leads).

    The amplitude is the peak's height over the onset. The gradients, in the signal's unit per second, run from the
    onset to the peak and from the peak to the offset.
    """
    inside = (fiducials.points >= 0) & (fiducials.points < len(signal))
    samples = np.where(inside, fiducials.points, 0).astype(np.int64)
    values = signal[samples, fiducials.leads[:, None]].astype(float)
    values[~(inside & np.isfinite(values))] = np.nan
    durations_s = np.diff(fiducials.points) / fs
    durations_s[~(durations_s > 0)] = np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        amplitude = values[:, PEAK] - values[:, ONSET]
        fall = values[:, OFFSET] - values[:, PEAK]
        gradients = np.column_stack([amplitude, fall]) / durations_s
    return replace(fiducials, measures=np.column_stack([amplitude, gradients]))
