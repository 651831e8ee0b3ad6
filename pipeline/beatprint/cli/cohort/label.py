"""Label every recording that some paths name, and tell the user how it went."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from beatprint.cli.cohort.inputs import assign_output_dirs, find_inputs
from beatprint.cli.cohort.table import COHORT_FILE, INDEX_FILE, write_cohort
from beatprint.cli.cohort.task import (
    Settings,
    Task,
    TaskResult,
    earlier_result,
    for_cluster,
    prefix_path,
    read_summary,
    run_task,
    without_path,
)
from beatprint.cli.cohort.workers import Arrivals, WorkerDied, run_in_processes
from beatprint.cli.folders import check_writable
from beatprint.core.errors import BeatprintError
from beatprint.results.outputs import REPORT_FILE
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.progress import print_result, print_status, progress_bar


def label_paths(
    paths: Sequence[Path], out: Path, settings: Settings, *, jobs: int = 1, scheduler: str | None = None
) -> int:
    """Label files and folders into ``out/<name>/``, skipping what is finished. Return how many inputs failed."""
    inputs = find_inputs(paths, fs=settings.fs, lead=settings.lead)
    folders = assign_output_dirs(inputs, out)
    tasks = [Task(item.path, folder, settings) for item, folder in zip(inputs, folders, strict=True)]
    is_cohort = len(inputs) > 1 or not (inputs[0].error or inputs[0].path in paths)

    results = {}
    for index, item in enumerate(inputs):
        known = TaskResult(item.error) if item.error else earlier_result(tasks[index])
        if known:
            results[index] = known
    skipped = sum(not result.error for result in results.values())
    if skipped:
        which = f"{skipped:,} of {len(tasks):,} recordings" if is_cohort else str(inputs[0].path)
        print_status(f"Skipping {which}: already labelled with this model and these settings.")
    for result in results.values():
        print_problems(result)

    pending = {index: task for index, task in enumerate(tasks) if index not in results}
    results |= _run(pending, jobs, scheduler, lists_each=is_cohort)
    in_order = [results[index] for index in range(len(tasks))]

    if is_cohort:
        _write_cohort_summary(tasks, in_order, out)
    elif not in_order[0].error:
        print_result(f"{in_order[0].description}\nTables: {tasks[0].folder}")
        if settings.report:
            print_result(f"Report: {tasks[0].folder / REPORT_FILE}")
    return sum(bool(result.error) for result in in_order)


def _run(tasks: dict[int, Task], jobs: int, scheduler: str | None, *, lists_each: bool) -> dict[int, TaskResult]:
    if not tasks:
        return {}
    indices = list(tasks)
    check_writable(tasks[indices[0]].folder.parent)
    results = {}
    with (
        progress_bar(f"{len(tasks):,} recordings", len(tasks), shown=len(tasks) > 1) as advance_to,
        closing(_results(list(tasks.values()), jobs, scheduler)) as arriving,
    ):
        for number, result in arriving:
            index = indices[number]
            if isinstance(result, WorkerDied):
                result = TaskResult(prefix_path(tasks[index].path, result.reason))
            if result.stops_run:
                raise BeatprintError(result.error)
            if lists_each and not result.error:
                print_status(result.description.partition("\n")[0])  # its rate and leads, for the user to check
            print_problems(result)
            results[index] = result
            advance_to(len(results))
    return results


def _results(tasks: list[Task], jobs: int, scheduler: str | None) -> Arrivals[TaskResult]:
    if scheduler is not None:
        from beatprint.cli.cohort.cluster import run_on_cluster

        absolute = [Task(task.path.absolute(), task.folder.absolute(), for_cluster(task.settings)) for task in tasks]
        return run_on_cluster(run_task, absolute, address=scheduler)
    if (jobs := min(jobs, len(tasks))) == 1:
        return _one_by_one(tasks)
    threads = max(1, usable_cores() // jobs)
    settings = replace(tasks[0].settings, threads=threads)
    shared = [replace(task, settings=settings, announces=task is tasks[0]) for task in tasks]
    return run_in_processes(run_task, shared, jobs=jobs, threads=threads)


def _one_by_one(tasks: list[Task]) -> Arrivals[TaskResult]:
    for number, task in enumerate(tasks):
        with progress_bar(task.path.name, 1.0) as advance_to:
            result = run_task(replace(task, announces=True), advance_to)
        yield number, result


def print_problems(result: TaskResult) -> None:
    """Show a result's warnings and its error."""
    for warning in result.warnings:
        print_status(f"warning: {warning}")
    if result.error:
        print_status(f"error: {result.error}")


def _write_cohort_summary(tasks: list[Task], results: list[TaskResult], out: Path) -> None:
    report = tasks[0].settings.report
    write_cohort(map(_entry, tasks, results), out, report=report)
    failed = sum(bool(result.error) for result in results)
    beats = sum(result.beats for result in results)
    counts = f"Labelled {len(tasks) - failed:,} of {len(tasks):,} recordings, with {beats:,} beats"
    print_result(f"{counts}; {failed:,} failed." if failed else f"{counts}.")
    print_result(f"Summary: {out / COHORT_FILE}" + (f"\nReports: {out / INDEX_FILE}" if report else ""))


def _entry(task: Task, result: TaskResult) -> dict[str, Any]:
    messages = [result.error] if result.error else result.warnings
    reasons = [without_path(task.path, text) for text in messages]
    entry = {"input": str(task.path), "reason": " | ".join(reasons)}
    if result.error:
        return entry | {"status": "failed", "folder": "", "summary": None}
    return entry | {"status": "ok", "folder": task.folder.name, "summary": read_summary(task)}
