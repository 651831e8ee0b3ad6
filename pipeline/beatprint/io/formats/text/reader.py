"""Open a delimited text file."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import time
from itertools import chain
from pathlib import Path

import numpy as np

from beatprint.io.channel_names import NOT_SAMPLES, ChannelType, is_known
from beatprint.io.formats import bids
from beatprint.io.formats.source import Source, UnreadableError
from beatprint.io.formats.tables.columns import open_table
from beatprint.io.formats.tables.table import Heading, RawTable
from beatprint.io.formats.text.cells import ClockColumn, Column, stamped_time
from beatprint.io.formats.text.decoding import open_lines
from beatprint.io.formats.text.headings import find_headings
from beatprint.io.formats.text.layout import Layout, find_layout
from beatprint.io.formats.text.metadata import stated_rate, stated_start_time
from beatprint.io.formats.text.rows import RowParser
from beatprint.io.formats.text.wide import read_wide_table

# As a serial plotter takes them, perhaps after a serial monitor's stamp.
_LABELLED_LINE = re.compile(r"(?:([\d:.]{8,12}) ?-> ?)?>?([^\W\d]\w{0,30}) ?[:=] *([-+]?\d+(?:\.\d+)?)\s*")
_PROBED_LINES = 2000
_MIN_LABEL_SHARE = 0.05


def open_text(path: Path, fs: float | None, encoding: str | None) -> Source:
    """Parse the file once. `fs` and `encoding` are the user's."""
    with open_lines(path, encoding) as (used, batches):
        raw = _with_sidecars(parse_lines(batches), path)
        if not encoding and not used.startswith("utf") and any(map(_may_be_garbled, raw.headings)):
            raw.remarks.append(f"its headings are read as {used}; if a name or a unit is wrong, give --encoding")
        return open_table(raw, fs)


def parse_lines(batches: Iterator[list[str]]) -> RawTable:
    """Find the table in batches of lines. The first batch decides its layout."""
    head = next(batches, [])
    if _has_labels_in_turn(head):
        head = _labels_as_column(head)
        batches = map(_labels_as_column, batches)
    return read_wide_table(head, chain.from_iterable(batches)) or _read_rows(head, batches)


def _may_be_garbled(heading: Heading) -> bool:
    """Whether a signal's heading has letters beyond ASCII that make no known name, or no known unit."""
    if heading.name.isascii() or heading.type in NOT_SAMPLES:
        return False
    return not is_known(heading.name) or (not heading.unit and bool(re.search(r"[(\[]", heading.name)))


def _with_sidecars(raw: RawTable, path: Path) -> RawTable:
    """Complete a table with the rate, the names and the units in its sidecars."""
    about = bids.read_sidecars(path)
    fs = about.get("SamplingFrequency")
    if isinstance(fs, int | float) and 0 < fs < 1e9:
        raw = replace(raw, fs=raw.fs or float(fs), is_fs_nominal=raw.fs is None)
    names = about.get("Columns")
    if not isinstance(names, list):
        return raw
    if len(names) == len(raw.headings):
        headings = []
        for heading, name in zip(raw.headings, map(str, names), strict=True):
            unit = str(about[name].get("Units", "")) if isinstance(about.get(name), dict) else ""
            headings.append(heading if heading.name else heading._replace(name=name, unit=unit))
        return replace(raw, headings=headings, has_channels_in_columns=True)
    if bids.is_physio(path) and not any(heading.name for heading in raw.headings):
        raise UnreadableError(f"has {len(raw.headings)} columns, but its sidecar names {len(names)}; correct that")
    return raw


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
    parser = RowParser(layout, headings)
    remarks: list[str] = []

    def blocks() -> Iterator[np.ndarray]:
        yield from parser.blocks(chain([head[layout.first_row :]], batches))
        remarks.extend(_remarks(parser, headings))

    start_time = _first_stamp(head[layout.first_row :], layout, as_written) or stated_start_time(above)
    return RawTable(headings, blocks(), stated_rate(above), remarks, start_time)


def _as_parsed(heading: Heading, column: Column | None) -> Heading:
    if isinstance(column, ClockColumn):
        return Heading("time", "s")
    if column is None:
        return heading.with_codes()
    # A column of markers may be empty, or hold numbers, in the lines that the layout is judged by.
    return heading.with_codes(is_text=False) if heading.is_note and heading.type is not ChannelType.COUNTER else heading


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
        if headings[column].type not in NOT_SAMPLES and not headings[column].codes
    ]
    skipped = parser.skipped_lines
    if skipped.count:
        remarks.append(
            f"{skipped.count:,} line(s) of text among the samples are skipped; the first is line {skipped.first_line:,}"
        )
    return remarks
