"""XDF, the recordings of Lab Streaming Layer, through pyxdf. Each stream is a table with stamps of its own."""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from beatprint.io.channel_names import ChannelType, channel_type, is_known
from beatprint.io.formats.libraries import captured_log, damaged, refusing_damage
from beatprint.io.formats.source import MAX_CHANNELS, Source, UnreadableError, time_of_day
from beatprint.io.formats.tables.columns import open_tables
from beatprint.io.formats.tables.table import Heading, RawTable

_KIND = "an XDF file"
_MAGIC_BYTES = 4
_LENGTH_WIDTHS = (1, 4, 8)
_XML_TAGS = (1, 2, 6)  # the file's header, and a stream's header and footer
_SAMPLES_TAG = 3
_STREAM_ID_BYTES = 4
_BLOCK_ROWS = 1 << 16


def open_xdf(path: Path, fs: float | None) -> Source:
    """Open an XDF file, with a group of channels for each stream of numbers."""
    _check_chunks(path)
    with refusing_damage(_KIND), captured_log("pyxdf", "pyxdf.pyxdf") as log, path.open("rb") as file:
        streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
        if any(record.levelno >= logging.ERROR for record in log):
            raise damaged(_KIND)
        numeric = [stream for stream in streams if isinstance(stream["time_series"], np.ndarray)]
        tables = [_table(stream) for stream in numeric if len(stream["time_series"])]
        started = _text((header or {}).get("info"), "datetime").partition("T")[2]
    for table in tables:
        table.start_time = time_of_day(started)
    return open_tables(tables, fs)


def _check_chunks(path: Path) -> None:
    """pyxdf would pass over a cut in silence, and expand the entities in a header."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        position = _MAGIC_BYTES
        while position < size:
            stream.seek(position)
            width = stream.read(1)[0]
            length = int.from_bytes(stream.read(width), "little")
            position += 1 + width + length
            if width not in _LENGTH_WIDTHS or length < 2 or position > size:
                raise damaged(_KIND)
            tag = int.from_bytes(stream.read(2), "little")
            if tag in _XML_TAGS:
                _check_xml(stream.read(length - 2))
            elif tag == _SAMPLES_TAG:
                count_width = int.from_bytes(stream.read(_STREAM_ID_BYTES + 1)[_STREAM_ID_BYTES:])
                if int.from_bytes(stream.read(count_width), "little") > length:
                    raise damaged(_KIND)


def _check_xml(content: bytes) -> None:
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise UnreadableError("its headers define XML entities, which are never expanded; record it again")
    counted = re.search(rb"<channel_count>\s*(\d{1,18})", content)
    if counted and int(counted[1]) > MAX_CHANNELS:
        raise UnreadableError(f"has a stream of over {MAX_CHANNELS} channels; save the ECG's stream alone")


def _table(stream: dict[str, Any]) -> RawTable:
    info = stream["info"]
    stamps = stream["time_stamps"]
    values = stream["time_series"]
    described = _children(info, "desc", "channels", "channel")
    if len(described) != values.shape[1]:
        described = [{}] * values.shape[1]
    blocks = (
        np.column_stack([stamps[start : start + _BLOCK_ROWS], values[start : start + _BLOCK_ROWS]])
        for start in range(0, len(stamps), _BLOCK_ROWS)
    )
    return RawTable(
        [Heading("time", "s"), *(_heading(channel, info) for channel in described)],
        blocks,
        fs=float(_text(info, "nominal_srate") or 0) or None,
        is_fs_nominal=True,
        has_channels_in_columns=True,
    )


def _heading(channel: dict[str, Any], info: dict[str, Any]) -> Heading:
    """A stream's name may hold a person's, so it is used only to tell the kind of signal."""
    kind = _text(channel, "type") or _text(info, "type")
    if channel_type(kind) is ChannelType.UNKNOWN and channel_type(_text(info, "name")) is ChannelType.ECG:
        kind = "ECG"
    label = _text(channel, "label") or (kind if is_known(kind) else "")
    return Heading(label, _text(channel, "unit"), kind)


def _children(node: Any, *names: str) -> list[Any]:
    """pyxdf gives an element as a dict with a list for each name of its children."""
    found = [node]
    for name in names:
        found = [child for parent in found if isinstance(parent, dict) for child in parent.get(name, ())]
    return found


def _text(node: Any, *names: str) -> str:
    return next((text.strip() for text in _children(node, *names) if isinstance(text, str)), "")
