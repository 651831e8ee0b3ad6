"""Run a configured command once, or as a sweep that ends with one table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from beatprint.cli.folders import check_writable
from beatprint.cli.messages import describe_fault, shorten_warnings
from beatprint.cli.overrides import CliOverrides
from beatprint.cli.sweep import Run, experiment_sweep, is_for_hydra, launch, plan_runs
from beatprint.core.errors import UsageError
from beatprint.runtime.config import compose, describe_settings
from beatprint.runtime.progress import print_status, show


@dataclass(frozen=True)
class JobResult:
    """What a run prints when it is alone, the figures that a sweep compares, and how many of its inputs failed."""

    text: str = ""
    figures: Mapping[str, float | None] = field(default_factory=dict)
    failures: int = 0
    fault: str = ""


Job = Callable[[Any, Path], JobResult]  # takes the configuration and the output folder; must survive pickling


def run(request: CliOverrides, schema: type, job: Job, out: Path) -> int:
    """Do as the request says, and return the number of failures."""
    configured = configurations(request, schema)
    if request.show:
        configs = [item.config for item in configured] if isinstance(configured, list) else [configured]
        show("\n---\n".join(describe_settings(request.command, config) for config in configs))
        return 0
    check_writable(out)
    if isinstance(configured, list):
        return _sweep(request, configured, job, out)
    done = job(configured, out)
    if done.text:
        show(done.text)
    return done.failures


def configurations(request: CliOverrides, schema: type) -> list[Run] | Any:
    """The runs of a sweep, or else the one configuration. An experiment that sweeps needs no -m."""
    if request.multirun or experiment_sweep(request.command, request.overrides):
        return plan_runs(request.command, request.overrides, schema)
    if misplaced := next(filter(is_for_hydra, request.overrides), None):
        raise UsageError(f"{misplaced} applies to a sweep; add -m")
    return compose(request.command, request.overrides, schema)


def _sweep(request: CliOverrides, runs: list[Run], job: Job, out: Path) -> int:
    from beatprint.api.export import write_comparison

    results = launch(request.command, request.overrides, runs, partial(_guarded, job, out, len(runs)), out)
    if any(done.figures for done in results):
        show(write_comparison({item.name: done.figures for item, done in zip(runs, results, strict=True)}, out))
        show(f"Runs: {out}")
    elif texts := [done.text for done in results if done.text]:
        show("\n".join(texts))
    for item, done in zip(runs, results, strict=True):
        if done.fault:  # said here, since a launcher may keep a run's own output in a log
            print_status(f"error: {item.name}: {done.fault}")
    return sum(done.failures for done in results)


def _guarded(job: Job, out: Path, count: int, item: Run) -> JobResult:
    """One failed run does not end the sweep."""
    shorten_warnings()  # a launcher may have started a new process
    print_status(f"Run {item.number + 1} of {count}: {item.name}")
    try:
        return job(item.config, out / item.folder)
    except Exception as error:
        return JobResult(failures=1, fault=describe_fault(error))
