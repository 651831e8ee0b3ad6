"""Label a cohort into a few tables, a batch of recordings at a time, and tell the user how it went."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from beatprint.cli.cohort.batch import BatchTask, Member, digest_of, run_batch, summary_row
from beatprint.cli.cohort.inputs import assign_names, find_inputs
from beatprint.cli.cohort.label import print_problems
from beatprint.cli.cohort.parquet import TABLES, Stored, merge_parts, read_stored, table_path, write_part
from beatprint.cli.cohort.task import Settings, TaskResult, for_cluster, prefix_path
from beatprint.cli.cohort.workers import Arrivals, WorkerDied, run_in_processes
from beatprint.cli.folders import check_writable
from beatprint.core.errors import BeatprintError
from beatprint.io.reading import source_files
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.progress import print_result, print_status, progress_bar

# A batch takes a few seconds, which is the most that a worker loses when it is killed.
_BATCH_RECORDINGS = 64
_BATCH_BYTES = 16 << 20
_BATCHES_FOR_A_JOB = 2  # that repay its start


def tabulate_paths(
    paths: Sequence[Path], folder: Path, settings: Settings, *, jobs: int | None = None, scheduler: str | None = None
) -> int:
    """Label files and folders into the tables in `folder`, skipping what they hold. Return how many inputs failed."""
    stored = read_stored(folder)
    inputs = find_inputs(paths, fs=settings.fs, lead=settings.lead)
    earlier = [stored.get(item.source.as_uri(), Stored("", "")) for item in inputs]
    keys = assign_names(inputs, [each.key for each in earlier], taken=[each.key for each in stored.values()])
    members = map(Member, keys, inputs, (bool(each.identity) for each in earlier))
    pending = [member for member, own in zip(members, earlier, strict=True) if not _is_done(member, own, settings)]
    if skipped := len(inputs) - len(pending):
        print_status(
            f"Skipping {skipped:,} of {len(inputs):,} recordings: already labelled with this model and these settings."
        )

    failed = 0
    if pending:
        check_writable(folder)
        template = BatchTask([], Path(), folder, settings)
        if scheduler is not None:
            template = BatchTask([], Path.cwd(), folder.absolute(), for_cluster(settings))
        with progress_bar(f"{len(pending):,} recordings", len(pending)) as advance_to:
            for done, result in enumerate(_label(pending, template, jobs, scheduler), 1):
                print_problems(result)
                failed += bool(result.error)
                advance_to(done)
    merge_parts(folder)

    counts = f"Labelled {len(inputs) - failed:,} of {len(inputs):,} recordings"
    print_result(f"{counts}; {failed:,} failed." if failed else f"{counts}.")
    print_result(f"Tables in {folder}: {', '.join(table_path(folder, name).name for name in sorted(TABLES))}")
    return failed


def _is_done(member: Member, stored: Stored, settings: Settings) -> bool:
    with suppress(BeatprintError, OSError):
        return bool(stored.identity) and stored.identity == digest_of(member.item.path, settings)
    return False


def _label(pending: list[Member], template: BatchTask, jobs: int | None, scheduler: str | None) -> Iterator[TaskResult]:
    """Yield each recording's result. If a batch kills its worker, its recordings are tried one by one."""
    failures = [(member, TaskResult(member.item.error)) for member in pending if member.item.error]
    batches = _cut_batches([member for member in pending if not member.item.error])
    if jobs is None:  # a long recording uses every core by itself
        jobs = min(usable_cores(), sum(len(batch) == _BATCH_RECORDINGS for batch in batches) // _BATCHES_FOR_A_JOB)
    in_workers = min(jobs, len(batches)) > 1
    while batches:
        tasks = [replace(template, members=batch, announces=not number) for number, batch in enumerate(batches)]
        batches = []
        with closing(_run(tasks, jobs if in_workers else 1, scheduler)) as arriving:
            for number, results in arriving:
                members = tasks[number].members
                if not isinstance(results, WorkerDied):
                    if results[0].stops_run:
                        raise BeatprintError(results[0].error)
                    yield from results
                elif len(members) > 1:
                    batches += [[member] for member in members]
                else:
                    failures.append((members[0], TaskResult(prefix_path(members[0].item.path, results.reason))))
    if rows := [summary_row(member, result, template) for member, result in failures if not member.has_result]:
        write_part(template.folder, rows, {})
    yield from (result for _, result in failures)


def _cut_batches(members: list[Member]) -> list[list[Member]]:
    batches: list[list[Member]] = []
    total = 0
    for member in members:
        size = _size(member.item.path)
        if not batches or len(batches[-1]) == _BATCH_RECORDINGS or total + size > _BATCH_BYTES:
            batches.append([])
            total = 0
        batches[-1].append(member)
        total += size
    return batches


def _size(path: Path) -> int:
    with suppress(BeatprintError, OSError):  # its worker will say what is wrong
        return sum(file.stat().st_size for file in source_files(path) if file.suffix.lower() != ".zip")
    return 0


def _run(tasks: list[BatchTask], jobs: int, scheduler: str | None) -> Arrivals[list[TaskResult]]:
    if scheduler is not None:
        from beatprint.cli.cohort.cluster import run_on_cluster

        return run_on_cluster(run_batch, tasks, address=scheduler)
    if jobs == 1:
        return ((number, run_batch(task)) for number, task in enumerate(tasks))
    threads = max(1, usable_cores() // jobs)
    shared = [replace(task, settings=replace(task.settings, threads=threads)) for task in tasks]
    return run_in_processes(run_batch, shared, jobs=jobs, threads=threads)
