"""Couplets and runs of ventricular beats, by the run-by-run comparison of ANSI/AAMI EC57, as WFDB's rxr makes it.

Two departures from rxr: the first five minutes are scored too, and so is a run that lasts to the record's end.
"""

from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import VENTRICULAR_COUPLET, VENTRICULAR_FIBRILLATION
from beatprint.core.spans import find_runs, in_spans, span_rows
from beatprint.metrics.matching import MATCH_WINDOW_MS

VENTRICULAR_CLASSES = ("V", "F")
LONG_RUN_BEATS = 6  # ventricular fibrillation counts as this many
RUN_KINDS = {VENTRICULAR_COUPLET: (2, 2), "short_run": (3, 5), "long_run": (LONG_RUN_BEATS, np.inf)}  # in beats


class _Marks(NamedTuple):
    """One side's marks in time order. Each adds its `beats` to a run, and one with none ends the run."""

    start: np.ndarray
    stop: np.ndarray
    beats: np.ndarray


def count_runs(reference: Annotations, found: Annotations, fs: float) -> np.ndarray:
    """Return (marked, found, claimed, true) for each of `RUN_KINDS`.

    A run is matched if the other side has, within it, a run that is at least as long as the shortest of its kind.
    """
    window = MATCH_WINDOW_MS * fs / 1000
    theirs = _marks(reference)
    ours = _marks(found)
    return np.hstack([_count_matched(theirs, ours, window), _count_matched(ours, theirs, window)])


def _marks(annotations: Annotations) -> _Marks:
    fibrillation = np.vstack([span_rows(annotations.ignored), span_rows(annotations.rhythms, VENTRICULAR_FIBRILLATION)])
    listed = ~in_spans(annotations.beats, fibrillation)
    beats = annotations.beats[listed]
    is_ventricular = np.isin(annotations.classes[listed], VENTRICULAR_CLASSES)
    shutdowns = span_rows(annotations.unusable)[:, 0]

    start = np.concatenate([beats, fibrillation[:, 0], shutdowns])
    stop = np.concatenate([beats, fibrillation[:, 1], shutdowns])
    worth = np.concatenate([is_ventricular, np.full(len(fibrillation), LONG_RUN_BEATS), np.zeros(len(shutdowns))])
    order = np.argsort(start, kind="stable")
    return _Marks(start[order], stop[order], worth[order])


def _count_matched(marks: _Marks, others: _Marks, window: float) -> np.ndarray:
    """Return for each kind the number of runs in `marks`, and of those that `others` match."""
    counts = np.zeros((len(RUN_KINDS), 2), int)
    for first, after in find_runs(marks.beats > 0):
        length = marks.beats[first:after].sum()
        for row, (fewest, most) in zip(counts, RUN_KINDS.values(), strict=True):
            if fewest <= length <= most:
                longest = _longest_run(others, marks.start[first] - window, marks.stop[first:after].max() + window)
                row += 1, longest >= fewest
    return counts


def _longest_run(marks: _Marks, start: float, stop: float) -> float:
    beats = marks.beats[(marks.stop >= start) & (marks.start <= stop)]
    return max((beats[first:after].sum() for first, after in find_runs(beats > 0)), default=0)
