"""Cancel a steady tone within the ECG's own band, such as a railway's hum at 16.7 Hz.

A heart fills the spectrum with many harmonics, and only while it beats. A tone is one line, and is there between the
beats too. So it is sought, and then tracked, in a signal whose steep parts are clipped.
"""

from functools import reduce

import numpy as np

from beatprint.transforms.kernels import as_rows
from beatprint.transforms.running import running_median

_RANGE_HZ = (7.5, 48.0)  # a fluttering or fibrillating heart can be slower, and no faster tone passes the band-pass
_LOWEST_RIVAL_HZ = 2.0
_SEARCH_FS = 125  # at least; the search runs on means of a few samples
_WINDOW_S = 2
_HOP_S = 4
_CLIPPING = 2.0  # times the mean step in the search, and the median residue in the tracking
_LINE_BINS = 2  # on each side of its peak
_MAX_RIVAL = 0.12  # the power of any other line, against the tone's
_SAME_HZ = 0.4
_TRACKING_HALF_WINDOW_S = 2.0
_ROUNDS = 6


def remove_tones(signal: np.ndarray, fs: float) -> np.ndarray:
    """Return gap-free float32 leads, with time on the last axis, without a tone; the same array if they have none."""
    if signal.shape[-1] < (_HOP_S + _WINDOW_S) * fs:
        return signal
    tones_hz = _find_tones(as_rows(signal), fs)
    steady = np.abs(np.diff(tones_hz)) < _SAME_HZ
    if not steady.any():
        return signal
    cleaned = signal.copy()
    for lead in np.flatnonzero(steady.any(axis=1)):
        hz = float(np.median(tones_hz[lead, 1:][steady[lead]]))
        is_there = running_median(np.abs(tones_hz[lead] - hz) < _SAME_HZ, 2) >= 0.5
        if is_there.any():
            row = as_rows(cleaned)[lead]
            middles = (np.arange(len(is_there)) * _HOP_S + _WINDOW_S / 2) * fs
            row -= _track_tone(row, fs, hz) * np.interp(np.arange(len(row)), middles, is_there)
    return cleaned


def _find_tones(leads: np.ndarray, fs: float) -> np.ndarray:
    """Return the frequency of a line that stands alone, or NaN, with the shape (leads, windows)."""
    step = max(int(fs / _SEARCH_FS), 1)
    length = int(_WINDOW_S * fs / step)
    starts = np.arange(0, leads.shape[1] - (length + 1) * step + 1, _HOP_S * fs).astype(np.int64)
    windows = np.lib.stride_tricks.sliding_window_view(leads, (length + 1) * step, axis=1)[:, starts]
    slopes = np.diff(reduce(np.add, (windows[..., phase::step] for phase in range(step))))
    limits = _CLIPPING * np.abs(slopes).mean(axis=2, keepdims=True)
    spectra = np.fft.rfft(slopes.clip(-limits, limits) * np.hanning(length).astype(np.float32), norm="forward")
    bin_hz = fs / step / length
    power = spectra.real**2 + spectra.imag**2 + np.float32(1e-30)
    power[..., : int(_LOWEST_RIVAL_HZ / bin_hz)] = 1e-30
    peaks = power[..., 1:-1].argmax(axis=2) + 1
    places = peaks + np.arange(0, power.size, power.shape[2]).reshape(peaks.shape)  # in the flattened spectra
    below, top, above = np.log(power.take([places - 1, places, places + 1]))
    hz = (peaks + (below - above) / np.minimum(2 * (below - 2 * top + above), -1e-6)) * bin_hz
    line = np.minimum(np.abs(peaks[..., None] + np.arange(-_LINE_BINS, _LINE_BINS + 1)), power.shape[2] - 1)
    power.put(line + (places - peaks)[..., None], 0)
    stands_alone = (power.max(axis=2) < _MAX_RIVAL * np.exp(top)) & (hz > _RANGE_HZ[0]) & (hz < _RANGE_HZ[1])
    return np.where(stands_alone, hz, np.nan)


def _track_tone(signal: np.ndarray, fs: float, hz: float) -> np.ndarray:
    """Return the tone by complex demodulation. Each round fits the clipped residue, so that no QRS pulls it."""
    carrier = np.exp(2j * np.pi * hz / fs * np.arange(len(signal)))
    half_window = round(_TRACKING_HALF_WINDOW_S * fs / 2)
    half_period = max(round(fs / hz / 2), 1)
    tone = np.zeros(len(signal))
    for number in range(_ROUNDS):
        residue = signal - tone
        residue -= _running_mean(residue, half_period)
        if number:
            limit = _CLIPPING * np.median(np.abs(residue))
            residue = residue.clip(-limit, limit)
        amplitude = _running_mean(_running_mean(residue / carrier, half_window), half_window)
        tone += 2 * (amplitude * carrier).real
    return tone


def _running_mean(values: np.ndarray, half_window: int) -> np.ndarray:
    sums = np.append(0, values.cumsum())
    starts = np.maximum(np.arange(len(values)) - half_window, 0)
    stops = np.minimum(np.arange(len(values)) + half_window + 1, len(values))
    return (sums[stops] - sums[starts]) / (stops - starts)
