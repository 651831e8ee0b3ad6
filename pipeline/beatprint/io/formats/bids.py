"""What BIDS says of a file by its name, and the files that go with one: its JSON sidecars, and its table of events."""

import csv
import json
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, TypeVar

from beatprint.io.formats.signatures import header_text
from beatprint.io.formats.source import Marker, Source, UnreadableError

DESCRIPTION = "dataset_description.json"  # which marks a data set's folder

_MAX_SIDECAR_BYTES = 1 << 20
_MAX_LEVELS = 3  # from a recording's folder up through its session's and its subject's to the data set's
_OTHER_TABLE = re.compile(
    r"participants\.tsv|(sub|task)-.*_(events|scans|sessions|channels|electrodes|stim|physioevents|beh)\.tsv(\.gz)?",
    re.IGNORECASE,
)
_ECG_TABLE = re.compile(r"_physio\.|ecg|ekg|cardiac", re.IGNORECASE)
_NOT_GIVEN = ("", "n/a")

_Path = TypeVar("_Path", bound=PurePath)


def is_physio(table: PurePath) -> bool:
    """Whether a file is named as a physiological recording, which may be of any signal."""
    return _stem(table).endswith("_physio")


def is_other_table(name: str, in_data_set: bool) -> bool:
    """Whether a file's name says that it is a table of something else than an ECG."""
    is_table = name.endswith((".tsv", ".tsv.gz"))
    return bool(_OTHER_TABLE.fullmatch(name)) or (in_data_set and is_table and not _ECG_TABLE.search(name))


def companions(file: PurePath, candidates: Iterable[_Path]) -> list[_Path]:
    """The sidecars and the tables of events that may apply to a file, the most general first.

    One applies by having the file's name, or by BIDS's rule of inheritance a part of that name.
    """
    parts = set(_stem(file).split("_"))

    def applies(candidate: PurePath) -> bool:
        *entities, kind = candidate.name.split("_")
        is_inherited = candidate.parent in file.parents[: _MAX_LEVELS + 1] and set(entities) <= parts
        if kind == "events.tsv":
            return is_inherited and file.name.startswith("sub-")
        is_namesake = candidate == file.with_name(f"{_stem(file)}.json")
        return is_namesake or (kind == "physio.json" and is_inherited and is_physio(file))

    found = (candidate for candidate in candidates if candidate != file and applies(candidate))
    return sorted(found, key=lambda candidate: (len(candidate.parts), len(candidate.name)))


def find_sidecars(table: Path) -> list[Path]:
    """The sidecars of a table, the most general first. Outside BIDS, that is a namesake which gives a rate."""
    if is_physio(table):
        return _find(table, "*physio.json")
    namesake = table.with_name(f"{_stem(table)}.json")
    try:
        return [namesake] if namesake != table and "SamplingFrequency" in _load(namesake) else []
    except UnreadableError:
        return []


def find_events(file: Path) -> list[Path]:
    """The nearest table of events that applies to a recording, if there is one."""
    return _find(file, "*events.tsv")[-1:] if file.name.startswith("sub-") else []


def read_sidecars(table: Path) -> dict[str, Any]:
    """What the sidecars of a table say."""
    about: dict[str, Any] = {}
    for sidecar in find_sidecars(table):
        about |= _load(sidecar)
    return about


def with_events(source: Source, file: Path) -> Source:
    """The source with the events of its recording as markers. A faulty table of them costs only the markers."""
    for table in find_events(file):
        try:
            start_s = float(read_sidecars(file).get("StartTime", 0)) if is_physio(file) else 0.0
            return source.with_markers([marker.moved(1, -start_s) for marker in _read_events(table)])
        except (OSError, ValueError, TypeError, KeyError, OverflowError, csv.Error):
            remark = f"the events in {table.name} are left out; give their onsets, and any StartTime, in seconds"
            return replace(source, remarks=(*source.remarks, remark))
    return source


def _read_events(table: Path) -> Iterator[Marker]:
    for row in csv.DictReader(header_text(table.read_bytes()).splitlines(), delimiter="\t", restval=""):
        if row["onset"].strip() not in _NOT_GIVEN:
            onset_s = float(row["onset"].replace(",", "."))
            duration_s = float(_first_given(row, "duration").replace(",", ".") or 0)
            yield Marker(onset_s, onset_s + duration_s, _first_given(row, "trial_type", "value"))


def _first_given(row: dict[str, str], *columns: str) -> str:
    cells = (row.get(column, "").strip() for column in columns)
    return next((cell for cell in cells if cell not in _NOT_GIVEN), "")


def _find(file: Path, pattern: str) -> list[Path]:
    file = Path(os.path.abspath(file))  # noqa: PTH100, since a data set may be kept as links
    candidates = (candidate for folder in file.parents[: _MAX_LEVELS + 1] for candidate in folder.glob(pattern))
    return companions(file, candidates)


def _load(sidecar: Path) -> dict[str, Any]:
    try:
        is_small = sidecar.is_file() and sidecar.stat().st_size <= _MAX_SIDECAR_BYTES
        about = json.loads(sidecar.read_bytes()) if is_small else None
    except (OSError, ValueError, RecursionError):
        about = None
    if not isinstance(about, dict):
        raise UnreadableError(f"its sidecar {sidecar.name} is not a JSON object; correct it")
    return about


def _stem(file: PurePath) -> str:
    return PurePath(file.name.removesuffix(".gz")).stem
