"""The rhythms that follow from the beats' classes by definition: runs, pacing, bigeminy and trigeminy."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.rhythms import (
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    UNDETERMINED,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_RUN,
    VENTRICULAR_TRIGEMINY,
)
from beatprint.core.spans import Span, cut_out, join_neighbours, overlay, segment_index, span_rows
from beatprint.interpret.beats.classes import N

UNKNOWN_CLASS = "?"  # the letter of a beat whose class cannot be told
_MAX_REACH_S = 1.0  # of an episode beyond its first and last beat
_RUN_BEATS = 3
# DS1's annotators name a third of the shortest episodes, even where they agree on every beat.
_SHORTEST_DOUBT = 0.65
_DOUBT_DECAY = 0.35  # with each further beat


class _Pattern(NamedTuple):
    """A rhythm, the letters of its beats, the classes that make it, and whether it needs sinus rhythm beneath."""

    name: str
    letters: re.Pattern[str]
    classes: str
    needs_sinus: bool = False


# A later pattern takes precedence. One or two other beats do not end pacing or a supraventricular run.
_PATTERNS = (
    _Pattern(VENTRICULAR_TRIGEMINY, re.compile("[VF](?:[NS]{2}[VF]){2,}"), "VF", needs_sinus=True),
    _Pattern(VENTRICULAR_BIGEMINY, re.compile("[VF](?:[NS][VF]){2,}"), "VF", needs_sinus=True),
    _Pattern(SUPRAVENTRICULAR_RUN, re.compile("S{3,}(?:[VF?]{1,2}S+)*"), "S"),
    _Pattern(PACED, re.compile("Q{3,}(?:[^Q]{1,2}Q+)*"), "Q"),
    _Pattern(VENTRICULAR_RUN, re.compile("[VF]{3,}"), "VF"),
)
_BY_DEFINITION = {pattern.name for pattern in _PATTERNS}


def name_rhythms(
    underlying: Sequence[Span],
    beats: np.ndarray,
    letters: np.ndarray,
    probabilities: np.ndarray,
    breaks: Sequence[Span],
    fs: float,
) -> list[Span]:
    """Lay the patterns of the beats over the underlying rhythm.

    Parameters
    ----------
    underlying : episodes
        They cover the usable signal. One that has a pattern's name is undetermined where the beats do not bear it out.
    beats, letters, probabilities : arrays with a row for each beat
        Its sample; its class, or `UNKNOWN_CLASS`; and the probability of each of `CLASSES`.
    breaks : spans
        Sorted spans without beats, across which no pattern goes on.
    """
    if not underlying:
        return []
    episodes = [
        Span(episode.start, episode.stop, UNDETERMINED)
        if episode.name in _BY_DEFINITION or episode.name == UNDETERMINED
        else episode
        for episode in underlying
    ]
    not_sinus = [episode for episode in episodes if episode.name not in (SINUS, UNDETERMINED)]
    starts, stops = _beat_extents(beats, breaks, underlying[0].start, underlying[-1].stop, fs)
    cuts = np.flatnonzero(np.diff(segment_index(beats, breaks), prepend=-1, append=-1)).tolist()
    text = "".join(letters)
    for pattern in _PATTERNS:
        support = probabilities[:, [CLASSES.index(label) for label in pattern.classes]].sum(axis=1)
        counts = np.isin(letters, list(pattern.classes))
        found = []
        for first, last in pairwise(cuts):
            for match in pattern.letters.finditer(text, first, last):
                rows = slice(*match.span())
                confidence = _confidence(support[rows][counts[rows]])
                found.append(Span(starts[rows.start], stops[rows.stop - 1], pattern.name, confidence))
        episodes = overlay(episodes, cut_out(found, not_sinus) if pattern.needs_sinus else found)
    return join_neighbours(episodes, UNDETERMINED)


def _doubt_short_episodes(episodes: list[Span], beats: np.ndarray, letters: np.ndarray) -> list[Span]:
    """Lower the confidence of the shortest patterns, and of a few sinus beats between other rhythms."""
    ventricular = beats[(letters == "V") | (letters == "F")]
    counted = {SINUS: (beats, 1)} | dict.fromkeys(
        (VENTRICULAR_BIGEMINY, VENTRICULAR_TRIGEMINY), (ventricular, _RUN_BEATS)
    )
    doubted = []
    for episode in episodes:
        if episode.name in counted and len(episodes) > 1:
            samples, fewest = counted[episode.name]
            extra = max(int(samples.searchsorted(episode.stop) - samples.searchsorted(episode.start)) - fewest, 0)
            episode = episode._replace(confidence=episode.confidence * (1 - _SHORTEST_DOUBT * _DOUBT_DECAY**extra))
        doubted.append(episode)
    return doubted


def _beat_extents(
    beats: np.ndarray, breaks: Sequence[Span], start: int, stop: int, fs: float
) -> tuple[list[int], list[int]]:
    """Return where each beat's share of time starts and stops: midway to its neighbours, or at a break."""
    edges = np.concatenate([[start], span_rows(breaks).ravel(), [stop]])
    segments = segment_index(beats, breaks)
    middles = np.where(np.diff(segments) == 0, (beats[:-1] + beats[1:] + 1) // 2, np.nan)
    reach = int(_MAX_REACH_S * fs)
    starts = np.fmax(np.append(np.nan, middles)[: len(beats)], np.maximum(edges[segments], beats - reach))
    stops = np.fmin(np.append(middles, np.nan)[: len(beats)], np.minimum(edges[segments + 1], beats + reach))
    return starts.astype(int).tolist(), stops.astype(int).tolist()


def _confidence(support: np.ndarray) -> float:
    """A short pattern needs each of three beats to be right; a long one is as likely as its beats are on average."""
    return float(min(np.sort(support)[-_RUN_BEATS:].prod(), support.mean()))


def rhythms_of_beats(
    underlying: list[Span],
    peaks: np.ndarray,
    probabilities: np.ndarray,
    breaks: list[Span],
    fs: float,
    *,
    doubts_short: bool = False,
) -> list[Span]:
    """Return the episodes, given each beat's probabilities, which are NaN where its class cannot be told."""
    letters = np.where(np.isnan(probabilities[:, N]), UNKNOWN_CLASS, np.array(CLASSES)[probabilities.argmax(axis=1)])
    episodes = name_rhythms(underlying, peaks.astype(np.int64), letters, probabilities, breaks, fs)
    return _doubt_short_episodes(episodes, peaks, letters) if doubts_short else episodes
