"""Put each wave's peak on an extremum."""

import numpy as np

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


def nearest_extrema(trace: np.ndarray, samples: np.ndarray, signs: np.ndarray, half_window: int) -> np.ndarray:
    """Return where ``sign * trace`` is greatest around each sample; the sample itself on a mere slope."""
    segments = trace.take(samples[:, None] + np.arange(-half_window, half_window + 1), mode="clip")
    segments *= np.where(signs > 0, np.float32(1), np.float32(-1))[:, None]
    best = samples - half_window + segments.argmax(axis=1)
    is_inner = (np.abs(best - samples) < half_window) & (best > 0) & (best < len(trace) - 1)
    return np.where(is_inner, best, samples)


def parabolic_extrema(trace: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return the vertex of the parabola through each sample and its two neighbours, within half a sample of it."""
    before, here, after = trace[samples + np.array([[-1], [0], [1]])].astype(float)
    curvature = before - 2 * here + after
    shifts = np.divide(before - after, 2 * curvature, out=np.zeros(len(samples)), where=curvature != 0)
    return samples + shifts.clip(-0.5, 0.5)
