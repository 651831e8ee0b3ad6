"""Describe each two-second frame of a lead by one row of numbers, whether or not it holds beats.

Spectra and autocorrelations of four seconds tell ventricular fibrillation from noise. With the QRS blanked, or the
template subtracted, they show the waves of atrial flutter and fibrillation. The moments are the usual indices of signal
quality.
"""

from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from beatprint.observe.preprocessing.lead import PreprocessedLead, amplitude_context
from beatprint.observe.preprocessing.windows import PAD, stack_features
from beatprint.observe.waves.pt_features import events_between
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.conditioning import FS
from beatprint.transforms.fingerprints import DESCRIPTORS
from beatprint.transforms.kernels import extrema, inlined, kernel
from beatprint.transforms.running import Ragged, window_sums
from beatprint.transforms.sifting import HILBERT_FEATURES, IMFS

FRAME_S = 2
_FRAME = FRAME_S * FS
_DECIMATION = 4
_RATE = FS / _DECIMATION
_WINDOW = 250  # decimated samples
_FFT = 384  # leaves the autocorrelation free of wrap-around up to two seconds
_BAND_EDGES_HZ = (0.4, 1.5, 2.5, 3.5, 4.5, 6.0, 8.0, 12.0, 31.0)
_PEAK_BINS = (round(2.0 * _FFT / _RATE), round(10.0 * _FFT / _RATE))
_PEAK_HALF_WIDTH = 3  # bins: half a hertz
_SHORT_LAGS = (round(0.14 * _RATE), round(0.35 * _RATE))  # the periods of flutter and fibrillation
_LONGEST_LAG = round(1.5 * _RATE)
_PERIODICITY = 9  # numbers from `_find_periodicity`
_SHORT_PEAK, _LONG_PEAK = 4, 8  # among them
_BLANKED = (4, 5)  # decimated samples before and after a beat
_NEAR_BASELINE = 0.2  # of a frame's largest deflection
_MOMENTS = 10  # numbers from `_moments`
_CONFIDENT_LOG_ODDS = 4.0
_AMBIGUOUS_LOG_ODDS = 2.5

_SPECTRUM = 1 + len(_BAND_EDGES_HZ) - 1 + _PERIODICITY
_WIDTHS = {
    "moments": _MOMENTS,
    "detector": 6,
    "spectrum": _SPECTRUM,
    "blanked": _SPECTRUM,
    "residual": _SPECTRUM,
    "descriptors": 1 + len(DESCRIPTORS),
    "hht": IMFS * HILBERT_FEATURES,
}
_STOPS = dict(zip(_WIDTHS, accumulate(_WIDTHS.values()), strict=True))
GROUP = {name: slice(stop - _WIDTHS[name], stop) for name, stop in _STOPS.items()}
VALID = sum(_WIDTHS.values())  # the column with the share of the frame that lies outside the lead's bad segments
ROW_LENGTH = VALID + 1


def count_frames(samples: int, fs: float) -> int:
    """Return the number of frames in a signal. A remainder of under half a frame belongs to the last one."""
    return max(int(samples / fs / FRAME_S + 0.5), 1)


def periodicity_of(frames: np.ndarray) -> np.ndarray:
    """Return the highest peak of each frame's autocorrelation."""
    return frames[:, GROUP["spectrum"]][:, -_PERIODICITY:][:, [_SHORT_PEAK, _LONG_PEAK]].max(axis=1)


def slow_share_of(frames: np.ndarray) -> np.ndarray:
    """Return the share of each frame's power that lies from 0.4 to 2.5 Hz."""
    return np.square(frames[:, GROUP["spectrum"]][:, 1:3].astype(np.float32)).sum(axis=1)


def confident_beats_of(frames: np.ndarray) -> np.ndarray:
    """Return the soft count of the beats in each frame that the QRS detector is sure of."""
    return np.square(frames[:, GROUP["detector"].start])


def describe_frames(template: LocalTemplate, candidates: QrsCandidates, frames: Ragged) -> np.ndarray:
    """Return float32 rows of `ROW_LENGTH` for the first `frames` of each of the template's leads."""
    lead = template.lead
    firsts = lead.layout.starts[frames.numbers]
    ends = lead.layout.stops[frames.numbers]
    onsets = firsts + frames.places * _FRAME
    starts = np.minimum(onsets, ends - 1)
    middles = np.minimum(starts + _FRAME // 2, ends - 1)
    beats = template.beats // _DECIMATION
    whole = np.ascontiguousarray(lead.lowpass_20hz[::_DECIMATION])
    residual = whole - template.lowpassed[::_DECIMATION]
    traces = np.array([whole, *(_blank_beats(trace, beats + PAD // _DECIMATION) for trace in (whole, residual))])

    rows = np.empty((len(frames), ROW_LENGTH), np.float32)
    rows[:, GROUP["moments"]] = _moments(lead.bandpassed, lead.slope_envelope, lead.curvature_envelope, starts + PAD)
    rows[:, GROUP["detector"]] = np.hstack([_detector_features(candidates, onsets), amplitude_context(lead, middles)])
    rows[:, GROUP["spectrum"].start : GROUP["residual"].stop] = _spectral_features(traces, middles, firsts, ends)

    events = events_between(lead, template.beats)
    bounds = lead.events[events].searchsorted([onsets, onsets + _FRAME])
    means = [window_sums(each.take(events, 0), *bounds, averaged=True) for each in (lead.descriptors, lead.hht)]
    rows[:, GROUP["descriptors"].start : GROUP["hht"].stop] = np.column_stack([np.sqrt(bounds[1] - bounds[0]), *means])

    # A lead's last frame takes in the remainder.
    stops = np.where(frames.places + 1 < frames.sizes[frames.numbers], np.minimum(starts + _FRAME, ends), ends)
    rows[:, VALID] = _valid_share(lead, starts, stops)
    return rows


def _valid_share(lead: PreprocessedLead, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    edges = lead.valid_edges
    counts = np.append(0, np.cumsum(np.diff(edges) * lead.valid[edges[:-1]]))
    return (np.interp(stops, edges, counts) - np.interp(starts, edges, counts)) / (stops - starts)


def _detector_features(candidates: QrsCandidates, onsets: np.ndarray) -> np.ndarray:
    """Return soft counts of the QRS detector's candidates in each frame, by how sure it is of them."""
    odds = candidates.log_odds
    counts = {
        "confident": 1 / (1 + np.exp(_CONFIDENT_LOG_ODDS - odds)),
        "likely": 1 / (1 + np.exp(-odds)),
        "ambiguous": 1 / np.cosh(odds / _AMBIGUOUS_LOG_ODDS),
        "all": np.ones(len(odds)),
    }
    return np.sqrt(window_sums(stack_features(counts), *candidates.samples.searchsorted([onsets, onsets + _FRAME])))


def _blank_beats(trace: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Return a copy of a padded trace with a straight line across each QRS."""
    out = trace.copy()
    places = beats[:, None] + np.arange(-_BLANKED[0], _BLANKED[1] + 1)
    ramp = np.linspace(0, 1, places.shape[1], dtype=np.float32)
    out[places] = trace[places[:, :1]] * (1 - ramp) + trace[places[:, -1:]] * ramp
    return out


@kernel
def _moments(trace: np.ndarray, slopes: np.ndarray, curvatures: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the size, skewness and kurtosis of each frame, its time near the baseline, and its envelopes' range."""
    out = np.empty((len(starts), _MOMENTS), np.float32)
    tiny: Any = np.float32(1e-4)
    for n, start in enumerate(starts):
        part = trace[start : start + _FRAME]
        slope = slopes[start : start + _FRAME]
        curvature = curvatures[start : start + _FRAME]
        mean = np.float32(0)
        for k in range(len(part)):
            mean += part[k] / np.float32(_FRAME)
        second = third = fourth = tiny * tiny
        for k in range(len(part)):
            value = part[k] - mean
            second += value * value
            third += value * value * value
            fourth += value * value * value * value
        low, high = extrema(part)
        largest = max(tiny, high - mean, mean - low)
        resting = mean_slope = mean_curvature = inverse_slope = inverse_curvature = np.float32(0)
        steepest = max(tiny, extrema(slope)[1])
        sharpest = max(tiny, extrema(curvature)[1])
        for k in range(len(part)):
            resting += np.float32(abs(part[k] - mean) < np.float32(_NEAR_BASELINE) * largest)
            mean_slope += slope[k]
            mean_curvature += curvature[k]
            inverse_slope += np.float32(1) / (slope[k] + tiny)  # a harmonic mean follows the quietest moments
            inverse_curvature += np.float32(1) / (curvature[k] + tiny)
        out[n, 0] = np.log(float(largest) + 0.01)
        out[n, 1] = np.sqrt(min(float(abs(third) * np.sqrt(_FRAME) / second**1.5), 25.0))
        out[n, 2] = np.log(min(float(fourth * _FRAME / second**2), 500.0))
        out[n, 3] = resting / _FRAME
        out[n, 4] = np.log(steepest)
        out[n, 5] = np.log(sharpest / steepest)
        out[n, 6] = np.log(mean_slope / _FRAME / steepest + tiny)
        out[n, 7] = np.log(mean_curvature / _FRAME / sharpest + tiny)
        out[n, 8] = np.log(inverse_slope / _FRAME * steepest)
        out[n, 9] = np.log(inverse_curvature / _FRAME * sharpest)
    return out


@cache
def _spectral_constants() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the taper, its own autocorrelation, and the first bin of each band."""
    taper = np.sqrt(np.hanning(_WINDOW + 2)[1:-1]).astype(np.float32)
    overlap = np.correlate(taper, taper, "full")[_WINDOW - 1 :][: _LONGEST_LAG + 2]
    return taper, overlap / overlap[0], np.rint(np.array(_BAND_EDGES_HZ) * _FFT / _RATE).astype(np.int64)


def _spectral_features(traces: np.ndarray, middles: np.ndarray, firsts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return for each frame, trace after trace, its power, the share in each band, and its periodicity."""
    taper, overlap, edges = _spectral_constants()
    lowest = (firsts + PAD) // _DECIMATION
    highest = (ends - 1 + PAD) // _DECIMATION
    starts = np.maximum(np.minimum((middles + PAD) // _DECIMATION - _WINDOW // 2, highest + 1 - _WINDOW), lowest)
    # Without a norm, NumPy would transform in double precision, which takes twice as long.
    spectra = np.fft.rfft(_tapered_windows(traces, starts, highest, _FFT * taper), norm="forward")
    spectra *= spectra.conj()
    lags = np.fft.irfft(spectra)
    return _describe_spectra(spectra.real, lags, _FFT / 2 / overlap, edges).reshape(len(middles), -1)


@kernel
def _tapered_windows(traces: np.ndarray, starts: np.ndarray, lasts: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Return each frame's window of each trace, held beyond its last sample, less its mean and padded with zeros."""
    out = np.zeros((len(starts) * len(traces), _FFT), np.float32)
    for row in range(len(out)):
        frame = row // len(traces)
        trace = traces[row % len(traces), starts[frame] : min(starts[frame] + _WINDOW, lasts[frame] + 1)]
        window = out[row]
        for k in range(len(trace)):
            window[k] = trace[k]
        for k in range(len(trace), _WINDOW):
            window[k] = trace[-1]
        total = np.float32(0)
        for k in range(_WINDOW):
            total += window[k]
        for k in range(_WINDOW):
            window[k] = (window[k] - total / np.float32(_WINDOW)) * taper[k]
    return out


@kernel
def _describe_spectra(power: np.ndarray, lags: np.ndarray, gains: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the logarithm of each spectrum's size, the root of each band's share, and the periodicity."""
    out = np.zeros((len(power), _SPECTRUM), np.float32)
    for n in range(len(power)):
        summed = np.float32(1e-3)
        for k in range(power.shape[1]):
            summed += power[n, k]
        out[n, 0] = np.log(summed) / 2
        for band in range(len(edges) - 1):
            share = np.float32(0)
            for k in range(np.uint64(edges[band]), np.uint64(edges[band + 1])):
                share += power[n, k]
            out[n, 1 + band] = np.sqrt(share / summed)
        for k in range(len(gains)):
            lags[n, k] *= gains[k] / summed
        _find_periodicity(power[n], summed, lags[n], out[n, len(edges) :])
    return out


@inlined
def _find_periodicity(power: np.ndarray, summed: np.float32, lags: np.ndarray, out: np.ndarray) -> None:
    """Fill in the dominant frequency and its share of the power; and the autocorrelation's short and long peaks."""
    peak = _highest(power, _PEAK_BINS[0], _PEAK_BINS[1])
    out[0] = peak * _RATE / _FFT
    for k in range(-_PEAK_HALF_WIDTH, _PEAK_HALF_WIDTH + 1):
        out[1] += power[peak + k] / summed
        out[2] += power[2 * peak + k] / summed
    short = _SHORT_LAGS[0]
    for k in range(_SHORT_LAGS[0], _SHORT_LAGS[1]):
        short = k if lags[k] - lags[k // 2] > lags[short] - lags[short // 2] else short
    long = _highest(lags, _SHORT_LAGS[1], _LONGEST_LAG)
    out[3] = short / _RATE
    out[_SHORT_PEAK] = lags[short]
    out[5] = lags[short // 2]
    out[6] = max(lags[2 * short - 1], lags[2 * short], lags[2 * short + 1])
    out[7] = long / _RATE
    out[_LONG_PEAK] = lags[long]


@inlined
def _highest(values: np.ndarray, start: int, stop: int) -> int:
    best = start
    highest = values[start]
    for k in range(start, stop):
        best = k if values[k] > highest else best
        highest = max(highest, values[k])
    return best
