"""Observe signals a block at a time, and join the blocks without a seam."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import quiet_sample
from beatprint.core.recording import Signal
from beatprint.core.spans import shift_spans
from beatprint.observe.cells import CELL_LENGTH, CELLS_PER_FRAME, describe_cells
from beatprint.observe.frames import FRAME_S, ROW_LENGTH, count_frames, describe_frames
from beatprint.observe.observations import Observations, join_observations
from beatprint.observe.preprocessing.blocks import LiveLead, SignalBlock, in_batches
from beatprint.observe.profiles import gather_profiles, profile_beats
from beatprint.observe.waves.delineator import Delineation, Delineator
from beatprint.runtime.cores import in_threads
from beatprint.transforms.running import Ragged

LONGEST_BLOCK_S = 920
_SHARED_FROM_S = 300  # a longer signal is worth two threads
_MARGIN_S = 32  # wider than every filter, and than the neighbouring beats unless a dropout parts them
_GRID_S = 4  # blocks start where every decimated trace has a sample
_MOST_VALUES = 6_000_000  # in one block, over all leads
_WORKING_FS = 1000  # a lead's traces take about the memory of a signal at this rate


class Leads(NamedTuple):
    """A signal of shape (samples, leads). `given` holds sorted beats, which take the place of the detected ones."""

    signal: Signal
    fs: float
    given: np.ndarray | None = None


class _Block(NamedTuple):
    """The whole seconds of a signal that one block's results are kept for."""

    leads: Leads
    start_s: int
    stop_s: int

    @property
    def origin_s(self) -> int:
        """Where its first margin begins."""
        return max(self.start_s - _MARGIN_S, 0)

    @property
    def start(self) -> int:
        """The sample there, or just before."""
        return int(self.origin_s * self.leads.fs)

    @property
    def frames(self) -> int:
        """The number of frames in the block and its margins."""
        in_all = count_frames(len(self.leads.signal), self.leads.fs)
        return min(in_all, (self.stop_s + _MARGIN_S) // FRAME_S) - self.origin_s // FRAME_S

    def read(self) -> SignalBlock:
        """Read the block and its margins."""
        signal, fs, given = self.leads
        stop = min(int((self.stop_s + _MARGIN_S) * fs), len(signal))
        if given is not None:
            given = given[slice(*np.searchsorted(given, [self.start, stop]))] - self.start
        return SignalBlock(signal[self.start : stop], fs, self.origin_s * fs - self.start, given)


class _Described(NamedTuple):
    """One lead's row for each beat, and its two rows for each frame."""

    profiles: np.ndarray
    frames: np.ndarray
    cells: np.ndarray


def observe(signals: Sequence[Leads], delineator: Delineator, threads: int = 1) -> list[Observations]:
    """Find the waves of each signal, and describe its beats and frames. Short signals are observed together."""
    plans = [_plan_blocks(leads) for leads in signals]
    sized = ((block, block.stop_s - block.start_s, block.leads.signal.shape[1]) for block in chain(*plans))
    batches = [[block] for block in chain(*plans)] if threads > 1 and len(signals) == 1 else list(in_batches(sized))
    observed = chain.from_iterable(in_threads(lambda batch: _observe_blocks(batch, delineator), batches, threads))
    return [_join_blocks(blocks, islice(observed, len(blocks))) for blocks in plans]


def _plan_blocks(leads: Leads) -> list[_Block]:
    """Return blocks of equal length. A signal of over five minutes has an even number, for two cores to share."""
    samples, columns = leads.signal.shape
    seconds = samples / leads.fs
    fits_in_memory_s = _MOST_VALUES / (columns * max(leads.fs, _WORKING_FS))
    longest_s = min(LONGEST_BLOCK_S, max(fits_in_memory_s, 2 * _MARGIN_S))
    count = 1
    if seconds > min(longest_s, _SHARED_FROM_S):
        count = 2 * int(np.ceil(seconds / longest_s / 2))
    edges = np.unique(np.ceil(np.linspace(0, seconds, count + 1) / _GRID_S)).astype(int) * _GRID_S
    return [_Block(leads, start_s, stop_s) for start_s, stop_s in pairwise(edges.tolist())]


def _observe_blocks(blocks: Sequence[_Block], delineator: Delineator) -> list[Observations]:
    """Observe blocks and their margins together, each in the samples of its whole signal."""
    signals = [block.read() for block in blocks]
    delineations, batches = delineator(signals)
    counts = {live: block.frames for block, found in zip(blocks, delineations, strict=True) for live in found.leads}
    described: dict[LiveLead, _Described] = {}
    for batch in batches:
        by_lead = Ragged([counts.get(live, 1) for live in batch.members])
        frames = describe_frames(batch.template, batch.candidates, by_lead)
        cells = describe_cells(batch.template.lead, batch.candidates, by_lead).reshape(len(frames), -1)
        own = map(_Described, profile_beats(batch), by_lead.split(frames), by_lead.split(cells))
        described.update(zip(batch.members, own, strict=True))
    return [
        _in_whole_signal(block, signal, found, described)
        for block, signal, found in zip(blocks, signals, delineations, strict=True)
    ]


def _in_whole_signal(
    block: _Block, signal: SignalBlock, found: Delineation, described: Mapping[LiveLead, _Described]
) -> Observations:
    columns = signal.signal.shape[1]
    all_profiles, centres = gather_profiles(found, [described[live].profiles for live in found.leads], signal)
    all_frames = np.zeros((columns, block.frames, ROW_LENGTH), np.float16)
    all_cells = np.full((columns, block.frames, CELLS_PER_FRAME * CELL_LENGTH), np.nan, np.float16)
    log_units = np.full(columns, np.nan)
    for live in found.leads:
        all_frames[live.column] = described[live].frames
        all_cells[live.column] = described[live].cells
        log_units[live.column] = live.raw.log_unit
    first_frame = (block.start_s - block.origin_s) // FRAME_S
    stop_frame = (block.stop_s - block.origin_s) // FRAME_S
    return Observations(
        samples=len(block.leads.signal),
        fs=signal.fs,
        beats_given=signal.given is not None,
        fiducials=found.fiducials.shifted(block.start),
        unusable=shift_spans(found.unusable, block.start),
        cycles=found.cycles + block.start,
        profiles=all_profiles,
        centres=centres + block.start,
        frames=all_frames[:, first_frame:stop_frame],
        cells=all_cells[:, first_frame:stop_frame].reshape(columns, -1, CELL_LENGTH),
        log_units=log_units,
        left_out=frozenset(found.left_out),
    )


def _join_blocks(blocks: Sequence[_Block], observed: Iterable[Observations]) -> Observations:
    """Cut each pair of neighbours where neither has a peak, so that no wave is lost or doubled."""
    parts = list(observed)
    if len(parts) == 1:
        return parts[0]
    fs = parts[0].fs
    cuts = [
        quiet_sample(earlier.fiducials, later.fiducials, block.start_s * fs, fs)
        for block, (earlier, later) in zip(blocks[1:], pairwise(parts), strict=True)
    ]
    spans = pairwise([0, *cuts, parts[0].samples])
    return join_observations([part.between(*span) for part, span in zip(parts, spans, strict=True)])
