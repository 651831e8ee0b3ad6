"""Lay the leads of several signals end to end, so that each step of an interpreter runs once for all of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import rr_intervals
from beatprint.interpret.beats.classifier import BeatProbabilities
from beatprint.interpret.beats.features import BeatFeatures
from beatprint.interpret.pooling import Pool
from beatprint.interpret.rhythm.features import LeadBeats, frame_features
from beatprint.learning.onnx_model import Features
from beatprint.observe.frames import FRAME_S, VALID
from beatprint.observe.observations import Observations
from beatprint.observe.profiles import COLUMN
from beatprint.transforms.running import Ragged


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


class LiveLeads(NamedTuple):
    """The leads of a signal that hold anything, which beats each shows, and its quality at each beat."""

    columns: np.ndarray
    shown: np.ndarray
    quality: np.ndarray

    @classmethod
    def of(cls, signal: _Signal) -> "LiveLeads":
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
    fused_beats, fused_frames : Ragged
        How the fused rows divide among the signals.
    beat_rows, frame_rows : int arrays
        The fused row of each row by lead.
    beats : BeatFeatures
        By lead.
    valid : array
        By lead, the share of each frame that lies outside the bad segments.
    """

    def __init__(self, observed: Sequence[Observations]) -> None:
        signals = [_Signal.of(each) for each in observed]
        self._signals = signals
        self.leads = [LiveLeads.of(signal) for signal in signals]
        self.fused_beats = Ragged([len(signal.times_s) for signal in signals])

        rows = []
        profiles = []
        for signal, leads, first in zip(signals, self.leads, self.fused_beats.edges, strict=False):
            numbers, beats = np.nonzero(leads.shown)
            rows.append(first + beats)
            profiles.append(signal.profiles[leads.columns[numbers], beats])
        self.beat_rows = np.concatenate(rows)
        self._rr_s = np.concatenate([signal.rr_s for signal in signals])[self.beat_rows]
        by_lead = Ragged(np.concatenate([leads.shown.sum(axis=1) for leads in self.leads]))
        self.beats = BeatFeatures.of(np.concatenate(profiles), self._rr_s, by_lead)

        self.fused_frames = Ragged([signal.frames.shape[1] for signal in signals])
        frames = [lead for signal, leads in self._pairs() for lead in signal.frames[leads.columns]]
        self._frames = np.concatenate(frames)
        self._frames_by_lead = Ragged([len(lead) for lead in frames])
        firsts = self.fused_frames.edges[:-1].repeat([len(leads.columns) for leads in self.leads])
        self.frame_rows = firsts[self._frames_by_lead.numbers] + self._frames_by_lead.places
        self.valid = self._frames[:, VALID].astype(np.float32)

    @cached_property
    def beat_pool(self) -> Pool:
        """The leads that show each beat, weighted by their quality there."""
        return Pool(self.beat_rows, self.beats.column("quality"))

    def frame_features(self, first: BeatProbabilities) -> Features:
        """Return the rhythm model's features by lead, given the first pass's probabilities by lead."""
        times_s = np.concatenate([signal.times_s for signal in self._signals])[self.beat_rows]
        beats = LeadBeats(times_s, self._rr_s, self.beats, first)
        return frame_features(self._frames, self._frames_by_lead, beats)

    def at_beats(self, by_frame: np.ndarray) -> np.ndarray:
        """Return fused rows for the frames as rows for the beats."""
        pairs = zip(self.fused_frames.split(by_frame), self._signals, strict=True)
        return np.concatenate([at_times(own, signal.times_s) for own, signal in pairs])

    def _pairs(self) -> Iterator[tuple[_Signal, LiveLeads]]:
        return zip(self._signals, self.leads, strict=True)


def at_times(by_frame: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Interpolate rows that hold for the middle of each frame."""
    places = np.clip(times_s / FRAME_S - 0.5, 0, len(by_frame) - 1)
    before = places.astype(np.int64)
    share = (places - before).astype(np.float32)[:, None]
    return (1 - share) * by_frame[before] + share * by_frame.take(before + 1, axis=0, mode="clip")
