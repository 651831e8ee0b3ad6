"""One function for each command. It imports only what that command needs, and returns the number of failures."""

import json
import pkgutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from beatprint.cli.folders import data_folder, new_run_folder
from beatprint.cli.jobs import Job, JobResult, run
from beatprint.cli.overrides import CliOverrides
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.runtime.progress import print_status, show

_SCHEMAS = {
    "train": "training.settings:TrainConfig",
    "evaluate": "evaluation.settings:EvaluateConfig",
    "simulate": "api.simulation:SimulateConfig",
    "denoise": "api.denoising:DenoiseConfig",
    "explain": "cli.explain:ExplainConfig",
}


def demo(*, out: Path) -> int:
    """Simulate, label and report."""
    from beatprint.cli.demo import run_demo

    _announce_compiling()
    show(run_demo(out))
    return 0


def label(
    *,
    paths: Sequence[Path],
    out: Path,
    fs: float | None,
    lead: list[str] | None,
    model: Path | None,
    report: bool,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Label files and folders."""
    if jobs is not None and scheduler is not None:
        raise UsageError("give --jobs or --scheduler, not both; a cluster's workers decide how much runs at once")
    _check_fs(fs)
    from beatprint.cli.cohort.label import label_paths
    from beatprint.cli.cohort.task import choose_settings

    settings = choose_settings(model, fs=fs, lead=lead, report=report)
    return label_paths(paths, out, settings, jobs=jobs or 1, scheduler=scheduler)


def download(*, names: Sequence[str], data: Path | None) -> int:
    """Fetch PhysioNet records."""
    from beatprint.io.download import download

    folder = data_folder(data)
    show(f"{len(download(names, folder)):,} records are in {folder}")
    return 0


def train(*, request: CliOverrides, paths: Sequence[Path], data: Path | None, out: Path | None) -> int:
    """Train a model, or several."""
    return _run(request, partial(_train, data_folder(data), paths), out or new_run_folder("train"))


def evaluate(
    *, request: CliOverrides, paths: Sequence[Path], data: Path | None, out: Path | None, model: Path | None
) -> int:
    """Score a model."""
    job = partial(_evaluate, data_folder(data), paths, model)
    return _run(request, job, out or new_run_folder("evaluate"))


def simulate(*, request: CliOverrides, paths: Sequence[Path], out: Path) -> int:
    """Write simulated records."""
    if paths:
        raise UsageError(f"cannot read {str(paths[0])!r}; write a setting as key=value, such as preset=ischemia")
    return _run(request, _simulate, out)


def denoise(
    *,
    request: CliOverrides,
    paths: Sequence[Path],
    data: Path | None,
    out: Path,
    fs: float | None,
    lead: list[str] | None,
) -> int:
    """Denoise recordings, or compare the denoisers."""
    _check_fs(fs)
    return _run(request, partial(_denoise, data, paths, {"fs": fs, "lead": lead}), out)


def explain(
    *,
    request: CliOverrides,
    paths: Sequence[Path],
    out: Path,
    fs: float | None,
    lead: list[str] | None,
    model: Path | None,
) -> int:
    """Draw the steps of the method."""
    _check_fs(fs)
    return _run(request, partial(_explain, model, paths, {"fs": fs, "lead": lead}), out)


def schema_of(command: str) -> type:
    """The dataclass of a command's settings."""
    return pkgutil.resolve_name(f"beatprint.{_SCHEMAS[command]}")


def _run(request: CliOverrides, job: Job, out: Path) -> int:
    return run(request, schema_of(request.command), job, out)


def _train(data: Path, records: Sequence[Path], config: Any, out: Path) -> JobResult:
    from beatprint.training.train import VALIDATION_FILE, train

    _announce_compiling()
    train(config, data=data, out=out, records=records)
    scores = json.loads((out / VALIDATION_FILE).read_text(encoding="utf-8"))
    width = max(map(len, scores), default=0)
    lines = [f"  {name:{width}}  {score:.4g}" for name, score in scores.items() if score is not None]
    return JobResult(
        "\n".join([*(["On held-out training patients:"] if lines else []), *lines, f"Model: {out}"]), scores
    )


def _evaluate(data: Path, records: Sequence[Path], model: Path | None, config: Any, out: Path) -> JobResult:
    from beatprint.api.export import REPORT_FILE
    from beatprint.evaluation.evaluate import evaluate
    from beatprint.reports.score_tables import headline
    from beatprint.reports.terminal import describe_scores

    _announce_compiling()
    result = evaluate(config, data=data, out=out, model=model, records=records)
    return JobResult(f"{describe_scores(result)}\nReport: {out / REPORT_FILE}", headline(result))


def _simulate(config: Any, out: Path) -> JobResult:
    from beatprint.api.simulation import write_simulations

    return JobResult("\n".join(map(str, write_simulations(config, out=out))))


def _denoise(data: Path | None, paths: Sequence[Path], reading: dict[str, Any], config: Any, out: Path) -> JobResult:
    _announce_compiling()
    if config.comparison is None:
        from beatprint.api.denoising import write_denoised

        return _each_recording(paths, out, partial(write_denoised, config, out=out, **reading))
    if paths:
        raise UsageError(f"the comparison uses PhysioNet's records; leave out {paths[0]}, or the experiment")
    from beatprint.cli.compare_denoisers import compare_denoisers

    return JobResult(compare_denoisers(config, data=data_folder(data), out=out))


def _explain(model: Path | None, paths: Sequence[Path], reading: dict[str, Any], config: Any, out: Path) -> JobResult:
    from beatprint.api.model import load_model
    from beatprint.cli.explain import explain

    _announce_compiling()
    return _each_recording(paths, out, partial(explain, config, out=out, model=load_model(model), **reading))


def _each_recording(paths: Sequence[Path], out: Path, write: Callable[..., Path]) -> JobResult:
    """Call ``write(path, name=its folder)`` for each recording. One bad file does not stop the rest."""
    from beatprint.cli.cohort.inputs import assign_output_dirs, find_inputs
    from beatprint.cli.cohort.manifest import claim

    if not paths:
        raise UsageError("name a recording: a WFDB, EDF, BDF, NumPy or text file")
    inputs, written = find_inputs(paths), []
    for item, folder in zip(inputs, assign_output_dirs(inputs, out), strict=True):
        try:
            if item.fault:
                raise BeatprintError(item.fault)
            written.append(str(write(item.path, name=folder.name)))
            claim(folder, item.source)
        except UsageError:
            raise
        except BeatprintError as error:
            print_status(f"error: {error}")
    return JobResult("\n".join(written), failures=len(inputs) - len(written))


def _check_fs(fs: float | None) -> None:
    from beatprint.core.recording import check_fs

    try:
        if fs is not None:
            check_fs(fs)
    except BeatprintError as error:
        raise UsageError(f"--{error}") from None


def _announce_compiling() -> None:
    from beatprint.cli.compile_notice import announce_compiling

    announce_compiling()
