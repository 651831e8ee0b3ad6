"""Look for a P wave midway between two conducted ones, where 2:1 block hides it in the T wave."""

import numpy as np

from beatprint.observe.preprocessing.windows import PAD, Columns, offsets_ms
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.kernels import kernel

_WINDOW = offsets_ms((-80, 80, 8))
_LAGS = offsets_ms((-32, 16, 8))  # the interval that holds the QRS is often the shorter one
_TRENDS = np.linalg.qr(np.vander(_WINDOW.astype(float), 4))[0].T.astype(np.float32, order="C")  # a T wave's own bend
_FLOOR = 1e-5  # of a window's energy
_MAX_GAIN = 3.0


def midway_p_waves(template: LocalTemplate, p_peaks: np.ndarray) -> Columns:
    """Return how like each beat's P wave the template is midway to the one before, and how large."""
    peaks = template.lead.layout.clip(np.rint(p_peaks).astype(np.int64))
    midway = (peaks + template.by_lead.shifted(peaks, -1)) // 2
    correlation, gain = _compare(template.lowpassed, peaks + PAD, midway + PAD, _WINDOW, _LAGS, _TRENDS)
    has_earlier = template.by_lead.places > 0
    return {"midway_p_correlation": correlation * has_earlier, "midway_p_gain": gain.clip(0, _MAX_GAIN) * has_earlier}


@kernel
def _compare(
    trace: np.ndarray, peaks: np.ndarray, others: np.ndarray, window: np.ndarray, lags: np.ndarray, trends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    correlation = np.zeros(len(peaks), np.float32)
    gain = np.zeros(len(peaks), np.float32)
    own = np.empty(len(window), np.float32)
    other = np.empty(len(window), np.float32)
    for n in range(len(peaks)):
        energy = _detrend(trace, peaks[n], window, trends, own)
        for lag in lags:
            other_energy = _detrend(trace, others[n] + lag, window, trends, other)
            product = 0.0
            for k in range(len(own)):
                product += own[k] * other[k]
            if product > correlation[n] * np.sqrt(energy * other_energy):
                correlation[n] = product / np.sqrt(energy * other_energy)
                gain[n] = product / energy
    return correlation, gain


@kernel
def _detrend(trace: np.ndarray, centre: int, window: np.ndarray, trends: np.ndarray, out: np.ndarray) -> float:
    """Fill in a window less its orthonormal trends, and return its energy."""
    for k in range(len(window)):
        out[k] = trace[centre + window[k]]
    for row in range(len(trends)):
        size = np.float32(0)
        for k in range(len(out)):
            size += out[k] * trends[row, k]
        for k in range(len(out)):
            out[k] -= size * trends[row, k]
    energy = _FLOOR
    for k in range(len(out)):
        energy += out[k] * out[k]
    return energy
