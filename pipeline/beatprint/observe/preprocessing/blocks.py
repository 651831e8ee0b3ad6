"""Prepare each lead of a block of signal, and put short leads into batches."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.core.spans import Span
from beatprint.observe.preprocessing.bad_segments import FilledSignal, find_bad_segments, interpolate_gaps
from beatprint.observe.preprocessing.layout import GAP
from beatprint.observe.preprocessing.lead import (
    FrontEndSettings,
    PreprocessedLead,
    preprocess_leads,
    remove_interference,
)
from beatprint.observe.preprocessing.outliers import mask_outliers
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
    """A lead that is not bad throughout.

    `raw` is free of interference. `wideband` is at `FS`, in a band in which a pacemaker's pulses still show.
    """

    column: int
    raw: FilledSignal
    wideband: np.ndarray
    lead: PreprocessedLead


class PreparedBlock(NamedTuple):
    """A block without outliers, each column's bad segments, and the live leads."""

    block: SignalBlock
    bad_segments: list[list[Span]]
    leads: list[LiveLead]


def prepare_block(block: SignalBlock, front_end: FrontEndSettings) -> PreparedBlock:
    """Find each lead's bad segments, and preprocess the leads that have anything else."""
    block = block._replace(signal=mask_outliers(np.asfortranarray(block.signal), block.fs))  # each lead in one piece
    columns = np.ascontiguousarray(block.signal.T)
    bad_segments = [find_bad_segments(samples, block.fs) for samples in columns]
    filled = {
        column: interpolate_gaps(samples, spans)
        for column, (samples, spans) in enumerate(zip(columns, bad_segments, strict=True))
        if sum(span.stop - span.start for span in spans) < len(samples)
    }
    if not filled:
        return PreparedBlock(block, bad_segments, [])

    with_spikes, cleaned = remove_interference(np.array([raw.samples for raw in filled.values()]), block.fs, front_end)
    own_segments = [bad_segments[column] for column in filled]
    preprocessed = preprocess_leads(cleaned, block.fs, front_end, first=block.first, bad_segments=own_segments)
    wideband = resample(with_spikes, block.fs, block.first, WIDE_BAND)
    leads = [
        LiveLead(column, raw._replace(samples=cleaned[row]), wideband[row], preprocessed[row])
        for row, (column, raw) in enumerate(filled.items())
    ]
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
