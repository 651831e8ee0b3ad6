"""Delineate a long signal block by block, and join the blocks without a seam."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.beats.descriptors import COLUMN, describe_beats, gather_beats
from beatprint.core.fiducials import PEAK, Fiducials
from beatprint.core.recording import Recording
from beatprint.core.spans import Span, shift_spans
from beatprint.preprocessing.blocks import LiveLead, SignalBlock
from beatprint.rhythm.frames import FRAME_S, ROW_LENGTH, count_frames, describe_frames
from beatprint.transforms.running import Ragged
from beatprint.waves.constraints import enforce_wave_order
from beatprint.waves.delineator import Delineation, Delineator
from beatprint.waves.no_ecg import merge_unusable

Item = TypeVar("Item")
Result = TypeVar("Result")

LONGEST_BLOCK_S = 920
_SHARED_FROM_S = 300  # a longer recording is worth two threads
_MARGIN_S = 32  # wider than every filter, and than the neighbouring beats unless a dropout parts them
_GRID_S = 4  # blocks start where every decimated trace has a sample
_MOST_VALUES = 6_000_000  # in one block, over all leads
_WORKING_FS = 1000  # a lead's traces take about the memory of a signal at this rate


class Block(NamedTuple):
    """The whole seconds that a block's results are kept for."""

    start_s: int
    stop_s: int


@dataclass(frozen=True, eq=False)
class DelineatedBlock:
    """All that the later steps need of a signal.

    Attributes
    ----------
    cycles : array
        The samples of the peaks in the segments without beats.
    descriptors, centres : arrays
        Of each beat, as `gather_beats` gives them.
    frames : array of shape (leads, frames, columns)
        As `describe_frames` gives them; zero for a lead that is bad throughout.
    log_units : array of shape (leads,)
        The logarithm of the unit of the descriptors' amplitudes, in the signal's own; NaN for such a lead.
    left_out : frozenset of int
        The leads that do not beat with the others.
    """

    fiducials: Fiducials
    unusable: list[Span]
    cycles: np.ndarray
    descriptors: np.ndarray
    centres: np.ndarray
    frames: np.ndarray
    log_units: np.ndarray
    left_out: frozenset[int]

    @property
    def readable(self) -> np.ndarray:
        """Which beats have descriptors. A given beat has none in an unusable segment, or right after another."""
        return np.isfinite(self.centres)

    @property
    def peaks(self) -> np.ndarray:
        """The samples of the readable beats."""
        return self.fiducials.qrs_peaks[self.readable]

    def with_beats(self, samples: np.ndarray) -> "DelineatedBlock":
        """Return it with beats at these sorted samples too, which have no boundaries and are not `readable`."""
        fiducials = Fiducials.join([self.fiducials, Fiducials.of_qrs_peaks(samples)])
        rows = np.searchsorted(self.fiducials.qrs_peaks, samples)
        return replace(
            self,
            fiducials=fiducials.take(np.argsort(fiducials.points[:, PEAK], kind="stable")),
            descriptors=np.insert(self.descriptors, rows, 0, axis=1),
            centres=np.insert(self.centres, rows, np.nan),
        )

    def between(self, start: float, stop: float) -> "DelineatedBlock":
        """Return the waves that peak from `start` up to `stop`, and the part of each unusable segment there."""
        peaks = self.fiducials.points[:, PEAK]
        fiducials = self.fiducials.take((peaks >= start) & (peaks < stop))
        unusable = [
            Span(int(max(span.start, start)), int(min(span.stop, stop)), span.name)
            for span in self.unusable
            if span.start < stop and span.stop > start
        ]
        beats = slice(*np.searchsorted(self.fiducials.qrs_peaks, [start, stop]))
        descriptors = self.descriptors[:, beats]
        cycles = self.cycles[(self.cycles >= start) & (self.cycles < stop)]
        return replace(
            self,
            fiducials=fiducials,
            unusable=unusable,
            cycles=cycles,
            descriptors=descriptors,
            centres=self.centres[beats],
        )


def plan_blocks(recording: Recording, longest_s: float = LONGEST_BLOCK_S) -> list[Block]:
    """Return blocks of equal length. A recording of over five minutes has an even number, for two cores to share."""
    samples, leads = recording.signal.shape
    seconds = samples / recording.fs
    fits_in_memory_s = _MOST_VALUES / (leads * max(recording.fs, _WORKING_FS))
    longest_s = min(longest_s, max(fits_in_memory_s, 2 * _MARGIN_S))
    count = 1
    if seconds > min(longest_s, _SHARED_FROM_S):
        count = 2 * int(np.ceil(seconds / longest_s / 2))
    edges = np.unique(np.ceil(np.linspace(0, seconds, count + 1) / _GRID_S)).astype(int) * _GRID_S
    return [Block(*pair) for pair in pairwise(edges.tolist())]


def in_threads(function: Callable[[Item], Result], items: list[Item], threads: int) -> Iterator[Result]:
    """Yield the results in order. If the caller stops, so does the work."""
    if min(threads, len(items)) < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(min(threads, len(items)))
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)


class BlockTask(NamedTuple):
    """A block of a recording, and the recording's given beats, if any."""

    recording: Recording
    given: np.ndarray | None
    block: Block

    @property
    def origin_s(self) -> int:
        """Where its first margin begins."""
        return max(self.block.start_s - _MARGIN_S, 0)

    @property
    def start(self) -> int:
        """The sample there, or just before."""
        return int(self.origin_s * self.recording.fs)

    @property
    def frames(self) -> int:
        """The number of frames in the block and its margins."""
        in_all = count_frames(len(self.recording.signal), self.recording.fs)
        return min(in_all, (self.block.stop_s + _MARGIN_S) // FRAME_S) - self.origin_s // FRAME_S

    def read(self) -> SignalBlock:
        """Read the block and its margins."""
        fs = self.recording.fs
        stop = min(int((self.block.stop_s + _MARGIN_S) * fs), len(self.recording.signal))
        given = self.given
        if given is not None:
            given = given[slice(*np.searchsorted(given, [self.start, stop]))] - self.start
        return SignalBlock(self.recording.signal[self.start : stop], fs, self.origin_s * fs - self.start, given)


def delineate_blocks(delineator: Delineator, tasks: Sequence[BlockTask]) -> list[DelineatedBlock]:
    """Delineate blocks and their margins together, each in the samples of its whole recording."""
    signals = [task.read() for task in tasks]
    blocks, batches = delineator(signals)

    counts = {live: task.frames for task, found in zip(tasks, blocks, strict=True) for live in found.leads}
    beats: dict[LiveLead, np.ndarray] = {}
    frames: dict[LiveLead, np.ndarray] = {}
    for batch in batches:
        by_lead = Ragged([counts.get(live, 1) for live in batch.members])
        described = describe_frames(batch.template, batch.candidates, by_lead)
        frames.update(zip(batch.members, by_lead.split(described), strict=True))
        beats.update(zip(batch.members, describe_beats(batch), strict=True))
    return [_in_recording(*parts, beats, frames) for parts in zip(tasks, signals, blocks, strict=True)]


def _in_recording(
    task: BlockTask,
    signal: SignalBlock,
    found: Delineation,
    beats: Mapping[LiveLead, np.ndarray],
    frames: Mapping[LiveLead, np.ndarray],
) -> DelineatedBlock:
    leads = signal.signal.shape[1]
    descriptors, centres = gather_beats(found, [beats[live] for live in found.leads], signal)
    all_frames = np.zeros((leads, task.frames, ROW_LENGTH), np.float16)
    log_units = np.full(leads, np.nan)
    for live in found.leads:
        all_frames[live.column] = frames[live]
        log_units[live.column] = live.raw.log_unit
    own_frames = slice(*((edge_s - task.origin_s) // FRAME_S for edge_s in task.block))
    return DelineatedBlock(
        fiducials=replace(found.fiducials, points=found.fiducials.points + task.start),
        unusable=shift_spans(found.unusable, task.start),
        cycles=found.cycles + task.start,
        descriptors=descriptors,
        centres=centres + task.start,
        frames=all_frames[:, own_frames],
        log_units=log_units,
        left_out=frozenset(found.left_out),
    )


def join_blocks(blocks: list[Block], delineated: Iterable[DelineatedBlock], samples: int, fs: float) -> DelineatedBlock:
    """Cut each pair of neighbours where neither has a peak, so that no wave is lost or doubled."""
    parts = []
    start = 0
    earlier = None
    for block, later in zip(blocks, delineated, strict=True):
        if earlier is not None:
            cut = _quiet_sample(earlier.fiducials, later.fiducials, block.start_s * fs, fs)
            parts.append(earlier.between(start, cut))
            start = cut
        earlier = later
    assert earlier is not None
    if not parts:
        return earlier
    parts.append(earlier.between(start, samples))

    unusable = merge_unusable([span for part in parts for span in part.unusable])
    fiducials = Fiducials.join([part.fiducials for part in parts])
    log_units = np.fmax.reduce([part.log_units for part in parts])
    for part in parts:
        part.descriptors[..., COLUMN["log_amplitude"]] += np.nan_to_num(part.log_units - log_units)[:, None]
    return DelineatedBlock(
        fiducials=enforce_wave_order(fiducials, samples, fs, unusable),
        unusable=unusable,
        cycles=np.concatenate([part.cycles for part in parts]),
        descriptors=np.concatenate([part.descriptors for part in parts], axis=1),
        centres=np.concatenate([part.centres for part in parts]),
        frames=np.concatenate([part.frames for part in parts], axis=1),
        log_units=log_units,
        left_out=frozenset().union(*(part.left_out for part in parts)),
    )


def _quiet_sample(earlier: Fiducials, later: Fiducials, seam: float, fs: float) -> int:
    """Return the middle of the widest space between peaks within a second of the seam."""
    peaks = np.concatenate([earlier.points[:, PEAK], later.points[:, PEAK]])
    peaks = np.sort(np.append(peaks[np.abs(peaks - seam) < fs], [seam - fs, seam + fs]))
    widest = np.diff(peaks).argmax()
    return int(peaks[widest : widest + 2].mean())
