"""Episodes: named spans with a confidence, and how one set of them is laid over another."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.rhythms import VENTRICULAR_FIBRILLATION
from beatprint.core.spans import Span


class Episode(NamedTuple):
    """Samples from `start` up to `stop`, their rhythm, and the probability that this name is right."""

    start: int
    stop: int
    name: str
    confidence: float = np.nan


def spans_of(episodes: Iterable[Episode | Span], *names: str) -> list[Span]:
    """Return the spans of the episodes that have one of the names."""
    return [Span(*episode[:3]) for episode in episodes if episode.name in names]


def find_breaks(unusable: Iterable[Span], episodes: Iterable[Episode | Span]) -> list[Span]:
    """Return the sorted spans in which no beat is listed: unusable signal and ventricular fibrillation."""
    return sorted([*unusable, *spans_of(episodes, VENTRICULAR_FIBRILLATION)])


def cut_out(episodes: Iterable[Episode], holes: Sequence[Span] | Sequence[Episode]) -> list[Episode]:
    """Return the parts of the episodes that lie outside the sorted, disjoint holes."""
    stops = np.array([hole.stop for hole in holes])
    parts = []
    for episode in episodes:
        start = episode.start
        for number in range(np.searchsorted(stops, start, "right"), len(holes)):
            hole = holes[number]
            if hole.start >= episode.stop:
                break
            parts.append(episode._replace(start=start, stop=hole.start))
            start = hole.stop
        parts.append(episode._replace(start=start))
    return [part for part in parts if part.stop > part.start]


def overlay(below: Iterable[Episode], above: Sequence[Episode]) -> list[Episode]:
    """Return the sorted, disjoint episodes `above`, and what they leave of those `below`, in time order."""
    return sorted([*cut_out(below, above), *above])


def join_neighbours(episodes: Iterable[Episode], *names: str) -> list[Episode]:
    """Join the sorted episodes of one of these names that touch."""
    joined: list[Episode] = []
    for episode in episodes:
        if joined and episode.name in names and joined[-1][1:3] == (episode.start, episode.name):
            joined[-1] = joined[-1]._replace(stop=episode.stop)
        else:
            joined.append(episode)
    return joined
