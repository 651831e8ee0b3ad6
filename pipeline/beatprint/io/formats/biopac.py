"""Biopac AcqKnowledge files, through bioread. Their journals are never used."""

import math
import re
from collections.abc import Sequence
from datetime import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from bioread.reader import Reader

from beatprint.io.formats.libraries import captured_log, check_expansion, damaged, ignoring_warnings, refusing_damage
from beatprint.io.formats.source import MAX_CHANNELS, Channel, Marker, Source
from beatprint.io.formats.triggers import trigger_markers

_KIND = "a Biopac file"
_APPEND_MARKER = "apnd"  # set wherever recording starts, or starts again


def open_biopac(path: Path) -> Source:
    """Open an ``.acq`` file. A channel's samples are loaded when they are first asked for."""
    with refusing_damage(_KIND), captured_log("bioread"):
        reader = Reader.read_headers(str(path))
        _check_size(reader, path.stat().st_size)
        events = reader.datafile.event_markers or ()
        markers = [Marker(event.time_index, event.time_index, event.text) for event in events]
        starts = list(filter(_starts_a_part, events))
        pauses = sorted({start.sample_index for start in starts} - {0})
        channels = tuple(
            Channel(
                name=channel.name.strip(),
                unit=channel.units.strip(),
                fs=float(f"{channel.samples_per_second:.9g}"),
                samples=channel.point_count,
                start_time=_start_time(starts),
                joins=tuple(math.ceil(pause / channel.frequency_divider) for pause in pauses),
            )
            for channel in reader.datafile.channels
        )

    @cache
    def load(index: int) -> np.ndarray:
        with refusing_damage(_KIND), captured_log("bioread"), ignoring_warnings(module="bioread"):
            values = Reader.read(str(path), [index]).datafile.channels[index].data
        if len(values) != channels[index].samples:
            raise damaged(_KIND)
        return values

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        return np.column_stack([load(index)[start:stop] for index in chosen]).astype(float)

    def inspect(chosen: Sequence[int]) -> list[str]:
        read(chosen, 0, 1)  # so that damage shows now, and threads need not load
        remark = (
            f"recording was paused {len(pauses)} time(s); the parts are read end to end, as AcqKnowledge shows them"
        )
        return [remark] if pauses else []

    source = Source(channels, read, inspect=inspect)
    return source.with_markers(markers + trigger_markers(source))


def _starts_a_part(event: Any) -> bool:
    """Before version 4 markers have no types, and only the text that AcqKnowledge gives one tells."""
    return event.type_code == _APPEND_MARKER if event.type_code else bool(re.fullmatch(r"Segment \d+", event.text))


def _check_size(reader: Any, file_bytes: int) -> None:
    channels = reader.datafile.channels
    if not 0 < len(channels) <= MAX_CHANNELS or any(channel.point_count < 0 for channel in channels):
        raise damaged(_KIND)
    data_bytes = sum(channel.point_count * channel.sample_size for channel in channels)
    if reader.is_compressed:
        check_expansion(file_bytes, data_bytes)
        parts = reader.channel_compression_headers
        end = max(part.compressed_data_offset + part.compressed_data_len for part in parts)
    else:
        end = reader.data_start_offset + data_bytes
    if end > file_bytes:
        raise damaged(_KIND)


def _start_time(starts: list[Any]) -> time | None:
    """In UTC, since the file names no time zone."""
    created = starts[0].date_created_utc if starts and starts[0].sample_index == 0 else None
    return created.time() if created else None
