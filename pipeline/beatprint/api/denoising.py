"""Denoise every lead of a signal."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from beatprint.core.recording import Recording, as_recording
from beatprint.transforms.checks import require_choice
from beatprint.transforms.denoisers import DEFAULT_DENOISER, DENOISERS, Denoiser


def denoise(signal: ArrayLike, fs: float, *, method: str | Denoiser | None = None) -> np.ndarray:
    """Take baseline wander, mains hum and broad-band noise out of an ECG.

    Parameters
    ----------
    signal : array of shape (samples,) or (samples, leads)
        In any unit, with NaN in gaps. Each lead is denoised alone.
    fs : float
        Sampling rate in Hz.
    method : {"nonlocal", "wpt-hht", "fswt", "wavelet", "emd", "aimf"} or a denoiser, optional
        By default "nonlocal", the most accurate. For other settings pass, say, ``transforms.FswtDenoiser(k=4)``.

    Returns
    -------
    array of floats
        In the signal's shape and unit, about a baseline of zero, with NaN in the same gaps.

    Examples
    --------
    >>> import beatprint
    >>> clean, _ = beatprint.simulate(seconds=10, white_mv=0)
    >>> noisy, _ = beatprint.simulate(seconds=10, white_mv=0.1, mains_mv=0.2)
    >>> error = beatprint.denoise(noisy.signal, noisy.fs) - clean.signal
    >>> bool(error.std() < 0.04)
    True
    """
    if method is not None and not isinstance(method, Denoiser):
        require_choice("method", method, DENOISERS)
        method = DENOISERS[method]
    recording = as_recording(signal, fs)
    clean = np.empty(recording.signal.shape)
    for start, rows in denoised_rows(recording, method or DEFAULT_DENOISER):
        clean[start : start + len(rows)] = rows
    return clean[:, 0] if np.ndim(signal) == 1 else clean


def denoised_rows(recording: Recording, denoiser: Denoiser) -> Iterator[tuple[int, np.ndarray]]:
    """Yield consecutive segments of all the leads, each with its first sample."""
    signal = recording.signal
    start = 0

    def pieces(column: int) -> Iterator[np.ndarray]:
        return denoiser.blocks(lambda first, stop: signal[first:stop][:, column], len(signal), recording.fs)

    for leads in zip(*map(pieces, range(signal.shape[1])), strict=True):
        yield start, np.column_stack(leads)
        start += len(leads[0])
