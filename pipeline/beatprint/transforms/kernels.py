"""The decorator for compiled loops, and the filters that they share. Time is an array's last axis."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops use vector instructions. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls a kernel from C, and that wrapper is slow to compile
_TILE = 2048  # samples filtered at a time, so that the sums stay in the first-level cache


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


@inlined
def _load_tile(signal: np.ndarray, start: int, tile: np.ndarray) -> None:
    first = max(-start, 0)
    last = min(len(signal) - start, len(tile))
    for i in range(first):
        tile[i] = signal[0]
    for i in range(last, len(tile)):
        tile[i] = signal[-1]
    for i in range(np.uint64(last - first)):
        tile[np.uint64(first) + i] = signal[np.uint64(start + first) + i]


@kernel
def _filter_symmetric(signals: np.ndarray, half: np.ndarray, out: np.ndarray) -> None:
    half_window = len(half) - 1
    tile = np.empty(_TILE + 2 * half_window, np.float32)
    for row in range(len(signals)):
        for start in range(0, signals.shape[1], _TILE):
            _load_tile(signals[row], start - half_window, tile)
            total = out[row, start : start + _TILE]
            centre = tile[half_window:]
            for i in range(len(total)):
                total[i] = half[0] * centre[i]
            for k in range(1, half_window + 1):
                before = tile[half_window - k :]
                after = tile[half_window + k :]
                tap = half[k]
                for i in range(len(total)):
                    total[i] += tap * (after[i] + before[i])


@kernel
def correlate_hermitian(
    signal: np.ndarray, even: np.ndarray, odd: np.ndarray, real: np.ndarray, imaginary: np.ndarray
) -> None:
    """Correlate with a filter of even real and odd imaginary part, each given from its centre on. Ends are held."""
    half_window = len(even) - 1
    tile = np.empty(_TILE + 2 * half_window, np.float32)
    for start in range(0, len(signal), _TILE):
        _load_tile(signal, start - half_window, tile)
        re = real[start : start + _TILE]
        im = imaginary[start : start + _TILE]
        centre = tile[half_window:]
        for i in range(len(re)):
            re[i] = even[0] * centre[i]
            im[i] = 0
        for k in range(1, half_window + 1, 2):  # two taps at a time, which halves the writes
            k2 = min(k + 1, half_window)
            before = tile[half_window - k :]
            after = tile[half_window + k :]
            before2 = tile[half_window - k2 :]
            after2 = tile[half_window + k2 :]
            a = even[k]
            b = odd[k]
            a2 = even[k2] * np.float32(k2 - k)
            b2 = odd[k2] * np.float32(k2 - k)
            for i in range(len(re)):
                late = after[i]
                early = before[i]
                late2 = after2[i]
                early2 = before2[i]
                re[i] += a * (late + early) + a2 * (late2 + early2)
                im[i] += b * (late - early) + b2 * (late2 - early2)
