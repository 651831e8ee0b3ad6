"""Find the segments of a lead that hold no signal (gaps, flat lines and saturation), and interpolate across them."""

import math
from typing import NamedTuple

import numpy as np

from beatprint.core.spans import LONGEST_BRIDGED_S, Span, find_runs, span_mask

GAP = "gap"
FLAT = "flat"
SATURATED = "saturated"

_HOLE_S = 0.02  # a second that lies mostly in longer holes than this is a gap, however short each is
_MIN_CONSTANT_S = 0.25  # a shorter constant run is never reported
_FLAT_S = 2.0  # a constant run this long is always reported
_ISOLATED_FLAT_S = 0.5  # and one this long is, if the signal around it seldom has its value
_ISOLATED_SHARE = 0.8  # of the surrounding samples, that have another value
_SURROUNDINGS_S = 2.0  # on each side of a run
_SATURATION_DISTANCE = 0.4  # from the surroundings' median, as a share of their range
_MEDIAN_SAMPLES = 1000  # enough to find a lead's offset


def find_bad_segments(signal: np.ndarray, fs: float) -> list[Span]:
    """Return the segments of a raw lead that are missing, flat or saturated, in time order."""
    known = np.isfinite(signal)
    spans = [] if known.all() else [Span(start, stop, GAP) for start, stop in _find_gaps(~known, fs).tolist()]
    for start, stop in _find_constant_runs(signal, int(_MIN_CONSTANT_S * fs)):
        if reason := _classify_constant_run(signal, start, stop, fs):
            spans.append(Span(int(start), int(stop), reason))
    return sorted(spans)


def _find_gaps(missing: np.ndarray, fs: float) -> np.ndarray:
    if missing.all():
        return find_runs(missing)
    length = len(missing)
    in_hole = span_mask(find_runs(missing, _HOLE_S * fs).tolist(), length)
    in_gap = span_mask(find_runs(missing, LONGEST_BRIDGED_S * fs).tolist(), length)
    second = round(fs)
    lost_each_second = np.add.reduceat(in_hole & ~in_gap, np.arange(0, length, second), dtype=int)
    mostly_lost = np.repeat(lost_each_second > second / 2, second)[:length]
    return find_runs(in_gap | mostly_lost)


def _find_constant_runs(signal: np.ndarray, min_length: int) -> np.ndarray:
    unchanged = signal[1:] == signal[:-1]
    # A long run fills at least one tile of half its length. Most signals have none, which this finds quickly.
    tile = max(min_length // 2, 1)
    tiles = unchanged[: len(unchanged) // tile * tile].reshape(-1, tile)
    if not tiles.all(axis=1).any():
        return np.empty((0, 2), np.int64)
    runs = find_runs(unchanged & np.isfinite(signal[1:]), min_length - 2)
    return runs + np.array([0, 1])  # n equal steps span n + 1 samples


def _classify_constant_run(signal: np.ndarray, start: int, stop: int, fs: float) -> str | None:
    """Return why a constant run is unusable; None for the baseline of a noiseless or coarsely quantised ECG."""
    value = signal[start]
    margin = int(_SURROUNDINGS_S * fs)
    around = np.concatenate([signal[max(start - margin, 0) : start], signal[stop : stop + margin]]).astype(float)
    around = around[np.isfinite(around)]
    others = around[around != value]
    if not len(others):
        return FLAT

    # Quartered, so that differences between the largest floats do not overflow.
    level = value / 4
    low, high = others.min() / 4, others.max() / 4
    if not low < level < high and abs(level - np.median(others / 4)) > _SATURATION_DISTANCE * (high - low):
        return SATURATED

    duration_s = (stop - start) / fs
    isolated = len(others) > _ISOLATED_SHARE * len(around)
    if duration_s >= _FLAT_S or (duration_s >= _ISOLATED_FLAT_S and isolated):
        return FLAT
    return None


class FilledSignal(NamedTuple):
    """Float32 samples without gaps, and the logarithm of their unit in the user's own."""

    samples: np.ndarray
    log_unit: float


def interpolate_gaps(signal: np.ndarray, spans: list[Span]) -> FilledSignal:
    """Return a copy near zero and of a safe size, with straight lines in place of the spans and of missing samples."""
    kept = signal
    low, high = float(signal.min()), float(signal.max())
    if spans or not math.isfinite(high - low):
        known = np.flatnonzero(np.isfinite(signal) & ~span_mask(spans, len(signal)))
        if not len(known):
            return FilledSignal(np.zeros(len(signal), np.float32), 0.0)
        kept = signal[known]
        low, high = float(kept.min()), float(kept.max())

    largest = max(abs(low), abs(high), 1e-300)
    scale = 2.0 ** -min(max(math.ceil(math.log2(largest)), -1000), 1000)  # a power of two changes no digit
    kept = np.multiply(kept, scale, dtype=float)
    ranked = np.sort(kept[:: max(len(kept) // _MEDIAN_SAMPLES, 1)])
    median = float(ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
    size = max(high * scale - median, median - low * scale) or 1.0
    kept -= median
    kept /= size  # so that a signal gives the same float32 samples in any unit

    if len(kept) < len(signal):
        kept = np.interp(np.arange(len(signal)), known, kept)
    return FilledSignal(kept.astype(np.float32), math.log(size) - math.log(scale))
