"""A cohort as six Parquet tables keyed by recording, and one of trends if they are asked for.

Each group of recordings is first stored as a part of its own, which appears whole or not at all. The parts are then
merged into the tables. A merge that was cut short gives the same tables when it is repeated.
"""

import secrets
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from beatprint.cli.cohort.table import COHORT_COLUMNS
from beatprint.core.errors import BeatprintError
from beatprint.core.tables import COLUMNS
from beatprint.io.atomic import atomic_dir, atomic_file
from beatprint.measures.events import EVENT_COLUMNS

KEY = "recording"
SUMMARY = "summary"
TRENDS = "trends"  # whose columns depend on the leads
PARTS_FOLDER = ".parts"
_FORMAT = {b"beatprint_format_version": b"1"}
_ROW_GROUP = 100_000  # rows, that are held in memory at a time
_TYPES = {"object": pa.string(), "float64": pa.float64(), "int64": pa.int64(), "Int64": pa.int64(), "bool": pa.bool_()}
_COLUMNS = {
    **COLUMNS,
    "events": EVENT_COLUMNS,
    SUMMARY: dict.fromkeys(["input", "status", "reason"], "object")
    | COHORT_COLUMNS
    | dict.fromkeys(["model", "source", "identity"], "object"),
}
TABLES = tuple(_COLUMNS)  # the summary comes last, as its rows mark recordings as finished


class Stored(NamedTuple):
    """A recording's key, and a digest of all that its rows depend on; empty if it failed."""

    key: str
    identity: str


def table_path(folder: Path, name: str) -> Path:
    """Return the file of one of the `TABLES`, or of the `TRENDS`."""
    return folder / f"{name}.parquet"


def has_trends(folder: Path) -> bool:
    """Whether the folder or a part has the trends. Raise if another file is in their place."""
    return any(_exists(table_path(holder, TRENDS)) for holder in (folder, *_parts(folder)))


def read_stored(folder: Path) -> dict[str, Stored]:
    """Return what the tables and the parts hold, by the URI of each recording's file."""
    missing = [name for name in TABLES if not _exists(table_path(folder, name))]
    parts = _parts(folder)
    if missing and len(missing) < len(TABLES) and not parts:
        raise BeatprintError(
            f"{table_path(folder, missing[0])}: is missing; put it back, or delete the other tables to start afresh"
        )
    stored: dict[str, Stored] = {}
    for holder in parts if missing else [folder, *parts]:
        for rows in _read_rows(holder, SUMMARY, ["source", KEY, "identity"]):
            sources, keys, identities = (column.to_pylist() for column in rows.columns)
            stored.update(zip(sources, map(Stored, keys, identities), strict=True))
    return stored


def write_part(
    folder: Path, summary: Sequence[Mapping[str, Any]], tables: Mapping[str, Mapping[str, pd.DataFrame]]
) -> None:
    """Store a group: a row of the summary for each recording, and by key the other tables of those that succeeded."""
    if not summary:
        return
    with atomic_dir(folder / PARTS_FOLDER / f"{time.time_ns():020}-{secrets.token_hex(4)}") as staging:
        pq.write_table(pa.Table.from_pylist(list(summary), _schema(SUMMARY)), table_path(staging, SUMMARY))
        for name in TABLES[:-1]:
            rows = _schema(name).empty_table()
            if filled := {key: own[name] for key, own in tables.items() if len(own[name])}:
                joined = pd.concat(filled, names=[KEY, None]).reset_index(KEY)
                rows = pa.Table.from_pandas(joined, _schema(name), preserve_index=False, nthreads=1)
            pq.write_table(rows, table_path(staging, name))
        if trends := {key: own[TRENDS] for key, own in tables.items() if TRENDS in own}:
            pq.write_table(_trend_rows(trends), table_path(staging, TRENDS))


def _trend_rows(by_key: Mapping[str, pd.DataFrame]) -> pa.Table:
    joined = pd.concat(by_key, names=[KEY, None]).reset_index(KEY)
    fields = [(column, _TYPES.get(str(kind), pa.string())) for column, kind in joined.dtypes.items()]
    return pa.Table.from_pandas(joined, pa.schema(fields, _FORMAT), preserve_index=False, nthreads=1)


def merge_parts(folder: Path) -> None:
    """Move the parts into the tables. A recording's rows replace any that it had."""
    parts = _parts(folder)
    if not parts:
        return
    # The keys of each part that a later part holds too, and all the keys.
    newer: set[str] = set()
    replaced = {}
    for part in reversed(parts):
        keys = {key for rows in _read_rows(part, SUMMARY, [KEY]) for key in rows[KEY].to_pylist()}
        replaced[part] = keys & newer
        newer |= keys
    replaced[folder] = newer

    if holders := [each for each in (folder, *parts) if _is_ours(table_path(each, TRENDS))]:
        schema = pa.unify_schemas([pq.read_schema(table_path(each, TRENDS)) for each in holders])
        _merge_table(folder, TRENDS, schema.with_metadata(_FORMAT), {each: replaced[each] for each in holders})
    for name in TABLES:
        holders = [folder, *parts] if table_path(folder, name).exists() else parts
        _merge_table(folder, name, _schema(name), {each: replaced[each] for each in holders})
    # Out of sight in one step, since an older part that outlived a newer one would be merged again.
    merged = (folder / PARTS_FOLDER).rename(folder / f".partial-{secrets.token_hex(6)}")
    shutil.rmtree(merged, ignore_errors=True)


def _merge_table(folder: Path, name: str, schema: pa.Schema, replaced: Mapping[Path, set[str]]) -> None:
    """Write a table anew from each holder's rows, but for those of its `replaced` keys."""
    with atomic_file(table_path(folder, name)) as staging, pq.ParquetWriter(staging, schema) as writer:
        pieces = (rows for holder, keys in replaced.items() for rows in _rows_without(holder, name, schema, keys))
        _write_row_groups(writer, pieces)


def _schema(name: str) -> pa.Schema:
    fields = [(column, _TYPES[kind]) for column, kind in ({KEY: "object"} | _COLUMNS[name]).items()]
    return pa.schema(fields, _FORMAT)


def _parts(folder: Path) -> list[Path]:
    """Return the whole parts, the oldest first."""
    return sorted((folder / PARTS_FOLDER).glob("[0-9]*"))


def _exists(path: Path) -> bool:
    """Whether a table is there. Raise if another file is in its place."""
    if path.exists() and not _is_ours(path):
        raise BeatprintError(f"{path}: is damaged, or beatprint did not write it; move it, or choose another folder")
    return path.exists()


def _is_ours(path: Path) -> bool:
    try:
        schema = pq.read_schema(path)
    except (pa.ArrowException, OSError):
        return False
    is_known = path.stem == TRENDS or set(schema) <= set(_schema(path.stem))  # an earlier release wrote fewer columns
    return is_known and _FORMAT.items() <= (schema.metadata or {}).items()


def _read_rows(holder: Path, name: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    try:
        with pq.ParquetFile(table_path(holder, name)) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, columns, use_threads=False)
    except pa.ArrowException:
        remedy = "delete its folder" if holder.parent.name == PARTS_FOLDER else "move the tables away"
        raise BeatprintError(f"{table_path(holder, name)}: is damaged; {remedy}, and run the command again") from None


def _rows_without(holder: Path, name: str, schema: pa.Schema, keys: set[str]) -> Iterator[pa.Table]:
    unwanted = pa.array(keys, pa.string())
    for rows in _read_rows(holder, name):
        rows = pa.concat_tables([schema.empty_table(), rows], promote_options="default")  # with any new columns
        yield rows.filter(pc.invert(pc.is_in(rows[KEY], unwanted))) if keys else rows


def _write_row_groups(writer: pq.ParquetWriter, pieces: Iterator[pa.Table]) -> None:
    group: list[pa.Table] = []
    rows = 0
    for piece in pieces:
        group.append(piece)
        rows += len(piece) + _ROW_GROUP // 1000  # even an empty piece takes memory
        if rows >= _ROW_GROUP:
            writer.write_table(pa.concat_tables(group))
            group = []
            rows = 0
    if group:
        writer.write_table(pa.concat_tables(group))
