"""Cut the P waves and QRS-T complexes out of an annotated lead, to be spliced anew."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK
from beatprint.core.rhythms import AF_RHYTHMS, OTHER_RHYTHM
from beatprint.core.spans import in_spans, span_rows
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS

P_ROW = 0  # in the `points` of a P wave's snippet
QRS_ROW, T_ROW = range(2)  # and in those of a QRS-T complex

_MOST_SNIPPETS = 60  # of each class
_STEADY_RR = 0.85  # of the median interval, on both sides of a normal beat
_CLEAR_AFTER_S = 0.7  # after an abnormal beat
_PEAK_RANGE_S = {"P": (-0.33, -0.05), "QRS": (-0.06, 0.06), "T": (0.1, 0.55)}  # from the beat

# In samples.
_MARGIN = 3  # before an onset
_TAIL = 15  # after a T wave
_EDGE = 4  # averaged for the level at an end


class Snippet(NamedTuple):
    """Samples that start and end at zero. Times count samples from the beat; `points` has a row for each wave."""

    start: float
    samples: np.ndarray
    points: np.ndarray

    @property
    def times(self) -> np.ndarray:
        """The time of each sample."""
        return self.start + np.arange(len(self.samples))


@dataclass(frozen=True, eq=False)
class BeatBank:
    """The snippets of one lead. Unless `exact`, its waves were not annotated, and the points are typical values."""

    p_waves: list[Snippet]
    complexes: dict[str, list[Snippet]]  # by class: N, V and Q
    rr_s: float
    exact: bool

    @property
    def has_normal_beats(self) -> bool:
        """Whether it has normal beats with their P waves, and so can be the base of a spliced example."""
        return bool(self.p_waves and self.complexes["N"])


def extract_beats(example: Example, rng: np.random.Generator) -> BeatBank:
    """Take snippets from the beats that stand clear of their neighbours. The lead must be at `FS`."""
    annotations = example.annotations
    beats = annotations.beats
    before = np.diff(beats, prepend=-np.inf)
    after = np.diff(beats, append=np.inf)
    median_rr = float(np.median(before[1:])) if len(beats) > 1 else FS
    exact = bool(np.isfinite(annotations.waves["T"]).all(axis=1).sum() > len(beats) / 2)

    classes = np.where(annotations.classes == "", "N", annotations.classes)
    steady = (before > _STEADY_RR * median_rr) & (after > _STEADY_RR * median_rr)
    steady &= ~in_spans(beats, span_rows(annotations.rhythms, *AF_RHYTHMS, OTHER_RHYTHM))
    clear = after > _CLEAR_AFTER_S * FS
    usable = {"N": (classes == "N") & steady, "V": (classes == "V") & clear, "Q": (classes == "Q") & clear}

    p_waves: list[Snippet] = []
    complexes: dict[str, list[Snippet]] = {label: [] for label in usable}
    for label, mask in usable.items():
        is_normal = label == "N"
        for row in _draw_rows(np.flatnonzero(mask), rng, consecutive=is_normal):
            beat = int(beats[row])
            rr = min(float(after[row]), median_rr if is_normal else FS)
            p, qrs_t = _annotated_points(example, beat) if exact else _typical_points(label, rr)
            complexes[label] += _cut(example.signal, beat, qrs_t, _TAIL if exact else 0)
            if is_normal:
                p_waves += _cut(example.signal, beat, p, _MARGIN if exact else 0)
    return BeatBank(p_waves, complexes, median_rr / FS, exact)


def _draw_rows(rows: np.ndarray, rng: np.random.Generator, *, consecutive: bool) -> np.ndarray:
    """Consecutive beats keep the slow change of shape that breathing gives them."""
    first = rng.integers(max(len(rows) - _MOST_SNIPPETS, 0) + 1)
    return rows[first : first + _MOST_SNIPPETS] if consecutive else rng.permutation(rows)[:_MOST_SNIPPETS]


def _annotated_points(example: Example, beat: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the points of the beat's P wave and of its QRS-T complex; NaN for a wave that it lacks."""
    points = {}
    for wave, (first_s, last_s) in _PEAK_RANGE_S.items():
        rows = example.annotations.waves[wave] - beat
        rows = rows[(rows[:, PEAK] >= first_s * FS) & (rows[:, PEAK] <= last_s * FS)]
        points[wave] = rows[0] if len(rows) == 1 else np.full(3, np.nan)
    return np.array([points["P"]]), np.array([points["QRS"], points["T"]])


def _typical_points(label: str, rr: float) -> tuple[np.ndarray, np.ndarray]:
    """Return generous points for a beat whose waves were not annotated, given its RR interval in samples."""
    qrs_half_width = (0.065 if label == "N" else 0.11) * FS
    p_onset = -min(0.36 * rr, 0.3 * FS)
    t_offset = min(0.63 * rr, 0.58 * FS)
    p = [p_onset, (p_onset - qrs_half_width) / 2, -qrs_half_width - _MARGIN]
    qrs = [-qrs_half_width, 0, qrs_half_width]
    t = [qrs_half_width + 10, 0.65 * t_offset, t_offset]
    return np.array([p]), np.array([qrs, t])


def _cut(signal: np.ndarray, beat: int, points: np.ndarray, tail: int) -> list[Snippet]:
    """Return the snippet that holds the points; none if one is missing or out of order, or it leaves the signal."""
    if not (np.diff(points.ravel()) >= 0).all():
        return []
    start = int(points[0, ONSET]) - _MARGIN
    stop = int(points[-1, OFFSET]) + tail + 1
    if beat + start < 0 or beat + stop > len(signal) or stop - start < 3 * _EDGE:
        return []
    samples = signal[beat + start : beat + stop].astype(float)
    samples -= np.linspace(samples[:_EDGE].mean(), samples[-_EDGE:].mean(), len(samples))
    return [Snippet(start, samples, points)]
