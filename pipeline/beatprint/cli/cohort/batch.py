"""Label a batch of files, and store it as a part of a cohort's tables."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from beatprint.cli.cohort.inputs import Input
from beatprint.cli.cohort.parquet import KEY, write_part
from beatprint.cli.cohort.table import flatten_summary
from beatprint.cli.cohort.task import Settings, TaskResult, identity_of, model_of, prefix_path, without_path
from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.messages import collected_warnings, describe_error
from beatprint.core.recording import Recording
from beatprint.core.tables import COLUMNS
from beatprint.core.text_safety import printable
from beatprint.engine.many import Outcome, label_each
from beatprint.io.reading import open_recording, source_files
from beatprint.measures.events import find_events
from beatprint.measures.summary import summarize_tables
from beatprint.results.result import Result


class Member(NamedTuple):
    """An input, its key in the tables, and whether they hold a result for it. A failure never replaces a result."""

    key: str
    item: Input
    has_result: bool


@dataclass(frozen=True)
class BatchTask:
    """Some inputs, whose paths count from `here`, and the folder of the tables."""

    members: Sequence[Member]
    here: Path
    folder: Path
    settings: Settings
    announces: bool = False


def digest_of(path: Path, settings: Settings) -> str:
    """Return a digest of all that a recording's rows depend on."""
    identity = identity_of(source_files(path), settings)
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:32]


def run_batch(task: BatchTask) -> list[TaskResult]:
    """Label and store. An error becomes its recording's result, so that one bad file does not stop the rest."""
    if task.announces:
        announce_compiling()
    digests: dict[int, str] = {}
    remarks: dict[int, list[str]] = {}

    def opened() -> Iterator[Recording | Exception]:
        for number, member in enumerate(task.members):
            path = task.here / member.item.path
            with collected_warnings() as remarks[number]:
                try:
                    digests[number] = digest_of(path, task.settings)  # first, in case the file changes meanwhile
                    recording: Recording | Exception = open_recording(
                        path, fs=task.settings.fs, lead=task.settings.lead
                    )
                except Exception as error:
                    recording = error
            yield recording

    try:
        results = []
        rows = []
        tables = {}
        for number, outcome in enumerate(label_each(opened(), model_of(task.settings), task.settings.threads)):
            member = task.members[number]
            result, figures, own_tables = _conclude(task.here / member.item.path, outcome, remarks[number])
            results.append(result)
            if not result.error:
                rows.append(summary_row(member, result, task) | figures | {"identity": digests[number]})
                tables[member.key] = own_tables
            elif not member.has_result:
                rows.append(summary_row(member, result, task))
        write_part(task.folder, rows, tables)
    except Exception as error:
        return [TaskResult(describe_error(error), stops_run=True)] * len(task.members)
    return results


def summary_row(member: Member, result: TaskResult, task: BatchTask) -> dict[str, Any]:
    """Return what the summary says of an input, but for its figures."""
    messages = [result.error] if result.error else result.warnings
    return {
        KEY: member.key,
        "input": printable(member.item.path),
        "status": "failed" if result.error else "ok",
        "reason": printable(" | ".join(without_path(task.here / member.item.path, text) for text in messages)),
        "model": task.settings.model_digest,
        "source": member.item.source.as_uri(),
        "identity": "",
    }


def _conclude(
    path: Path, outcome: Outcome, remarks: list[str]
) -> tuple[TaskResult, dict[str, Any], dict[str, pd.DataFrame]]:
    warnings = [prefix_path(path, text) for text in (*remarks, *outcome.doubts)]
    try:
        if not isinstance(labels := outcome.result, Result):
            raise labels
        tables = {name: getattr(labels, name) for name in COLUMNS} | {"events": find_events(labels)}
        figures = flatten_summary(summarize_tables(labels, tables["events"]))
    except Exception as error:
        return TaskResult(prefix_path(path, describe_error(error)), warnings=warnings), {}, {}
    return TaskResult(warnings=warnings, beats=len(labels.beats)), figures, tables
