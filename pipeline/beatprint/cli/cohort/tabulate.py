"""Label a cohort into a few tables, a group of recordings at a time, and tell the user how it went."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from beatprint.cli.cohort.inputs import Input, assign_names, find_inputs
from beatprint.cli.cohort.parquet import (
    KEY,
    TABLES,
    TRENDS,
    Stored,
    has_trends,
    merge_parts,
    read_stored,
    table_path,
    write_part,
)
from beatprint.cli.cohort.table import flatten_summary
from beatprint.cli.cohort.task import Settings, TaskResult, identity_of, label_group, label_groups
from beatprint.cli.folders import check_writable
from beatprint.core.errors import BeatprintError
from beatprint.core.tables import COLUMNS
from beatprint.core.text_safety import printable
from beatprint.io.locking import locked
from beatprint.io.reading import source_files
from beatprint.measures.events import find_events
from beatprint.measures.summary import summarize_window
from beatprint.measures.window import Window
from beatprint.results.markers import trends_to_write
from beatprint.results.result import Result
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.progress import print_result, print_status

# A group takes a few seconds, which is the most that a worker loses when it is killed.
_GROUP_RECORDINGS = 64
_GROUP_BYTES = 16 << 20
_GROUPS_FOR_A_JOB = 2  # that repay its start


def tabulate_paths(paths: Sequence[Path], settings: Settings) -> int:
    """Label files and folders into the tables, skipping what they hold. Return how many inputs failed."""
    folder = settings.out
    inputs = find_inputs(paths, settings.reading)
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        failed = _add_to_tables(inputs, settings)
    counts = f"Labelled {len(inputs) - failed:,} of {len(inputs):,} recordings"
    print_result(f"{counts}; {failed:,} failed." if failed else f"{counts}.")
    names = sorted([*TABLES, TRENDS] if settings.trends and has_trends(folder) else TABLES)
    print_result(f"Tables in {folder}: {', '.join(table_path(folder, name).name for name in names)}")
    return failed


def _add_to_tables(inputs: list[Input], settings: Settings) -> int:
    stored = read_stored(settings.out)
    earlier = [stored.get(item.source.as_uri(), Stored("", "")) for item in inputs]
    named = assign_names(inputs, [each.key for each in earlier], taken=[each.key for each in stored.values()])
    digests = {item: each.identity for item, each in zip(named, earlier, strict=True) if each.identity}
    pending = [item for item in named if not (item in digests and _is_done(item, digests[item], settings))]
    if settings.trends and not has_trends(settings.out):
        pending = named
    if skipped := len(inputs) - len(pending):
        print_status(
            f"Skipping {skipped:,} of {len(inputs):,} recordings: already labelled with this model and these settings."
        )

    groups = _cut_groups(pending)
    if settings.jobs is None:  # a long recording uses every core by itself
        full_groups = sum(len(group) == _GROUP_RECORDINGS for group in groups)
        settings = replace(settings, jobs=min(usable_cores(), full_groups // _GROUPS_FOR_A_JOB))
    failures = {item: result for item, result in label_groups(_label, groups, settings) if result.error}
    # A failure never replaces a result.
    write_part(settings.out, [_row(item, failures[item], settings) for item in failures if item not in digests], {})
    merge_parts(settings.out)
    return len(failures)


def _label(settings: Settings, group: list[Input]) -> list[TaskResult]:
    """Label a group, and store those that succeed as a part of the tables."""
    rows = []
    tables = {}

    def keep(item: Input, labels: Result, identity: dict[str, Any], warnings: list[str]) -> TaskResult:
        events = find_events(labels)
        figures = flatten_summary(summarize_window(Window.whole(labels), events))
        own = {name: getattr(labels, name) for name in COLUMNS} | {"events": events}
        if settings.trends:
            own[TRENDS] = trends_to_write(labels, settings.trends, marker_text=settings.marker_text)
        result = TaskResult(warnings=warnings)
        rows.append(_row(item, result, settings) | figures | {"identity": _digest(identity)})
        tables[item.name] = own
        return result

    results = label_group(group, settings, keep)
    write_part(settings.out, rows, tables)
    return results


def _row(item: Input, result: TaskResult, settings: Settings) -> dict[str, Any]:
    """Return what the summary says of an input, but for its figures."""
    return {
        KEY: item.name,
        "input": printable(item.path),
        **{column: printable(text) for column, text in result.entry.items()},
        "model": settings.model_digest,
        "source": item.source.as_uri(),
        "identity": "",
    }


def _digest(identity: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:32]


def _is_done(item: Input, stored_digest: str, settings: Settings) -> bool:
    with suppress(BeatprintError, OSError):
        return stored_digest == _digest(identity_of(item.path, settings))
    return False


def _cut_groups(inputs: list[Input]) -> list[list[Input]]:
    groups: list[list[Input]] = []
    total = 0
    for item in inputs:
        size = _size(item.path)
        if not groups or len(groups[-1]) == _GROUP_RECORDINGS or total + size > _GROUP_BYTES:
            groups.append([])
            total = 0
        groups[-1].append(item)
        total += size
    return groups


def _size(path: Path) -> int:
    with suppress(BeatprintError, OSError):  # its worker will say what is wrong
        return sum(file.stat().st_size for file in source_files(path) if file.suffix.lower() != ".zip")
    return 0
