"""Lay the leads of several signals end to end, so that each step of an interpreter runs once for all of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import rr_intervals
from beatprint.interpret.beats.classifier import BeatProbabilities, fuse_leads, second_pass_features
from beatprint.interpret.beats.features import BeatFeatures
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.features import LeadBeats, frame_features
from beatprint.learning.onnx_model import Features
from beatprint.observe.frames import FRAME_S, VALID
from beatprint.observe.observations import Observations
from beatprint.observe.profiles import COLUMN
from beatprint.transforms.running import Ragged


class Probabilities(NamedTuple):
    """Of the classes for each readable beat, finally and by the first pass; and of the states for each frame."""

    classes: np.ndarray
    first_classes: np.ndarray
    states: np.ndarray


class _Signal(NamedTuple):
    """A signal's frames and readable beats."""

    frames: np.ndarray
    profiles: np.ndarray
    times_s: np.ndarray
    rr_s: np.ndarray

    @classmethod
    def of(cls, observed: Observations) -> "_Signal":
        """Take them from its observations."""
        readable = observed.readable
        centres = observed.centres[readable]
        profiles = observed.profiles if readable.all() else observed.profiles[:, readable]
        rr_s = rr_intervals(centres, observed.fs, observed.unusable)
        return cls(observed.frames, profiles, centres / observed.fs, rr_s)


class _LiveLeads(NamedTuple):
    """The leads of a signal that hold anything, which beats each shows, and its quality at each beat."""

    columns: np.ndarray
    shown: np.ndarray
    quality: np.ndarray

    @classmethod
    def of(cls, signal: _Signal) -> "_LiveLeads":
        quality = signal.profiles[..., COLUMN["quality"]].astype(np.float32)
        is_best = quality.argmax(axis=0) == np.arange(len(quality))[:, None]
        shown = (quality > 0) | is_best  # every beat needs one lead
        live = shown.any(axis=1) | signal.frames[..., VALID].any(axis=1)
        columns = np.flatnonzero(live) if live.any() else np.zeros(1, np.int64)
        return cls(columns, shown[columns], quality[columns])


class JoinedLeads:
    """The leads of some signals, one after another, so that each step runs once for all of them.

    What is "by lead" has a row for each beat, or frame, of each lead. What is fused has one for each of each signal.

    Attributes
    ----------
    beat_rows : int array
        The fused row of each beat by lead.
    beats : BeatFeatures
        By lead.
    """

    def __init__(self, observed: Sequence[Observations]) -> None:
        signals = [_Signal.of(each) for each in observed]
        self._signals = signals
        self._leads = [_LiveLeads.of(signal) for signal in signals]
        self._fused_beats = Ragged([len(signal.times_s) for signal in signals])

        rows = []
        profiles = []
        for signal, leads, first in zip(signals, self._leads, self._fused_beats.edges, strict=False):
            numbers, beats = np.nonzero(leads.shown)
            rows.append(first + beats)
            profiles.append(signal.profiles[leads.columns[numbers], beats])
        self.beat_rows = np.concatenate(rows)
        self._beats_by_signal = Ragged([len(own) for own in rows])
        self._rr_s = np.concatenate([signal.rr_s for signal in signals])[self.beat_rows]
        by_lead = Ragged(np.concatenate([leads.shown.sum(axis=1) for leads in self._leads]))
        self.beats = BeatFeatures.of(np.concatenate(profiles), self._rr_s, by_lead)

    def frame_features(self, first: BeatProbabilities) -> Features:
        """Return the rhythm model's features by lead, given the first pass's probabilities by lead."""
        frames = [lead for signal, leads in self._pairs() for lead in signal.frames[leads.columns]]
        times_s = np.concatenate([signal.times_s for signal in self._signals])[self.beat_rows]
        beats = LeadBeats(times_s, self._rr_s, self.beats, first)
        return frame_features(np.concatenate(frames), Ragged([len(lead) for lead in frames]), beats)

    def infer_states(self, first: BeatProbabilities, classifier: RhythmClassifier) -> list[np.ndarray]:
        """Return each signal's fused probabilities of the rhythm model's states, with a row for each frame."""
        valid = [signal.frames[leads.columns, :, VALID].astype(np.float32) for signal, leads in self._pairs()]
        by_signal = Ragged([own.size for own in valid]).split(classifier(self.frame_features(first)))
        return [
            classifier.fuse_leads(states.reshape(*own.shape, -1), own)
            for states, own in zip(by_signal, valid, strict=True)
        ]

    def second_pass_features(self, first: BeatProbabilities, states: Sequence[np.ndarray]) -> Features:
        """Return the second pass's features by lead, given the fused first pass and each signal's states."""
        at_beats = np.concatenate(
            [at_times(own, signal.times_s) for own, signal in zip(states, self._signals, strict=True)]
        )
        return second_pass_features(self.beats, first.take(self.beat_rows), at_beats[self.beat_rows])

    def fuse_beats(self, by_lead: np.ndarray) -> np.ndarray:
        """Fuse the leads' probabilities for each beat."""
        pairs = zip(self._beats_by_signal.split(by_lead), self._leads, strict=True)
        return np.concatenate([fuse_leads(own, leads.shown, leads.quality) for own, leads in pairs])

    def own_beats(self, fused: np.ndarray) -> list[np.ndarray]:
        """Return each signal's rows, of those of all."""
        return self._fused_beats.split(fused)

    def _pairs(self) -> Iterator[tuple[_Signal, _LiveLeads]]:
        return zip(self._signals, self._leads, strict=True)


def at_times(by_frame: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Interpolate rows that hold for the middle of each frame."""
    places = np.clip(times_s / FRAME_S - 0.5, 0, len(by_frame) - 1)
    before = places.astype(np.int64)
    share = (places - before).astype(np.float32)[:, None]
    return (1 - share) * by_frame[before] + share * by_frame.take(before + 1, axis=0, mode="clip")
