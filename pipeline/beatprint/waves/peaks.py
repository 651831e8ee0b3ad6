"""Put each wave's peak on an extremum."""

import numpy as np

from beatprint.transforms.kernels import kernel

_EARLIER_BONUS = 1.5  # so that an R wave keeps the peak against an S wave of about its size


@kernel
def main_deflections(trace: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each row of (start, stop), the sample farthest from the level at the start, and its sign."""
    peaks = np.empty(len(spans), np.int64)
    signs = np.empty(len(spans), np.float32)
    for n in range(len(spans)):
        start = spans[n, 0]
        segment = trace[start : max(spans[n, 1], start + 1)]
        top = segment.argmax()
        bottom = segment.argmin()
        rise = segment[top] - segment[0]
        fall = segment[0] - segment[bottom]
        upright = rise * _EARLIER_BONUS > fall if top < bottom else rise > fall * _EARLIER_BONUS
        peaks[n] = start + (top if upright else bottom)
        signs[n] = 1 if upright else -1
    return peaks, signs


@kernel
def nearest_extrema(trace: np.ndarray, samples: np.ndarray, signs: np.ndarray, half_window: int) -> np.ndarray:
    """Return where ``sign * trace`` is greatest around each sample; the sample itself on a mere slope."""
    out = samples.copy()
    for n, sample in enumerate(samples):
        start = max(sample - half_window, 0)
        segment = trace[start : max(sample + half_window + 1, 0)]
        if len(segment):
            best = segment.argmax() if signs[n] > 0 else segment.argmin()
            out[n] = start + best if 0 < best < len(segment) - 1 else sample
    return out


def parabolic_extrema(trace: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return the vertex of the parabola through each sample and its two neighbours, within half a sample of it."""
    before, here, after = trace[samples + np.array([[-1], [0], [1]])].astype(float)
    curvature = before - 2 * here + after
    shifts = np.divide(before - after, 2 * curvature, out=np.zeros(len(samples)), where=curvature != 0)
    return samples + shifts.clip(-0.5, 0.5)
