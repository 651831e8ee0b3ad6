"""``beatprint train``: fit a model, or several."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.folders import new_run_folder
from beatprint.cli.jobs import JobResult, run_job
from beatprint.cli.overrides import CliOverrides
from beatprint.datasets.location import data_folder
from beatprint.training.settings import TrainConfig

SCHEMA = TrainConfig


def run(*, overrides: CliOverrides, paths: Sequence[Path], data: Path | None, out: Path | None) -> int:
    """Train once, or once for each run of a sweep."""
    job = partial(_train, data_folder(data), paths)
    return run_job(overrides, SCHEMA, job, out or new_run_folder("train"))


def _train(data: Path, records: Sequence[Path], config: TrainConfig, out: Path) -> JobResult:
    from beatprint.training.train import train

    announce_compiling()
    _, scores = train(config, data=data, out=out, records=records)
    width = max(map(len, scores), default=0)
    lines = [f"  {name:{width}}  {score:.4g}" for name, score in scores.items()]
    if lines:
        lines.insert(0, "On held-out training patients:")
    lines.append(f"Model: {out}")
    return JobResult("\n".join(lines), scores)
