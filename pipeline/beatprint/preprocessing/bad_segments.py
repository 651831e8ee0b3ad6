"""Find the stretches of a lead that hold no signal: gaps, flat lines and saturation."""

from typing import NamedTuple

import numpy as np

from beatprint.core.spans import LONGEST_BRIDGED_S, Span, find_runs, span_mask

_HOLE_S = 0.02  # a second that lies mostly in longer holes than this is a gap, however short each is
_SHORTEST_STILL_S, _LONE_FLAT_S, _FLAT_S, _SURROUNDINGS_S = 0.25, 0.5, 2.0, 2.0


def find_bad_segments(signal: np.ndarray, fs: float) -> list[Span]:
    """The stretches of a raw lead that are missing, flat or saturated, in time order."""
    gaps = _gaps(~np.isfinite(signal), fs)
    spans = [Span(int(start), int(stop), "gap") for start, stop in gaps]
    for start, stop in _still_runs(signal, int(_SHORTEST_STILL_S * fs)):
        if reason := _classify_constant_run(signal, start, stop, fs):
            spans.append(Span(int(start), int(stop), reason))
    return sorted(spans)


def _gaps(missing: np.ndarray, fs: float) -> np.ndarray:
    if not missing.any() or missing.all():
        return find_runs(missing)
    in_holes = span_mask(find_runs(missing, _HOLE_S * fs).tolist(), len(missing))
    gaps, second = span_mask(find_runs(missing, LONGEST_BRIDGED_S * fs).tolist(), len(missing)), round(fs)
    riddled = np.add.reduceat(in_holes & ~gaps, np.arange(0, len(missing), second), dtype=int) > second / 2
    return find_runs(gaps | np.repeat(riddled, second)[: len(missing)])


def _still_runs(signal: np.ndarray, shortest: int) -> np.ndarray:
    same = signal[1:] == signal[:-1]
    step = max(shortest // 2, 1)
    if not same[: len(same) // step * step].reshape(-1, step).all(axis=1).any():  # the usual case, found quickly
        return np.empty((0, 2), np.int64)
    return find_runs(same & np.isfinite(signal[1:]), shortest - 2) + np.array([0, 1])


def _classify_constant_run(signal: np.ndarray, start: int, stop: int, fs: float) -> str | None:
    """Why a constant stretch is unusable; None for the resting line of a noiseless or coarsely stepped ECG."""
    reach, value, seconds = int(_SURROUNDINGS_S * fs), signal[start], (stop - start) / fs
    around = np.concatenate([signal[max(start - reach, 0) : start], signal[stop : stop + reach]]).astype(float)
    around = around[np.isfinite(around)]
    others = around[around != value]
    if not len(others):
        return "flat"
    low, middle, high = np.quantile(others / 4, [0, 0.5, 1])
    if not low < value / 4 < high and abs(value / 4 - middle) > 0.4 * (high - low):
        return "saturated"
    return "flat" if seconds >= _FLAT_S or (seconds >= _LONE_FLAT_S and len(others) > 0.8 * len(around)) else None


class FilledSignal(NamedTuple):
    """Float32 samples without gaps, and the logarithm of their unit in the user's own."""

    samples: np.ndarray
    log_unit: float


def bridge(signal: np.ndarray, spans: list[Span]) -> FilledSignal:
    """A copy near zero and of a safe size, with straight lines in place of the spans and of missing samples."""
    lost = ~np.isfinite(signal) | span_mask(spans, len(signal))
    if lost.all():
        return FilledSignal(np.zeros(len(signal), np.float32), 0.0)
    kept = signal[~lost] if lost.any() else signal
    size = max(abs(float(kept.max())), abs(float(kept.min())), 1e-300)
    scale = 2.0 ** -np.clip(np.ceil(np.log2(size)), -1000, 1000)  # a power of two changes no digit
    kept = np.multiply(kept, scale, dtype=float)
    kept -= np.median(kept[:: max(len(kept) // 1000, 1)])
    if lost.any():
        kept = np.interp(np.arange(len(signal)), np.flatnonzero(~lost), kept)
    return FilledSignal(kept.astype(np.float32), -float(np.log(scale)))
