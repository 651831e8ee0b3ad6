"""Tables with a packet of consecutive samples in each row."""

import numpy as np

from beatprint.io.channel_names import ChannelType
from beatprint.io.formats.tables.table import Heading, Table

MIN_PACKET = 3
MAX_PACKET = 1000  # a longer list is a recording of its own
_MIN_ROWS = 20
_MAX_STEP_RATIO = 0.75  # of the steps from sample to sample, against those down a column


def unpack_packets(table: Table, clocks: list[int]) -> Table:
    """Return a table with a row for each sample, if the rows are packets. Any other table comes back as it is."""
    top = table.top()
    samples = [
        column
        for column, heading in enumerate(table.headings)
        if column not in clocks and np.isfinite(top[:, column]).any() and heading.type is not ChannelType.OTHER
    ]
    if not _are_consecutive(top[:, samples]):
        return table
    notes = [
        column for column, heading in enumerate(table.headings) if heading.is_note and column not in clocks + samples
    ]
    blocks = (packet_rows(block[:, clocks], block[:, samples], block[:, notes]) for block in table.blocks())
    signal = Heading("", table.headings[samples[0]].unit)
    stamps = [table.headings[column] for column in clocks]
    return Table(blocks, [*stamps, signal, *(table.headings[column]._replace(is_text=True) for column in notes)])


def packet_rows(stamps: np.ndarray, packets: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A row for each sample: the stamps, which only a packet's first sample has, the value, and the packet's labels."""
    size = packets.shape[1]
    first_stamps = np.full((packets.size, stamps.shape[1]), np.nan)
    first_stamps[::size] = stamps
    return np.column_stack([first_stamps, packets.ravel(), np.repeat(labels, size, axis=0)])


def _are_consecutive(values: np.ndarray) -> bool:
    """Whether each value follows on from the one to its left, and each row from the end of the row above."""
    values = values[np.isfinite(values).all(axis=1)]
    if values.shape[1] < MIN_PACKET or len(values) < _MIN_ROWS:
        return False
    step_along = np.abs(np.diff(values, axis=1)).mean(axis=0).max()
    step_across = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    step_down = np.abs(np.diff(values, axis=0)).mean()
    return bool(max(step_along, step_across) < _MAX_STEP_RATIO * step_down)
