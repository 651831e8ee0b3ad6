"""Spans of samples: find them in a mask, join them, lay them over each other, and ask what lies in them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.rhythms import VENTRICULAR_FIBRILLATION

LONGEST_BRIDGED_S = 0.05  # a gap up to this long is interpolated, and is not reported


class Span(NamedTuple):
    """Samples from `start` up to, but without, `stop`. An episode of a rhythm has a `confidence` in its name."""

    start: int
    stop: int
    name: str
    confidence: float = np.nan


Spans = Sequence[Span] | np.ndarray  # named spans, or rows of (start, stop)


def find_runs(mask: np.ndarray, longer_than: float = 0) -> np.ndarray:
    """Return a row of (start, stop) for each run of more than `longer_than` true values."""
    if not mask.any():
        return np.empty((0, 2), np.int64)
    rows = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return rows[rows[:, 1] - rows[:, 0] > longer_than]


def span_mask(spans: Iterable[Sequence], length: int) -> np.ndarray:
    """Return a mask of `length` samples that is true within the spans, each of which begins with its start and stop."""
    mask = np.zeros(length, bool)
    for start, stop, *_ in spans:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def span_rows(spans: Iterable[Span], *names: str) -> np.ndarray:
    """Return float rows of (start, stop); only for the spans with one of the names, if any are given."""
    return np.array([span[:2] for span in spans if not names or span.name in names], float).reshape(-1, 2)


def shift_spans(spans: Iterable[Span], samples: int) -> list[Span]:
    """Return the spans that many samples later."""
    return [span._replace(start=span.start + samples, stop=span.stop + samples) for span in spans]


def in_spans(samples: np.ndarray, spans: Spans, *, include_stop: bool = False) -> np.ndarray:
    """Return which samples lie in any span. Spans may overlap, in any order; one with a NaN holds nothing."""
    if not len(spans):
        return np.zeros(np.shape(samples), bool)
    rows = spans if isinstance(spans, np.ndarray) else span_rows(spans)
    starts, stops = rows[rows[:, 0] <= rows[:, 1]].T
    opened = np.searchsorted(np.sort(starts), samples, "right")
    closed = np.searchsorted(np.sort(stops), samples, "left" if include_stop else "right")
    return opened > closed


def segment_index(samples: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """Number the segments into which sorted, disjoint spans cut a signal, and return each sample's segment.

    Two samples share a number unless a span begins or ends between them. The spans themselves have the odd numbers.
    """
    return np.searchsorted(span_rows(spans).ravel(), samples, "right")


def merge_spans(rows: np.ndarray, gap: float = 0) -> np.ndarray:
    """Join the sorted rows of (start, stop) that are no more than `gap` apart."""
    if not len(rows):
        return rows
    latest_stop = np.maximum.accumulate(rows[:, 1])
    apart = rows[1:, 0] - latest_stop[:-1] > gap
    return np.column_stack([rows[np.append(True, apart), 0], latest_stop[np.append(apart, True)]])


def spans_of(spans: Iterable[Span], *names: str) -> list[Span]:
    """Return the spans that have one of the names."""
    return [span for span in spans if span.name in names]


def find_breaks(unusable: Iterable[Span], episodes: Iterable[Span]) -> list[Span]:
    """Return the sorted spans in which no beat is listed: unusable signal and ventricular fibrillation."""
    return sorted([*unusable, *spans_of(episodes, VENTRICULAR_FIBRILLATION)])


def clip_spans(spans: Iterable[Span], start: int, stop: int) -> list[Span]:
    """Return the part of each span that lies from `start` up to `stop`."""
    overlapping = (span for span in spans if span.start < stop and span.stop > start)
    return [span._replace(start=max(span.start, start), stop=min(span.stop, stop)) for span in overlapping]


def cut_out(spans: Iterable[Span], holes: Sequence[Span]) -> list[Span]:
    """Return the parts of the spans that lie outside the sorted, disjoint holes."""
    stops = np.array([hole.stop for hole in holes])
    parts = []
    for span in spans:
        start = span.start
        for number in range(np.searchsorted(stops, start, "right"), len(holes)):
            hole = holes[number]
            if hole.start >= span.stop:
                break
            parts.append(span._replace(start=start, stop=hole.start))
            start = hole.stop
        parts.append(span._replace(start=start))
    return [part for part in parts if part.stop > part.start]


def overlay(below: Iterable[Span], above: Sequence[Span]) -> list[Span]:
    """Return the sorted, disjoint spans `above`, and what they leave of those `below`, in time order."""
    return sorted([*cut_out(below, above), *above])


def join_neighbours(spans: Iterable[Span], *names: str) -> list[Span]:
    """Join the sorted spans of one of these names that touch."""
    joined: list[Span] = []
    for span in spans:
        if joined and span.name in names and joined[-1][1:3] == (span.start, span.name):
            joined[-1] = joined[-1]._replace(stop=span.stop)
        else:
            joined.append(span)
    return joined
