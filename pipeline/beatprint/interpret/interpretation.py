"""An interpretation: which waves are listed, the beats' classes, the rhythms, and what cannot be read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from beatprint.core.fiducials import PEAK, Fiducials
from beatprint.core.spans import Span, clip_spans, shift_spans
from beatprint.observe.observations import Observations
from beatprint.observe.profiles import join_profiles
from beatprint.observe.waves.no_ecg import merge_unusable

_BY_BEAT = ("probabilities", "evidence", "quality", "readable")


@dataclass(frozen=True, eq=False)
class Interpretation:
    """The listed waves, the episodes and the unusable segments; and arrays with a row for each listed QRS.

    Attributes
    ----------
    underlying : spans
        The rhythms beneath those that follow from the beats' classes, such as bigeminy.
    probabilities : array of shape (beats, classes)
        NaN for a beat whose class cannot be told.
    evidence : array of shape (beats, classes + 1)
        The same with the probability of no beat, and what the classifier said where the class is not told.
    quality : array
        The probability that the signal is neither poor nor noise.
    readable, profiles, log_units, left_out
        As in `Observations`.
    doubts_short : bool
        Whether the model is less sure of the shortest episodes than of their beats.
    """

    fiducials: Fiducials
    underlying: list[Span]
    unusable: list[Span]
    probabilities: np.ndarray
    evidence: np.ndarray
    quality: np.ndarray
    readable: np.ndarray
    profiles: np.ndarray
    log_units: np.ndarray
    left_out: frozenset[int]
    doubts_short: bool = False

    def shifted(self, samples: int) -> "Interpretation":
        """Return it that many samples later."""
        return replace(
            self,
            fiducials=self.fiducials.shifted(samples),
            underlying=shift_spans(self.underlying, samples),
            unusable=shift_spans(self.unusable, samples),
        )

    def between(self, start: int, stop: int) -> "Interpretation":
        """Return the waves that peak from `start` up to `stop`, and the part of each span there."""
        peaks = self.fiducials.points[:, PEAK]
        beats = slice(*np.searchsorted(self.fiducials.qrs_peaks, [start, stop]))
        return replace(
            self,
            fiducials=self.fiducials.take((peaks >= start) & (peaks < stop)),
            underlying=clip_spans(self.underlying, start, stop),
            unusable=clip_spans(self.unusable, start, stop),
            profiles=self.profiles[:, beats],
            **{name: getattr(self, name)[beats] for name in _BY_BEAT},
        )


class Interpreter(Protocol):
    """The part of a model that needs no signal. Each stored format loads into one."""

    def interpret(self, observed: Sequence[Observations]) -> list[Interpretation]:
        """Interpret the observations of each of some signals, of up to about an hour. None affects another's."""


def join_interpretations(parts: Sequence[Interpretation]) -> Interpretation:
    """Put consecutive parts of one recording together. An episode that goes on across a seam becomes one."""
    underlying: list[Span] = []
    for part in parts:
        episodes = list(part.underlying)
        if underlying and episodes and underlying[-1][1:3] == (episodes[0].start, episodes[0].name):
            episodes[0] = _merge_episodes(underlying.pop(), episodes[0])
        underlying += episodes
    profiles, log_units = join_profiles([part.profiles for part in parts], [part.log_units for part in parts])
    return Interpretation(
        fiducials=Fiducials.join([part.fiducials for part in parts]),
        underlying=underlying,
        unusable=merge_unusable([span for part in parts for span in part.unusable]),
        profiles=profiles,
        log_units=log_units,
        left_out=frozenset().union(*(part.left_out for part in parts)),
        doubts_short=any(part.doubts_short for part in parts),
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_BEAT},
    )


def _merge_episodes(earlier: Span, later: Span) -> Span:
    lengths = [episode.stop - episode.start for episode in (earlier, later)]
    confidence = np.average([earlier.confidence, later.confidence], weights=lengths)
    return Span(earlier.start, later.stop, earlier.name, float(confidence))
