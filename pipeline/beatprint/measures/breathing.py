"""The breathing rate, from the swing that breathing gives to the size of the QRS (after Moody et al. 1985)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatprint.core.label_tables import finite_median
from beatprint.measures.median_beat import commonest_normal_beats, read_cuts
from beatprint.measures.window import Window

BAND_HZ = (0.1, 0.7)
SHORTEST_S = 25.0
_LONGEST_PIECE_S = 150.0  # over which the rate is taken to be steady
_MIN_COVERAGE = 0.8  # of a piece, by like beats. A pattern of ectopic ones would pass for breathing
_QRS_REACH_S = 0.06
_MAX_DEVIATIONS = 5  # median distances from the median, to which an odd beat's size is cut
_MIN_SWING = 0.005  # of the size, as a standard deviation
_SERIES_FS = 2.0
_SEGMENT_S = 32.0
_SPECTRUM_POINTS = 512
_PEAK_REACH_HZ = 0.04
# A peak's share of the power must pass that of a flat spectrum by this much, over the root of the piece's seconds.
_CLEAR_MARGIN = 2.8


def breaths_per_min(window: Window, columns: list[int]) -> float | None:
    """Return the median rate of the window's pieces; None unless half of them show one."""
    fs = window.recording.fs
    seconds = (window.stop - window.start) / fs
    if seconds < SHORTEST_S:
        return None
    rows = commonest_normal_beats(window)
    samples = window.beats["sample"][rows]
    rr_s = window.beats["rr_ms"][rows] / 1000
    edges = np.linspace(window.start, window.stop, int(np.ceil(seconds / _LONGEST_PIECE_S)) + 1)
    pieces = np.split(np.arange(len(rows)), np.searchsorted(samples, edges[1:-1]))
    reach = round(_QRS_REACH_S * fs)
    rates = []
    for piece in pieces:
        if np.nansum(rr_s[piece]) >= _MIN_COVERAGE * seconds / len(pieces) and len(piece) > 1:
            cuts = read_cuts(window.recording, samples[piece] - reach, 2 * reach + 1, columns)
            sizes = cuts.swapaxes(1, 2).copy().std(axis=2)  # the copy makes it several times quicker
            rates.append(_clearest_rate(samples[piece] / fs, sizes))
    known = [rate for rate in rates if rate is not None]
    return float(np.median(known)) if 2 * len(known) >= len(pieces) else None


def _clearest_rate(time_s: np.ndarray, sizes: np.ndarray) -> float | None:
    """Return the rate in the lead whose spectrum has the clearest peak, if that stands out from chance."""
    beat_s = np.median(np.diff(time_s))
    hz = np.fft.rfftfreq(_SPECTRUM_POINTS, 1 / _SERIES_FS)
    in_band = (hz >= BAND_HZ[0]) & (hz <= min(BAND_HZ[1], 0.5 / beat_s))
    swings = _swings(time_s, sizes)
    if not len(swings) or not in_band.any():
        return None
    hz = hz[in_band]
    power = _mean_spectra(swings)[:, in_band]
    power /= np.sinc(hz * beat_s) ** 4  # what the straight lines between the beats took away

    peaks = power.argmax(axis=1)
    is_near = np.abs(hz - hz[peaks, None]) <= _PEAK_REACH_HZ
    excess = (power * is_near).sum(axis=1) / power.sum(axis=1) - is_near.mean(axis=1)
    excess[(peaks == 0) | (peaks == len(hz) - 1)] = 0  # the slope of something outside the band
    is_clear = excess.max() > _CLEAR_MARGIN / np.sqrt(np.ptp(time_s))
    return float(60 * hz[peaks[excess.argmax()]]) if is_clear else None


def _swings(time_s: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return an evenly sampled row of relative sizes for each lead in which they swing at all."""
    usual = finite_median(sizes)
    swings = sizes[:, usual > 0] / usual[usual > 0] - 1
    limits = _MAX_DEVIATIONS * finite_median(np.abs(swings))
    swings = np.where(np.isnan(swings), 0, swings.clip(-limits, limits))
    grid = np.arange(time_s[0], time_s[-1], 1 / _SERIES_FS)
    return np.array([np.interp(grid, time_s, lead) for lead in swings.T if lead.std() > _MIN_SWING])


def _mean_spectra(rows: np.ndarray) -> np.ndarray:
    """Return the mean periodogram of each row's overlapping segments, as in Welch's method."""
    length = min(round(_SEGMENT_S * _SERIES_FS), rows.shape[1])
    segments = sliding_window_view(rows, length, axis=1)[:, :: max(length // 4, 1)]
    tapered = (segments - segments.mean(axis=2, keepdims=True)) * np.hanning(length)
    return np.mean(np.abs(np.fft.rfft(tapered, _SPECTRUM_POINTS)) ** 2, axis=1)
