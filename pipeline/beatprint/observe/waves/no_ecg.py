"""Decide which segments could not be read, and why."""

from collections.abc import Sequence

import numpy as np

from beatprint.core.spans import Span, find_runs
from beatprint.observe.preprocessing.bad_segments import FLAT, GAP, SATURATED
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.transforms.conditioning import FS

NO_ECG = "no_ecg"
LONGEST_RR_S = 3
_REASONS = (SATURATED, FLAT, GAP)
_NEIGHBOUR_WINDOW = 5 * FS
_CONFIDENT_LOG_ODDS = 3.0
AFTER_BEAT = int(0.7 * FS)  # the samples that still belong to a beat
BEFORE_BEAT = int(0.4 * FS)


def has_confident_neighbour(beats: QrsCandidates) -> np.ndarray:
    """Which beats have a confident one within five seconds, themselves included. The others are shapes in noise."""
    confident = beats.samples[beats.log_odds > _CONFIDENT_LOG_ODDS]
    first = np.searchsorted(confident, beats.samples - _NEIGHBOUR_WINDOW)
    return np.searchsorted(confident, beats.samples + _NEIGHBOUR_WINDOW) > first


def bad_in_all_leads(spans: Sequence[Sequence[Span]], length: int) -> list[Span]:
    """The segments in which every lead is bad, each with the first of `_REASONS` that some lead has there."""
    if not all(spans):
        return []
    ranks = np.zeros((len(spans), length), np.int8)
    for own, row in zip(spans, ranks, strict=True):
        for span in own:
            row[span.start : span.stop] = _REASONS.index(span.name) + 1
    first = ranks.min(axis=0)
    return sorted(Span(a, b, why) for rank, why in enumerate(_REASONS, 1) for a, b in find_runs(first == rank).tolist())


def find_beatless(leads: Sequence[PreprocessedLead], beats: np.ndarray) -> np.ndarray:
    """Return rows of (start, stop) at `FS` for live signal that holds no beat for over three seconds, or at all."""
    live = find_runs(np.logical_or.reduce([lead.valid for lead in leads]))
    spans = []
    for start, stop in live:
        own = beats[slice(*np.searchsorted(beats, [start, stop]))]
        edges = np.concatenate([[start], own, [stop]])
        for gap in np.flatnonzero(np.diff(edges) > LONGEST_RR_S * FS) if len(own) else [0]:
            opens = gap > 0
            closes = gap < len(own)
            spans.append((edges[gap] + AFTER_BEAT * opens, edges[gap + 1] - BEFORE_BEAT * closes))
    return np.array(spans, np.int64).reshape(-1, 2)


def merge_unusable(spans: Sequence[Span], slack: int = 0) -> list[Span]:
    """Sorted spans without overlaps, in which those of one reason that lie within `slack` of each other are one.

    Where two overlap, the finding of no ECG gives way.
    """
    merged: list[Span] = []
    for span in sorted(span for span in spans if span.stop > span.start):
        last = merged[-1] if merged else Span(0, -slack - 1, "")
        if span.start > last.stop + slack:
            merged.append(span)
        elif span.name == last.name:
            merged[-1] = last._replace(stop=max(last.stop, span.stop))
        elif {span.name, last.name} == {FLAT, SATURATED}:  # a block that holds nothing else cannot tell them apart
            merged[-1] = Span(last.start, max(last.stop, span.stop), SATURATED)
        elif last.name == NO_ECG:
            merged[-1:] = [last._replace(stop=span.start), span] if span.start > last.start else [span]
            merged += [Span(span.stop, last.stop, NO_ECG)] if last.stop > span.stop + slack else []
        elif span.stop > last.stop:
            merged.append(span._replace(start=last.stop if span.name == NO_ECG else max(span.start, last.stop)))
    return merged
