"""Fiducial points: waves of all kinds in one time-ordered list, and the beat that each belongs to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.spans import Span, in_spans, segment_index

P, QRS, T = range(len(WAVES))
ONSET, PEAK, OFFSET = range(3)
MAX_P_TO_QRS_S = 0.65  # from peak to peak, at a PR interval of 600 ms
_MAX_QRS_TO_T_S = 0.9


@dataclass(frozen=True, eq=False)
class Fiducials:
    """Waves in the order of their peaks.

    Attributes
    ----------
    kinds : int array of shape (waves,)
        Indices into `WAVES`.
    points : float array of shape (waves, 3)
        The samples of the onset, peak and offset; NaN where missing.
    leads : int array of shape (waves,)
        The lead on which each wave was measured.
    measures : float array of shape (waves, 3)
        The amplitude, and the gradients before and after the peak.
    log_odds : float array of shape (waves,)
        The segmenter's evidence for each P and T wave.
    fractions : float array of shape (waves, 3)
        By what part of a sample each true point follows its sample.
    """

    kinds: np.ndarray
    points: np.ndarray
    leads: np.ndarray
    measures: np.ndarray
    log_odds: np.ndarray
    fractions: np.ndarray

    @classmethod
    def unmeasured(cls, kinds: np.ndarray, points: np.ndarray, leads: np.ndarray) -> "Fiducials":
        """Make a list whose amplitudes and gradients are still missing."""
        log_odds = np.zeros(len(kinds), np.float32)
        return cls(kinds, points, leads, np.full(points.shape, np.nan), log_odds, np.zeros(points.shape, np.float32))

    @classmethod
    def of_qrs_peaks(cls, peaks: np.ndarray, lead: int = 0) -> "Fiducials":
        """Make QRS complexes that have no boundaries."""
        points = np.full((len(peaks), 3), np.nan)
        points[:, PEAK] = peaks
        return cls.unmeasured(np.full(len(peaks), QRS), points, np.full(len(peaks), lead))

    @classmethod
    def from_waves(cls, waves: Mapping[str, np.ndarray]) -> "Fiducials":
        """Merge the rows of each kind of wave. They count as seen on the first lead, and are not yet measured."""
        kinds = np.repeat(np.arange(len(WAVES)), [len(waves[wave]) for wave in WAVES])
        points = np.concatenate([waves[wave] for wave in WAVES]).astype(float)
        fiducials = cls.unmeasured(kinds, points, leads=np.zeros_like(kinds))
        return fiducials.take(np.argsort(points[:, PEAK], kind="stable"))

    @classmethod
    def join(cls, parts: Sequence["Fiducials"]) -> "Fiducials":
        """Put one list after another."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def qrs_peaks(self) -> np.ndarray:
        """The sample of each beat."""
        return self.points[self.kinds == QRS, PEAK]

    def shifted(self, samples: int) -> "Fiducials":
        """Return the waves that many samples later."""
        return replace(self, points=self.points + samples)

    def take(self, rows: np.ndarray) -> "Fiducials":
        """Return the rows that an index or a mask picks."""
        indices = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Fiducials(*(getattr(self, field.name).take(indices, axis=0) for field in fields(self)))


def assign_waves_to_beats(
    fiducials: Fiducials, fs: float, unusable: Sequence[Span] = (), max_p_to_qrs_s: float = MAX_P_TO_QRS_S
) -> np.ndarray:
    """Return each wave's beat number, or −1. A P belongs to a QRS right after it, and a T to one right before."""
    kinds = fiducials.kinds
    peaks = fiducials.points[:, PEAK]
    is_qrs = kinds == QRS
    latest_beat = np.cumsum(is_qrs) - 1

    # These have a value for each wave and the one after it.
    step_s = (peaks[1:] - peaks[:-1]) / fs
    unbroken = np.diff(segment_index(peaks, unusable)) == 0 if unusable else True
    p_then_qrs = np.flatnonzero((kinds[:-1] == P) & is_qrs[1:] & unbroken & (step_s <= max_p_to_qrs_s))
    qrs_then_t = np.flatnonzero(is_qrs[:-1] & (kinds[1:] == T) & unbroken & (step_s <= _MAX_QRS_TO_T_S))

    beat_of_wave = np.where(is_qrs, latest_beat, -1)
    beat_of_wave[p_then_qrs] = latest_beat[p_then_qrs + 1]
    beat_of_wave[qrs_then_t + 1] = latest_beat[qrs_then_t]
    return beat_of_wave


def points_by_beat(fiducials: Fiducials, beat_of_wave: np.ndarray) -> np.ndarray:
    """Return the exact onset, peak and offset of each beat's waves: shape (3 kinds, beats, 3), NaN if missing."""
    beats = np.count_nonzero(fiducials.kinds == QRS)
    assigned = beat_of_wave >= 0
    points = np.full((len(WAVES), beats, 3), np.nan)
    points[fiducials.kinds[assigned], beat_of_wave[assigned]] = (fiducials.points + fiducials.fractions)[assigned]
    return points


def rr_intervals(samples: np.ndarray, fs: float, unusable: Sequence[Span]) -> np.ndarray:
    """Return the seconds since the beat before; NaN for the first beat, and in or across an unusable segment."""
    rr_s = np.full(len(samples), np.nan)
    rr_s[1:] = (samples[1:] - samples[:-1]) / fs
    if unusable:
        rr_s[1:][(np.diff(segment_index(samples, unusable)) != 0) | in_spans(samples[1:], unusable)] = np.nan
    return rr_s


def quiet_sample(earlier: Fiducials, later: Fiducials, seam: float, fs: float) -> int:
    """Return where to cut between two readings of a signal: amid the widest space between peaks near the seam."""
    peaks = np.concatenate([earlier.points[:, PEAK], later.points[:, PEAK]])
    peaks = np.sort(np.append(peaks[np.abs(peaks - seam) < fs], [seam - fs, seam + fs]))
    widest = np.diff(peaks).argmax()
    return int(peaks[widest : widest + 2].mean())
