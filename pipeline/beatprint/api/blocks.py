"""Delineate a long signal block by block, and join the blocks without a seam."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.beats.descriptors import COLUMN, describe_beats
from beatprint.core.fiducials import PEAK, Fiducials
from beatprint.core.recording import Recording
from beatprint.core.spans import Span, shift_spans
from beatprint.rhythm.frames import FRAME_S, ROW_LENGTH, count_frames, describe_frames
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
    descriptors, centres : arrays
        Of each beat, as `describe_beats` gives them.
    frames : array of shape (leads, frames, columns)
        As `describe_frames` gives them; zero for a lead that is bad throughout.
    log_units : array of shape (leads,)
        The logarithm of the unit of the descriptors' amplitudes, in the signal's own; NaN for such a lead.
    left_out : frozenset of int
        The leads that do not beat with the others.
    """

    fiducials: Fiducials
    unusable: list[Span]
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
        return replace(
            self, fiducials=fiducials, unusable=unusable, descriptors=descriptors, centres=self.centres[beats]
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


def delineate_block(
    recording: Recording, delineator: Delineator, given: np.ndarray | None, block: Block
) -> DelineatedBlock:
    """Delineate a block and its margins, in the samples of the whole recording."""
    fs = recording.fs
    samples, leads = recording.signal.shape
    origin_s = max(block.start_s - _MARGIN_S, 0)
    origin = origin_s * fs  # a whole second, which may fall between two samples
    start = int(origin)
    stop = min(int((block.stop_s + _MARGIN_S) * fs), samples)
    if given is not None:
        given = given[slice(*np.searchsorted(given, [start, stop]))] - start

    found = delineator(recording.signal[start:stop], fs, origin - start, given)
    descriptors, centres = describe_beats(found, leads, fs, origin - start)
    frames = min(count_frames(samples, fs), (block.stop_s + _MARGIN_S) // FRAME_S) - origin_s // FRAME_S
    own_frames = slice((block.start_s - origin_s) // FRAME_S, (block.stop_s - origin_s) // FRAME_S)
    log_units = np.full(leads, np.nan)
    log_units[[live.column for live in found.leads]] = [live.raw.log_unit for live in found.leads]
    return DelineatedBlock(
        fiducials=replace(found.fiducials, points=found.fiducials.points + start),
        unusable=shift_spans(found.unusable, start),
        descriptors=descriptors.astype(np.float16),  # halves what a week of beats takes
        centres=centres + start,
        frames=_describe_frames(found, leads, frames)[:, own_frames],
        log_units=log_units,
        left_out=frozenset(found.left_out),
    )


def _describe_frames(found: Delineation, leads: int, frames: int) -> np.ndarray:
    rows = np.zeros((leads, frames, ROW_LENGTH), np.float16)
    templates = {delineation.column: delineation.template for delineation in found.per_lead}
    for live in found.leads:
        rows[live.column] = describe_frames(live.lead, live.candidates, templates.get(live.column), frames)
    return rows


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
