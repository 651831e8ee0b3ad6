"""Find the tables in nested structs and lists: arrays of one length side by side, lists of rows, and packets.

A tree is made of dicts, lists, NumPy arrays of numbers, strings and numbers.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import time
from functools import lru_cache
from typing import Any

import numpy as np

from beatprint.io.channel_names import ChannelType, channel_type, is_known, is_marker_name, split_unit, split_words
from beatprint.io.formats.source import MAX_CHANNELS, Source, UnreadableError
from beatprint.io.formats.tables.columns import open_tables
from beatprint.io.formats.tables.packets import MAX_PACKET
from beatprint.io.formats.tables.table import Heading, RawTable, blocks_of
from beatprint.io.formats.text.text_column import PROBED_CELLS, describe_texts
from beatprint.io.formats.trees.scope import NAME_KEY, Scope

MAX_DEPTH = 12
MAX_TABLES = 500

_MIN_SAMPLES = 50  # a second at the lowest rate; a shorter list is a setting or a measurement
_NOT_A_SIGNAL = re.compile(r"subject|patient|other|target|class|events?|labels?")

_Keys = tuple[str, ...]  # the way from the root to a value


@dataclass(frozen=True, eq=False)
class _Array:
    """Values of shape (rows, columns). Those that were times or labels have a `heading` already."""

    keys: _Keys
    values: np.ndarray
    heading: Heading | None = None
    start_time: time | None = None


def open_tree(root: Any, fs: float | None) -> Source:
    """Return a group of channels for each table in a tree. `fs` is the user's rate."""
    tables = []
    for table in _tables({"": root}, (), Scope()):
        tables.append(table)
        if len(tables) > MAX_TABLES:
            raise UnreadableError(f"holds over {MAX_TABLES} arrays; save one recording a file")
    return open_tables(tables, fs, joins_leads=True)


def _tables(struct: Mapping[Any, Any], keys: _Keys, outer: Scope) -> Iterator[RawTable]:
    if len(keys) > MAX_DEPTH:
        return
    scope = outer.within(struct)
    by_length: dict[int, list[_Array]] = {}
    nested = []
    for key, value in struct.items():
        own_keys = (*keys, str(key))
        if (array := _as_array(own_keys, value)) is not None:
            by_length.setdefault(len(array.values), []).append(array)
        else:
            nested.append((own_keys, value))
    for arrays in by_length.values():
        if any(array.heading is None for array in arrays):
            yield _table(arrays, scope)
    for own_keys, value in nested:
        if isinstance(value, Mapping):
            yield from _tables(value, own_keys, scope)
        elif isinstance(value, list):
            yield from _tables_in_list(value, own_keys, scope)


def _tables_in_list(items: list[Any], keys: _Keys, scope: Scope) -> Iterator[RawTable]:
    """Structs of the same shape are rows, or packets, or else leads or recordings that stand by themselves."""
    by_shape: dict[tuple[_Keys, ...], list[dict[_Keys, Any]]] = {}
    for item in items:
        if isinstance(item, Mapping):
            flat = _flatten(item, ())
            # A row may lack a value, so only the lists in a struct, or the structs, tell its kind.
            shape = tuple(
                sorted({at if isinstance(value, list | np.ndarray) else at[:-1] for at, value in flat.items()})
            )
            by_shape.setdefault(shape, []).append(flat)
    is_taken = False
    for structs in by_shape.values():
        if len(structs) > 1 and (columns := _as_columns(structs)):
            is_taken = True
            yield from _tables(_unflatten(columns), keys, scope.within(_constants(structs)))
    if not is_taken:
        for item in items[: MAX_TABLES + 1]:
            if isinstance(item, Mapping | list | np.ndarray):
                yield from _tables(item if isinstance(item, Mapping) else {"": item}, (*keys, ""), scope)


def _flatten(struct: Mapping[Any, Any], keys: _Keys) -> dict[_Keys, Any]:
    flat: dict[_Keys, Any] = {}
    for key, value in struct.items():
        if isinstance(value, Mapping) and len(keys) < MAX_DEPTH:
            flat |= _flatten(value, (*keys, str(key)))
        else:
            is_packet = isinstance(value, np.ndarray) and value.size < MAX_PACKET
            flat[_way_to(keys, key)] = value.tolist() if is_packet else value
    return flat


@lru_cache(maxsize=MAX_CHANNELS)
def _way_to(keys: _Keys, key: Any) -> _Keys:
    """Cached, so that millions of rows share their keys."""
    return (*keys, str(key))


def _unflatten(columns: dict[_Keys, Any]) -> dict[str, Any]:
    """One struct of columns, each under the key that says most of it."""
    struct: dict[str, Any] = {}
    for keys, values in columns.items():
        key = _telling_key(keys)
        struct[" ".join(keys) if key in struct else key] = values
    return struct


def _constants(structs: list[dict[_Keys, Any]]) -> dict[str, Any]:
    """The entries that the first and the last struct share, such as a rate."""
    first, last = structs[0], structs[-1]
    scalars = {keys: value for keys, value in first.items() if isinstance(value, str | int | float)}
    return {
        keys[-1]: value
        for keys, value in scalars.items()
        if isinstance(last.get(keys), type(value)) and last[keys] == value
    }


def _as_columns(structs: list[dict[_Keys, Any]]) -> dict[_Keys, Any]:
    """The columns of rows, or of packets with a row for each sample; nothing if the structs are neither."""
    all_keys = list(dict.fromkeys(keys for struct in structs for keys in struct))
    listed = [keys for keys in all_keys if isinstance(structs[0].get(keys), list | np.ndarray)]
    if len(all_keys) > MAX_CHANNELS:
        return {}
    if not listed:
        return (
            {keys: [struct.get(keys) for struct in structs] for keys in all_keys}
            if len(structs) >= _MIN_SAMPLES
            else {}
        )
    if not all(
        isinstance(struct.get(keys), list) and len(struct[keys]) < MAX_PACKET for struct in structs for keys in listed
    ):
        return {}
    names = [keys for keys in all_keys if NAME_KEY.fullmatch(split_words(keys[-1])) and keys not in listed]
    if any(len({str(struct.get(keys)) for struct in structs}) == len(structs) for keys in names):
        return {}  # each is a lead
    main = max(listed, key=lambda keys: sum(len(struct[keys]) for struct in structs))
    sizes = [len(struct[main]) for struct in structs]
    columns: dict[_Keys, Any] = {}
    for keys in all_keys:
        if keys in listed:
            columns[keys] = [value for struct in structs for value in struct[keys]]
        elif keys in names or channel_type(*split_unit(keys[-1])) in (ChannelType.TIME, ChannelType.COUNTER):
            columns[keys] = [struct.get(keys) for struct, size in zip(structs, sizes, strict=True) for _ in range(size)]
    return columns


def _as_array(keys: _Keys, value: Any) -> _Array | None:
    """The numbers, times or labels in a value, if it has enough of them. Of two dimensions, the longer is time."""
    if isinstance(value, Mapping) and len(value) >= _MIN_SAMPLES and all(str(key).isdecimal() for key in value):
        value = list(value.values())  # as pandas writes a column
    if isinstance(value, str) and re.fullmatch(r"[-+\d.eE\s,;]+", value):
        value = re.findall(r"[^\s,;]+", value)
    if isinstance(value, list):
        probed = value if is_marker_name(keys[-1]) else value[:PROBED_CELLS]  # markers may be few
        if len(value) >= _MIN_SAMPLES and any(isinstance(cell, str) for cell in probed):
            return _from_texts(keys, ["" if cell is None else str(cell) for cell in value])
        try:
            value = np.array(value, float)
        except (ValueError, TypeError, OverflowError):
            return None
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu":
        return None
    values = value.squeeze()
    if values.ndim not in (1, 2) or max(values.shape) < _MIN_SAMPLES:
        return None
    values = values.reshape(len(values), -1)
    values = values if values.shape[0] >= values.shape[1] else values.T
    return _Array(keys, values) if 0 < values.shape[1] <= MAX_CHANNELS else None


def _from_texts(keys: _Keys, cells: list[str]) -> _Array:
    texts = describe_texts(Heading(*split_unit(_telling_key(keys))), cells)
    is_signal = not texts.heading.is_text and texts.heading != Heading("time", "s")
    return _Array(keys, texts.parse(cells)[:, None], None if is_signal else texts.heading, texts.start_time)


def _table(arrays: list[_Array], scope: Scope) -> RawTable:
    fs = scope.rate(key for array in arrays for key in array.keys)
    start_time = next(filter(None, (array.start_time for array in arrays)), None) or scope.start_time()
    headings = [heading for array in arrays for heading in _headings(array, scope)]
    return RawTable(headings, blocks_of([array.values for array in arrays]), fs, start_time=start_time)


def _headings(array: _Array, scope: Scope) -> list[Heading]:
    if array.heading:
        return [array.heading]
    key = _telling_key(array.keys)
    name, unit = split_unit(key)
    count = array.values.shape[1]
    kind = channel_type(name, unit)
    is_nameable = count > 1 or kind in (ChannelType.UNKNOWN, ChannelType.ECG)
    given = scope.names(count) if is_nameable else []
    if count == 1 and not (given and is_known(given[0])):
        given = []  # one name may as well be the patient's
    if given:
        headings = [Heading(*split_unit(text), "" if kind is ChannelType.OTHER else key) for text in given]
        if count == 1:
            headings = [headings[0]._replace(name=_impersonal(headings[0].name))]
    elif count == 1:
        headings = [Heading(_impersonal(name), unit, key)]
    else:
        headings = [Heading("", unit, "" if kind is ChannelType.ECG else key)] * count  # one may be a column of times
    return [
        scope.with_unit(heading._replace(unit=heading.unit or unit), column, count)
        for column, heading in enumerate(headings)
    ]


def _telling_key(keys: _Keys) -> str:
    """The last key; but for one that says nothing, such as ``values``, the name of a signal in the key above it."""
    named = [key for key in keys if key]
    if len(named) > 1 and channel_type(*split_unit(named[-1])) is ChannelType.UNKNOWN:
        is_signal = channel_type(*split_unit(named[-2])) in (ChannelType.ECG, ChannelType.SHORT_LEAD, ChannelType.OTHER)
        is_plain = not _NOT_A_SIGNAL.search(split_words(named[-2]))
        if is_signal and is_plain and (is_known(named[-1]) or split_words(named[-1]) in ("val", "y", "waveform")):
            return named[-2]
    return named[-1] if named else ""


def _impersonal(name: str) -> str:
    """A variable is often named after the patient, so only the words that we know are kept."""
    words = [word for word in re.split(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])|(?<=ECG|EKG)(?=[A-Z][a-z])", name[:200]) if word]
    kept = [
        word
        for word in words
        if (is_known(word) and len(word) <= 12) or re.fullmatch(r"(?i)lead|\d\d?|[a-z]\d{0,2}", word)
    ]
    return name if kept == words else " ".join(word for word in kept if len(word) > 1 and not word.isdigit())
