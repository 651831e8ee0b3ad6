"""The decorator for compiled loops, and the filters that they share. Time is an array's last axis."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from beatprint.transforms.vectors import LANES, greatest, load, spread, store, where_less

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops use vector instructions. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls a kernel from C, and that wrapper is slow to compile
_TILE = 2048  # samples filtered at a time, so that they stay in the first-level cache


class _KernelCache(FunctionCache):
    """What `cache=True` gives, but loading does not set up the compiler.

    That imports SciPy's linear algebra and every part of numba, and makes the command a fifth slower on one strip.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(AttributeError, OSError):  # these calls are not public, so the usual way stays as a fallback
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return super().load_overload(sig, target_context)


def kernel(function: Function) -> Function:
    """Compile a loop on first use, and keep the result on disk if there is a folder to write to.

    Keep to loops over numbers: each of NumPy's functions, and each assignment to a slice, adds to the first run's wait.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Mark a part of a kernel. It is compiled within its caller, and not by itself as well."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def as_rows(signal: np.ndarray) -> np.ndarray:
    """A view of one lead, or of several, with a row for each."""
    return signal[None] if signal.ndim == 1 else signal


def extend(signal: np.ndarray, half_window: int) -> np.ndarray:
    """A float32 copy whose first and last values are held for `half_window` more samples."""
    stop = signal.shape[-1] + half_window
    out = np.empty((*signal.shape[:-1], stop + half_window), np.float32)
    out[..., :half_window] = signal[..., :1]
    out[..., half_window:stop] = signal
    out[..., stop:] = signal[..., -1:]
    return out


def smooth(signal: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Filter with symmetric float32 taps of odd length, without delay, holding the ends."""
    out = np.empty(signal.shape, np.float32)
    _filter_symmetric(as_rows(np.ascontiguousarray(signal)), taps[len(taps) // 2 :], as_rows(out))
    return out


@cache
def hann_taps(half_window: int) -> np.ndarray:
    """A raised cosine of unit sum over ``2 * half_window + 1`` samples."""
    taps = np.hanning(2 * half_window + 3)[1:-1]
    return (taps / taps.sum()).astype(np.float32)


@kernel
def extrema(values: np.ndarray) -> tuple[float, float]:
    """Return the least and the greatest of at least `LANES` values."""
    low = high = load(values, len(values) - LANES)
    for start in range(0, len(values) - LANES, LANES):
        part = load(values, start)
        low = where_less(part, low, part, low)
        high = where_less(high, part, part, high)
    return -greatest(spread(0) - low), greatest(high)


@inlined
def _load_tile(signal: np.ndarray, start: int, tile: np.ndarray) -> None:
    first = max(-start, 0)
    last = min(len(signal) - start, len(tile))
    for i in range(first):
        tile[i] = signal[0]
    for i in range(last, min(len(tile), last + len(tile) - _TILE + LANES)):  # as far as the last vector reads
        tile[i] = signal[-1]
    for i in range(np.uint64(last - first)):
        tile[np.uint64(first) + i] = signal[np.uint64(start + first) + i]


@kernel
def _filter_symmetric(signals: np.ndarray, half: np.ndarray, out: np.ndarray) -> None:
    half_window = len(half) - 1
    tile = np.empty(_TILE + 2 * half_window, np.float32)
    for row in range(len(signals)):
        filtered = out[row]
        for start in range(0, len(filtered), _TILE):
            _load_tile(signals[row], start - half_window, tile)
            for i in range(0, min(_TILE, len(filtered) - start), LANES):
                centre = i + half_window
                sums = spread(half[0]) * load(tile, centre)
                for k in range(1, half_window + 1):
                    sums += spread(half[k]) * (load(tile, centre + k) + load(tile, centre - k))
                store(filtered, start + i, sums)


@kernel
def correlate_hermitian(
    signal: np.ndarray, even: np.ndarray, odd: np.ndarray, real: np.ndarray, imaginary: np.ndarray
) -> None:
    """Correlate with a filter of even real and odd imaginary part, each given from its centre on. Ends are held."""
    half_window = len(even) - 1
    tile = np.empty(_TILE + 2 * half_window, np.float32)
    for start in range(0, len(signal), _TILE):
        _load_tile(signal, start - half_window, tile)
        for i in range(0, min(_TILE, len(signal) - start), LANES):
            centre = i + half_window
            re = spread(even[0]) * load(tile, centre)
            im = spread(0)
            for k in range(1, half_window + 1):
                late = load(tile, centre + k)
                early = load(tile, centre - k)
                re += spread(even[k]) * (late + early)
                im += spread(odd[k]) * (late - early)
            store(real, start + i, re)
            store(imaginary, start + i, im)
