"""Find samples that no electrode gave: overload codes, stand-ins for missing values, and bit errors.

Each second's peak-to-peak range is compared with the running median of the seconds around it. A range that is far too
large marks outliers if it is reached within one sample, or is beyond anything that motion could cause.
"""

import numpy as np

from beatprint.transforms.running import running_median, segment_extrema

_SPIKE_RATIO = 15  # of a second's range to that of the seconds around it
_OVERLOAD_RATIO = 3000
_ABRUPT_SHARE = 0.8  # of the range, reached within one sample
_HALF_WINDOW_S = 3
_MAX_RATIO = 1e30  # fits in a float32


def mask_outliers(signal: np.ndarray, fs: float) -> np.ndarray:
    """Return a signal of shape (samples, leads) with NaN in place of outliers; the same array if it has none."""
    with np.errstate(over="ignore", invalid="ignore"):
        least, greatest = segment_extrema(np.ascontiguousarray(signal.T), round(fs))
        ranges = greatest.astype(float) - least
        suspects = np.flatnonzero(~(ranges.max(axis=1) <= _SPIKE_RATIO * ranges.min(axis=1)))
        outliers = {column: _find_outliers(signal[:, column], ranges[column], round(fs)) for column in suspects}
    if not any(len(rows) for rows in outliers.values()):
        return signal
    masked = signal.astype(float)
    for column, rows in outliers.items():
        masked[rows, column] = np.nan
    return masked


def _find_outliers(lead: np.ndarray, ranges: np.ndarray, second: int) -> np.ndarray:
    ranges[~(ranges > 0)] = np.nan
    if np.isnan(ranges).all():
        return np.empty(0, np.int64)
    median_range = np.nanquantile(ranges, 0.5, method="lower")
    relative = np.minimum(ranges / median_range, _MAX_RATIO)
    local = running_median(relative, _HALF_WINDOW_S)

    found = [np.empty(0, np.int64)]
    for n in np.flatnonzero(relative > _SPIKE_RATIO * local).tolist():
        start = max(n * second - 1, 0)
        segment = lead[start : (n + 1) * second + 1].astype(float)
        overloaded = relative[n] > _OVERLOAD_RATIO * local[n]
        abrupt = np.fmax.reduce(np.abs(np.diff(segment))) > _ABRUPT_SHARE * ranges[n]
        if overloaded or abrupt:
            nearby = lead[max(start - second, 0) : start + 2 * second].astype(float)
            baseline = np.nanquantile(nearby, 0.5, method="lower")
            limit = _SPIKE_RATIO / 2 * local[n] * median_range
            found.append(start + np.flatnonzero(np.abs(segment - baseline) > limit))
    return np.concatenate(found)
