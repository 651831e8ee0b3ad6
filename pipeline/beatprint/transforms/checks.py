"""Checks on the arguments of the public transforms."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from beatprint.core.errors import BeatprintError, UsageError


def require(condition: object, message: str) -> None:
    """Refuse a setting that breaks `condition`."""
    if not condition:
        raise UsageError(message)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices."""
    require(isinstance(value, str) and value in choices, f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def require_rate(fs: object) -> None:
    """Refuse a sampling rate that is not a positive number."""
    require(isinstance(fs, Real) and 0 < float(fs) < np.inf, f"fs must be the sampling rate in Hz; got {fs!r}")


def require_between(name: str, value: object, low: float, high: float) -> None:
    """Refuse a setting that is not a number in this range."""
    within = isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high
    require(within, f"{name} must be a number from {low:.10g} to {high:.10g}; got {value!r}")


def require_count(name: str, value: object, low: int, high: int) -> None:
    """Refuse a setting that is not a whole number in this range."""
    within = isinstance(value, Integral) and low <= int(value) <= high
    require(within, f"{name} must be a whole number from {low} to {high}; got {value!r}")


def finite_floats(signal: ArrayLike) -> np.ndarray:
    """Return a writable copy as floats, if the signal is real and has no gaps."""
    return _without_gaps(_real_array(signal).astype(float))


def one_lead(signal: ArrayLike) -> np.ndarray:
    """Return one gap-free lead of two samples or more, as floats of shape (samples,); a single column will do."""
    return _flattened(finite_floats(signal), 2)


def float32_lead(signal: ArrayLike) -> np.ndarray:
    """Return one gap-free lead as the compiled kernels take it. One that is already so is not copied."""
    lead = _without_gaps(lead_with_gaps(signal))
    return np.require(lead, np.float32, ["C_CONTIGUOUS", "WRITEABLE"])


def lead_with_gaps(signal: ArrayLike) -> np.ndarray:
    """One lead of shape (samples,), not copied."""
    return _flattened(_real_array(signal), 1)


def _real_array(signal: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(np.ma.asarray(signal, float).filled(np.nan) if np.ma.is_masked(signal) else signal)
    except (TypeError, ValueError) as error:
        raise BeatprintError(f"signal must be an array of real numbers: {error}") from None
    if values.dtype.kind not in "biuf":
        raise BeatprintError(f"signal must be an array of real numbers; got {type(signal).__name__} of {values.dtype}")
    return values


def _flattened(values: np.ndarray, fewest: int) -> np.ndarray:
    is_one_column = values.ndim > 0 and values.shape[1:] in ((), (1,))
    if not is_one_column or len(values) < fewest:
        raise BeatprintError(f"signal must be one lead of shape (samples,), {fewest} or more long; got {values.shape}")
    return values.reshape(-1)


def _without_gaps(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise BeatprintError("signal has gaps (NaN or infinity); transform each segment between them on its own")
    return values


def require_even(name: str, value: object) -> None:
    """Refuse a setting that is not an even number from 2 up."""
    is_even = isinstance(value, Integral) and int(value) >= 2 and int(value) % 2 == 0
    require(is_even, f"{name} must be an even number from 2 up; got {value!r}")
