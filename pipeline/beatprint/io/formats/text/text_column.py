"""A column of strings in a format that has types, such as Parquet or JSON: numbers, times or labels all the same."""

from collections.abc import Callable, Sequence
from datetime import time
from functools import partial
from typing import NamedTuple

import numpy as np

from beatprint.io.formats.tables.table import Heading
from beatprint.io.formats.text.cells import ClockColumn, column_of, parse_all, stamped_time

PROBED_CELLS = 200


class TextColumn(NamedTuple):
    """A column's heading, how to turn its cells into floats, and the time of day if it is a clock."""

    heading: Heading
    parse: Callable[[Sequence[str]], np.ndarray]
    start_time: time | None = None


def describe_texts(heading: Heading, cells: Sequence[str]) -> TextColumn:
    """Judge a column by its first cells."""
    column = None if heading.holds_markers else column_of(cells[:PROBED_CELLS])
    if isinstance(column, ClockColumn):
        return TextColumn(Heading("time", "s"), partial(parse_all, column), stamped_time(cells[0]))
    if column:
        return TextColumn(heading, partial(parse_all, column))
    heading = heading.with_codes()
    return TextColumn(heading, heading.encode)
