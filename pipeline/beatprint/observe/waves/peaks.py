"""Put each wave's peak on an extremum."""

import numpy as np

from beatprint.transforms.kernels import kernel

_EARLIER_BONUS = 1.5  # so that an R wave keeps the peak against an S wave of about its size


def main_deflections(trace: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each row of (start, stop), the sample farthest from the level at the start, and its sign."""
    starts, stops = spans.T
    lasts = np.maximum(stops - 1, starts)
    segments = trace.take(np.minimum(starts[:, None] + np.arange((lasts - starts).max(initial=0) + 1), lasts[:, None]))
    top = starts + segments.argmax(axis=1)
    bottom = starts + segments.argmin(axis=1)
    rise = trace[top] - trace[starts]
    fall = trace[starts] - trace[bottom]
    upright = np.where(top < bottom, rise * _EARLIER_BONUS > fall, rise > fall * _EARLIER_BONUS)
    return np.where(upright, top, bottom), np.where(upright, 1, -1).astype(np.float32)


@kernel
def nearest_extrema(trace: np.ndarray, samples: np.ndarray, signs: np.ndarray, half_window: int) -> np.ndarray:
    """Return where ``sign * trace`` is greatest around each sample; the sample itself on a mere slope."""
    found = np.empty(len(samples), np.int64)
    for n in range(len(samples)):
        first = best = min(max(samples[n] - half_window, 0), len(trace) - 1)
        last = min(max(samples[n] + half_window, 0), len(trace) - 1)
        for place in range(first, last + 1):
            if trace[place] > trace[best] if signs[n] > 0 else trace[place] < trace[best]:
                best = place
        found[n] = best if first < best < last else samples[n]
    return found


def parabolic_extrema(trace: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return the vertex of the parabola through each sample and its two neighbours, within half a sample of it."""
    before, here, after = trace[samples + np.array([[-1], [0], [1]])].astype(float)
    curvature = before - 2 * here + after
    shifts = np.divide(before - after, 2 * curvature, out=np.zeros(len(samples)), where=curvature != 0)
    return samples + shifts.clip(-0.5, 0.5)
