"""NumPy's .npy files. Pickled objects in them are never loaded."""

from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError

import numpy as np

from beatprint.io.formats.source import MAX_CHANNELS, Channel, Source, UnreadableError


def open_npy(path: Path) -> Source:
    """Open an array of one or two dimensions, of which the longer is time."""
    samples, count = _map(path).shape

    def read(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        # Mapped anew each time, so that the pages of a long file do not stay in memory.
        return np.array(_map(path)[start:stop, list(channels)], float)

    return Source((Channel("", "", None, samples),) * count, read)


def _map(path: Path) -> np.ndarray:
    try:
        with np.errstate(over="raise"):
            array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, ArithmeticError, SyntaxError, TypeError, TokenError):
        raise UnreadableError("is cut short, or holds Python objects; save an array of numbers with np.save") from None
    if array.dtype.kind not in "fiu":
        raise UnreadableError("does not hold plain real numbers; save an array of shape (samples, leads)")
    if not array.size:
        raise UnreadableError("is empty")
    lengths = [length for length in array.shape if length > 1]
    if len(lengths) > 2 or (len(lengths) == 2 and min(lengths) > MAX_CHANNELS):
        raise UnreadableError(f"has shape {array.shape}; save one recording a file, as (samples, leads)")
    array = array.reshape(lengths[0] if lengths else 1, -1)
    return array if array.shape[0] >= array.shape[1] else array.T
