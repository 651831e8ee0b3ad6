"""The complex continuous wavelet transform of Senhadji, Thoraval and Carrault."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.transforms.kernels import correlate_hermitian


@dataclass(frozen=True)
class Wavelet:
    """The wavelet (1 + cos 2π f0 t) exp(2πi k f0 t) on |t| ≤ 1 / (2 f0), at scales f0 / (f0 + i Δ), i = 1 to `levels`.

    The defaults are the paper's for ECG (0.001 and 0.002 cycles a sample at 360 Hz).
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
        reach = int(fs * wavelet.k / frequency / 2)
        angle = 2 * np.pi * frequency * np.arange(-reach, reach + 1) / fs
        window = 1 + np.cos(angle / wavelet.k)
        taps = window * np.exp(-1j * angle)
        taps -= window * taps.sum() / window.sum()  # sampling leaves a small mean
        taps = taps[reach:] / np.linalg.norm(taps)
        levels.append((taps.real.astype(np.float32), taps.imag.astype(np.float32)))
    return levels


def cwt(signal: np.ndarray, fs: float, wavelet: Wavelet = PAPER_WAVELET) -> np.ndarray:
    """The complex wavelet transform of a signal of shape (samples,), sampled at `fs` Hz.

    Returns
    -------
    complex64 array of shape (levels, samples)
        The coarsest level comes first. The signal's ends are held.
    """
    signal = np.ascontiguousarray(signal, np.float32)
    real, imaginary = np.empty((2, wavelet.levels, len(signal)), np.float32)
    for level, (even, odd) in enumerate(wavelet_taps(wavelet, fs)):
        correlate_hermitian(signal, even, odd, real[level], imaginary[level])
    return real + np.complex64(1j) * imaginary


def square_modulus(coefficients: np.ndarray) -> np.ndarray:
    """The energy at each level and sample of a transform."""
    return coefficients.real**2 + coefficients.imag**2


def phase(coefficients: np.ndarray, threshold: float = 1e-3) -> np.ndarray:
    """The phase in radians; zero where it is unstable, as the modulus is under `threshold` times its maximum."""
    modulus = np.abs(coefficients)
    return np.where(modulus < threshold * modulus.max(initial=0), 0, np.angle(coefficients))
