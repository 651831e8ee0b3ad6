"""The complex continuous wavelet transform of Senhadji, Thoraval and Carrault."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from beatprint.core.errors import BeatprintError
from beatprint.transforms.checks import float32_lead, require_rate
from beatprint.transforms.kernels import correlate_hermitian


@dataclass(frozen=True)
class Wavelet:
    """The wavelet (1 + cos 2π f0 t) exp(2πi k f0 t) on |t| ≤ 1 / (2 f0), at scales f0 / (f0 + i Δ), i = 1 to `levels`.

    The defaults are the paper's for ECG (0.001 and 0.002 cycles a sample at 360 Hz).

    Examples
    --------
    >>> from beatprint import transforms
    >>> transforms.Wavelet(f0_hz=1, delta_hz=2, levels=3).frequencies_hz.tolist()
    [6, 10, 14]
    """

    f0_hz: float = 0.36
    delta_hz: float = 0.72
    k: int = 2
    levels: int = 15

    def __post_init__(self) -> None:
        if not (self.f0_hz > 0 and self.delta_hz > 0 and self.levels >= 1):
            raise BeatprintError(f"f0_hz, delta_hz and levels must be positive; got {self}")
        if self.k != int(self.k) or self.k < 2:
            raise BeatprintError(f"k must be a whole number from 2 up, or the wavelet has a mean; got {self.k}")

    @property
    def frequencies_hz(self) -> np.ndarray:
        """The centre frequency of each level, from the coarsest to the finest."""
        return self.k * (self.f0_hz + self.delta_hz * np.arange(1, self.levels + 1))


PAPER_WAVELET = Wavelet()


@lru_cache(maxsize=8)
def wavelet_taps(wavelet: Wavelet, fs: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each level, the real and imaginary parts of the conjugate wavelet from its centre on, at unit energy."""
    if wavelet.frequencies_hz[-1] >= fs / 2:
        raise BeatprintError(f"the finest level, {wavelet.frequencies_hz[-1]:g} Hz, needs a higher fs than {fs:g}")
    levels = []
    for frequency in wavelet.frequencies_hz:
        half_window = int(fs * wavelet.k / frequency / 2)
        angle = 2 * np.pi * frequency * np.arange(-half_window, half_window + 1) / fs
        window = 1 + np.cos(angle / wavelet.k)
        taps = window * np.exp(-1j * angle)
        taps -= window * taps.sum() / window.sum()  # sampling leaves a small mean
        taps = taps[half_window:] / np.linalg.norm(taps)
        levels.append((taps.real.astype(np.float32), taps.imag.astype(np.float32)))
    return levels


def complex_cwt(signal: ArrayLike, fs: float, wavelet: Wavelet = PAPER_WAVELET) -> np.ndarray:
    """Return the complex continuous wavelet transform of a signal of shape (samples,), sampled at `fs` Hz.

    Returns
    -------
    complex64 array of shape (levels, samples)
        The coarsest level comes first. The signal's ends are held.

    References
    ----------
    Senhadji, Thoraval and Carrault. Continuous wavelet transform: ECG recognition based on phase and modulus
    representations and hidden Markov models.

    Examples
    --------
    A tone is strongest at the level nearest to its frequency.

    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = np.sin(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> wavelet = transforms.Wavelet(f0_hz=1, delta_hz=2, levels=3)  # at 6, 10 and 14 Hz
    >>> coefficients = transforms.complex_cwt(tone, 250, wavelet)
    >>> coefficients.shape, int(np.abs(coefficients[:, 500]).argmax())
    ((3, 1000), 1)
    """
    require_rate(fs)
    lead = float32_lead(signal)
    real, imaginary = np.empty((2, wavelet.levels, len(lead)), np.float32)
    for level, (even, odd) in enumerate(wavelet_taps(wavelet, fs)):
        correlate_hermitian(lead, even, odd, real[level], imaginary[level])
    return real + np.complex64(1j) * imaginary


def square_modulus(coefficients: np.ndarray) -> np.ndarray:
    """Return the energy at each level and sample of a transform.

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> transforms.square_modulus(np.array([3 + 4j])).tolist()
    [25.0]
    """
    return coefficients.real**2 + coefficients.imag**2


def phase(coefficients: np.ndarray, threshold: float = 1e-3) -> np.ndarray:
    """Return the phase in radians; zero where it is unstable, as the modulus is under `threshold` times its maximum.

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> np.degrees(transforms.phase(np.array([1j, 1e-6j]))).tolist()
    [90.0, 0.0]
    """
    modulus = np.abs(coefficients)
    return np.where(modulus < threshold * modulus.max(initial=0), 0, np.angle(coefficients))
