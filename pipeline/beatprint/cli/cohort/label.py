"""Label every recording that some paths name, and tell the user how it went."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from beatprint.api.export import COHORT_FILE, INDEX_FILE, REPORT_FILE, write_cohort
from beatprint.cli.cohort.inputs import assign_output_dirs, find_inputs
from beatprint.cli.cohort.task import Settings, Task, TrialResult, finished, naming, read_summary, run_task
from beatprint.cli.cohort.workers import WorkerDied, run_in_processes, run_on_cluster
from beatprint.cli.folders import check_writable
from beatprint.core.errors import BeatprintError
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.progress import print_status, progress_bar, show

Results = Generator[tuple[int, TrialResult | WorkerDied], None, None]


def label_paths(
    paths: Sequence[Path], out: Path, settings: Settings, *, jobs: int = 1, scheduler: str | None = None
) -> int:
    """Label files and folders into ``out/<name>/``, skipping what is finished. Return how many inputs failed."""
    inputs = find_inputs(paths)
    tasks = [
        Task(item.path, folder, settings) for item, folder in zip(inputs, assign_output_dirs(inputs, out), strict=True)
    ]
    is_cohort = len(inputs) > 1 or not (inputs[0].fault or inputs[0].path in paths)
    known = [
        TrialResult(item.fault) if item.fault else finished(task) for item, task in zip(inputs, tasks, strict=True)
    ]
    outcomes = {index: outcome for index, outcome in enumerate(known) if outcome}
    if skipped := sum(not outcome.fault for outcome in outcomes.values()):
        which = f"{skipped:,} of {len(tasks):,} recordings" if is_cohort else str(inputs[0].path)
        print_status(f"Skipping {which}: already labelled with this model and these settings.")
    for outcome in outcomes.values():
        _report_troubles(outcome)
    outcomes |= _run({index: task for index, task in enumerate(tasks) if index not in outcomes}, jobs, scheduler)
    in_order = [outcomes[index] for index in range(len(tasks))]
    if is_cohort:
        _close_cohort(tasks, in_order, out)
    elif not in_order[0].fault:
        show(f"{in_order[0].description}\nTables: {tasks[0].folder}")
        if settings.report:
            show(f"Report: {tasks[0].folder / REPORT_FILE}")
    return sum(bool(outcome.fault) for outcome in in_order)


def _run(tasks: dict[int, Task], jobs: int, scheduler: str | None) -> dict[int, TrialResult]:
    if not tasks:
        return {}
    indices, outcomes = list(tasks), {}
    check_writable(tasks[indices[0]].folder.parent)
    with (
        progress_bar(f"{len(tasks):,} recordings", len(tasks), shown=len(tasks) > 1) as advance_to,
        closing(_results(list(tasks.values()), jobs, scheduler)) as results,
    ):
        for number, result in results:
            index = indices[number]
            outcome = (
                TrialResult(naming(tasks[index].path, result.reason)) if isinstance(result, WorkerDied) else result
            )
            if outcome.disk_full:  # the rest would fail too
                raise BeatprintError(outcome.fault)
            _report_troubles(outcome)
            outcomes[index] = outcome
            advance_to(len(outcomes))
    return outcomes


def _results(tasks: list[Task], jobs: int, scheduler: str | None) -> Results:
    if scheduler is not None:
        return run_on_cluster(run_task, [_for_cluster(task) for task in tasks], address=scheduler)
    if (jobs := min(jobs, len(tasks))) == 1:
        return _one_by_one(tasks)
    threads = max(1, usable_cores() // jobs)
    settings = replace(tasks[0].settings, threads=threads)
    shared = [replace(task, settings=settings, announces=task is tasks[0]) for task in tasks]
    return run_in_processes(run_task, shared, jobs=jobs, threads=threads)


def _one_by_one(tasks: list[Task]) -> Results:
    for number, task in enumerate(tasks):
        with progress_bar(task.path.name, 1.0) as advance_to:
            outcome = run_task(replace(task, announces=True), advance_to)
        yield number, outcome


def _for_cluster(task: Task) -> Task:
    """A worker has a working folder of its own, and one thread for each task."""
    model = task.settings.model and task.settings.model.absolute()
    return Task(task.path.absolute(), task.folder.absolute(), replace(task.settings, model=model, threads=1))


def _report_troubles(outcome: TrialResult) -> None:
    for warning in outcome.warnings:
        print_status(f"warning: {warning}")
    if outcome.fault:
        print_status(f"error: {outcome.fault}")


def _close_cohort(tasks: list[Task], outcomes: list[TrialResult], out: Path) -> None:
    report = tasks[0].settings.report
    write_cohort(map(_entry, tasks, outcomes), out, report=report)
    failed, beats = sum(bool(outcome.fault) for outcome in outcomes), sum(outcome.beats for outcome in outcomes)
    counts = f"Labelled {len(tasks) - failed:,} of {len(tasks):,} recordings, with {beats:,} beats"
    show(f"{counts}; {failed:,} failed." if failed else f"{counts}.")
    show(f"Summary: {out / COHORT_FILE}" + (f"\nReports: {out / INDEX_FILE}" if report else ""))


def _entry(task: Task, outcome: TrialResult) -> dict[str, Any]:
    messages = [outcome.fault] if outcome.fault else outcome.warnings
    reasons = [text.removeprefix(f"{task.path}: ").removeprefix(f"{task.path.absolute()}: ") for text in messages]
    entry = {"input": str(task.path), "reason": " | ".join(reasons)}
    if outcome.fault:
        return entry | {"status": "failed", "folder": "", "summary": None}
    return entry | {"status": "ok", "folder": task.folder.name, "summary": read_summary(task)}
