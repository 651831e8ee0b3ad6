"""Run the beat classifier and the rhythm model over a delineated signal, a batch of time at a time."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beatprint.api.blocks import DelineatedBlock
from beatprint.beats.classifier import BeatClassifier, BeatProbabilities, BeatsByLead, FirstPass
from beatprint.beats.intervals import rr_intervals
from beatprint.learning.onnx_model import Features
from beatprint.rhythm.classifier import RhythmClassifier
from beatprint.rhythm.features import LeadBeats, frame_features
from beatprint.rhythm.frames import FRAME_S, VALID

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

    @cached_property
    def leads(self) -> BeatsByLead:
        """The beats' features in each lead."""
        return BeatsByLead.of(self.descriptors, self.rr_s)

    @cached_property
    def live_columns(self) -> np.ndarray:
        """The leads that have any valid frame; the first, if none has."""
        live = self.frames[..., VALID].any(axis=1)
        return np.flatnonzero(live) if live.any() else np.zeros(1, np.int64)

    def frame_features(self, first_by_lead: list[BeatProbabilities], first_pass: FirstPass) -> list[Features]:
        """Return the rhythm model's features for each of the `live_columns`."""
        beats = {
            column: LeadBeats(self.times_s[rows], self.rr_s[rows], features, first)
            for column, (features, rows), first in zip(self.leads.columns, self.leads, first_by_lead, strict=True)
        }
        return [
            frame_features(self.frames[column], beats.get(column), first_pass.width) for column in self.live_columns
        ]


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


def infer_states(
    batch: Batch, first_by_lead: list[BeatProbabilities], first_pass: FirstPass, classifier: RhythmClassifier
) -> np.ndarray:
    """Return the probability of each of the rhythm model's states for each frame of a batch, from all its leads."""
    by_lead = [classifier(features) for features in batch.frame_features(first_by_lead, first_pass)]
    return classifier.fuse_leads(by_lead, batch.frames[batch.live_columns, :, VALID].astype(np.float32))


def infer_batch(beats: BeatClassifier, rhythms: RhythmClassifier, batch: Batch) -> Probabilities:
    """Run the first pass over the beats, the rhythm model over the frames, and the second pass over the beats."""
    first_by_lead = [beats.first_pass(features) for features, _ in batch.leads]
    states = infer_states(batch, first_by_lead, beats.first_pass, rhythms)
    if not first_by_lead:
        no_beats = np.empty((0, beats.second_pass.outputs), np.float32)
        return Probabilities(no_beats, no_beats, states[batch.own_frames])
    first = batch.leads.fuse_first_pass(first_by_lead)
    classes = beats(batch.leads, first, at_times(states, batch.times_s))
    return Probabilities(classes[batch.own_beats], first.classes[batch.own_beats], states[batch.own_frames])


def at_times(by_frame: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Interpolate rows that hold for the middle of each frame."""
    places = np.clip(times_s / FRAME_S - 0.5, 0, len(by_frame) - 1)
    before = places.astype(np.int64)
    share = (places - before).astype(np.float32)[:, None]
    return (1 - share) * by_frame[before] + share * by_frame.take(before + 1, axis=0, mode="clip")
