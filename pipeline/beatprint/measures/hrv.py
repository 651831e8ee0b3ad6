"""Heart rate variability on normal-to-normal (NN) intervals, from the tables of beats and of rhythms.

The measures and bands are those of the Task Force of the ESC and NASPE (1996, doi:10.1161/01.CIR.93.5.1043). The bands'
power is also given by the Hilbert-Huang transform (Huang et al. 1998, doi:10.1098/rspa.1998.0193).
"""

import numpy as np
import pandas as pd

from beatprint.core.label_tables import finite_median, with_neighbours
from beatprint.core.rhythms import AF_RHYTHMS
from beatprint.core.tables import Columns, columns_of

BANDS_HZ = {"vlf": (0.003, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
# The seconds of NN intervals that a measure needs.
MIN_SECONDS = {"rmssd": 8.0, "sdnn": 25.0, "pnn50": 55.0, "hf": 55.0, "lf": 115.0, "vlf": 285.0}
SERIES_FS = 4.0  # Hz, of the evenly sampled series of intervals
_MAX_RATIO = 1.5  # further from the median of its neighbours, an interval hides a lost or a false beat
_NEIGHBOURS = 5  # on each side
_SHORTEST_NN_MS = 200.0
_LONGEST_NN_MS = 3000.0
_NN50_MS = 50.0
_ROUNDING_MS = 1e-6  # intervals that differ by less are equal
_WINDOW_S = 300.0
_MIN_COVERAGE = 0.75  # of a window, by NN intervals
_LONGEST_SPLINE_S = 2.5  # between two NN intervals
_FEWEST_SEGMENTS = 3  # of five minutes, for SDANN and the SDNN index
_HHT_BANDS = ("lf", "hf")
_MAX_HHT_FACTOR = 1.5  # further from the power that a band holds, the modes have mixed


def in_fibrillation(beats: Columns, rhythms: Columns) -> np.ndarray:
    """Return which beats lie in atrial fibrillation or flutter."""
    inside = np.zeros(len(beats["sample"]), bool)
    samples = beats["sample"]
    rows = np.isin(rhythms["rhythm"], AF_RHYTHMS)
    firsts, stops = (np.searchsorted(samples, rhythms[end][rows]) for end in ("start", "stop"))
    for first, stop in zip(firsts, stops, strict=True):
        inside[first:stop] = True
    return inside


def normal_intervals(beats: Columns, rhythms: Columns) -> np.ndarray:
    """For each beat, the interval before it in ms if that is normal-to-normal, and NaN if not.

    Both beats must be N and outside fibrillation and flutter, and the interval from 0.2 to 3 s and within a factor
    of 1.5 of the median of its neighbours.
    """
    normal = (beats["label"] == "N") & ~in_fibrillation(beats, rhythms)
    after_normal = np.append(False, normal)[:-1]
    nn_ms = np.where(normal & after_normal, beats["rr_ms"], np.nan)
    nn_ms[(nn_ms < _SHORTEST_NN_MS) | (nn_ms > _LONGEST_NN_MS)] = np.nan
    median_ms = finite_median(with_neighbours(nn_ms.astype(np.float32), _NEIGHBOURS))
    plausible = (nn_ms < median_ms * _MAX_RATIO) & (nn_ms > median_ms / _MAX_RATIO)
    return np.where(plausible, nn_ms, np.nan)


def nn_table(beats: pd.DataFrame, rhythms: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the `normal_intervals`: `time_s` of its second beat, and `nn_ms`."""
    nn_ms = normal_intervals(columns_of(beats), columns_of(rhythms))
    known = np.isfinite(nn_ms)
    return pd.DataFrame({"time_s": beats["time_s"].to_numpy(float)[known], "nn_ms": nn_ms[known]})


def hrv(time_s: np.ndarray, nn_ms: np.ndarray) -> dict[str, float | None]:
    """The measures of variability, from each beat's time and its `normal_intervals`; None where there are too few.

    pNN50 is a share of the successive differences, not of the intervals.
    """
    known = np.isfinite(nn_ms)
    return (
        time_domain(nn_ms)
        | _poincare_spread(nn_ms)
        | _over_segments(time_s[known], nn_ms[known])
        | _frequency_domain(time_s[known], nn_ms[known])
    )


def time_domain(nn_ms: np.ndarray) -> dict[str, float | None]:
    """The count and the mean of the `normal_intervals`, SDNN, RMSSD and pNN50."""
    intervals = nn_ms[np.isfinite(nn_ms)]
    steps = np.diff(nn_ms)
    steps = steps[np.isfinite(steps)]  # only between NN intervals that follow each other
    large = np.abs(steps) > _NN50_MS + _ROUNDING_MS
    mean_ms = float(intervals.mean()) if len(intervals) else None
    seconds = intervals.sum() / 1000
    paired_s = (len(steps) + 1) * (mean_ms or 0) / 1000 if len(steps) else 0
    return {
        "nn_intervals": len(intervals),
        "mean_nn_ms": mean_ms,
        "sdnn_ms": float(intervals.std(ddof=1)) if seconds >= MIN_SECONDS["sdnn"] and len(intervals) > 1 else None,
        "rmssd_ms": float(np.sqrt(np.mean(steps**2))) if paired_s >= MIN_SECONDS["rmssd"] else None,
        "pnn50_percent": float(100 * np.mean(large)) if paired_s >= MIN_SECONDS["pnn50"] else None,
    }


def _poincare_spread(nn_ms: np.ndarray) -> dict[str, float | None]:
    """The standard deviations of successive pairs, across the line of identity and along it."""
    pairs = np.column_stack([nn_ms[:-1], nn_ms[1:]])
    first, second = pairs[np.isfinite(pairs).all(axis=1)].T
    seconds = (len(first) + 1) * second.mean() / 1000 if len(first) > 1 else 0
    return {
        "sd1_ms": float((second - first).std(ddof=1) / np.sqrt(2)) if seconds >= MIN_SECONDS["rmssd"] else None,
        "sd2_ms": float((second + first).std(ddof=1) / np.sqrt(2)) if seconds >= MIN_SECONDS["sdnn"] else None,
    }


def _over_segments(time_s: np.ndarray, nn_ms: np.ndarray) -> dict[str, float | None]:
    """The spread of the means, and the mean spread, of the five-minute segments that NN intervals mostly fill."""
    starts = np.flatnonzero(np.diff((time_s - time_s[:1]) // _WINDOW_S)) + 1
    segments = [each for each in np.split(nn_ms, starts) if each.sum() / 1000 >= _MIN_COVERAGE * _WINDOW_S]
    if len(segments) < _FEWEST_SEGMENTS:
        return {"sdann_ms": None, "sdnn_index_ms": None}
    return {
        "sdann_ms": float(np.std([each.mean() for each in segments], ddof=1)),
        "sdnn_index_ms": float(np.mean([each.std(ddof=1) for each in segments])),
    }


def _frequency_domain(time_s: np.ndarray, nn_ms: np.ndarray) -> dict[str, float | None]:
    windows = _full_windows(time_s, nn_ms)
    bands = [band for band in BANDS_HZ if len(windows) and windows.shape[1] / SERIES_FS >= MIN_SECONDS[band]]
    fourier: dict[str, float] = {}
    hht: dict[str, float] = {}
    if bands:
        rows = _even_series(time_s, nn_ms)[windows]
        rows -= rows.mean(axis=1, keepdims=True)
        fourier = _fourier_power(rows, np.hanning(rows.shape[1]), bands)
        hht = _hht_power(rows, [band for band in bands if band in _HHT_BANDS])

    def ratio(power: dict[str, float]) -> float | None:
        is_known = "lf" in power and power.get("hf") and np.ptp(nn_ms) > _ROUNDING_MS  # else only rounding errors
        return power["lf"] / power["hf"] if is_known else None

    measures = {f"{band}_ms2": fourier.get(band) for band in BANDS_HZ} | {"lf_hf": ratio(fourier)}
    return measures | {f"hht_{band}_ms2": hht.get(band) for band in _HHT_BANDS} | {"hht_lf_hf": ratio(hht)}


def _full_windows(time_s: np.ndarray, nn_ms: np.ndarray) -> np.ndarray:
    """Rows of positions in the even series: of the fewest windows that cover it, those that NN intervals mostly fill.

    They last five minutes, or as long as the series does.
    """
    if len(time_s) < 2:
        return np.empty((0, 0), int)
    grid = _grid(time_s)
    length = min(round(_WINDOW_S * SERIES_FS), len(grid))
    starts = np.linspace(0, len(grid) - length, -(-len(grid) // length)).astype(int)
    elapsed_s = np.append(0, np.cumsum(nn_ms)) / 1000
    first, stop = np.searchsorted(time_s, [grid[starts], grid[starts] + length / SERIES_FS])
    is_full = elapsed_s[stop] - elapsed_s[first] >= _MIN_COVERAGE * length / SERIES_FS
    return starts[is_full, None] + np.arange(length)


def _grid(time_s: np.ndarray) -> np.ndarray:
    return time_s[0] + np.arange(int((time_s[-1] - time_s[0]) * SERIES_FS) + 1) / SERIES_FS


def _even_series(time_s: np.ndarray, nn_ms: np.ndarray) -> np.ndarray:
    """A spline through the intervals, with straight lines across the holes, where a spline would swing wide."""
    from scipy.interpolate import CubicSpline

    grid = _grid(time_s)
    previous_beat = np.searchsorted(time_s, grid, "right") - 1
    in_hole = np.append(np.diff(time_s), 0)[previous_beat] > _LONGEST_SPLINE_S
    return np.where(in_hole, np.interp(grid, time_s, nn_ms), CubicSpline(time_s, nn_ms)(grid))


def _fourier_power(rows: np.ndarray, taper: np.ndarray, bands: list[str]) -> dict[str, float]:
    """The mean of the rows' one-sided periodograms, summed over each band."""
    spectra = np.abs(np.fft.rfft(rows * taper)) ** 2
    power = 2 * spectra.mean(axis=0) / (len(taper) * (taper @ taper))
    return _band_sums(np.fft.rfftfreq(len(taper), 1 / SERIES_FS), power, bands)


def _hht_power(rows: np.ndarray, bands: list[str]) -> dict[str, float]:
    """The mean over time of half the squared amplitude of the IMFs, while their frequency lies in the band.

    Sifting can split one oscillation between two modes, which then cancel each other and seem slower than it is. So
    a band is left out unless the series holds about that much power there.
    """
    from beatprint.transforms.hilbert import instantaneous
    from beatprint.transforms.sifting import sift_modes

    power = dict.fromkeys(bands, 0.0)
    for row in rows:
        fast_modes = sift_modes(row)
        modes = np.vstack([fast_modes, sift_modes(row - fast_modes.sum(axis=0))])
        amplitude, _, frequency_hz = instantaneous(modes, SERIES_FS)
        for band, summed in _band_sums(frequency_hz, amplitude**2 / 2, bands).items():
            power[band] += summed / rows.size
    held = _fourier_power(rows, np.ones(rows.shape[1]), bands)
    return {
        band: own
        for band, own in power.items()
        if max(own, held[band]) <= _MAX_HHT_FACTOR * min(own, held[band]) + _ROUNDING_MS
    }


def _band_sums(hz: np.ndarray, power: np.ndarray, bands: list[str]) -> dict[str, float]:
    return {band: float(power[(hz >= BANDS_HZ[band][0]) & (hz < BANDS_HZ[band][1])].sum()) for band in bands}
