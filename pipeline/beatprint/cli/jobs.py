"""Run a configured command once, or as a sweep that ends with one table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from beatprint.cli.folders import check_writable
from beatprint.cli.messages import describe_error
from beatprint.cli.overrides import CliOverrides
from beatprint.cli.sweep import Run, experiment_sweep, is_for_hydra, launch, plan_runs
from beatprint.core.errors import UsageError
from beatprint.runtime.config import compose, describe_settings
from beatprint.runtime.progress import print_result, print_status
from beatprint.runtime.warnings import shorten_warnings

COMPARISON_FILE = "comparison.csv"


@dataclass(frozen=True)
class JobResult:
    """What a run prints when it is alone, the figures that a sweep compares, and how many of its inputs failed."""

    text: str = ""
    figures: Mapping[str, float | None] = field(default_factory=dict)
    failures: int = 0
    error: str = ""


Job = Callable[[Any, Path], JobResult]  # takes the configuration and the output folder; must survive pickling


def run_job(overrides: CliOverrides, schema: type, job: Job, out: Path) -> int:
    """Run the job once or as a sweep, or only print its settings, and return the number of failures."""
    configured = configurations(overrides, schema)
    if overrides.show_settings:
        configs = [item.config for item in configured] if isinstance(configured, list) else [configured]
        print_result("\n---\n".join(describe_settings(overrides.command, config) for config in configs))
        return 0
    check_writable(out)
    if isinstance(configured, list):
        return _sweep(overrides, configured, job, out)
    result = job(configured, out)
    if result.text:
        print_result(result.text)
    return result.failures


def configurations(overrides: CliOverrides, schema: type) -> list[Run] | Any:
    """The runs of a sweep, or else the one configuration. An experiment that sweeps needs no -m."""
    if overrides.multirun or experiment_sweep(overrides.command, overrides.settings):
        return plan_runs(overrides.command, overrides.settings, schema)
    if misplaced := next(filter(is_for_hydra, overrides.settings), None):
        raise UsageError(f"{misplaced} applies to a sweep; add -m")
    return compose(overrides.command, overrides.settings, schema)


def write_comparison(runs: Mapping[str, Mapping[str, float | None]], out: Path) -> str:
    """Write the table that compares the figures of a sweep's runs, and return it as text."""
    from beatprint.io.atomic import atomic_dir
    from beatprint.io.writing import write_table
    from beatprint.reports.terminal import comparison_table, describe_comparison

    table = comparison_table(runs)
    with atomic_dir(out) as staging:
        write_table(table, staging / COMPARISON_FILE)
    return describe_comparison(table)


def _sweep(overrides: CliOverrides, runs: list[Run], job: Job, out: Path) -> int:
    results = launch(overrides.command, overrides.settings, runs, partial(_guarded, job, out, len(runs)), out)
    if any(result.figures for result in results):
        print_result(
            write_comparison({item.name: result.figures for item, result in zip(runs, results, strict=True)}, out)
        )
        print_result(f"Runs: {out}")
    elif texts := [result.text for result in results if result.text]:
        print_result("\n".join(texts))
    for item, result in zip(runs, results, strict=True):
        if result.error:  # said here, since a launcher may keep a run's own output in a log
            print_status(f"error: {item.name}: {result.error}")
    return sum(result.failures for result in results)


def _guarded(job: Job, out: Path, count: int, item: Run) -> JobResult:
    """One failed run does not end the sweep."""
    shorten_warnings()  # a launcher may have started a new process
    print_status(f"Run {item.number + 1} of {count}: {item.name}")
    try:
        return job(item.config, out / item.folder)
    except Exception as error:
        return JobResult(failures=1, error=describe_error(error))
