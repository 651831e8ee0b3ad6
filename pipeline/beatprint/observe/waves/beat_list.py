"""Agree on one signal's beats and unusable segments, from the QRS candidates of all its leads."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.spans import Span, in_spans
from beatprint.observe.preprocessing.blocks import LiveLead, PreparedBlock
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.waves.alignment import nearest
from beatprint.observe.waves.cycles import find_cycles
from beatprint.observe.waves.lead_fusion import LeadVotes
from beatprint.observe.waves.lead_groups import largest_group
from beatprint.observe.waves.no_ecg import (
    NO_ECG,
    bad_in_all_leads,
    find_beatless,
    has_confident_neighbour,
    merge_unusable,
)
from beatprint.observe.waves.qrs_features import SAME_BEAT, QrsCandidates
from beatprint.observe.waves.segmenter import decode_qrs
from beatprint.transforms.conditioning import FS

_NEAR_MISS = 0.15 * FS

WithoutEcg = Callable[[Sequence[PreprocessedLead], np.ndarray, np.ndarray], np.ndarray]


class BeatList(NamedTuple):
    """The readable beats at `FS`, and the leads that beat together, with their `votes` unless there is no lead.

    `rows` has for each detected or given beat its row among `beats`, or −1. `unusable`, and the `cycles` of its
    segments without beats, are in the signal's own samples.
    """

    beats: np.ndarray
    rows: np.ndarray
    unusable: list[Span]
    cycles: np.ndarray
    leads: list[LiveLead]
    votes: LeadVotes | None


def list_beats(prepared: PreparedBlock, candidates: Sequence[QrsCandidates], without_ecg: WithoutEcg) -> BeatList:
    """Detect the beats, given each live lead's candidates; or take the given ones."""
    signal, fs, first, given = prepared.block
    group = largest_group(candidates)
    live = [prepared.leads[number] for number in group]
    left_out = {each.column for each in prepared.leads if each not in live}
    bad_segments = [spans for column, spans in enumerate(prepared.bad_segments) if column not in left_out]

    votes = None
    beats = np.empty(0, np.int64)
    no_ecg = np.empty((0, 2))
    cycles = [np.empty(0)]
    if leads := [each.lead for each in live]:
        votes = LeadVotes(leads, [candidates[number] for number in group])
        fused = votes.fuse()
        chosen = fused.take(decode_qrs(fused))
        beats = chosen.samples[has_confident_neighbour(chosen)]
        beatless = find_beatless(leads, beats)
        cycles += [find_cycles(leads, start, stop) for start, stop in beatless]
        no_ecg = without_ecg(leads, beats, beatless)
    unusable = _unusable_segments(bad_segments, first + no_ecg * fs / FS, len(signal), fs)
    if given is not None:
        beats = _moved_to_missed_qrs((given - first) * FS / fs, beats)
    beats, rows = _readable_beats(beats, unusable, first, fs)
    beats = leads[0].layout.clip(beats) if leads else beats
    return BeatList(beats, rows, unusable, np.floor(first + np.concatenate(cycles) * fs / FS), live, votes)


def _moved_to_missed_qrs(given: np.ndarray, detected: np.ndarray) -> np.ndarray:
    """Read a given beat that lies just beside a detected one there, lest its QRS be stretched to reach it."""
    closest, distance = nearest(given, detected)
    _, to_any_given = nearest(detected, given)
    misses = (distance == np.append(to_any_given, 0)[closest]) & (distance > SAME_BEAT / 2) & (distance < _NEAR_MISS)
    return np.where(misses, np.append(detected, 0)[closest], given)


def _unusable_segments(
    bad_segments: Sequence[Sequence[Span]], no_ecg: np.ndarray, samples: int, fs: float
) -> list[Span]:
    slack = int(np.ceil(2 * fs / FS)) + 1  # what rounding between the two rates may leave
    starts, stops = np.rint(no_ecg).T
    starts = np.where(starts < slack, 0, starts)
    stops = np.where(stops > samples - slack, samples, stops)
    spans = [Span(int(start), int(stop), NO_ECG) for start, stop in zip(starts, stops, strict=True)]
    return merge_unusable([*bad_in_all_leads(bad_segments, samples), *spans], slack)


def _readable_beats(
    beats: np.ndarray, unusable: Sequence[Span], first: float, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats that lie in usable signal and apart from each other; and each beat's row among them, or −1."""
    usable = ~in_spans(np.rint(first + beats * fs / FS), unusable)
    apart = np.diff(beats, prepend=-np.inf) > SAME_BEAT
    kept = usable & apart
    return np.rint(beats[kept]).astype(np.int64), np.where(kept, np.cumsum(kept) - 1, -1)
