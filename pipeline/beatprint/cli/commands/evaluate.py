"""``beatprint evaluate``: score one model or several against reference annotations."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from beatprint.cli.folders import new_run_folder
from beatprint.cli.jobs import JobResult, run_job
from beatprint.cli.overrides import CliOverrides
from beatprint.datasets.location import data_folder
from beatprint.evaluation.settings import EvaluateConfig

if TYPE_CHECKING:
    from beatprint.evaluation.evaluate import Models

SCHEMA = EvaluateConfig


def run(*, overrides: CliOverrides, paths: Sequence[Path], data: Path | None, out: Path | None, model: "Models") -> int:
    """Score once, or once for each run of a sweep."""
    job = partial(_evaluate, data_folder(data), paths, model)
    return run_job(overrides, SCHEMA, job, out or new_run_folder("evaluate"))


def _evaluate(data: Path, records: Sequence[Path], model: "Models", config: EvaluateConfig, out: Path) -> JobResult:
    from beatprint.cli.compile_notice import announce_compiling
    from beatprint.evaluation.evaluate import evaluate
    from beatprint.evaluation.result import figures_by_model
    from beatprint.reports.score_tables import headline
    from beatprint.results.outputs import REPORT_FILE

    announce_compiling()
    evaluation = evaluate(config, data=data, out=out, model=model, records=records)
    return JobResult(f"{evaluation!r}\nReport: {out / REPORT_FILE}", headline(figures_by_model(evaluation)))
