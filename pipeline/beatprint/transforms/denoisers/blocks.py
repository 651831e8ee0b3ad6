"""Run a method over a lead of any length: in overlapping blocks, around gaps, at a moderate rate and unit size."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import resample_poly

from beatprint.core.spans import LONGEST_BRIDGED_S, find_runs
from beatprint.transforms.denoisers.interference import remove_interference

Method = Callable[[np.ndarray, float], np.ndarray]
Reader = Callable[[int, int], np.ndarray]

BLOCK_S = 60.0
MARGIN_S = 5.0
_FADE_S = 1.0  # on each side of a seam
_SHORTEST_S = 0.5
_FEWEST_SAMPLES = 32  # less shows neither noise nor hum, and only loses its offset
_STILL_S = 2.0  # so long a constant segment is a lead that came off
_UPSAMPLING_WINDOW = ("kaiser", 8.0)
_WORKING_FS = 360  # a faster signal is decimated to between this rate and twice it


def denoised_blocks(method: Method, read: Reader, samples: int, fs: float) -> Iterator[np.ndarray]:
    """Consecutive pieces of the denoised lead, whose segments ``read(start, stop)`` gives. Seams are cross-faded."""
    count = max(round(samples / (BLOCK_S * fs)), 1)
    seams = np.linspace(0, samples, count + 1).astype(int)
    margin = round(MARGIN_S * fs)
    fade = round(_FADE_S * fs)
    tail = np.empty(0)
    for start, stop in zip(seams[:-1].tolist(), seams[1:].tolist(), strict=True):
        first = max(start - margin, 0)
        block = np.asarray(read(first, min(stop + margin, samples)), float)
        clean = _around_gaps(method, block, fs)
        clean = clean[max(start - fade, 0) - first : stop + fade - first]
        clean[: len(tail)] += (tail - clean[: len(tail)]) * np.linspace(1, 0, len(tail))
        overlap = 2 * fade if stop < samples else 0
        piece, tail = np.split(clean, [len(clean) - overlap])
        yield piece


def _around_gaps(method: Method, block: np.ndarray, fs: float) -> np.ndarray:
    """Each segment between gaps and flat lines is denoised alone. A few missing samples are drawn in meanwhile."""
    known = np.isfinite(block)
    if not known.any():
        return np.full(len(block), np.nan)
    size = np.abs(block[known]).max() or 1.0
    filled = np.interp(np.arange(len(block)), np.flatnonzero(known), block[known] / size)
    live = np.ones(len(block), bool)
    for start, stop in find_runs(~known, LONGEST_BRIDGED_S * fs):
        live[start:stop] = False
    for start, stop in find_runs(np.diff(filled) == 0, _STILL_S * fs):
        live[start : stop + 1] = False
    clean = np.zeros(len(block))
    for start, stop in find_runs(live):
        clean[start:stop] = _denoise_segment(method, filled[start:stop], fs)
    return np.where(known, clean * size, np.nan)


def _denoise_segment(method: Method, signal: np.ndarray, fs: float) -> np.ndarray:
    level = signal - np.median(signal)
    if len(level) < max(_SHORTEST_S * fs, _FEWEST_SAMPLES) or not level.any():
        return level
    size = level.std()
    step = max(int(fs // _WORKING_FS), 1)
    slow = resample_poly(level / size, 1, step, padtype="reflect")
    clean = method(remove_interference(slow, fs / step), fs / step)
    return size * resample_poly(clean, step, 1, window=_UPSAMPLING_WINDOW, padtype="edge")[: len(signal)]
