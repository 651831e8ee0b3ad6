"""Bring a lead to one rate, one band and one size.

Every filter has a finite length and no delay, so a block with margins gives what the whole lead would.
Each step takes one lead, or several of shape (leads, samples).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beatprint.transforms.kernels import as_rows, extend, kernel, smooth
from beatprint.transforms.running import running_median, segment_extrema
from beatprint.transforms.vectors import LANES, load, spread, total

FS = 250  # Hz, of a conditioned lead
_KAISER_BETA = 4.0
_PHASES_PER_S = 32_000  # output times are rounded to this grid
_MAX_CUTOFF = 0.45  # of the input's rate

_WANDER_HZ = 0.5
_WANDER_HALF_WINDOW_S = 2
_WANDER_KAISER_BETA = 2.0
_WANDER_STEP = 10  # the baseline is estimated at this fraction of the rate

_HEIGHT_HALF_WINDOW_S = 4
_FLOOR_HALF_WINDOW_S = 14
_FLOOR = 0.06  # of the height over the longer window
_MIN_HEIGHT = 1e-20  # a lower one is a flat line, which is scaled to zero


class Band(NamedTuple):
    """A low-pass filter's cut-off, and the length of its impulse response on each side."""

    cutoff_hz: float
    half_window_s: float


ECG_BAND = Band(41.0, 0.1)  # flat to 35 Hz, 45 dB down from 48 Hz: no mains hum passes
WIDE_BAND = Band(90.0, 0.03)  # in which a pacemaker's spike still shows


def condition(signal: np.ndarray, fs: float) -> np.ndarray:
    """Resample a gap-free lead to 250 Hz, band-pass it from 0.5 to 41 Hz, and scale its beats to a height of about 1.

    Parameters
    ----------
    signal : array of shape (samples,)
    fs : float
        Sampling rate in Hz.

    Returns
    -------
    float32 array at 250 Hz
    """
    centred = np.asarray(signal - np.median(signal), np.float32)
    bandpassed = remove_wander(resample(centred, fs))
    return normalise(bandpassed, beat_heights(bandpassed, np.ones(len(bandpassed), bool)))


def resample(signal: np.ndarray, fs: float, first: float = 0.0, band: Band = ECG_BAND) -> np.ndarray:
    """Resample a lead to `FS` with a polyphase low-pass filter, starting from its (fractional) sample `first`."""
    table = low_pass_table(fs, min(band.cutoff_hz, _MAX_CUTOFF * fs), band.half_window_s)
    last = max(int((signal.shape[-1] - 1 - first) * FS / fs + 1e-6), 0)
    out = np.empty((*signal.shape[:-1], last + 1), np.float32)
    for extended, row in zip(as_rows(extend(signal, table.shape[1] // 2 + 1)), as_rows(out), strict=True):
        _resample(extended, table.ravel(), table.shape[1], first, fs / FS, row)
    return out


@lru_cache(maxsize=64)
def low_pass_table(fs: float, cutoff_hz: float, half_window_s: float) -> np.ndarray:
    """Return Kaiser-windowed sinc taps, a row for each fraction of a sample by which an output may lag its input."""
    phases = int(np.ceil(_PHASES_PER_S / fs))
    half_window = 4 * int(np.ceil(half_window_s * fs / 4))
    times = (np.arange(1 - half_window, half_window + 1) - np.arange(phases + 1)[:, None] / phases) / fs
    kaiser = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (times / half_window_s) ** 2, 0, 1)))
    window = kaiser * (np.abs(times) <= half_window_s)
    taps = np.sinc(2 * cutoff_hz * times) * window
    zeros = -2 * half_window % LANES // 2  # on each side, so that a row fills whole vectors
    return np.pad(taps / taps.sum(axis=1, keepdims=True), [(0, 0), (zeros, zeros)]).astype(np.float32)


@kernel
def _resample(extended: np.ndarray, taps: np.ndarray, width: int, first: float, step: float, out: np.ndarray) -> None:
    phases = len(taps) // width - 1
    for i in range(len(out)):
        position = first + i * step
        whole = int(position)
        phase = int((position - whole) * phases + 0.4999)
        sums = spread(0)
        for k in range(0, width, LANES):
            sums += load(taps, phase * width + k) * load(extended, whole + 2 + k)
        out[i] = total(sums)


@lru_cache(maxsize=1)
def _wander_taps() -> np.ndarray:
    rate = FS // _WANDER_STEP
    times = np.arange(-_WANDER_HALF_WINDOW_S * rate, _WANDER_HALF_WINDOW_S * rate + 1) / rate
    taps = np.sinc(2 * _WANDER_HZ * times) * np.kaiser(len(times), _WANDER_KAISER_BETA)
    return (taps / taps.sum()).astype(np.float32)


def remove_wander(signal: np.ndarray) -> np.ndarray:
    """Subtract, in place, what lies under 0.5 Hz in a float32 lead at `FS`."""
    rows = as_rows(signal)
    baselines = smooth(np.array([_step_means(row) for row in rows]), _wander_taps())
    for row, baseline in zip(rows, baselines, strict=True):
        _subtract_interpolated(row, baseline)
    return signal


@kernel
def _step_means(signal: np.ndarray) -> np.ndarray:
    means = np.zeros(-(-len(signal) // _WANDER_STEP), np.float32)
    for i in range(len(means)):
        summed = 0.0
        for k in range(_WANDER_STEP):
            summed += signal[np.uint64(min(i * _WANDER_STEP + k, len(signal) - 1))]
        means[i] = summed * (1 / _WANDER_STEP)
    return means


@kernel
def _subtract_interpolated(signal: np.ndarray, means: np.ndarray) -> None:
    for i in range(-1, len(means)):
        start = i * _WANDER_STEP + _WANDER_STEP // 2
        left = means[max(i, 0)]
        right = means[min(i + 1, len(means) - 1)]
        for k in range(_WANDER_STEP):
            if 0 <= start + k < len(signal):
                signal[np.uint64(start + k)] -= left + (right - left) * np.float32((k + 0.5) / _WANDER_STEP)


def beat_heights(signal: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """For each whole second, the running median of two-second peak-to-peak heights where the signal is `valid`.

    A floor from a longer median keeps the noise in a pause from being blown up to the size of a beat.
    """
    starts = np.arange(0, signal.shape[-1], FS)
    bottom, top = segment_extrema(signal, FS)
    seconds = np.arange(len(starts) + 1)
    before = np.maximum(seconds - 1, 0)
    after = np.minimum(seconds, len(starts) - 1)
    heights = np.maximum(top[..., before], top[..., after]) - np.minimum(bottom[..., before], bottom[..., after])
    seen = np.logical_or.reduceat(valid, starts, axis=-1)
    heights[~(seen[..., before] & seen[..., after])] = np.nan
    if len(seconds) > 2:  # the windows at the two ends are shorter, and may hold no beat
        heights[..., 0] = heights[..., 1]
        heights[..., -1] = heights[..., -2]
    floor = _FLOOR * running_median(heights, _FLOOR_HALF_WINDOW_S)
    heights = np.fmax(running_median(heights, _HEIGHT_HALF_WINDOW_S), floor)
    return np.where(heights > _MIN_HEIGHT, heights, np.inf).astype(np.float32)


def normalise(signal: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Divide, in place, by the heights given at each whole second."""
    for row, own in zip(as_rows(signal), as_rows(heights), strict=True):
        _divide_interpolated(row, own)
    return signal


@kernel
def _divide_interpolated(signal: np.ndarray, heights: np.ndarray) -> None:
    for second in range(len(heights) - 1):
        part = signal[second * FS : (second + 1) * FS]
        left = 1 / heights[second]
        right = 1 / heights[second + 1]
        start = np.float32(left)
        slope = np.float32((right - left) / FS)
        for k in range(len(part)):
            part[k] *= start + slope * np.float32(k)
