"""Label a cohort into a folder for each recording, and tell the user how it went."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from beatprint.api.saving import write_outputs
from beatprint.cli.cohort.index import has_index, update_index
from beatprint.cli.cohort.inputs import Input, assign_output_dirs, find_inputs
from beatprint.cli.cohort.table import COHORT_FILE, INDEX_FILE
from beatprint.cli.cohort.task import Settings, TaskResult, identity_of, label_group, label_groups, print_problems
from beatprint.core.answers import Answer
from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording
from beatprint.io.atomic import atomic_dir, file_digest
from beatprint.io.corrections import CORRECTIONS_FILE, read_corrections
from beatprint.io.locking import locked
from beatprint.io.reading import open_recording, source_files
from beatprint.reports.description import describe
from beatprint.results.evidence_file import EVIDENCE_FILE, applied_answers
from beatprint.results.folder import read_identity, read_summary
from beatprint.results.manifest import read_manifest, write_manifest
from beatprint.results.outputs import OBSOLETE, REPORT_FILE, SUMMARY_FILE, TRENDS_FILE
from beatprint.results.result import Result
from beatprint.review.folder import apply_stored, stored_answers
from beatprint.runtime.progress import print_result, print_status
from beatprint.runtime.warnings import collected_warnings


def label_paths(paths: Sequence[Path], settings: Settings) -> int:
    """Label files and folders into ``out/<name>/``, skipping what is finished. Return how many inputs failed."""
    out = settings.out
    inputs = assign_output_dirs(find_inputs(paths, settings.reading), out)
    first = inputs[0]
    is_cohort = len(inputs) > 1 or not (first.error or first.path in paths)

    results = {item: earlier for item in inputs if (earlier := _earlier_result(item, settings))}
    if results:
        which = f"{len(results):,} of {len(inputs):,} recordings" if is_cohort else str(first.path)
        print_status(f"Skipping {which}: already labelled with this model and these settings.")
    for item, result in results.items():
        print_problems(item, result)
    for item, result in label_groups(_label, [[item] for item in inputs if item not in results], settings):
        if is_cohort and not result.error:
            print_status(result.description.partition("\n")[0])  # its rate and leads, for the user to check
        results[item] = result

    if is_cohort or has_index(out):
        update_index(out, {item: results[item].entry for item in inputs}, report=settings.report)
    failed = sum(bool(result.error) for result in results.values())
    if is_cohort:
        beats = sum(result.beats for result in results.values())
        counts = f"Labelled {len(inputs) - failed:,} of {len(inputs):,} recordings, with {beats:,} beats"
        print_result(f"{counts}; {failed:,} failed." if failed else f"{counts}.")
        print_result(f"Summary: {out / COHORT_FILE}" + (f"\nReports: {out / INDEX_FILE}" if settings.report else ""))
    elif not failed:
        print_result(f"{results[first].description}\nTables: {out / first.name}")
        if settings.trends:
            print_result(f"Trends: {out / first.name / TRENDS_FILE}")
        if settings.report:
            print_result(f"Report: {out / first.name / REPORT_FILE}")
    return failed


def _label(settings: Settings, group: list[Input]) -> list[TaskResult]:
    return label_group(group, settings, partial(_save, settings))


def _save(settings: Settings, item: Input, labels: Result, identity: dict[str, Any], warnings: list[str]) -> TaskResult:
    """Write the outputs with the folder's answers, and a manifest that lets a rerun skip them."""
    folder = settings.out / item.name
    path = settings.here / item.path
    with locked(folder):
        if read_manifest(folder).get("input") not in (None, str(item.source)):
            raise BeatprintError(f"{folder} is in use for another input of this name; run the command again")
        if (folder / CORRECTIONS_FILE).exists():
            answers = stored_answers(folder, _in_stored_leads(labels.recording, path, folder, settings))
            labels = apply_stored(labels, answers)
        with atomic_dir(folder, inputs=source_files(path), obsolete=OBSOLETE) as staging:
            write_outputs(
                labels, staging, report=settings.report, trends=settings.trends, marker_text=settings.marker_text
            )
            result = TaskResult(warnings=warnings, description=describe(labels), beats=len(labels.beats))
            files = sorted(file.name for file in staging.iterdir())
            summary = file_digest(staging / SUMMARY_FILE)
            outcome = asdict(result)
            write_manifest(staging, item.source, labelled=identity, outcome=outcome, files=files, summary=summary)
    return result


def _in_stored_leads(recording: Recording, path: Path, folder: Path, settings: Settings) -> Recording:
    """Return the leads that the folder's results are of, if the file has them: they tell best if it is the same."""
    leads = read_identity(folder).leads
    if leads and leads != recording.leads:
        with suppress(BeatprintError), collected_warnings():
            return open_recording(path, fs=settings.reading["fs"], lead=leads, encoding=settings.reading["encoding"])
    return recording


def _earlier_result(item: Input, settings: Settings) -> TaskResult | None:
    """Return the result of an earlier run with the same input, model, settings and answers, if its files are there."""
    folder = settings.out / item.name
    manifest = read_manifest(folder)
    with suppress(KeyError, TypeError, ValueError, OSError, BeatprintError):
        needed = {*manifest["files"], *([REPORT_FILE] if settings.report else [])}
        if (
            manifest["labelled"] == identity_of(item.path, settings)
            and manifest["summary"] == file_digest(folder / SUMMARY_FILE)  # `Labels.save` may have rewritten it
            and all((folder / name).is_file() for name in needed)
            and _answers_in(folder) == applied_answers(folder / EVIDENCE_FILE)
        ):
            return TaskResult(**manifest["outcome"])
    return None


def _answers_in(folder: Path) -> tuple[Answer, ...]:
    if not (folder / CORRECTIONS_FILE).exists():
        return ()
    summary = read_summary(folder)
    return read_corrections(folder / CORRECTIONS_FILE, round(summary["duration_s"] * summary["fs"]), summary["fs"])
