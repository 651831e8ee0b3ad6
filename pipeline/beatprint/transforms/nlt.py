"""The non-linear transform (NLT) that comes before the wavelet transform."""

import numpy as np
from numpy.typing import ArrayLike

from beatprint.transforms.checks import float32_lead, require_rate
from beatprint.transforms.kernels import hann_taps, smooth

_SMOOTHING_S = 0.016


def nonlinear_transform(signal: ArrayLike, fs: float) -> np.ndarray:
    """Turn each wave's peak into an inflection, and raise P and T against the QRS.

    Senhadji, Thoraval and Carrault give these two properties but no formula. This is our own reconstruction: the
    inverse hyperbolic sine of the smoothed slope per second.

    Parameters
    ----------
    signal : array of shape (samples,)
        A lead whose beats have a height of about 1.
    fs : float
        Sampling rate in Hz.

    Returns
    -------
    float32 array of shape (samples,)

    References
    ----------
    Senhadji, Thoraval and Carrault. Continuous wavelet transform: ECG recognition based on phase and modulus
    representations and hidden Markov models.

    Examples
    --------
    A ramp that rises by 2 a second gives arsinh 2.

    >>> import numpy as np
    >>> from beatprint import transforms
    >>> nlt = transforms.nonlinear_transform(2 * np.arange(100) / 100, fs=100)
    >>> print(f"{nlt[50]:.3f} {np.arcsinh(2):.3f}")
    1.444 1.444
    """
    require_rate(fs)
    return compressed_slope(float32_lead(signal), fs)


def compressed_slope(signal: np.ndarray, fs: float) -> np.ndarray:
    """Return the `nonlinear_transform` of checked float32 leads, along the last axis."""
    smoothed = smooth(signal, hann_taps(round(_SMOOTHING_S * fs)))
    slope = np.zeros_like(smoothed)
    slope[..., 1:-1] = (smoothed[..., 2:] - smoothed[..., :-2]) * np.float32(fs / 2)
    size = np.abs(slope)
    return np.copysign(np.log(size + np.sqrt(size * size + 1)), slope)  # np.arcsinh is not vectorised
