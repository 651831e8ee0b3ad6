"""Parquet tables, through pyarrow, a batch of rows at a time."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from beatprint.io.channel_names import seconds_per
from beatprint.io.formats.libraries import check_expansion, refusing_damage
from beatprint.io.formats.source import MAX_CHANNELS, NoRecordingError, Source, UnreadableError, time_of_day
from beatprint.io.formats.tables.columns import open_table
from beatprint.io.formats.tables.table import NO_SAMPLES, Heading, RawTable
from beatprint.io.formats.text.headings import heading_of
from beatprint.io.formats.text.text_column import PROBED_CELLS, describe_texts
from beatprint.io.formats.trees.arrays import open_tree
from beatprint.io.formats.trees.scope import Scope

_KIND = "a Parquet file"
_BATCH_ROWS = 1 << 16
_NUMERIC_KINDS = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)

_Converter = Callable[[Any], np.ndarray]  # from a batch's column to floats


def open_parquet(path: Path, fs: float | None) -> Source:
    """Open a Parquet file. The rate may stand in its metadata, as pandas stores a DataFrame's ``attrs``."""
    with path.open("rb") as stream:
        with refusing_damage(_KIND):
            file = pq.ParquetFile(stream)
            schema = file.schema_arrow
            if len(schema) > MAX_CHANNELS:
                raise UnreadableError(
                    f"has over {MAX_CHANNELS} columns; save only the ECG, with a column for each lead"
                )
            check_expansion(path.stat().st_size, file.metadata.num_rows * len(schema))
            metadata = _metadata(schema)
            is_nested = any(pa.types.is_nested(field.type) for field in schema)
            content = metadata | {"rows": file.read().to_pylist()} if is_nested else _flat_table(file, metadata)
        return open_table(content, fs) if isinstance(content, RawTable) else open_tree(content, fs)


def _metadata(schema: Any) -> dict[str, Any]:
    texts = {
        key.decode(errors="replace"): value.decode(errors="replace") for key, value in (schema.metadata or {}).items()
    }
    texts.pop("ARROW:schema", None)
    with suppress(ValueError, TypeError, KeyError):
        texts |= json.loads(texts.pop("pandas"))["attributes"]
    with suppress(ValueError, TypeError, KeyError):
        texts |= json.loads(texts.pop("PANDAS_ATTRS"))
    return texts


def _flat_table(file: Any, metadata: dict[str, Any]) -> RawTable:
    first = next(file.iter_batches(PROBED_CELLS), None)
    if first is None:
        raise NoRecordingError(NO_SAMPLES)
    scope = Scope().within(metadata)
    table = RawTable([], [], fs=scope.rate(first.schema.names), start_time=scope.start_time())
    converters = [
        _add_column(table, name, column, scope) for name, column in zip(first.schema.names, first.columns, strict=True)
    ]

    def blocks() -> Iterator[np.ndarray]:
        with refusing_damage(_KIND):
            for batch in file.iter_batches(_BATCH_ROWS):
                yield np.column_stack(
                    [convert(column) for convert, column in zip(converters, batch.columns, strict=True)]
                )

    table.blocks = blocks()
    return table


def _add_column(table: RawTable, name: str, top: Any, scope: Scope) -> _Converter:
    """Give the table a column's heading, and return how to convert its values."""
    kind = top.type
    heading = heading_of("index" if name.startswith("__index_level") else name)
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind) or pa.types.is_time(kind):
        table.headings.append(Heading("time", "s"))
        table.start_time = table.start_time or _start_time(top)
        return _to_seconds(top)
    if any(is_kind(kind) for is_kind in _NUMERIC_KINDS):
        table.headings.append(scope.with_unit(heading))
        return lambda column: column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    texts = describe_texts(heading, _texts(top))
    table.headings.append(texts.heading)
    table.start_time = table.start_time or texts.start_time
    return lambda column: texts.parse(_texts(column))


def _to_seconds(top: Any) -> _Converter:
    """Seconds from the first stamp, subtracted as integers, since a float cannot hold the nanoseconds since 1970."""
    integers = pa.int32() if top.type.bit_width == 32 else pa.int64()
    origin = next((tick for tick in top.cast(integers).to_pylist() if tick is not None), 0)

    def convert(column: Any) -> np.ndarray:
        ticks = column.cast(integers).fill_null(origin).to_numpy()
        seconds = (ticks - origin) * seconds_per(top.type.unit)
        return np.where(column.is_null().to_numpy(zero_copy_only=False), np.nan, seconds)

    return convert


def _start_time(top: Any) -> time | None:
    """The first stamp's time of day, in the column's own zone."""
    return None if pa.types.is_duration(top.type) else time_of_day(str(top[0].as_py()))


def _texts(column: Any) -> list[str]:
    return ["" if cell is None else str(cell) for cell in column.to_pylist()]
