"""Run the beat classifier and the rhythm model over a delineated signal, a batch of time at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beatprint.api.blocks import DelineatedBlock
from beatprint.beats.classifier import BeatClassifier, BeatProbabilities, fuse_leads, second_pass_features
from beatprint.beats.descriptors import COLUMN
from beatprint.beats.features import BeatFeatures
from beatprint.beats.intervals import rr_intervals
from beatprint.learning.onnx_model import Features
from beatprint.rhythm.classifier import RhythmClassifier
from beatprint.rhythm.features import LeadBeats, frame_features
from beatprint.rhythm.frames import FRAME_S, VALID
from beatprint.transforms.running import Ragged

_BATCH_FRAMES = 1800  # an hour, whose beats are compared with each other
_MARGIN_FRAMES = 120  # more on each side, as context


class Probabilities(NamedTuple):
    """Of the classes for each readable beat, finally and by the first pass; and of the states for each frame."""

    classes: np.ndarray
    first_classes: np.ndarray
    states: np.ndarray


@dataclass(frozen=True, eq=False)
class Batch:
    """Some frames and their beats, with margins. `own_frames` and `own_beats` leave the margins out.

    `times_s` counts from the start of the first frame. The other arrays are parts of a `DelineatedBlock`'s.
    """

    frames: np.ndarray
    descriptors: np.ndarray
    times_s: np.ndarray
    rr_s: np.ndarray
    own_frames: slice
    own_beats: slice


class _LiveLeads(NamedTuple):
    """The leads of a batch that hold anything, which beats each shows, and its quality at each beat."""

    columns: np.ndarray
    shown: np.ndarray
    quality: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "_LiveLeads":
        quality = batch.descriptors[..., COLUMN["quality"]].astype(np.float32)
        is_best = quality.argmax(axis=0) == np.arange(len(quality))[:, None]
        shown = (quality > 0) | is_best  # every beat needs one lead
        live = shown.any(axis=1) | batch.frames[..., VALID].any(axis=1)
        columns = np.flatnonzero(live) if live.any() else np.zeros(1, np.int64)
        return cls(columns, shown[columns], quality[columns])


class JoinedBatches:
    """The leads of some batches, one after another, so that each step runs once for all of them.

    What is "by lead" has a row for each beat, or frame, of each lead. What is fused has one for each of each batch.

    Attributes
    ----------
    beat_rows : int array
        The fused row of each beat by lead.
    beats : BeatFeatures
        By lead.
    """

    def __init__(self, batches: Sequence[Batch]) -> None:
        self._batches = batches
        self._leads = [_LiveLeads.of(batch) for batch in batches]
        self._fused_beats = Ragged([len(batch.times_s) for batch in batches])

        rows = []
        descriptors = []
        for batch, leads, first in zip(batches, self._leads, self._fused_beats.edges, strict=False):
            numbers, beats = np.nonzero(leads.shown)
            rows.append(first + beats)
            descriptors.append(batch.descriptors[leads.columns[numbers], beats])
        self.beat_rows = np.concatenate(rows)
        self._beats_by_batch = Ragged([len(own) for own in rows])
        self._rr_s = np.concatenate([batch.rr_s for batch in batches])[self.beat_rows]
        by_lead = Ragged(np.concatenate([leads.shown.sum(axis=1) for leads in self._leads]))
        self.beats = BeatFeatures.of(np.concatenate(descriptors), self._rr_s, by_lead)

    def frame_features(self, first: BeatProbabilities) -> Features:
        """Return the rhythm model's features by lead, given the first pass's probabilities by lead."""
        frames = [lead for batch, leads in self._pairs() for lead in batch.frames[leads.columns]]
        times_s = np.concatenate([batch.times_s for batch in self._batches])[self.beat_rows]
        beats = LeadBeats(times_s, self._rr_s, self.beats, first)
        return frame_features(np.concatenate(frames), Ragged([len(lead) for lead in frames]), beats)

    def infer_states(self, first: BeatProbabilities, classifier: RhythmClassifier) -> list[np.ndarray]:
        """Return each batch's fused probabilities of the rhythm model's states, with a row for each frame."""
        valid = [batch.frames[leads.columns, :, VALID].astype(np.float32) for batch, leads in self._pairs()]
        by_batch = Ragged([own.size for own in valid]).split(classifier(self.frame_features(first)))
        return [
            classifier.fuse_leads(states.reshape(*own.shape, -1), own)
            for states, own in zip(by_batch, valid, strict=True)
        ]

    def second_pass_features(self, first: BeatProbabilities, states: Sequence[np.ndarray]) -> Features:
        """Return the second pass's features by lead, given the fused first pass and each batch's states."""
        at_beats = np.concatenate(
            [at_times(own, batch.times_s) for own, batch in zip(states, self._batches, strict=True)]
        )
        return second_pass_features(self.beats, first.take(self.beat_rows), at_beats[self.beat_rows])

    def fuse_beats(self, by_lead: np.ndarray) -> np.ndarray:
        """Fuse the leads' probabilities for each beat."""
        pairs = zip(self._beats_by_batch.split(by_lead), self._leads, strict=True)
        return np.concatenate([fuse_leads(own, leads.shown, leads.quality) for own, leads in pairs])

    def own_beats(self, fused: np.ndarray) -> list[np.ndarray]:
        """Return each batch's rows, without its margins."""
        return [own[batch.own_beats] for own, batch in zip(self._fused_beats.split(fused), self._batches, strict=True)]

    def _pairs(self) -> Iterator[tuple[Batch, _LiveLeads]]:
        return zip(self._batches, self._leads, strict=True)


def split_batches(delineated: DelineatedBlock, fs: float) -> list[Batch]:
    """Cut a signal into batches of equal length. They do not depend on the blocks in which it was delineated."""
    rows = np.flatnonzero(delineated.readable)
    centres = delineated.centres[rows]
    rr_s = rr_intervals(centres, fs, delineated.unusable)
    descriptors = delineated.descriptors if delineated.readable.all() else delineated.descriptors[:, rows]
    count = delineated.frames.shape[1]
    frame_of_beat = np.clip(centres / fs // FRAME_S, 0, count - 1)
    edges = np.linspace(0, count, math.ceil(count / _BATCH_FRAMES) + 1).astype(int)
    batches = []
    for start, stop in pairwise(edges):
        first = max(start - _MARGIN_FRAMES, 0)
        last = stop + _MARGIN_FRAMES
        first_beat, start_beat, stop_beat, last_beat = np.searchsorted(frame_of_beat, [first, start, stop, last])
        beats = slice(first_beat, last_beat)
        batch = Batch(
            frames=delineated.frames[:, first:last],
            descriptors=descriptors[:, beats],
            times_s=centres[beats] / fs - first * FRAME_S,
            rr_s=rr_s[beats],
            own_frames=slice(start - first, stop - first),
            own_beats=slice(start_beat - first_beat, stop_beat - first_beat),
        )
        batches.append(batch)
    return batches


def infer_batches(beats: BeatClassifier, rhythms: RhythmClassifier, batches: Sequence[Batch]) -> list[Probabilities]:
    """Run the first pass over the beats, the rhythm model over the frames, and the second pass over the beats."""
    joined = JoinedBatches(batches)
    by_lead = beats.first_pass(joined.beats)
    states = joined.infer_states(by_lead, rhythms)
    first = BeatProbabilities(*map(joined.fuse_beats, by_lead))
    classes = beats.calibration(joined.fuse_beats(beats.second_pass(joined.second_pass_features(first, states))))
    own_states = [own[batch.own_frames] for own, batch in zip(states, batches, strict=True)]
    return list(map(Probabilities, joined.own_beats(classes), joined.own_beats(first.classes), own_states))


def at_times(by_frame: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Interpolate rows that hold for the middle of each frame."""
    places = np.clip(times_s / FRAME_S - 0.5, 0, len(by_frame) - 1)
    before = places.astype(np.int64)
    share = (places - before).astype(np.float32)[:, None]
    return (1 - share) * by_frame[before] + share * by_frame.take(before + 1, axis=0, mode="clip")
