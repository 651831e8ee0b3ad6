"""Prepare each lead of a block of signal, and put short leads into batches."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.core.spans import Span
from beatprint.preprocessing.bad_segments import FilledSignal, find_bad_segments, interpolate_gaps
from beatprint.preprocessing.layout import GAP
from beatprint.preprocessing.lead import FrontEndSettings, PreprocessedLead, preprocess_lead, remove_interference
from beatprint.preprocessing.outliers import mask_outliers
from beatprint.transforms.conditioning import FS, WIDE_BAND, resample

Item = TypeVar("Item")

_BATCH_S = 900  # of leads with their gaps; a longer batch is no faster


class SignalBlock(NamedTuple):
    """A signal of shape (samples, leads), to be read from its fractional sample `first` on.

    `given` holds sorted beat positions, which take the place of the detected ones.
    """

    signal: np.ndarray
    fs: float
    first: float = 0.0
    given: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class LiveLead:
    """A lead that is not bad throughout. `raw` is free of interference, and `with_spikes` keeps its pacing pulses."""

    block: SignalBlock
    column: int
    raw: FilledSignal
    with_spikes: np.ndarray
    lead: PreprocessedLead

    def wideband(self) -> np.ndarray:
        """Return the lead at `FS`, in a band in which a pacemaker's spike still shows."""
        return resample(self.with_spikes, self.block.fs, self.block.first, WIDE_BAND)


class PreparedBlock(NamedTuple):
    """A block without outliers, each column's bad segments, and the live leads."""

    block: SignalBlock
    bad_segments: list[list[Span]]
    leads: list[LiveLead]


def prepare_block(block: SignalBlock, front_end: FrontEndSettings) -> PreparedBlock:
    """Find each lead's bad segments, and preprocess the leads that have anything else."""
    block = block._replace(signal=mask_outliers(block.signal, block.fs))
    bad_segments = []
    leads = []
    for column, samples in enumerate(np.ascontiguousarray(block.signal.T)):
        spans = find_bad_segments(samples, block.fs)
        bad_segments.append(spans)
        if sum(span.stop - span.start for span in spans) < len(samples):
            raw = interpolate_gaps(samples, spans)
            with_spikes, cleaned = remove_interference(raw.samples, block.fs, front_end)
            lead = preprocess_lead(cleaned, block.fs, front_end, first=block.first, bad_segments=tuple(spans))
            leads.append(LiveLead(block, column, raw._replace(samples=cleaned), with_spikes, lead))
    return PreparedBlock(block, bad_segments, leads)


def in_batches(sized: Iterable[tuple[Item, float, int]]) -> Iterator[list[Item]]:
    """Yield lists of consecutive items, each given with its seconds and its number of leads. A long one stays alone."""
    batch: list[Item] = []
    batch_s = 0.0
    for item, seconds, leads in sized:
        item_s = leads * (seconds + GAP / FS)
        if batch and batch_s + item_s > _BATCH_S:
            yield batch
            batch = []
            batch_s = 0.0
        batch.append(item)
        batch_s += item_s
    if batch:
        yield batch
