"""XDF, the recordings of Lab Streaming Layer, through pyxdf. Each stream is a table with stamps of its own."""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from beatprint.io.channel_names import ChannelType, channel_type, is_known, is_marker_name
from beatprint.io.formats.libraries import captured_log, damaged, refusing_damage
from beatprint.io.formats.source import MAX_CHANNELS, Marker, Source, UnreadableError, time_of_day
from beatprint.io.formats.tables.columns import open_tables
from beatprint.io.formats.tables.table import Heading, RawTable, blocks_of

_KIND = "an XDF file"
_MAGIC_BYTES = 4
_LENGTH_WIDTHS = (1, 4, 8)
_XML_TAGS = (1, 2, 6)  # the file's header, and a stream's header and footer
_SAMPLES_TAG = 3
_STREAM_ID_BYTES = 4
_MAX_COUNTED_EXCESS = 0.01
_MIN_COUNTED_SHARE = 0.45  # chunks of two samples have a half
_MIN_EARLY_CHUNKS = 2
_MAX_FAULTS_PER_S = 0.5


def open_xdf(path: Path, fs: float | None) -> Source:
    """Open an XDF file, with a group of channels for each stream of numbers."""
    _check_chunks(path)
    with refusing_damage(_KIND), captured_log("pyxdf", "pyxdf.pyxdf") as log, path.open("rb") as file:
        streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
        if any(record.levelno >= logging.ERROR for record in log):
            raise damaged(_KIND)
        streams = [stream for stream in streams if len(stream["time_series"])]
        markers = [marker for stream in streams for marker in _markers(stream)]
        tables = [_table(stream, markers) for stream in streams if isinstance(stream["time_series"], np.ndarray)]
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


def _markers(stream: dict[str, Any]) -> list[Marker]:
    """The samples of a stream of markers, which holds numbers or text and says so, or holds text at no fixed rate."""
    info = stream["info"]
    samples = stream["time_series"]
    is_text = not isinstance(samples, np.ndarray)
    if _nominal_rate(info) or not (is_text or is_marker_name(_text(info, "type"))):
        return []
    texts = (" ".join(cell if is_text else f"{cell:.15g}" for cell in sample) for sample in samples)
    return [Marker(stamp, stamp, text) for stamp, text in zip(stream["time_stamps"].tolist(), texts, strict=True)]


def _nominal_rate(info: dict[str, Any]) -> float | None:
    return float(_text(info, "nominal_srate") or 0) or None


def _one_stamp_a_chunk(stamps: np.ndarray, fs: float | None) -> np.ndarray:
    """Leave out the stamps that are only counted from a chunk's own, if chunks are stamped as they arrive.

    A chunk that follows a late one would otherwise seem to go back in time.
    """
    if not fs:
        return stamps
    excess = np.diff(stamps, prepend=np.nan) * fs - 1  # in samples
    is_counted = np.abs(excess) < _MAX_COUNTED_EXCESS
    jumps = excess[1:][~is_counted[1:]]
    is_chunked = is_counted.mean() >= _MIN_COUNTED_SHARE and np.count_nonzero(jumps < 0) >= _MIN_EARLY_CHUNKS
    # A few jumps by whole samples are packets that were lost, swapped or sent again, which every stamp helps to mend.
    are_few = len(jumps) < _MAX_FAULTS_PER_S * len(stamps) / fs
    are_whole = (np.abs(jumps - np.rint(jumps)) < _MAX_COUNTED_EXCESS).all()
    return np.where(is_counted, np.nan, stamps) if is_chunked and not (are_few and are_whole) else stamps


def _table(stream: dict[str, Any], markers: list[Marker]) -> RawTable:
    info = stream["info"]
    stamps = _one_stamp_a_chunk(stream["time_stamps"], _nominal_rate(info))
    values = stream["time_series"]
    described = _children(info, "desc", "channels", "channel")
    if len(described) != values.shape[1]:
        described = [{}] * values.shape[1]
    return RawTable(
        [Heading("time", "s"), *(_heading(channel, info) for channel in described)],
        blocks_of([stamps, values]),
        fs=_nominal_rate(info),
        is_fs_nominal=True,
        has_channels_in_columns=True,
        markers_s=[marker.moved(1, -stamps[0]) for marker in markers],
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
