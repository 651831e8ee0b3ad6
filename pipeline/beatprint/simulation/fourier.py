"""The two pulse shapes of Soorma, Singh and Tiwari's ECG model, as Fourier series.

A pulse of height 1 is centred in a period that runs from -1 to 1, and covers the share `duty` of it. It is even, so
its series has only cosines. The coefficients are derived anew, because several in the paper are misprinted.
"""

from functools import cache
from typing import Literal

import numpy as np

Shape = Literal["triangle", "half_cosine"]

_DUTY = 0.5
_HARMONICS = 400  # a corner is then rounded by about 0.1% of the height
_TABLE_POINTS = 1025


def coefficients(shape: Shape, duty: float, harmonics: int) -> np.ndarray:
    """The a_0 ... a_harmonics of the series a_0 / 2 + Σ a_n cos(nπx)."""
    cycles = np.arange(harmonics + 1) * duty
    if shape == "triangle":
        return duty * np.sinc(cycles / 2) ** 2
    return duty * (np.sinc(cycles - 0.5) + np.sinc(cycles + 0.5))


def series(terms: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The cosine series with these coefficients, summed at `x`."""
    cosines = np.cos(np.pi * np.outer(x, np.arange(len(terms))))
    return cosines @ terms - terms[0] / 2


def pulse(shape: Shape, position: np.ndarray) -> np.ndarray:
    """The series at `position`, which is -1 at the pulse's onset, 0 at its peak and 1 at its offset."""
    return np.interp(np.abs(position), *_flank(shape))


@cache
def _flank(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    position = np.linspace(0, 1, _TABLE_POINTS)
    return position, series(coefficients(shape, _DUTY, _HARMONICS), position * _DUTY)
