"""The median normal beat of every lead, on one time axis."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.fiducials import OFFSET, ONSET, QRS
from beatprint.core.label_tables import LabelTables, finite_median, read_leads, wave_points

BEFORE_S = 0.4  # the QRS's onset
AFTER_S = 0.7
_MOST_BEATS = 100
_MOST_VALUES = 4_000_000
_FEWEST_BEATS = 8
_BASELINE_S = 0.02  # just before the QRS
_MAX_SHIFT_S = 0.024
_MIN_WAVE_SHARE = 0.5  # of the beats must have a P or a T wave, for the median beat to have it


@dataclass(frozen=True, eq=False)
class MedianBeat:
    """A beat whose level just before the QRS is zero.

    Attributes
    ----------
    values : array of shape (samples, leads)
    bounds : array of shape (3, 2)
        The onset and offset of P, QRS and T, as rows of `values`; NaN for a wave that most beats lack.
    beats : int
        How many beats it is the median of.
    """

    values: np.ndarray
    bounds: np.ndarray
    fs: float
    beats: int

    def wave(self, kind: int) -> np.ndarray:
        """The rows from a wave's onset to its offset; none if it is missing."""
        onset, offset = self.bounds[kind]
        return self.values[int(onset) : int(offset) + 1] if onset < offset else self.values[:0]


def median_beat(labels: LabelTables, columns: list[int]) -> MedianBeat | None:
    """Return the median of up to 100 N beats of the commonest shape, spread over the recording; None without any."""
    fs = labels.recording.fs
    before = round(BEFORE_S * fs)
    length = before + round(AFTER_S * fs)
    reach = round(_MAX_SHIFT_S * fs)
    most = int(np.clip(_MOST_VALUES // (length * len(columns)), _FEWEST_BEATS, _MOST_BEATS))
    bounds = _bounds_of_normal_beats(labels, most)
    if not len(bounds):
        return None
    starts = bounds[:, QRS, 0].astype(int) - before
    windows = np.array([_window(labels, start - reach, length + 2 * reach, columns) for start in starts])

    qrs_length = int(np.median(np.diff(bounds[:, QRS]))) + 1
    shifts = _align(windows[:, before : before + qrs_length + 2 * reach], reach)
    aligned = np.array([window[reach + shift :][:length] for window, shift in zip(windows, shifts, strict=True)])
    baseline = slice(before - max(round(_BASELINE_S * fs), 1), before + 1)
    levelled = aligned - aligned[:, baseline].mean(axis=1, keepdims=True)
    values = finite_median(levelled.reshape(len(levelled), -1)).reshape(length, -1)

    relative = (bounds - (starts + shifts)[:, None, None]).reshape(len(bounds), -1)
    medians = np.where(np.isfinite(relative).mean(axis=0) >= _MIN_WAVE_SHARE, finite_median(relative), np.nan)
    return MedianBeat(values, medians.round().clip(0, length - 1).reshape(-1, 2), fs, len(bounds))


def _bounds_of_normal_beats(labels: LabelTables, most: int) -> np.ndarray:
    """Return the onset and offset of each chosen beat's waves: shape (beats, 3, 2)."""
    beats = labels.beats
    waves = labels.waves
    rows = np.flatnonzero((beats["label"] == "N").to_numpy() & (beats["qrs_ms"] > 0).to_numpy())
    if len(rows):
        families = beats["family"].to_numpy(np.int64, na_value=-1)[rows] + 1
        rows = rows[families == np.bincount(families).argmax()]
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).astype(int)]
    owners = waves["beat"].to_numpy(np.int64, na_value=-1)
    chosen = np.isin(owners, rows)
    kinds = [WAVES.index(wave) for wave in waves["wave"][chosen]]
    bounds = np.full((len(rows), len(WAVES), 2), np.nan)
    bounds[np.searchsorted(rows, owners[chosen]), kinds] = wave_points(waves[chosen])[:, [ONSET, OFFSET]]
    return bounds[np.isfinite(bounds[:, QRS]).all(axis=1)]


def _window(labels: LabelTables, start: int, length: int, columns: list[int]) -> np.ndarray:
    values = read_leads(labels.recording, max(start, 0), start + length, columns)
    lacking = max(-start, 0)
    return np.pad(values, ((lacking, length - lacking - len(values)), (0, 0)), constant_values=np.nan)


def _align(around_qrs: np.ndarray, reach: int) -> np.ndarray:
    """Return the shift at which each beat's slopes best match the mean beat's, in all leads together."""
    slopes = np.nan_to_num(np.diff(around_qrs, axis=1))
    slopes /= np.abs(slopes).max(initial=0) or 1
    width = slopes.shape[1] - 2 * reach
    template = slopes[:, reach : reach + width].mean(axis=0)
    lags = np.array(sorted(range(-reach, reach + 1), key=abs))  # of equal matches, the least shift wins
    matches = [np.einsum("nkl,kl->n", slopes[:, reach + lag : reach + lag + width], template) for lag in lags]
    return lags[np.argmax(matches, axis=0)]
