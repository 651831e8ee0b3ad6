"""The columns of a table that hold no samples, but mark its rows or tell whose they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.io.channel_names import normalise_text
from beatprint.io.formats.source import Marker, Timeline
from beatprint.io.formats.tables.table import Heading
from beatprint.io.formats.triggers import ReadChannel, find_joins, find_markers

_MIN_RECORD_ROWS = 50  # on average; a column that changes more often counts rows
_MIN_ID_ROWS = 500  # a bare "id" may as well count packets


class Notes(NamedTuple):
    """Joins and markers in samples, and what the user should know of them."""

    joins: tuple[int, ...]
    markers: tuple[Marker, ...]
    remarks: tuple[str, ...]


def read_notes(headings: Sequence[Heading], columns: Sequence[ReadChannel], timeline: Timeline) -> Notes:
    """Read those of the columns whose headings name markers or records."""
    rows = int(timeline.rows[-1])
    first_rows: set[int] = set()
    markers = []
    for heading, column in zip(headings, columns, strict=True):
        if heading.names_records:
            least_rows = _MIN_ID_ROWS if normalise_text(heading.name) == "id" else _MIN_RECORD_ROWS
            first_rows.update(find_joins(column, rows, least_rows))
        elif heading.holds_markers:
            markers += [_in_samples(marker, timeline) for marker in find_markers(column, rows, heading.texts)]
    joins = tuple(timeline.samples_of(np.array(sorted(first_rows), int)).tolist())
    remark = f"holds {len(joins) + 1:,} recordings, which are read end to end; split it to get the figures of each"
    return Notes(joins, tuple(markers), (remark,) if joins else ())


def _in_samples(marker: Marker, timeline: Timeline) -> Marker:
    """A stretch ends after its last row, and so before any gap that follows."""
    is_stretch = marker.stop > marker.start
    first, last = timeline.samples_of([int(marker.start), int(marker.stop) - is_stretch]).tolist()
    return Marker(first, last + is_stretch, marker.text)
