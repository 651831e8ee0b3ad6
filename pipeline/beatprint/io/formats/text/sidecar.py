"""The JSON sidecar of a BIDS physiological recording, which holds the rate and the headings that its table lacks."""

import json
import os
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from beatprint.io.formats.source import UnreadableError
from beatprint.io.formats.tables.table import Heading, RawTable

_MAX_BYTES = 1 << 20
_MAX_LEVELS = 3  # from a recording's folder up through its session's and its subject's to the data set's


def is_sidecar(candidate: PurePath, table: PurePath) -> bool:
    """Whether a file describes a table: it has the same name, or by BIDS's rule of inheritance a part of that name."""
    if candidate.suffix != ".json" or candidate.parent not in table.parents[: _MAX_LEVELS + 1]:
        return False
    if candidate.parent == table.parent and candidate.stem == _stem(table):
        return True
    own_parts = candidate.stem.split("_")
    return _is_physio(table) and own_parts[-1] == "physio" and set(own_parts) <= set(_stem(table).split("_"))


def find_sidecars(table: Path) -> list[Path]:
    """The sidecars of a table, the most general first."""
    if not _is_physio(table):
        namesake = table.with_name(f"{_stem(table)}.json")
        return [namesake] if namesake != table and namesake.is_file() and _describes_a_table(namesake) else []
    table = Path(os.path.abspath(table))  # noqa: PTH100, since a data set may be kept as links
    candidates = (file for folder in table.parents[: _MAX_LEVELS + 1] for file in folder.glob("*physio.json"))
    sidecars = [file for file in candidates if is_sidecar(file, table)]
    return sorted(sidecars, key=lambda file: (len(file.parts), len(file.name)))


def apply_sidecars(raw: RawTable, table: Path) -> RawTable:
    """Complete a table with the rate, the names and the units in its sidecars."""
    about: dict[str, Any] = {}
    for sidecar in find_sidecars(table):
        about |= _load(sidecar)
    fs = about.get("SamplingFrequency")
    if isinstance(fs, int | float) and 0 < fs < 1e9:
        raw = replace(raw, fs=raw.fs or float(fs), is_fs_nominal=raw.fs is None)
    names = about.get("Columns")
    if not isinstance(names, list):
        return raw
    if len(names) == len(raw.headings):
        headings = [
            old if old.name else _heading(str(name), about) for old, name in zip(raw.headings, names, strict=True)
        ]
        return replace(raw, headings=headings, has_channels_in_columns=True)
    if _is_physio(table) and not any(heading.name for heading in raw.headings):
        raise UnreadableError(
            f"has {len(raw.headings)} columns, but its sidecar names {len(names)}; correct the sidecar"
        )
    return raw


def _heading(name: str, about: dict[str, Any]) -> Heading:
    details = about.get(name)
    return Heading(name, str(details.get("Units", "")) if isinstance(details, dict) else "")


def _load(sidecar: Path) -> dict[str, Any]:
    try:
        about = json.loads(sidecar.read_bytes()) if sidecar.stat().st_size <= _MAX_BYTES else None
    except (OSError, ValueError, RecursionError):
        about = None
    if not isinstance(about, dict):
        raise UnreadableError(f"its sidecar {sidecar.name} is not a JSON object; correct it")
    return about


def _describes_a_table(file: Path) -> bool:
    try:
        return "SamplingFrequency" in _load(file)
    except UnreadableError:
        return False


def _stem(table: PurePath) -> str:
    return PurePath(table.name.removesuffix(".gz")).stem


def _is_physio(table: PurePath) -> bool:
    return _stem(table).endswith("_physio")
