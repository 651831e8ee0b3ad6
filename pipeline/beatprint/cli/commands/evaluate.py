"""``beatprint evaluate``: score a model against reference annotations."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from beatprint.cli.folders import data_folder, new_run_folder
from beatprint.cli.jobs import JobResult, run_job
from beatprint.cli.overrides import CliOverrides
from beatprint.evaluation.settings import EvaluateConfig

SCHEMA = EvaluateConfig


def run(
    *, overrides: CliOverrides, paths: Sequence[Path], data: Path | None, out: Path | None, model: Path | None
) -> int:
    """Score once, or once for each run of a sweep."""
    job = partial(_evaluate, data_folder(data), paths, model)
    return run_job(overrides, SCHEMA, job, out or new_run_folder("evaluate"))


def _evaluate(data: Path, records: Sequence[Path], model: Path | None, config: EvaluateConfig, out: Path) -> JobResult:
    from beatprint.cli.compile_notice import announce_compiling
    from beatprint.evaluation.evaluate import evaluate
    from beatprint.reports.score_tables import headline
    from beatprint.reports.terminal import describe_scores
    from beatprint.results.outputs import REPORT_FILE

    announce_compiling()
    result = evaluate(config, data=data, out=out, model=model, records=records)
    return JobResult(f"{describe_scores(result)}\nReport: {out / REPORT_FILE}", headline(result))
