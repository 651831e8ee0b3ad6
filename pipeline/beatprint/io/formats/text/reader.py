"""Open a delimited text file."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from datetime import time
from itertools import chain
from pathlib import Path

import numpy as np

from beatprint.io.channel_names import NOT_SAMPLES
from beatprint.io.formats.source import Source
from beatprint.io.formats.tables.columns import open_table
from beatprint.io.formats.tables.table import Heading, RawTable
from beatprint.io.formats.text.cells import ClockColumn, Column, stamped_time
from beatprint.io.formats.text.decoding import batches_of_lines
from beatprint.io.formats.text.headings import find_headings
from beatprint.io.formats.text.layout import Layout, find_layout
from beatprint.io.formats.text.metadata import stated_rate, stated_start_time
from beatprint.io.formats.text.rows import RowParser
from beatprint.io.formats.text.sidecar import apply_sidecars
from beatprint.io.formats.text.wide import read_wide_table

# As a serial plotter takes them, perhaps after a serial monitor's stamp.
_LABELLED_LINE = re.compile(r"(?:([\d:.]{8,12}) ?-> ?)?>?([^\W\d]\w{0,30}) ?[:=] *([-+]?\d+(?:\.\d+)?)\s*")
_PROBED_LINES = 2000
_MIN_LABEL_SHARE = 0.05


def open_text(path: Path, fs: float | None, encoding: str | None) -> Source:
    """Parse the file once. `fs` and `encoding` are the user's."""
    with closing(batches_of_lines(path, encoding)) as batches:
        return open_table(apply_sidecars(parse_lines(batches), path), fs)


def parse_lines(batches: Iterator[list[str]]) -> RawTable:
    """Find the table in batches of lines. The first batch decides its layout."""
    head = next(batches, [])
    if _has_labels_in_turn(head):
        head = _labels_as_column(head)
        batches = map(_labels_as_column, batches)
    return read_wide_table(head, chain.from_iterable(batches)) or _read_rows(head, batches)


def _has_labels_in_turn(lines: list[str]) -> bool:
    """Whether lines such as ``ECG:512`` and ``PPG:300`` take turns."""
    probes = lines[:_PROBED_LINES]
    counts = Counter(match[2] for line in probes if (match := _LABELLED_LINE.fullmatch(line)))
    common = [count for count in counts.values() if count > max(2, _MIN_LABEL_SHARE * len(probes))]
    return len(common) > 1 and sum(common) > len(probes) / 2


def _labels_as_column(lines: list[str]) -> list[str]:
    matches = map(_LABELLED_LINE.fullmatch, lines)
    return [
        ",".join(filter(None, match.groups())) if match else line for line, match in zip(lines, matches, strict=True)
    ]


def _read_rows(head: list[str], batches: Iterator[list[str]]) -> RawTable:
    layout = find_layout(head)
    above = head[: layout.first_row]
    as_written = find_headings(above, layout)
    headings = list(map(_as_parsed, as_written, layout.columns))
    parser = RowParser(layout)
    remarks: list[str] = []

    def blocks() -> Iterator[np.ndarray]:
        yield from parser.blocks(chain([head[layout.first_row :]], batches))
        remarks.extend(_remarks(parser, headings))

    start_time = _first_stamp(head[layout.first_row :], layout, as_written) or stated_start_time(above)
    return RawTable(headings, blocks(), stated_rate(above), remarks, parser.labels, start_time)


def _as_parsed(heading: Heading, column: Column | None) -> Heading:
    return Heading("time", "s") if isinstance(column, ClockColumn) else heading


def _first_stamp(rows: list[str], layout: Layout, headings: list[Heading]) -> time | None:
    """The time of day in the first row."""
    cells = layout.dialect.split(rows[0]) if rows else []
    for cell, column, heading in zip(cells, layout.columns, headings, strict=False):
        if isinstance(column, ClockColumn) and "elapsed" not in heading.name.lower():
            return stamped_time(cell)
    return None


def _remarks(parser: RowParser, headings: list[Heading]) -> list[str]:
    remarks = [
        f"{cells.count:,} cell(s) of column {column + 1} hold text, the first in line {cells.first_line:,}; "
        "they count as missing samples"
        for column, cells in parser.bad_cells.items()
        if headings[column].type not in NOT_SAMPLES
    ]
    skipped = parser.skipped_lines
    if skipped.count:
        remarks.append(
            f"{skipped.count:,} line(s) of text among the samples are skipped; the first is line {skipped.first_line:,}"
        )
    return remarks
