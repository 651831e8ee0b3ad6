"""Mark a long signal block by block, and join the blocks without a seam."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.beats.descriptors import views_of
from beatprint.core.fiducials import PEAK, QRS, Fiducials
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.waves.constraints import enforce_wave_order
from beatprint.waves.delineator import Delineator
from beatprint.waves.no_ecg import merge_unusable

Item = TypeVar("Item")
Result = TypeVar("Result")

LONGEST_BLOCK_S = 920
_MARGIN_S = 32  # wider than the reach of every filter, and than the neighbouring beats unless a dropout parts them
_GRID_S = 4  # blocks start where every decimated trace has a sample
_MOST_VALUES = 6_000_000  # in one block, over all leads


class Block(NamedTuple):
    """The whole seconds that a block speaks for."""

    start_s: int
    stop_s: int


@dataclass(frozen=True, eq=False)
class DelineatedBlock:
    """Waves and unusable stretches, with each lead's view of each beat and its centre; see `views_of`."""

    marks: Fiducials
    unusable: list[Span]
    views: np.ndarray
    centres: np.ndarray

    def between(self, start: float, stop: float) -> "DelineatedBlock":
        """The waves that peak from `start` up to `stop`, and the part of each stretch there."""
        peaks = self.marks.points[:, PEAK]
        beats = slice(*np.searchsorted(peaks[self.marks.kinds == QRS], [start, stop]))
        spans = [
            Span(int(max(a, start)), int(min(b, stop)), why) for a, b, why in self.unusable if a < stop and b > start
        ]
        return DelineatedBlock(
            self.marks.take((peaks >= start) & (peaks < stop)), spans, self.views[:, beats], self.centres[beats]
        )


def plan_blocks(recording: Recording, longest_s: float = LONGEST_BLOCK_S) -> list[Block]:
    """Blocks of equal length. A recording of over five minutes has an even number, so that two cores share it."""
    samples, leads = recording.signal.shape
    seconds = samples / recording.fs
    longest_s = min(longest_s, max(_MOST_VALUES / (leads * max(recording.fs, 1000)), 2 * _MARGIN_S))
    count = 2 * int(np.ceil(seconds / longest_s / 2)) if seconds > min(longest_s, 300) else 1
    edges = np.unique(np.ceil(np.linspace(0, seconds, count + 1) / _GRID_S)).astype(int) * _GRID_S
    return [Block(*pair) for pair in pairwise(edges.tolist())]


def in_threads(function: Callable[[Item], Result], items: list[Item], threads: int) -> Iterator[Result]:
    """The results in order. If the caller stops, so does the work."""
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
    """Mark a block and its margins, in the samples of the whole recording."""
    fs, (samples, leads) = recording.fs, recording.signal.shape
    origin = max(block.start_s - _MARGIN_S, 0) * fs
    start, stop = int(origin), min(int((block.stop_s + _MARGIN_S) * fs), samples)
    own = None if given is None else given[slice(*np.searchsorted(given, [start, stop]))] - start
    found = delineator(recording.signal[start:stop], fs, origin - start, own)
    views, centres = views_of(found, leads, fs, origin - start)
    return DelineatedBlock(
        replace(found.marks, points=found.marks.points + start),
        [Span(a + start, b + start, why) for a, b, why in found.unusable],
        views.astype(np.float16),  # halves what a week of beats takes
        centres + start,
    )


def join_blocks(blocks: list[Block], marked: Iterable[DelineatedBlock], samples: int, fs: float) -> DelineatedBlock:
    """Cut each pair of neighbours where neither has a peak, so that no wave is lost or doubled."""
    parts, start, earlier = [], 0, None
    for block, later in zip(blocks, marked, strict=True):
        if earlier is not None:
            cut = _quiet_sample(earlier.marks, later.marks, block.start_s * fs, fs)
            parts.append(earlier.between(start, start := cut))
        earlier = later
    assert earlier is not None
    if not parts:
        return earlier
    parts.append(earlier.between(start, samples))
    unusable = merge_unusable([span for part in parts for span in part.unusable])
    marks = enforce_wave_order(Fiducials.join([part.marks for part in parts]), samples, fs, unusable)
    views = np.concatenate([part.views for part in parts], axis=1)
    return DelineatedBlock(marks, unusable, views, np.concatenate([part.centres for part in parts]))


def _quiet_sample(earlier: Fiducials, later: Fiducials, seam: float, fs: float) -> int:
    peaks = np.concatenate([earlier.points[:, PEAK], later.points[:, PEAK]])
    peaks = np.sort(np.append(peaks[np.abs(peaks - seam) < fs], [seam - fs, seam + fs]))
    widest = np.diff(peaks).argmax()
    return int(peaks[widest : widest + 2].mean())
