"""Find samples that no electrode gave: overload codes, stand-ins for missing values, and bit errors."""

import numpy as np

from beatprint.transforms.conditioning import running_median

_ABSURD = 3000  # times the usual height of a second of signal
_TALL, _ABRUPT = 15, 0.8  # times that of the seconds around; and the share of it that is reached within one sample
_AROUND_S = 3


def mask_outliers(signal: np.ndarray, fs: float) -> np.ndarray:
    """A signal of shape (samples, leads) with NaN in place of glitches; the same array if it has none."""
    found = [(column, rows) for column, lead in enumerate(signal.T) if len(rows := _glitches(lead, round(fs)))]
    cleaned = signal.astype(float) if found else signal
    for column, rows in found:
        cleaned[rows, column] = np.nan
    return cleaned


def _glitches(lead: np.ndarray, second: int) -> np.ndarray:
    starts = np.arange(0, len(lead), second)
    with np.errstate(over="ignore", invalid="ignore"):
        heights = np.fmax.reduceat(lead, starts).astype(float) - np.fmin.reduceat(lead, starts)
        heights[~(heights > 0)] = np.nan
        if np.isnan(heights).all():
            return np.empty(0, np.int64)
        unit = np.nanquantile(heights, 0.5, method="lower")
        sizes = np.minimum(heights / unit, 1e30)
        around = running_median(sizes, _AROUND_S)
        found = [np.empty(0, np.int64)]
        for n in np.flatnonzero(sizes > _TALL * around):
            start = max(starts[n] - 1, 0)
            part = lead[start : starts[n] + second + 1].astype(float)
            if sizes[n] > _ABSURD * around[n] or np.fmax.reduce(np.abs(np.diff(part))) > _ABRUPT * heights[n]:
                nearby = lead[max(start - second, 0) : start + 2 * second].astype(float)
                level = np.nanquantile(nearby, 0.5, method="lower")
                found.append(start + np.flatnonzero(np.abs(part - level) > _TALL / 2 * around[n] * unit))
    return np.concatenate(found)
