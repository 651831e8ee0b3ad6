"""Compare all that we found in one signal with its reference marks."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.spans import in_spans
from beatprint.metrics.beat_scores import BeatPairs, count_pairs, pair_beats
from beatprint.metrics.calibration import tally_confidence
from beatprint.metrics.interval_scores import pair_intervals, tally_intervals
from beatprint.metrics.rhythm_scores import rhythm_overlap
from beatprint.metrics.wave_scores import BoundaryPairs, pair_boundaries, tally_boundaries

CUT_MARGIN_S = 0.15  # a beat this close to a cut between strips is in two halves

Tallies = dict[str, np.ndarray]


@dataclass(frozen=True)
class Reference:
    """Reference marks, and how complete their waves are: see `wave_scores.pair_boundaries`."""

    marks: Annotations
    sparse: bool = False
    without_p: bool = False


@dataclass(frozen=True, eq=False)
class Predictions:
    """Our marks, each beat's confidence and (PR, QRS, QT) in ms, and where the signal was cut into strips."""

    marks: Annotations
    confidence: np.ndarray
    intervals_ms: np.ndarray
    cuts: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """Counts that add up over records, and the pairs behind them. What the reference does not mark is absent."""

    tallies: Tallies
    beats: BeatPairs | None
    boundaries: dict[str, BoundaryPairs]
    intervals: np.ndarray | None


def compare(reference: Reference, found: Predictions, fs: float) -> Comparison:
    """Score beats, rhythms, waves and intervals, as far as the reference marks them."""
    marks = reference.marks
    tallies: Tallies = {}
    beats = intervals = None
    if len(marks.beats):
        beats = _away_from_cuts(pair_beats(marks, found.marks, fs), found.cuts, fs)
        tallies |= {"confusion": count_pairs(beats), "calibration": tally_confidence(beats, found.confidence)}
    if marks.rhythms:
        tallies["rhythms"] = rhythm_overlap(marks, found.marks, fs)
    boundaries = pair_boundaries(marks, found.marks, fs, sparse=reference.sparse, without_p=reference.without_p)
    if boundaries:
        intervals = pair_intervals(marks, found.marks.beats, found.intervals_ms, fs)
        if reference.without_p:
            intervals[:, :, 0] = np.nan
        tallies |= {"waves": tally_boundaries(boundaries), "intervals": tally_intervals(intervals)}
    return Comparison(tallies, beats, boundaries, intervals)


def _away_from_cuts(pairs: BeatPairs, cuts: np.ndarray, fs: float) -> BeatPairs:
    whole = ~in_spans(pairs.sample, np.add.outer(cuts, [-CUT_MARGIN_S * fs, CUT_MARGIN_S * fs]), include_stop=True)
    return BeatPairs(*(column[whole] for column in pairs))
