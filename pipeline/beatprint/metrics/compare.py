"""Compare all that we found in one signal with its reference annotations."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span, in_spans
from beatprint.metrics.alarm_scores import JudgedAlarm, count_alarm, count_other_signal
from beatprint.metrics.beat_scores import BeatPairs, count_pairs, pair_beats
from beatprint.metrics.calibration import count_confidence
from beatprint.metrics.declined import count_unclassified
from beatprint.metrics.episode_scores import count_episode_confidence, count_episodes, count_run_overlap
from beatprint.metrics.interval_scores import SCORED_INTERVALS, count_intervals, pair_intervals
from beatprint.metrics.rhythm_scores import claimed_seconds, rhythm_overlap
from beatprint.metrics.run_scores import count_runs
from beatprint.metrics.strip_scores import STRIP_RHYTHMS, count_findings, count_verdict
from beatprint.metrics.wave_scores import BoundaryPairs, count_boundaries, pair_boundaries

CUT_MARGIN_S = 0.15  # a beat this close to a cut between strips is in two halves
_PR = list(SCORED_INTERVALS).index("PR")

Counts = dict[str, np.ndarray]  # by kind; each adds up over records


@dataclass(frozen=True)
class Reference:
    """What is known of one signal.

    Attributes
    ----------
    sparse, without_p : bool
        As `wave_scores.pair_boundaries` explains.
    only_fibrillation : bool
        The rhythms say only where there is ventricular fibrillation, and where not.
    strip_class, strip_groups
        What holds for the whole strip.
    alarm : JudgedAlarm or None
        The alarm that sounds at the signal's end.
    other_signal : str or None
        What the signal is, if it is no ECG.
    """

    annotations: Annotations = field(default_factory=Annotations)
    sparse: bool = False
    without_p: bool = False
    only_fibrillation: bool = False
    strip_class: str | None = None
    strip_groups: tuple[str, ...] = ()
    alarm: JudgedAlarm | None = None
    other_signal: str | None = None


@dataclass(frozen=True, eq=False)
class Predictions:
    """What a model found in one signal.

    Attributes
    ----------
    annotations : Annotations
    samples : int
        The length of the signal.
    confidence : array of shape (beats,)
    rhythm_confidence : array of shape (episodes,)
        NaN where the model gives none.
    intervals_ms : array of shape (beats, 3)
        PR, QRS and QT.
    events : DataFrame
        As `Labels.events`.
    cuts : array of samples
        Where the signal was cut into strips.
    """

    annotations: Annotations
    samples: int
    confidence: np.ndarray
    rhythm_confidence: np.ndarray
    intervals_ms: np.ndarray
    events: pd.DataFrame
    cuts: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """Counts that add up over records, and the pairs behind them. What the reference does not mark is absent."""

    counts: Counts
    beats: BeatPairs | None
    boundaries: dict[str, BoundaryPairs]
    intervals: np.ndarray | None


def compare(reference: Reference, found: Predictions, fs: float) -> Comparison:
    """Score beats, runs, rhythms, alarms, waves and intervals, as far as the reference marks them."""
    theirs = reference.annotations
    ours = found.annotations
    if reference.other_signal:
        return Comparison({"other_signals": count_other_signal(reference.other_signal, ours)}, None, {}, None)
    counts = _count_rhythms(reference, found, fs)
    if reference.alarm:
        counts["alarms"] = count_alarm(reference.alarm, ours, found.events, found.samples, fs)
    counts["unclassified"] = count_unclassified(ours, found.confidence)

    beats = None
    if len(theirs.beats):
        beats = _away_from_cuts(pair_beats(theirs, ours, fs), found.cuts, fs)
        counts["confusion"] = count_pairs(beats)
        counts["calibration"] = count_confidence(beats, found.confidence)
        counts["runs"] = count_runs(theirs, ours, fs)
        counts["run_overlap"] = count_run_overlap(theirs, ours)

    intervals = None
    boundaries = pair_boundaries(theirs, ours, fs, sparse=reference.sparse, without_p=reference.without_p)
    if boundaries:
        intervals = pair_intervals(theirs, ours.beats, found.intervals_ms, fs)
        if reference.without_p:
            intervals[:, :, _PR] = np.nan
        counts["waves"] = count_boundaries(boundaries)
        counts["intervals"] = count_intervals(intervals)
    return Comparison(counts, beats, boundaries, intervals)


def _count_rhythms(reference: Reference, found: Predictions, fs: float) -> Counts:
    theirs = reference.annotations
    ours = found.annotations
    counts = {"claimed_s": claimed_seconds(ours, found.samples, fs)}
    if reference.only_fibrillation:
        return counts | {"fibrillation": rhythm_overlap(theirs, ours, fs)}
    if theirs.rhythms:
        counts["rhythms"] = rhythm_overlap(theirs, ours, fs)
        counts["episodes"] = count_episodes(theirs, ours)
    if reference.strip_class:
        beats_with_pr = int(np.isfinite(found.intervals_ms[:, _PR]).sum())
        counts["verdicts"] = count_verdict(reference.strip_class, counts["claimed_s"], reference.strip_groups)
        counts["findings"] = count_findings(reference.strip_class, ours, reference.strip_groups, beats_with_pr)

    true_rhythms = theirs.rhythms
    if reference.strip_class in STRIP_RHYTHMS:
        true_rhythms = (Span(0, found.samples, reference.strip_class),)
    if true_rhythms and np.isfinite(found.rhythm_confidence).any():
        counts["rhythm_calibration"] = count_episode_confidence(true_rhythms, ours.rhythms, found.rhythm_confidence, fs)
    return counts


def _away_from_cuts(pairs: BeatPairs, cuts: np.ndarray, fs: float) -> BeatPairs:
    margin = CUT_MARGIN_S * fs
    whole = ~in_spans(pairs.sample, np.column_stack([cuts - margin, cuts + margin]), include_stop=True)
    return BeatPairs(*(column[whole] for column in pairs))
