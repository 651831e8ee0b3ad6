"""Label one file into its folder, and leave a manifest that lets a rerun skip it."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from beatprint.api.saving import write_outputs
from beatprint.cli.cohort.manifest import read_manifest, write_manifest
from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.messages import collected_warnings, describe_error, is_disk_full
from beatprint.core.answers import Answer, answers_to_json
from beatprint.core.errors import BeatprintError
from beatprint.engine.steps import label_recording
from beatprint.io.atomic import atomic_dir, file_digest
from beatprint.io.corrections import CORRECTIONS_FILE, read_corrections
from beatprint.io.reading import open_recording, source_files
from beatprint.model.model import Model, load_model
from beatprint.reports.description import describe
from beatprint.results.evidence_file import EVIDENCE_FILE, applied_answers
from beatprint.results.outputs import OBSOLETE, REPORT_FILE, SUMMARY_FILE
from beatprint.review.correcting import apply_answers
from beatprint.review.folder import stored_answers
from beatprint.runtime.version import installed_version

_models: dict[str, Model] = {}  # by digest; a worker loads each once


@dataclass(frozen=True)
class Settings:
    """What all the recordings of a run are labelled with."""

    model: Path | None
    model_digest: str
    fs: float | None = None
    lead: tuple[str, ...] | None = None
    report: bool = True
    threads: int | None = None


@dataclass(frozen=True)
class Task:
    """One recording and its folder. Of many tasks, only one `announces` that kernels are compiled."""

    path: Path
    folder: Path
    settings: Settings
    announces: bool = False


@dataclass(frozen=True)
class TaskResult:
    """What became of a task. `error` is empty if it succeeded, and `stops_run` if the rest would fail too."""

    error: str = ""
    stops_run: bool = False
    warnings: list[str] = field(default_factory=list)
    description: str = ""
    beats: int = 0
    files: list[str] = field(default_factory=list)


def choose_settings(model: Path | None, *, fs: float | None, lead: Sequence[str] | None, report: bool) -> Settings:
    """Load the model now, so that a damaged one is refused once, and not for every recording."""
    loaded = load_model(model)
    _models[loaded.digest] = loaded
    return Settings(model, loaded.digest, fs, tuple(lead) if lead else None, report)


def for_cluster(settings: Settings) -> Settings:
    """A cluster's worker has a working folder of its own, and one thread for each task."""
    return replace(settings, model=settings.model and settings.model.absolute(), threads=1)


def run_task(task: Task, progress: Callable[[float], None] | None = None) -> TaskResult:
    """Label and save. An error becomes the result, so that one bad file does not stop the rest."""
    if task.announces:
        announce_compiling()
    with collected_warnings() as warnings:
        try:
            return _label(task, warnings, progress)
        except Exception as error:
            return TaskResult(prefix_path(task.path, describe_error(error)), is_disk_full(error), warnings)


def earlier_result(task: Task) -> TaskResult | None:
    """Return the result of an earlier run with the same input, model and settings, if all its files are still there."""
    manifest = read_manifest(task.folder)
    try:
        outcome = TaskResult(**manifest["outcome"])
        is_same = manifest["labelled"] == identity_of(source_files(task.path), task.settings)
        summary = read_summary(task)
        is_same &= manifest["summary"] == file_digest(task.folder / SUMMARY_FILE)  # `Labels.save` may have rewritten it
        is_same &= _follows_answers(task.folder, summary, manifest)
        needed = {*outcome.files, *([REPORT_FILE] if task.settings.report else [])}
        return outcome if is_same and all((task.folder / name).is_file() for name in needed) else None
    except (KeyError, TypeError, ValueError, OSError, BeatprintError):
        return None


def read_summary(task: Task) -> dict[str, Any]:
    """The summary that the task wrote."""
    return json.loads((task.folder / SUMMARY_FILE).read_text(encoding="utf-8"))


def prefix_path(path: Path, message: str) -> str:
    """Return the message, led by the file that it is about."""
    without_suffix = path.with_name(path.stem) if path.name else path
    if re.match(rf"{re.escape(str(without_suffix))}[.:,/]", message):
        return message
    return f"{path}: {message}"


def without_path(path: Path, message: str) -> str:
    """Undo `prefix_path`."""
    return message.removeprefix(f"{path}: ").removeprefix(f"{path.absolute()}: ")


def _label(task: Task, warnings: list[str], progress: Callable[[float], None] | None) -> TaskResult:
    settings = task.settings
    sources = source_files(task.path)
    recording = open_recording(task.path, fs=settings.fs, lead=settings.lead)
    # This comes before the work, so that a file that changes meanwhile is labelled again.
    identity = identity_of(sources, settings)
    answers = stored_answers(task.folder, recording)
    model = model_of(settings)
    labels = label_recording(recording, model, threads=settings.threads, progress=progress)
    labels = apply_answers(labels, answers)
    with atomic_dir(task.folder, inputs=sources, obsolete=OBSOLETE) as staging:
        write_outputs(labels, staging, report=settings.report)
        kept: dict[str, Any] = {
            "warnings": [prefix_path(task.path, warning) for warning in warnings],
            "description": describe(labels),
            "beats": len(labels.beats),
            "files": sorted(file.name for file in staging.iterdir()),
        }
        digests = {"answers": _answers_digest(answers), "summary": file_digest(staging / SUMMARY_FILE)}
        write_manifest(staging, sources[0], labelled=identity, outcome=kept, **digests)
    # Warnings about the folder come last, and hold for this run only.
    kept["warnings"] += warnings[len(kept["warnings"]) :]
    return TaskResult(**kept)


def _follows_answers(folder: Path, summary: dict[str, Any], manifest: dict[str, Any]) -> bool:
    """Whether the tables, and the manifest's account of them, are those of the answers that the folder has now."""
    answers: tuple[Answer, ...] = ()
    if (folder / CORRECTIONS_FILE).exists():
        answers = read_corrections(
            folder / CORRECTIONS_FILE, round(summary["duration_s"] * summary["fs"]), summary["fs"]
        )
    return answers == applied_answers(folder / EVIDENCE_FILE) and manifest.get("answers") == _answers_digest(answers)


def _answers_digest(answers: Sequence[Answer]) -> str | None:
    return hashlib.sha256(answers_to_json(answers).encode()).hexdigest() if answers else None


def identity_of(sources: list[Path], settings: Settings) -> dict[str, Any]:
    """Everything that the result depends on. A file goes by its size and times, so that a rerun need not read it."""
    stats = {file.name: file.stat() for file in sources if file.exists()}  # an archive stands for its files
    return {
        "beatprint_version": installed_version(),
        "model": settings.model_digest,
        "fs": settings.fs,
        "lead": settings.lead and list(settings.lead),
        "files": {name: [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns] for name, stat in stats.items()},
    }


def model_of(settings: Settings) -> Model:
    """Return the run's model, which a worker loads once."""
    digest = settings.model_digest
    if digest not in _models:
        if (loaded := load_model(settings.model)).digest != digest:
            raise BeatprintError(
                "the model is not the one that this run began with; leave its folder unchanged, "
                "and install the same beatprint on every machine"
            )
        _models[digest] = loaded
    return _models[digest]
