"""From what a file notes on a channel to a recording's joins and markers."""

import re
from collections.abc import Iterable
from dataclasses import replace

from beatprint.core.recording import Recording, marker_table
from beatprint.io.formats.source import Marker

# As MNE, EEGLAB and BrainVision Recorder mark where they put two stretches end to end.
_BOUNDARY = re.compile(r"((edge|bad)[ _])?boundary|new segment/?", re.IGNORECASE)
_DECIMALS = 9  # of a time in seconds, which has been turned into samples and back


def with_notes(recording: Recording, joins: Iterable[int], markers: Iterable[Marker]) -> Recording:
    """The recording with those of these joins and markers that lie within it. Both are given in samples."""
    samples = len(recording.signal)
    all_joins = set(joins)
    rows = []
    for marker in dict.fromkeys(markers):
        if not (marker.start <= samples and marker.stop >= 0):
            continue
        start = max(marker.start, 0)
        stop = min(max(marker.stop, start), samples)
        if _BOUNDARY.fullmatch(marker.text):
            all_joins.add(round(start))
        else:
            rows.append((round(start / recording.fs, _DECIMALS), round(stop / recording.fs, _DECIMALS), marker.text))
    inner_joins = tuple(sorted(join for join in all_joins if 0 < join < samples))
    return replace(recording, joins=inner_joins, markers=marker_table(rows) if rows else recording.markers)
