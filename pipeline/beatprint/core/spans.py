"""Spans of samples: find them in a mask, join them, and ask what lies in them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

LONGEST_BRIDGED_S = 0.05  # a gap up to this long is interpolated, and is not reported


class Span(NamedTuple):
    """Samples from `start` up to, but without, `stop`."""

    start: int
    stop: int
    name: str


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
    return [Span(span.start + samples, span.stop + samples, span.name) for span in spans]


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
