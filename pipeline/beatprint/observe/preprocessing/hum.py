"""Cancel mains hum, also where a low sampling rate has folded it into the ECG's band.

The hum's amplitude and phase are tracked by complex demodulation, and subtracted only where a spectral line stands out.
"""

from functools import lru_cache

import numpy as np

from beatprint.core.recording import MAINS_HZ, alias_hz
from beatprint.transforms.kernels import as_rows, hann_taps, smooth
from beatprint.transforms.running import running_median, segment_extrema

MIN_ALIAS_HZ = 10.0  # below this, a line cannot be told from the ECG's own harmonics
SIDE_BANDS_HZ = (-3.0, -5.0)  # where the spectrum beside the line is measured
LINE_RATIO = 4.0  # of the line's amplitude to that beside it
MIN_SHARE = 0.01  # of the signal's height; fainter hum does no harm
GATE_HALF_WINDOW_S = 4
TRACKING_HALF_WINDOW_S = 0.5
STEP_S = 0.1  # at which the amplitude is tracked
NYQUIST_MARGIN_HZ = 1.0


def remove_hum(signal: np.ndarray, fs: float) -> np.ndarray:
    """Return gap-free float32 leads without 50 and 60 Hz hum; the same array if they have none.

    The shape is (samples,) or (leads, samples).
    """
    if signal.shape[-1] < round(fs):
        return signal
    stands_out = _find_lines(as_rows(signal), fs)
    gates = running_median(stands_out, GATE_HALF_WINDOW_S)
    if not gates.any():
        return signal
    aliases_hz, _ = _probes(fs)
    cleaned = signal.copy()
    for lead, alias in np.argwhere(gates.any(axis=2)):
        row = as_rows(cleaned)[lead]
        row -= _track_line(row, fs, aliases_hz[alias], gates[lead, alias])
    return cleaned


def _find_lines(leads: np.ndarray, fs: float) -> np.ndarray:
    """Return whether a spectral line stands out, with the shape (leads, aliases, seconds)."""
    second = round(fs)
    count = leads.shape[1] // second
    seconds = leads[:, : count * second].reshape(-1, second)
    aliases_hz, basis = _probes(fs)
    # A matrix product would wake BLAS's threads, which then spin on every core for a tenth of a second.
    parts = np.einsum("sk,bk->sb", seconds - seconds[:, :1], basis)
    parts = parts.reshape(len(seconds), len(aliases_hz), 1 + len(SIDE_BANDS_HZ), 2)
    amplitudes = np.hypot(parts[..., 0], parts[..., 1])
    least, greatest = segment_extrema(seconds, second)
    floor = np.maximum(LINE_RATIO * amplitudes[..., 1:].max(axis=2), MIN_SHARE * (greatest - least))
    return (amplitudes[..., 0] > floor).reshape(len(leads), count, len(aliases_hz)).swapaxes(1, 2)


@lru_cache(maxsize=32)
def _probes(fs: float) -> tuple[list[float], np.ndarray]:
    """Return where the hum would show, and windowed cosines and sines that measure the amplitude at and beside it."""
    folded_hz = {alias_hz(hz, fs) for hz in MAINS_HZ}
    aliases_hz = sorted(hz for hz in folded_hz if hz >= MIN_ALIAS_HZ)
    probes_hz = np.add.outer(aliases_hz, [0, *SIDE_BANDS_HZ]).ravel()
    window = np.hanning(round(fs))
    angles = 2 * np.pi * np.outer(probes_hz, np.arange(len(window)) / fs)
    basis = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, len(window))
    return aliases_hz, (basis * (2 * window / window.sum())).astype(np.float32)


def _track_line(signal: np.ndarray, fs: float, hz: float, gate: np.ndarray) -> np.ndarray:
    """Return the part of a signal within about 1 Hz of `hz`, times a gate that has a value for each second."""
    turns = np.arange(len(signal)) * (hz / fs)
    angles = np.float32(2 * np.pi) * (turns - np.floor(turns)).astype(np.float32)
    step = round(STEP_S * fs)
    starts = np.arange(0, len(signal), step)
    counts = np.diff(starts, append=len(signal))
    middles = starts + (counts - 1) / 2
    centred = signal - _between_steps(np.add.reduceat(signal, starts) / counts, step, len(signal))
    taps = hann_taps(round(TRACKING_HALF_WINDOW_S / STEP_S))
    # At half the sampling rate the line meets its mirror image, which doubles the demodulated amplitude.
    gains = np.interp(middles / fs - 0.5, np.arange(len(gate)), gate) * (1 if fs / 2 - hz < NYQUIST_MARGIN_HZ else 2)
    line = np.zeros(len(signal), np.float32)
    for carrier in (np.cos(angles), np.sin(angles)):
        amplitude = smooth((np.add.reduceat(centred * carrier, starts) / counts).astype(np.float32), taps)
        line += carrier * _between_steps(amplitude * gains, step, len(signal))
    return line


def _between_steps(values: np.ndarray, step: int, samples: int) -> np.ndarray:
    """Return a line through values that hold for the middle of each step. This is much faster than `np.interp`."""
    held = np.concatenate([values[:1], values, values[-1:]], dtype=np.float32)
    shares = (np.arange(step, dtype=np.float32) + (step + 1) % 2 / 2) / step
    line = np.diff(held)[:, None] * shares
    line += held[:-1, None]
    return line.ravel()[(step + 1) // 2 :][:samples]
