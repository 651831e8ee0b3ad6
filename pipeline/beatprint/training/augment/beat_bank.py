"""Cut the P waves and QRS-T complexes out of a marked lead, to be spliced anew."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.core.rhythms import AF_RHYTHMS, OTHER_RHYTHM
from beatprint.core.spans import in_spans, span_rows
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS

_MOST_PIECES = 60
_MARGIN, _TAIL, _EDGE = 3, 15, 4  # samples: before an onset, after a T wave, and averaged for the level at an end


class Snippet(NamedTuple):
    """Samples that start and end at zero. Times count from the beat's own sample; `marks` has a row for each wave."""

    start: float
    samples: np.ndarray
    marks: np.ndarray

    @property
    def times(self) -> np.ndarray:
        """The time of each sample."""
        return self.start + np.arange(len(self.samples))


@dataclass(frozen=True, eq=False)
class BeatBank:
    """The pieces of one lead. Unless `exact`, its waves were not marked, and the pieces' marks are typical values."""

    p_waves: list[Snippet]
    complexes: dict[str, list[Snippet]]  # by class: N, V and Q
    rr_s: float
    exact: bool

    @property
    def can_host(self) -> bool:
        """Whether it has normal beats, with their P waves."""
        return bool(self.p_waves and self.complexes["N"])


def extract_beats(example: Example, rng: np.random.Generator) -> BeatBank:
    """Take pieces from the beats that stand clear of their neighbours. The lead must be at `FS`."""
    marks = example.marks
    before, after = np.diff(marks.beats, prepend=-np.inf), np.diff(marks.beats, append=np.inf)
    usual = float(np.median(before[1:])) if len(marks.beats) > 1 else FS
    exact = bool(np.isfinite(marks.waves["T"]).all(axis=1).sum() > len(marks.beats) / 2)
    classes = np.where(marks.classes == "", "N", marks.classes)
    steady = (classes == "N") & (before > 0.85 * usual) & (after > 0.85 * usual)
    steady &= ~in_spans(marks.beats, span_rows(marks.rhythms, *AF_RHYTHMS, OTHER_RHYTHM))
    clear = {"N": steady, "V": (classes == "V") & (after > 0.7 * FS), "Q": (classes == "Q") & (after > 0.7 * FS)}
    p_waves: list[Snippet] = []
    complexes: dict[str, list[Snippet]] = {label: [] for label in clear}
    for label, chosen in clear.items():
        rows = np.flatnonzero(chosen)
        first = rng.integers(max(len(rows) - _MOST_PIECES, 0) + 1)
        for row in rows[first : first + _MOST_PIECES] if label == "N" else rng.permutation(rows)[:_MOST_PIECES]:
            beat, rr = int(marks.beats[row]), min(after[row], usual if label == "N" else FS)
            p, qrs_t = _marked(example, beat) if exact else _typical(label, rr)
            complexes[label] += _cut(example.signal, beat, qrs_t, _TAIL if exact else 0)
            p_waves += _cut(example.signal, beat, p, _MARGIN if exact else 0) if label == "N" else []
    return BeatBank(p_waves, complexes, usual / FS, exact)


def _marked(example: Example, beat: int) -> tuple[np.ndarray, np.ndarray]:
    """The beat's marks; NaN for a wave that it lacks."""

    def within(wave: str, first_s: float, last_s: float) -> np.ndarray:
        rows = example.marks.waves[wave] - beat
        rows = rows[(rows[:, 1] >= first_s * FS) & (rows[:, 1] <= last_s * FS)]
        return rows[0] if len(rows) == 1 else np.full(3, np.nan)

    return within("P", -0.33, -0.05)[None], np.array([within("QRS", -0.06, 0.06), within("T", 0.1, 0.55)])


def _typical(label: str, rr: float) -> tuple[np.ndarray, np.ndarray]:
    half = (0.065 if label == "N" else 0.11) * FS
    end, start = min(0.63 * rr, 0.58 * FS), -min(0.36 * rr, 0.3 * FS)
    p = [start, (start - half) / 2, -half - _MARGIN]
    return np.array([p]), np.array([[-half, 0, half], [half + 10, 0.65 * end, end]])


def _cut(signal: np.ndarray, beat: int, marks: np.ndarray, tail: int) -> list[Snippet]:
    """The piece that holds the marks; none if one is missing or out of order, or the piece would leave the signal."""
    if not (np.diff(marks.ravel()) >= 0).all():
        return []
    start, stop = int(marks[0, 0]) - _MARGIN, int(marks[-1, 2]) + tail + 1
    if beat + start < 0 or beat + stop > len(signal) or stop - start < 3 * _EDGE:
        return []
    samples = signal[beat + start : beat + stop].astype(float)
    samples -= np.linspace(samples[:_EDGE].mean(), samples[-_EDGE:].mean(), len(samples))
    return [Snippet(start, samples, marks)]
