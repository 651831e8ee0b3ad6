"""Run the trials, and write their results."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beatprint.core.errors import UsageError
from beatprint.datasets.download import ensure_records
from beatprint.evaluation import references
from beatprint.evaluation.predict import Labeller, PredictionCache, noise_id, noise_source
from beatprint.evaluation.references import AnnotatedRecord
from beatprint.evaluation.settings import OWN, EvaluateConfig, Trial, as_words, plan_trials
from beatprint.io.atomic import atomic_dir
from beatprint.io.reading import read
from beatprint.io.writing import write_table
from beatprint.measures.summary import to_jsonable
from beatprint.metrics.compare import compare
from beatprint.metrics.errors import worst_segment
from beatprint.metrics.trial import TrialResult
from beatprint.reports.score_tables import confusion_table, scores_table
from beatprint.results.outputs import REPORT_FILE, write_json
from beatprint.runtime.config import save_config
from beatprint.runtime.progress import progress_bar
from beatprint.runtime.version import installed_version

if TYPE_CHECKING:
    from beatprint.model.model import Model

FORMAT_VERSION = 1

Plan = dict[Trial, list[AnnotatedRecord]]


def evaluate(
    config: EvaluateConfig,
    *,
    data: Path,
    out: Path,
    model: "Model | Path | None" = None,
    records: Iterable[str | Path] = (),
) -> dict[str, Any]:
    """Score a model, and write scores.json, the CSV tables, the report and the configuration into `out`.

    Parameters
    ----------
    data : Path
        The folder of the PhysioNet databases. Missing records are downloaded into it.
    model : Model, folder or None
        None for the shipped model.
    records : paths
        Annotated WFDB records, or folders of them, to score instead of the named sets.

    Returns
    -------
    dict
        What scores.json holds.
    """
    from beatprint.engine.steps import label_recording
    from beatprint.model.model import MODEL_FILE, load_model

    if Path(out, MODEL_FILE).exists():
        raise UsageError(f"{out}: holds a model, whose configuration would be replaced; choose another --out")
    own = references.find_own_records(records)
    trials = plan_trials(config, own_records=bool(own))
    plan = {trial: own or references.set_records(data, trial.set) for trial in trials}
    left_out = references.left_out(as_words(config.leave_out), own)
    loaded = load_model(model) if model is None or isinstance(model, str | Path) else model
    seen = references.trained_on(_trials_by_record(plan), loaded.training_records)
    if not config.allow_training_records:
        references.refuse_training_records(seen)
    with atomic_dir(out) as folder:
        if needed := _needed_from_physionet(plan):
            ensure_records(data, needed)
        results = run_trials(plan, data, lambda recording, beats: label_recording(recording, loaded, given=beats))
        result = {
            "format_version": FORMAT_VERSION,
            "beatprint_version": installed_version(),
            "model": loaded.digest,
            "training_records_scored": seen,
            "model_labelled_references": {
                record.id: {"beats": record.reviewed.beats, "reviewed_beats": record.reviewed.reviewed_beats}
                for record in own
                if record.reviewed
            },
            "trials": {
                trial.name: asdict(trial) | trial_result.figures(left_out, config.resamples, config.seed)
                for trial, trial_result in results.items()
            },
        }
        result = to_jsonable(result)
        _write(result, {trial.name: trial_result for trial, trial_result in results.items()}, folder)
        save_config(config, folder)
    return result


def _trials_by_record(plan: Plan) -> dict[AnnotatedRecord, list[Trial]]:
    trials: dict[AnnotatedRecord, list[Trial]] = {}
    for trial, members in plan.items():
        for record in members:
            trials.setdefault(record, []).append(trial)
    return trials


def _needed_from_physionet(plan: Plan) -> list[str]:
    records = {record.id for trial, members in plan.items() if trial.set != OWN for record in members}
    return sorted(records | {noise_id(trial.noise) for trial in plan if trial.noise})


def run_trials(plan: Plan, data: Path, labeller: Labeller) -> dict[Trial, TrialResult]:
    """Go record by record, so that trials share what they can and one record is in memory at a time."""
    results = {trial: TrialResult() for trial in plan}
    noises = noise_source(data)
    done = 0
    with progress_bar("Scoring", sum(map(len, plan.values()))) as advance_to:
        for record, trials in _trials_by_record(plan).items():
            recording = read(record.path)
            cache = PredictionCache(recording, labeller, noises)
            for trial in trials:
                for columns, reference in references.lead_selections(record, recording, trial):
                    found = cache.predict(trial, columns, reference.annotations.beats)
                    comparison = compare(reference, found, recording.fs)
                    labelled = cache.model_input(trial, columns)
                    mistake = worst_segment(labelled, reference.annotations, found.annotations, comparison)
                    results[trial].add(record.id, comparison, mistake)
                done += 1
                advance_to(done)
    return results


def _write(result: dict[str, Any], results: dict[str, TrialResult], folder: Path) -> None:
    from beatprint.reports.evaluation_page import evaluation_page

    write_json(result, folder / "scores.json")
    write_table(scores_table(result), folder / "scores.csv")
    write_table(confusion_table(result), folder / "confusion.csv")
    (folder / REPORT_FILE).write_bytes(evaluation_page(result, results))
