"""Hilbert spectral analysis of intrinsic mode functions, and the Fourier spectrum that it is compared with."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from beatprint.transforms.checks import finite_floats, one_lead, require, require_count, require_rate

_MAX_BINS = 100_000


class Instantaneous(NamedTuple):
    """Amplitude, unwrapped phase in radians and frequency in Hz, each shaped like the IMFs."""

    amplitude: np.ndarray
    phase: np.ndarray
    frequency_hz: np.ndarray


class Spectrum(NamedTuple):
    """Amplitude against frequency, which is its first axis."""

    frequency_hz: np.ndarray
    amplitude: np.ndarray


class _BinnedPoints(NamedTuple):
    """The points of the IMFs whose instantaneous frequency falls in one of the bins."""

    centres_hz: np.ndarray  # of the bins
    bins: np.ndarray
    samples: np.ndarray
    amplitude: np.ndarray
    length: int  # of the signal


def instantaneous(imfs: ArrayLike, fs: float) -> Instantaneous:
    """Return the modulus of each IMF's analytic signal, its unwrapped phase, and that phase's derivative.

    Parameters
    ----------
    imfs : array of shape (samples,) or (modes, samples)
    fs : float
        Sampling rate in Hz.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and non-stationary
    time series analysis. https://doi.org/10.1098/rspa.1998.0193

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = 3 * np.sin(2 * np.pi * 15 * np.arange(200) / 100)  # 15 Hz for 2 s
    >>> amplitude, phase, frequency_hz = transforms.instantaneous(tone, fs=100)
    >>> print(amplitude[100].round(3), frequency_hz[100].round(3))
    3.0 15.0
    """
    modes = finite_floats(imfs)
    require_rate(fs)
    require(modes.ndim in (1, 2) and modes.shape[-1] >= 2, f"imfs must have shape (modes, samples); got {modes.shape}")
    samples = modes.shape[-1]
    one_sided = np.fft.rfft(modes)
    one_sided[..., 1 : (samples + 1) // 2] *= 2
    analytic = np.fft.ifft(one_sided, samples)
    phase = np.unwrap(np.angle(analytic))
    frequency_hz = np.gradient(phase, axis=-1) * fs / (2 * np.pi)
    return Instantaneous(np.abs(analytic), phase, frequency_hz)


def hilbert_spectrum(imfs: ArrayLike, fs: float, *, max_hz: float | None = None, bins: int = 128) -> Spectrum:
    """Return H(f, t), of shape (bins, samples): each IMF's amplitude, placed at its instantaneous frequency.

    The bins divide 0 to `max_hz` (by default fs / 2) evenly; frequencies outside them are left out.

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = 3 * np.sin(2 * np.pi * 15 * np.arange(200) / 100)  # 15 Hz for 2 s
    >>> frequency_hz, amplitude = transforms.hilbert_spectrum(tone, fs=100, bins=5)
    >>> frequency_hz.tolist(), amplitude[:, 100].round(3).tolist()
    ([5.0, 15.0, 25.0, 35.0, 45.0], [0.0, 3.0, 0.0, 0.0, 0.0])
    """
    points = _binned(imfs, fs, max_hz, bins)
    cells = points.bins * points.length + points.samples
    amplitude = np.bincount(cells, points.amplitude, bins * points.length)
    return Spectrum(points.centres_hz, amplitude.reshape(bins, points.length))


def marginal_spectrum(imfs: ArrayLike, fs: float, *, max_hz: float | None = None, bins: int = 128) -> Spectrum:
    """Return h(f), of shape (bins,): the Hilbert spectrum integrated over time, in the signal's unit times seconds.

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = 3 * np.sin(2 * np.pi * 15 * np.arange(200) / 100)  # 15 Hz for 2 s
    >>> transforms.marginal_spectrum(tone, fs=100, bins=5).amplitude.round(3).tolist()
    [0.0, 6.0, 0.0, 0.0, 0.0]
    """
    points = _binned(imfs, fs, max_hz, bins)
    return Spectrum(points.centres_hz, np.bincount(points.bins, points.amplitude, bins) / fs)


def fourier_spectrum(signal: ArrayLike, fs: float) -> Spectrum:
    """Return the one-sided amplitude spectrum about the mean: a tone of amplitude 1 on a bin gives 1.

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = 3 * np.sin(2 * np.pi * 15 * np.arange(200) / 100)  # 15 Hz for 2 s
    >>> frequency_hz, amplitude = transforms.fourier_spectrum(tone, fs=100)
    >>> print(frequency_hz[amplitude.argmax()], amplitude.max().round(3))
    15.0 3.0
    """
    values = one_lead(signal)
    require_rate(fs)
    frequency_hz = np.fft.rfftfreq(len(values), 1 / fs)
    transform = np.fft.rfft(values - values.mean())
    return Spectrum(frequency_hz, 2 * np.abs(transform) / len(values))


def _binned(imfs: ArrayLike, fs: float, max_hz: float | None, bins: int) -> _BinnedPoints:
    amplitude, _, frequency_hz = np.atleast_2d(*instantaneous(imfs, fs))
    top_hz = fs / 2 if max_hz is None else max_hz
    require(0 < top_hz < np.inf, f"max_hz must be above 0; got {max_hz}")
    require_count("bins", bins, 1, _MAX_BINS)

    bin_of = np.floor(frequency_hz * bins / top_hz).astype(int)
    inside = (bin_of >= 0) & (bin_of < bins)
    centres_hz = (np.arange(bins) + 0.5) * top_hz / bins
    _, samples = np.nonzero(inside)
    return _BinnedPoints(centres_hz, bin_of[inside], samples, amplitude[inside], amplitude.shape[1])
