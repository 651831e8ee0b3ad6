"""Multiresolution analysis with the Haar wavelet, as in Soorma, Singh and Tiwari."""

from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import ArrayLike

from beatprint.transforms.checks import one_lead, require_count, require_rate


class HaarLevels(NamedTuple):
    """`details` of shape (levels, samples), finest first, and the `approximation`: together they sum to the signal.

    `bands_hz` has each detail's nominal (low, high); `coefficients` has its DWT coefficients.
    """

    details: np.ndarray
    approximation: np.ndarray
    bands_hz: np.ndarray
    coefficients: tuple[np.ndarray, ...]


def haar_levels(signal: ArrayLike, fs: float, *, levels: int = 6) -> HaarLevels:
    """Split a signal of shape (samples,), sampled at `fs` Hz, into octaves with the Haar DWT.

    Examples
    --------
    >>> from beatprint import transforms
    >>> levels = transforms.haar_levels([1, 3, 5, 7], fs=100, levels=1)
    >>> levels.approximation.round(9).tolist(), levels.details.round(9).tolist(), levels.bands_hz.tolist()
    ([2.0, 2.0, 6.0, 6.0], [[-1.0, 1.0, -1.0, 1.0]], [[25.0, 50.0]])
    """
    values = one_lead(signal)
    require_rate(fs)
    require_count(f"for {len(values)} samples, levels", levels, 1, pywt.dwt_max_level(len(values), "haar"))
    approximation, *details = pywt.mra(values, "haar", levels, transform="dwt", mode="symmetric")
    coefficients = pywt.wavedec(values, "haar", "symmetric", levels)[:0:-1]
    bands_hz = np.outer(fs / 2 ** np.arange(1, levels + 1), [0.5, 1])
    return HaarLevels(np.array(details[::-1]), approximation, bands_hz, tuple(coefficients))
