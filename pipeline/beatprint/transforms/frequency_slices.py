"""The frequency slice wavelet transform (FSWT) of Li and Yang, and its exact inverse."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from beatprint.transforms.checks import finite_floats, one_lead, require, require_choice, require_rate

SliceName = Literal["gaussian", "lorentzian"]
SLICES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "lorentzian": lambda u: 1 / (1 + u**2),
}
_MAX_VALUES = 2**26  # of a map: 1 GB


@dataclass(frozen=True, eq=False)
class SliceMap:
    """W(t, ω): complex `coefficients` of shape (frequencies, samples), on the signal's own Fourier frequencies."""

    coefficients: np.ndarray
    frequency_hz: np.ndarray
    fs: float

    @property
    def time_s(self) -> np.ndarray:
        """The time of each column."""
        return np.arange(self.coefficients.shape[1]) / self.fs

    def masked(self, mask: ArrayLike) -> "SliceMap":
        """The map times a time-frequency mask of shape (frequencies, samples), (frequencies, 1) or (samples,)."""
        gains = finite_floats(mask)
        shape = self.coefficients.shape
        fits = gains.ndim <= 2 and all(n in (1, m) for n, m in zip(gains.shape[::-1], shape[::-1], strict=False))
        require(fits, f"mask must broadcast to (frequencies, samples), here {shape}; got {gains.shape}")
        return replace(self, coefficients=self.coefficients * gains)


def fswt(
    signal: ArrayLike, fs: float, *, k: float = 3.0, shape: SliceName = "gaussian", max_hz: float | None = None
) -> SliceMap:
    """Return, for each frequency ω, the signal seen through the slice p(k (u − ω) / ω) of its spectrum.

    The map has a row for each Fourier frequency, so its size grows with the square of the length: it is for segments
    of seconds. A tone of amplitude 1 has a modulus of 1/2 on its own row. The signal is taken as periodic.

    Parameters
    ----------
    signal : array of shape (samples,)
    fs : float
        Sampling rate in Hz.
    k : float
        A larger k resolves frequency more finely, and time less. A QRS needs a few units.
    shape : {"gaussian", "lorentzian"}
        The slice p(u): exp(−u² / 2) or 1 / (1 + u²).
    max_hz : float, optional
        Rows above it are left out; by default none is.

    References
    ----------
    Li and Yang (2015). The application of frequency slice wavelet transform in ECG signal feature extraction.
    https://doi.org/10.3993/jfbim00133

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = np.sin(2 * np.pi * 10 * np.arange(100) / 100)
    >>> slice_map = transforms.fswt(tone, fs=100)
    >>> print(slice_map.frequency_hz[10], abs(slice_map.coefficients[10, 50]).round(3))
    10.0 0.5
    """
    values = one_lead(signal)
    require_rate(fs)
    check_slice(k, shape)
    require(max_hz is None or max_hz > 0, f"max_hz must be above 0; got {max_hz}")
    hz = np.fft.rfftfreq(len(values), 1 / fs)
    hz = hz if max_hz is None else hz[hz <= max_hz]
    require(
        len(hz) * len(values) <= _MAX_VALUES,
        f"a map of {len(hz):,} frequencies by {len(values):,} samples is too large; shorten the signal or lower max_hz",
    )
    spectra = np.fft.fft(values) * slices(len(hz), len(values), k, shape)
    return SliceMap(np.fft.ifft(spectra, out=spectra), hz, fs)


def inverse_fswt(transform: SliceMap) -> np.ndarray:
    """The signal of a map: exactly the original, if no row was left out or masked.

    Since p(0) = 1, the sum of W(t, ω) exp(−iωt) over time is the spectrum at ω. So a mask that is the same at all
    times is a plain Fourier filter.

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> time_s = np.arange(100) / 100
    >>> slow = np.sin(2 * np.pi * 3 * time_s)
    >>> slice_map = transforms.fswt(slow + np.sin(2 * np.pi * 30 * time_s), fs=100)
    >>> low_passed = transforms.inverse_fswt(slice_map.masked(slice_map.frequency_hz[:, None] < 15))
    >>> np.allclose(low_passed, slow)
    True
    """
    spectrum = np.fft.fft(transform.coefficients).diagonal()
    return np.fft.irfft(spectrum, transform.coefficients.shape[1])


def check_slice(k: float, shape: str) -> None:
    """Refuse a resolution or a slice that the transform cannot take."""
    require(0 < k < np.inf, f"k must be above 0; got {k}")
    require_choice("shape", shape, SLICES)


def slices(rows: int, samples: int, k: float, shape: str) -> np.ndarray:
    """The slice of each row over the bins of a full Fourier transform. At 0 Hz it has shrunk to the mean alone."""
    centres = np.arange(rows)[:, None]
    half = samples // 2
    distances = (np.arange(samples) - centres + half) % samples - half  # in bins, the shorter way round
    gains = SLICES[shape](k * distances / np.maximum(centres, 1))
    return np.where(centres > 0, gains, distances == 0)
