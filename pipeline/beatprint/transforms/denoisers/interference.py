"""Remove baseline wander and mains hum, without delay and without ringing at the ends."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline
from scipy.linalg import matmul_toeplitz, solve_toeplitz
from scipy.signal import fftconvolve

from beatprint.core.recording import MAINS_HZ, alias_hz

WANDER_HZ = 0.5
_KNOT_S = 0.1
_FEWEST_KNOTS = 4
_MEMORY_S = 60  # the wander's covariance has died away by this lag
_WANDER_ORDER = 16
_WANDER_REJECTION = 300.0
_HARMONICS = 4
_DRIFT = 0.015  # a line lies within this share of its nominal place
_FLOOR_HZ = 4.0  # its floor is measured within this distance,
_FLOOR_BINS = 8  # or within this many bins of a short signal
_LINE_RATIO = 20.0  # of a line's power to the floor's median; noise alone passes it once in a million bins
_LOWEST_LINE_HZ = 18.0  # hum that folds down further than this cannot be told from the ECG
_HUM_WINDOW_S = 2.0


def remove_interference(signal: np.ndarray, fs: float) -> np.ndarray:
    """A block of one lead without its wander and its hum."""
    level = signal - baseline(signal, fs)
    return level - hum(level, fs)


def baseline(signal: np.ndarray, fs: float) -> np.ndarray:
    """What lies under 0.5 Hz in a block of a few minutes at most.

    This is Gaussian-process regression on short means. Inside the block it acts as a steep low-pass filter; at the
    ends it needs no made-up samples, so nothing rings.
    """
    step = max(round(_KNOT_S * fs), 1)
    starts = np.arange(0, len(signal) - step + 1, step)
    if len(starts) < _FEWEST_KNOTS:
        return np.full(len(signal), signal.mean())
    means = signal[: starts[-1] + step].reshape(-1, step).mean(axis=1)
    covariance = _wander_covariance(len(means), fs / step)
    with_ecg = covariance + (np.arange(len(means)) == 0)
    # The offset and the slope may be of any size, so they are fitted with no prior.
    line = np.column_stack([np.ones(len(means)), np.linspace(-1, 1, len(means))])
    weighted = solve_toeplitz(with_ecg, line)
    trend = line @ np.linalg.solve(weighted.T @ line, weighted.T @ means)
    wander = trend + matmul_toeplitz(covariance, solve_toeplitz(with_ecg, means - trend))
    return CubicSpline(starts + (step - 1) / 2, wander)(np.arange(len(signal)))


def _wander_covariance(lags: int, rate: float) -> np.ndarray:
    hz = np.fft.rfftfreq(2 * next_fast_len(lags + round(_MEMORY_S * rate)), 1 / rate)
    spectrum = 1 / (1 / _WANDER_REJECTION + (hz / WANDER_HZ) ** _WANDER_ORDER)
    return np.fft.irfft(spectrum)[:lags]


def hum(signal: np.ndarray, fs: float) -> np.ndarray:
    """The lines that stand out at 50 or 60 Hz, at their harmonics, or where sampling has folded them.

    Each is followed in amplitude and phase over two seconds. A signal without such lines gives zeros.
    """
    total = np.zeros(len(signal))
    for hz in hum_lines(signal, fs):
        total += _follow_line(signal - total, hz, fs)
    return total


def hum_lines(signal: np.ndarray, fs: float) -> list[float]:
    """The frequencies in Hz at which the signal holds mains hum."""
    size = next_fast_len(4 * len(signal))
    hz = np.fft.rfftfreq(size, 1 / fs)
    tapered = signal * np.hanning(len(signal))
    power = np.abs(np.fft.rfft(tapered, size)) ** 2
    resolution = fs / len(signal)
    lines = []
    for nominal in np.unique(np.outer(MAINS_HZ, np.arange(1, _HARMONICS + 1))):
        folded = alias_hz(nominal, fs)
        distance_hz = np.abs(hz - folded)
        near = np.flatnonzero(distance_hz <= max(_DRIFT * nominal, resolution))
        floor = np.median(power[distance_hz <= max(_FLOOR_HZ, _FLOOR_BINS * resolution)])
        peak = near[power[near].argmax()]
        if folded >= _LOWEST_LINE_HZ and power[peak] > _LINE_RATIO * floor and hz[peak] not in lines:
            lines.append(float(hz[peak]))
    return lines


def _follow_line(signal: np.ndarray, hz: float, fs: float) -> np.ndarray:
    """Return a weighted least-squares fit of a sine and a cosine around each sample."""
    window = np.hanning(2 * round(_HUM_WINDOW_S * fs / 2) + 1)
    carrier = np.exp(2j * np.pi * hz / fs * np.arange(len(signal)))
    weight = fftconvolve(np.ones(len(signal)), window, "same")
    image = fftconvolve(carrier**-2, window, "same")
    amplitude = fftconvolve(signal / carrier, window, "same")

    weight = weight * (1 + 1e-6)  # at half the sampling rate the sine vanishes, and the fit would be singular
    determinant = weight**2 - np.abs(image) ** 2
    fitted = carrier * (weight * amplitude - image * amplitude.conj()) / determinant
    return 2 * fitted.real
