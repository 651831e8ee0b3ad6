"""Label a cohort's inputs a group at a time: in this process, in several, or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from beatprint.cli.cohort.inputs import Input
from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.flags import Reading
from beatprint.cli.folders import check_writable
from beatprint.cli.messages import describe_error, is_disk_full, prefix_path, without_path
from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording
from beatprint.engine.many import label_each
from beatprint.io.reading import open_recording, source_files
from beatprint.model.model import Model, load_model
from beatprint.results.result import Result
from beatprint.runtime.progress import print_status, progress_bar
from beatprint.runtime.version import installed_version
from beatprint.runtime.warnings import collected_warnings, shorten_warnings
from beatprint.runtime.workers import Arrivals, WorkerDied, run_in_processes, threads_for_each


@dataclass(frozen=True)
class Settings:
    """What all the recordings of a run are labelled with, and where they go. The inputs' paths count from `here`."""

    out: Path
    model: Path | None
    model_digest: str
    reading: Reading
    report: bool = True
    trends: float | str | None = None
    marker_text: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    threads: int | None = None
    here: Path = Path()


@dataclass(frozen=True)
class TaskResult:
    """What became of an input. `error` is empty if it succeeded. The messages do not begin with its path."""

    error: str = ""
    warnings: list[str] = field(default_factory=list)
    description: str = ""
    beats: int = 0

    @property
    def entry(self) -> dict[str, str]:
        """What a cohort's summary says of it."""
        return {"status": "failed" if self.error else "ok", "reason": self.error or " | ".join(self.warnings)}


Work = Callable[[Settings, list[Input]], list[TaskResult]]  # labels and stores a group; must survive pickling
Keep = Callable[[Input, Result, dict[str, Any], list[str]], TaskResult]  # gets the identity and the warnings so far


def label_groups(work: Work, groups: list[list[Input]], settings: Settings) -> Iterator[tuple[Input, TaskResult]]:
    """Yield each input with its result as it is done, and show the progress and any problems."""
    if not groups:
        return
    check_writable(settings.out)
    count = sum(map(len, groups))
    with (
        progress_bar(f"{count:,} recordings", count, shown=count > 1) as advance_to,
        closing(_start(work, groups, settings)) as arriving,
    ):
        for done, (item, result) in enumerate(arriving, 1):
            if isinstance(result, WorkerDied):
                result = TaskResult(result.reason)
            yield item, result
            print_problems(item, result)
            advance_to(done)


def label_group(group: Sequence[Input], settings: Settings, keep: Keep) -> list[TaskResult]:
    """Label and keep each input. An error becomes its result, unless the rest would fail too."""
    identities = {}

    def open_input(item: Input) -> Recording:
        if item.error:
            raise BeatprintError(item.error)
        path = settings.here / item.path
        identities[item] = identity_of(path, settings)  # first, so that a file that changes meanwhile is labelled again
        return open_recording(path, **settings.reading)

    results = []
    model = model_of(settings.model, settings.model_digest)
    with progress_bar(group[0].path.name, 1.0, shown=len(group) == 1 and not settings.threads) as advance_to:
        outcomes = label_each(group, open_input, model, threads=settings.threads, progress=advance_to)
        for item, (labels, remarks) in zip(group, outcomes, strict=True):
            plain = partial(without_path, paths=(item.path, settings.here / item.path))
            with collected_warnings() as warnings:
                warnings += map(plain, remarks)
                try:
                    if isinstance(labels, Exception):
                        raise labels
                    result = keep(item, labels, identities[item], warnings)
                except Exception as error:
                    if is_disk_full(error):
                        raise BeatprintError(describe_error(error)) from None
                    result = TaskResult(plain(describe_error(error)))
            results.append(replace(result, warnings=warnings))
    return results


def print_problems(item: Input, result: TaskResult) -> None:
    """Show a result's warnings and its error."""
    for warning in result.warnings:
        print_status(f"warning: {prefix_path(item.path, warning)}")
    if result.error:
        print_status(f"error: {prefix_path(item.path, result.error)}")


def identity_of(path: Path, settings: Settings) -> dict[str, Any]:
    """Everything that the result depends on. A file goes by its size and times, so that a rerun need not read it."""
    stats = {file.name: file.stat() for file in source_files(path) if file.exists()}  # an archive stands for its files
    return {
        "beatprint_version": installed_version(),
        "model": settings.model_digest,
        **settings.reading,
        "trends": settings.trends,
        "marker_text": settings.marker_text,
        "files": {name: [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns] for name, stat in stats.items()},
    }


@cache
def model_of(folder: Path | None, digest: str) -> Model:
    """Return the run's model, which a worker loads once."""
    model = load_model(folder)
    if model.digest != digest:
        raise BeatprintError(
            "the model is not the one that this run began with; leave its folder unchanged, "
            "and install the same beatprint on every machine"
        )
    return model


def _start(work: Work, groups: list[list[Input]], settings: Settings) -> Arrivals[Input, TaskResult]:
    if settings.scheduler is not None:
        from beatprint.cli.cohort.cluster import run_on_cluster

        here = Path.cwd()  # a cluster's worker has a working folder of its own
        model = settings.model and here / settings.model
        remote = replace(settings, here=here, out=here / settings.out, model=model, threads=1)
        return run_on_cluster(partial(_work, work, remote, None), groups, settings.scheduler)
    jobs = min(settings.jobs or 1, len(groups))
    if jobs > 1:
        shared = replace(settings, threads=threads_for_each(jobs))
        return run_in_processes(partial(_work, work, shared, groups[0][0]), groups, jobs)
    announce_compiling()
    return (pair for group in groups for pair in zip(group, work(settings, group), strict=True))


def _work(work: Work, settings: Settings, first: Input | None, group: list[Input]) -> list[TaskResult]:
    """Of many workers, only the one that gets the first input says that kernels are compiled."""
    shorten_warnings()
    if first in group:
        announce_compiling()
    return work(settings, group)
