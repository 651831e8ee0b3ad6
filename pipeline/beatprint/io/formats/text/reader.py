"""Open a delimited text file."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import numpy as np

from beatprint.io.channel_names import ChannelType
from beatprint.io.formats.source import Source
from beatprint.io.formats.tables.columns import open_table
from beatprint.io.formats.tables.table import Heading, RawTable
from beatprint.io.formats.text.cells import ClockColumn, Column
from beatprint.io.formats.text.decoding import batches_of_lines
from beatprint.io.formats.text.headings import find_headings
from beatprint.io.formats.text.layout import find_layout
from beatprint.io.formats.text.metadata import stated_rate
from beatprint.io.formats.text.rows import RowParser
from beatprint.io.formats.text.wide import read_wide_table

_NOT_SAMPLES = (ChannelType.OTHER, ChannelType.TIME, ChannelType.COUNTER)


def open_text(path: Path, fs: float | None) -> Source:
    """Parse the file once. `fs` is the user's rate."""
    with closing(batches_of_lines(path)) as batches:
        return open_table(parse_lines(batches), fs)


def parse_lines(batches: Iterator[list[str]]) -> RawTable:
    """Find the table in batches of lines. The first batch decides its layout."""
    head = next(batches, [])
    return read_wide_table(head, chain.from_iterable(batches)) or _read_rows(head, batches)


def _read_rows(head: list[str], batches: Iterator[list[str]]) -> RawTable:
    layout = find_layout(head)
    above = head[: layout.first_row]
    headings = list(map(_as_parsed, find_headings(above, layout), layout.columns))
    parser = RowParser(layout)
    remarks: list[str] = []

    def blocks() -> Iterator[np.ndarray]:
        yield from parser.blocks(chain([head[layout.first_row :]], batches))
        remarks.extend(_remarks(parser, headings))

    return RawTable(headings, blocks(), stated_rate(above), remarks)


def _as_parsed(heading: Heading, column: Column | None) -> Heading:
    if isinstance(column, ClockColumn):
        return Heading("time", "s")
    return heading if column else Heading()


def _remarks(parser: RowParser, headings: list[Heading]) -> list[str]:
    remarks = [
        f"{cells.count:,} cell(s) of column {column + 1} hold text, the first in line {cells.first_line:,}; "
        "they count as missing samples"
        for column, cells in parser.bad_cells.items()
        if headings[column].type not in _NOT_SAMPLES
    ]
    skipped = parser.skipped_lines
    if skipped.count:
        remarks.append(
            f"{skipped.count:,} line(s) of text among the samples are skipped; the first is line {skipped.first_line:,}"
        )
    return remarks
