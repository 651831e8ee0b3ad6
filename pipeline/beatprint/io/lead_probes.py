"""Judge a channel by its samples: a signal or a switch, an ECG or not, and beating with which other channel."""

from functools import cached_property

import numpy as np

from beatprint.io.formats.source import Source

_PROBES = 8
_PROBE_S = 8.0
_PROBE_FS = 100.0  # probes are resampled to this
_QRS_BAND_HZ = (8.0, 30.0)
_SLOW_BAND_HZ = (1.0, 8.0)
_ENVELOPE_S = 0.1
_MIN_LEVELS = 8  # fewer distinct values make a switch or a flag
_MIN_MOVING_SHARE = 0.2
_MAX_ONE_WAY_SHARE = 0.9  # a counter or a clock nearly always steps the same way
_MIN_QRS_POWER = 0.02  # against the slow band; pressure, pulse and breathing have less
_MIN_KURTOSIS = 4.0  # of the QRS band; noise has 3
_MIN_SLOPE_BALANCE = 0.25  # a QRS falls about as steeply as it rises
_MIN_ENVELOPE_CORRELATION = 0.6
_LEVEL_MARGIN = 0.12  # of a trigger's range: how far its noise takes it from its two levels
_MIN_EDGE = 0.1  # of a trigger's range
_MAX_PLATEAU_RIPPLE = 0.05


class Probes:
    """A few stretches from all over one channel, read when they are first needed."""

    def __init__(self, source: Source, channel: int, fs: float) -> None:
        self._source = source
        self._channel = channel
        self._fs = fs

    @cached_property
    def is_trigger(self) -> bool:
        """Whether it holds rectangular pulses, with or without noise on them."""
        varying = [values for values in self._raw if len(values) > _MIN_LEVELS and np.ptp(values)]
        pulsed = sum(_has_two_levels(values) or _is_stepwise(values) for values in varying)
        return bool(pulsed) and (2 * pulsed > len(varying) or not any(map(_looks_like_ecg, self._resampled.values())))

    @cached_property
    def is_analogue(self) -> bool:
        """Whether it varies as a measured signal does, and not as a switch, a counter or a trigger."""
        moving_shares = (np.mean(np.diff(values) != 0) for values in self._resampled.values())
        return any(share >= _MIN_MOVING_SHARE for share in moving_shares) and not self.is_trigger

    @cached_property
    def ecg_share(self) -> float:
        """The share of the stretches that look like an ECG."""
        if not self._resampled or self.is_trigger:
            return 0.0
        return float(np.mean([_looks_like_ecg(values) for values in self._resampled.values()]))

    @cached_property
    def height(self) -> float:
        """The median peak-to-peak height of the stretches, in the channel's unit."""
        return float(np.median([np.ptp(values) for values in self._resampled.values()] or [0]))

    def beats_with(self, other: "Probes") -> bool:
        """Whether its sharp deflections coincide with those of another channel of the same rate and length."""
        correlations = []
        for number, own in self._resampled.items():
            theirs = other._resampled.get(number, np.empty(0))
            if len(own) == len(theirs):
                correlations.append(np.corrcoef(_qrs_envelope(own), _qrs_envelope(theirs))[0, 1])
        return bool(correlations) and bool(np.median(correlations) > _MIN_ENVELOPE_CORRELATION)

    @cached_property
    def _raw(self) -> list[np.ndarray]:
        """The stretches, without their gaps."""
        samples = self._source.channels[self._channel].samples
        length = min(samples, round(_PROBE_S * self._fs))
        count = min(_PROBES, samples // max(length, 1))
        starts = [(samples - length) * number // max(count - 1, 1) for number in range(count)]
        stretches = (self._source.read([self._channel], start, start + length)[:, 0] for start in starts)
        return [values[np.isfinite(values)] for values in stretches]

    @cached_property
    def _resampled(self) -> dict[int, np.ndarray]:
        """By their numbers, the stretches that are neither short nor a switch's or a clock's, at `_PROBE_FS`."""
        pooled = max(1, int(self._fs // _PROBE_FS))
        stretches = {}
        for number, values in enumerate(self._raw):
            if len(values) < self._fs / 2 or len(np.unique(values)) < _MIN_LEVELS or _goes_one_way(values):
                continue
            smooth = np.convolve(values, np.ones(pooled) / pooled, "valid")
            positions = np.arange(0, len(smooth), self._fs / _PROBE_FS)
            stretches[number] = np.interp(positions, np.arange(len(smooth)), smooth)
        return stretches


def _goes_one_way(values: np.ndarray) -> bool:
    steps = np.sign(np.diff(values))
    return bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= _MAX_ONE_WAY_SHARE * np.mean(steps != 0))


def _has_two_levels(values: np.ndarray) -> bool:
    """Whether values stay at the top or at the bottom of their range far longer than anywhere between."""
    heights = (values - values.min()) / np.ptp(values)
    low = int(np.sum(heights < _LEVEL_MARGIN))
    high = int(np.sum(heights > 1 - _LEVEL_MARGIN))
    between = len(values) - low - high
    return bool(min(low, high) > max(2 * between, 2))


def _is_stepwise(values: np.ndarray) -> bool:
    """Whether values change only in single jumps, and are level between them, as event codes are."""
    span = np.ptp(values)
    is_edge = np.abs(np.diff(values)) > _MIN_EDGE * span
    plateau_starts = np.flatnonzero(np.append(True, is_edge))
    lengths = np.diff(plateau_starts, append=len(values))
    ripples = np.maximum.reduceat(values, plateau_starts) - np.minimum.reduceat(values, plateau_starts)
    return bool(len(lengths) > 2 and np.median(lengths) > 2 and ripples.max() < _MAX_PLATEAU_RIPPLE * span)


def _band(values: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    scaled = values / (np.abs(values).max() or 1)
    spectrum = np.fft.rfft(np.concatenate([scaled, scaled[::-1]]))  # mirrored, so that its ends make no step
    hertz = np.fft.rfftfreq(2 * len(values), 1 / _PROBE_FS)
    is_passed = (band_hz[0] <= hertz) & (hertz < band_hz[1])
    return np.fft.irfft(spectrum * is_passed)[: len(values)]


def _qrs_envelope(values: np.ndarray) -> np.ndarray:
    return np.convolve(np.abs(_band(values, _QRS_BAND_HZ)), np.ones(round(_ENVELOPE_S * _PROBE_FS)), "same")


def _looks_like_ecg(values: np.ndarray) -> bool:
    """Whether a stretch has the sharp, sparse, two-sided deflections of QRS complexes."""
    fast = _band(values, _QRS_BAND_HZ)
    slow = _band(values, _SLOW_BAND_HZ)
    qrs_power = np.mean(fast**2)
    slopes = np.diff(fast + slow)
    gentler, steeper = sorted([slopes.max(), -slopes.min()])
    is_sharp = qrs_power > _MIN_QRS_POWER * np.mean(slow**2)
    is_sparse = np.mean(fast**4) > _MIN_KURTOSIS * qrs_power**2
    is_two_sided = gentler > _MIN_SLOPE_BALANCE * steeper
    return bool(is_sharp and is_sparse and is_two_sided)
