"""The median normal beat of every lead, on one time axis."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, P, T
from beatprint.core.label_tables import finite_median
from beatprint.core.recording import Recording
from beatprint.measures.window import Window

MOST_BEATS = 100
ST_DELAY_S = 0.06  # after the end of the QRS
MIN_WAVE_SHARE = 0.5  # of the normal beats must have a wave, for it to be measured
_BEFORE_S = 0.4  # the QRS's onset, or as much more as the P wave needs
_AFTER_S = 0.7
_BEYOND_WAVES_S = 0.05
_MOST_VALUES = 4_000_000
_FEWEST_BEATS = 8
_BASELINE_S = 0.02  # just before the QRS
_MAX_SHIFT_S = 0.024
_VALUES_PER_READ = 2**13  # reading so many more costs what a second read does


@dataclass(frozen=True, eq=False)
class MedianBeat:
    """A beat whose level just before the QRS is zero.

    Attributes
    ----------
    values : array of shape (samples, leads)
    points : array of shape (3, 3)
        The onset, peak and offset of P, QRS and T, as rows of `values`; NaN for a wave that most beats lack.
    beats : int
        How many beats it is the median of.
    """

    values: np.ndarray
    points: np.ndarray
    fs: float
    beats: int

    @property
    def st_level(self) -> np.ndarray:
        """Each lead's level 60 ms after the QRS ends."""
        return self.values[min(int(self.points[QRS, OFFSET]) + round(ST_DELAY_S * self.fs), len(self.values) - 1)]

    def wave(self, kind: int) -> np.ndarray:
        """The rows from a wave's onset to its offset; none if it is missing."""
        onset, _, offset = self.points[kind]
        return self.values[int(onset) : int(offset) + 1] if onset < offset else self.values[:0]


def median_beat(
    window: Window, columns: list[int], *, most: int = MOST_BEATS, waves: Collection[int] | None = None
) -> MedianBeat | None:
    """Return the median of N beats of the commonest shape, spread over the window; None without any.

    Given `waves`, it reaches no further than they and the ST level need, which is quicker.
    """
    fs = window.recording.fs
    most = int(np.clip(_MOST_VALUES // ((_BEFORE_S + _AFTER_S) * fs * len(columns)), _FEWEST_BEATS, most))
    points = _points_of_normal_beats(window, most)
    if not len(points):
        return None
    onsets = points[:, QRS, ONSET].astype(int)
    points -= onsets[:, None, None]
    usual = _usual_points(points)
    before, after = _extent(usual, fs, waves)
    length = before + after
    reach = round(_MAX_SHIFT_S * fs)

    cuts = read_cuts(window.recording, onsets - before - reach, length + 2 * reach, columns)
    shifts = _align(cuts[:, before : before + int(usual[QRS, OFFSET]) + 1 + 2 * reach], reach)
    aligned = np.array([cut[reach + shift :][:length] for cut, shift in zip(cuts, shifts, strict=True)])
    aligned -= aligned[:, before - round(_BASELINE_S * fs) : before + 1].mean(axis=1, keepdims=True)
    values = finite_median(aligned.reshape(len(aligned), -1)).reshape(length, -1)
    rows = _usual_points(points - shifts[:, None, None]).round() + before
    return MedianBeat(values, rows.clip(0, length - 1), fs, len(points))


def median_beat_table(beat: MedianBeat | None, leads: tuple[str, ...]) -> pd.DataFrame:
    """Return a column for each lead, indexed by the ms from the QRS peak; no rows without a beat."""
    if beat is None:
        return pd.DataFrame(index=pd.Index([], float, name="time_ms"), columns=list(leads), dtype=float)
    time_ms = (np.arange(len(beat.values)) - beat.points[QRS, PEAK]) * 1000 / beat.fs
    return pd.DataFrame(beat.values, pd.Index(time_ms, name="time_ms"), list(leads))


def read_cuts(recording: Recording, starts: np.ndarray, length: int, columns: list[int]) -> np.ndarray:
    """Return the samples from each of the sorted starts: shape (starts, length, leads), NaN beyond the signal."""
    far = np.flatnonzero(np.diff(starts) > length + _VALUES_PER_READ // len(recording.leads)) + 1
    cuts = np.empty((len(starts), length, len(columns)))
    for first, stop in pairwise([0, *far, len(starts)]):
        origin = max(starts[first], 0)
        block = recording.signal[origin : starts[stop - 1] + length]
        rows = starts[first:stop, None] - origin + np.arange(length)
        cuts[first:stop] = block.take(rows, axis=0, mode="clip").take(columns, axis=2)
        cuts[first:stop][(rows < 0) | (rows >= len(block))] = np.nan
    cuts[np.isinf(cuts)] = np.nan
    return cuts


def commonest_normal_beats(window: Window) -> np.ndarray:
    """Return the rows of the N beats whose QRS has its boundaries, of the family that most of them are in."""
    beats = window.beats
    rows = np.flatnonzero((beats["label"] == "N") & np.isfinite(window.beats["points"][:, QRS]).all(axis=1))
    families = np.fmax(beats["family"][rows], -1).astype(int) + 1
    return rows[families == np.bincount(families, minlength=1).argmax()]


def _points_of_normal_beats(window: Window, most: int) -> np.ndarray:
    """Return the points of each chosen beat's waves: shape (beats, 3, 3). A P wave counts if it was conducted."""
    rows = commonest_normal_beats(window)
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).astype(int)]
    points = window.beats["points"][rows]
    points[np.isnan(window.beats["pr_ms"][rows]), P] = np.nan
    return points


def _extent(usual: np.ndarray, fs: float, waves: Collection[int] | None) -> tuple[int, int]:
    """Return how many samples are taken before the QRS's onset, and from there on."""
    befores = [_BASELINE_S * fs]
    afters = [usual[QRS, OFFSET] + (_MAX_SHIFT_S + ST_DELAY_S) * fs + 2]
    if waves is None:
        befores.append(_BEFORE_S * fs)
        afters.append(_AFTER_S * fs)
    if waves is None or P in waves:
        befores.append(_BEYOND_WAVES_S * fs - usual[P, ONSET])
    if waves is None or T in waves:
        afters.append(_BEYOND_WAVES_S * fs + usual[T, OFFSET])
    return round(np.fmax.reduce(befores)), round(np.fmax.reduce(afters))


def _usual_points(points: np.ndarray) -> np.ndarray:
    flat = points.reshape(len(points), -1)
    is_usual = np.isfinite(flat).mean(axis=0) >= MIN_WAVE_SHARE
    return np.where(is_usual, finite_median(flat), np.nan).reshape(points.shape[1:])


def _align(around_qrs: np.ndarray, reach: int) -> np.ndarray:
    """Return the shift at which each beat's slopes best match the mean beat's, in all leads together."""
    slopes = np.diff(around_qrs, axis=1)
    slopes[np.isnan(slopes)] = 0
    slopes /= np.abs(slopes).max(initial=0) or 1
    beats, samples, leads = slopes.shape
    template = slopes[:, reach : samples - reach].mean(axis=0).ravel()
    shifted = sliding_window_view(slopes.reshape(beats, -1), len(template), axis=1)[:, ::leads]
    matches = np.einsum("bsk,k->bs", shifted, template)
    lags = np.array(sorted(range(-reach, reach + 1), key=abs))  # of equal matches, the least shift wins
    return lags[matches[:, lags + reach].argmax(axis=1)]
