"""Heart rate variability on normal-to-normal (NN) intervals, from the tables of beats and of rhythms.

The measures and bands are those of the Task Force of the ESC and NASPE (1996, doi:10.1161/01.CIR.93.5.1043). The bands'
power is also given by the Hilbert-Huang transform (Huang et al. 1998, doi:10.1098/rspa.1998.0193).
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from beatprint.core.label_tables import spans_in_table
from beatprint.core.rhythms import AF_RHYTHMS
from beatprint.core.spans import span_rows

BANDS_HZ = {"lf": (0.04, 0.15), "hf": (0.15, 0.4)}
# The seconds of NN intervals that a measure needs.
MIN_SECONDS = {"rmssd": 8.0, "sdnn": 25.0, "pnn50": 55.0, "hf": 55.0, "lf": 115.0}
SERIES_FS = 4.0  # Hz, of the evenly sampled series of intervals
_MAX_RATIO = 1.5  # further from the median of its neighbours, an interval hides a lost or a false beat
_MEDIAN_INTERVALS = 11
_SHORTEST_NN_MS = 200.0
_LONGEST_NN_MS = 3000.0
_NN50_MS = 50.0
_ROUNDING_MS = 1e-6  # intervals that differ by less are equal
_WINDOW_S = 300.0
_MIN_COVERAGE = 0.75  # of a window, by NN intervals
_LONGEST_SPLINE_S = 2.5  # between two NN intervals
_HHT_IMFS = 6


def normal_intervals(beats: pd.DataFrame, rhythms: pd.DataFrame | None = None) -> np.ndarray:
    """For each beat, the interval before it in ms if that is normal-to-normal, and NaN if not.

    Both beats must be N and outside fibrillation and flutter, and the interval from 0.2 to 3 s and within a factor
    of 1.5 of the median of its neighbours.
    """
    normal = beats["label"].to_numpy() == "N"
    if rhythms is not None:
        irregular = span_rows(spans_in_table(rhythms, "rhythm"), *AF_RHYTHMS)
        for first, stop in np.searchsorted(beats["sample"].to_numpy(), irregular):
            normal[first:stop] = False
    after_normal = np.append(False, normal)[:-1]
    nn_ms = np.where(normal & after_normal, beats["rr_ms"].to_numpy(float), np.nan)
    nn_ms[(nn_ms < _SHORTEST_NN_MS) | (nn_ms > _LONGEST_NN_MS)] = np.nan
    median_ms = pd.Series(nn_ms).rolling(_MEDIAN_INTERVALS, center=True, min_periods=1).median().to_numpy()
    plausible = (nn_ms < median_ms * _MAX_RATIO) & (nn_ms > median_ms / _MAX_RATIO)
    return np.where(plausible, nn_ms, np.nan)


def nn_table(beats: pd.DataFrame, rhythms: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each of the `normal_intervals`: `time_s` of its second beat, and `nn_ms`."""
    nn_ms = normal_intervals(beats, rhythms)
    known = np.isfinite(nn_ms)
    return pd.DataFrame({"time_s": beats["time_s"].to_numpy(float)[known], "nn_ms": nn_ms[known]})


def hrv(beats: pd.DataFrame, rhythms: pd.DataFrame | None = None) -> dict[str, float | None]:
    """The measures of variability; each is None where the record has too few NN intervals for it.

    Returns
    -------
    dict
        `nn_intervals`, `mean_nn_ms`, `sdnn_ms`, `rmssd_ms`, `pnn50_percent`, `sd1_ms`, `sd2_ms`; `lf_ms2`, `hf_ms2`
        and `lf_hf` from Fourier spectra of five-minute windows; `hht_lf_ms2`, `hht_hf_ms2` and `hht_lf_hf` from the
        Hilbert-Huang transform of the same series. pNN50 is a share of the successive differences, not of the
        intervals.
    """
    nn_ms = normal_intervals(beats, rhythms)
    known = np.isfinite(nn_ms)
    return (
        _time_domain(nn_ms)
        | _poincare_spread(nn_ms)
        | _frequency_domain(beats["time_s"].to_numpy(float)[known], nn_ms[known])
    )


def _time_domain(nn_ms: np.ndarray) -> dict[str, float | None]:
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


def _frequency_domain(time_s: np.ndarray, nn_ms: np.ndarray) -> dict[str, float | None]:
    windows = _full_windows(time_s, nn_ms)
    bands = [band for band in BANDS_HZ if len(windows) and windows.shape[1] / SERIES_FS >= MIN_SECONDS[band]]
    rows = _even_series(time_s, nn_ms)[windows] if bands else np.empty(0)
    methods: dict[str, Callable[[np.ndarray], dict[str, float]]] = {"": _fourier_power, "hht_": _hht_power}
    measures: dict[str, float | None] = {}
    for prefix, method in methods.items():
        power = method(rows) if bands else {}
        low = power["lf"] if "lf" in bands else None
        high = power["hf"] if "hf" in bands else None
        ratio = None
        if low is not None and high and np.ptp(nn_ms) > _ROUNDING_MS:  # a fixed rate leaves only rounding errors
            ratio = low / high
        measures |= {f"{prefix}lf_ms2": low, f"{prefix}hf_ms2": high, f"{prefix}lf_hf": ratio}
    return measures


def _full_windows(time_s: np.ndarray, nn_ms: np.ndarray) -> np.ndarray:
    """Rows of positions in the even series: the windows, of five minutes at most, that NN intervals mostly fill."""
    if len(time_s) < 2:
        return np.empty((0, 0), int)
    samples = len(_grid(time_s))
    count = int(np.ceil(samples / (_WINDOW_S * SERIES_FS)))
    windows = np.arange(samples - samples % count).reshape(count, -1)
    window_s = windows.shape[1] / SERIES_FS
    window_of_beat = ((time_s - time_s[0]) // window_s).astype(int)
    filled_s = np.bincount(window_of_beat, weights=nn_ms / 1000, minlength=count)[:count]
    return windows[filled_s >= _MIN_COVERAGE * window_s]


def _grid(time_s: np.ndarray) -> np.ndarray:
    return time_s[0] + np.arange(int((time_s[-1] - time_s[0]) * SERIES_FS) + 1) / SERIES_FS


def _even_series(time_s: np.ndarray, nn_ms: np.ndarray) -> np.ndarray:
    """A spline through the intervals, with straight lines across the holes, where a spline would swing wide."""
    from scipy.interpolate import CubicSpline

    grid = _grid(time_s)
    previous_beat = np.searchsorted(time_s, grid, "right") - 1
    in_hole = np.append(np.diff(time_s), 0)[previous_beat] > _LONGEST_SPLINE_S
    return np.where(in_hole, np.interp(grid, time_s, nn_ms), CubicSpline(time_s, nn_ms)(grid))


def _fourier_power(rows: np.ndarray) -> dict[str, float]:
    """The mean of the rows' one-sided periodograms under a Hann window, summed over each band."""
    taper = np.hanning(rows.shape[1])
    centred = rows - rows.mean(axis=1, keepdims=True)
    spectra = np.abs(np.fft.rfft(centred * taper)) ** 2
    power = 2 * spectra.mean(axis=0) / (len(taper) * (taper @ taper))
    return _band_sums(np.fft.rfftfreq(len(taper), 1 / SERIES_FS), power)


def _hht_power(rows: np.ndarray) -> dict[str, float]:
    """The mean over time of half the squared amplitude of the IMFs, while their frequency lies in the band."""
    from beatprint.transforms.empirical_modes import emd
    from beatprint.transforms.hilbert import instantaneous

    sums = []
    for row in rows:
        amplitude, _, frequency_hz = instantaneous(emd(row, max_imfs=_HHT_IMFS).imfs, SERIES_FS)
        sums.append(_band_sums(frequency_hz, amplitude**2 / 2))
    return {band: sum(part[band] for part in sums) / rows.size for band in BANDS_HZ}


def _band_sums(hz: np.ndarray, power: np.ndarray) -> dict[str, float]:
    return {band: float(power[(hz >= low) & (hz < high)].sum()) for band, (low, high) in BANDS_HZ.items()}
