"""Score one model or several on the same trials."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.core.errors import UsageError
from beatprint.core.paths import expand_home
from beatprint.core.recording import Recording
from beatprint.datasets.download import ensure_records
from beatprint.datasets.sets import SETS
from beatprint.engine.steps import label_recordings
from beatprint.evaluation import references
from beatprint.evaluation.databases import lead_selections, patient_of, read_record
from beatprint.evaluation.predict import Labeller, PredictionCache, noise_id, noise_source
from beatprint.evaluation.references import AnnotatedRecord
from beatprint.evaluation.result import Evaluation, ModelResult, output_folder, write_evaluation
from beatprint.evaluation.seen import refuse_training_records, seen_by_content, seen_by_name
from beatprint.evaluation.settings import OWN, EvaluateConfig, Trial, as_words, plan_trials
from beatprint.measures.summary import to_jsonable
from beatprint.metrics.compare import compare
from beatprint.metrics.errors import worst_segment
from beatprint.metrics.trial import TrialResult
from beatprint.model.model import Model, as_model
from beatprint.results.result import Result
from beatprint.runtime.progress import progress_bar
from beatprint.runtime.version import installed_version

FORMAT_VERSION = 1
SHIPPED = "shipped"

PathName = str | PathLike[str]
OneModel = Model | PathName | None
Models = OneModel | Mapping[str, OneModel] | list[OneModel] | tuple[OneModel, ...]
Plan = dict[Trial, list[AnnotatedRecord]]


def evaluate(
    config: EvaluateConfig,
    *,
    data: Path,
    out: Path | None = None,
    model: Models = None,
    records: Iterable[PathName] = (),
) -> Evaluation:
    """Do what `beatprint.evaluate` describes, with settings that are already composed."""
    models = load_models(model)
    given = list(records)
    set_names = [str(each) for each in given if str(each) in SETS and not Path(each).exists()]
    own = references.find_own_records(expand_home(each) for each in given if str(each) not in set_names)
    if given:
        config = replace(config, sets=tuple(set_names))
    trials = plan_trials(config, own_records=bool(own), records_given=bool(given))
    plan = {trial: own if trial.set == OWN else references.set_records(data, trial.set) for trial in trials}
    left_out = references.left_out(as_words(config.leave_out), own)

    with output_folder(out) if out else nullcontext() as folder:
        seen = _gather_records(plan, models, data, config.allow_training_records)
        results = {}
        for name, loaded in models.items():
            counted = run_trials(plan, data, partial(_label, loaded), f"Scoring {name}")
            figures = _figures(plan, counted, left_out, config)
            results[name] = ModelResult(_described(loaded, seen[name], own) | {"trials": figures}, counted)
        evaluation = Evaluation(config, results)
        if folder:
            write_evaluation(evaluation, folder)
    return evaluation


def load_models(given: Models) -> dict[str, Model]:
    """Return the models by name. One that is given no name goes by its folder, or else by its digest."""
    if not isinstance(given, Mapping):
        listed = list(given) if isinstance(given, list | tuple) else [given]
        uses = Counter(map(_short_name, listed))
        given = {_short_name(each) if uses[_short_name(each)] == 1 else str(each): each for each in listed}
        if len(given) < len(listed):
            raise UsageError("the same model is given twice; give each once")
    if not given:
        raise UsageError("there is no model to score; give at least one")
    return {str(name): as_model(None if _is_shipped(each) else each) for name, each in given.items()}


def run_trials(plan: Plan, data: Path, labeller: Labeller, title: str = "Scoring") -> dict[str, TrialResult]:
    """Go record by record, so that trials share what they can and one record is in memory at a time."""
    results = {trial.name: TrialResult() for trial in plan}
    noises = noise_source(data)
    done = 0
    with progress_bar(title, sum(map(len, plan.values()))) as advance_to:
        for record, trials in _trials_by_record(plan).items():
            recording = read_record(record)
            cache = PredictionCache(recording, labeller, noises)
            for trial in trials:
                for columns, reference in lead_selections(record, recording, trial):
                    found = cache.predict(trial, columns, reference.annotations.beats)
                    comparison = compare(reference, found, recording.fs)
                    labelled = cache.model_input(trial, columns)
                    mistake = worst_segment(labelled, reference.annotations, found.annotations, comparison)
                    results[trial.name].add(record.name, patient_of(record), comparison, mistake)
                done += 1
                advance_to(done)
    return results


def _label(model: Model, recording: Recording, beats: np.ndarray | None) -> Result:
    (labelled,) = label_recordings([recording], model, given=beats)
    return labelled.result


def _is_shipped(model: OneModel) -> bool:
    return model is None or (str(model) == SHIPPED and not Path(SHIPPED).exists())


def _short_name(model: OneModel) -> str:
    if _is_shipped(model):
        return SHIPPED
    return Path(model).absolute().name if isinstance(model, str | PathLike) else as_model(model).digest[:12]


def _gather_records(plan: Plan, models: dict[str, Model], data: Path, allow_seen: bool) -> dict[str, list[str]]:
    """Download what is lacking, and return the records that each model has learnt from, unless they are refused."""
    records = list(_trials_by_record(plan))
    seen: dict[str, list[str]] = {name: [] for name in models}

    def note(name: str, found: list[str]) -> None:
        seen[name] = list(dict.fromkeys(seen[name] + found))
        if not allow_seen:
            refuse_training_records(name, found)

    for name, model in models.items():
        note(name, seen_by_name(records, model.training_records))
    noises = [noise_id(trial.noise) for trial in plan if trial.noise]
    ensure_records(data, [record.id for record in records if record.database != OWN] + noises)
    for name, model in models.items():
        note(name, seen_by_content(records, model.training_records))
    return seen


def _trials_by_record(plan: Plan) -> dict[AnnotatedRecord, list[Trial]]:
    trials: dict[AnnotatedRecord, list[Trial]] = {}
    for trial, members in plan.items():
        for record in members:
            trials.setdefault(record, []).append(trial)
    return trials


def _described(model: Model, seen: list[str], own: list[AnnotatedRecord]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "beatprint_version": installed_version(),
        "model": model.digest,
        "training_records_scored": seen,
        "model_labelled_references": {
            record.name: {"beats": record.reviewed.beats, **record.reviewed.counts} for record in own if record.reviewed
        },
    }


def _figures(plan: Plan, counted: dict[str, TrialResult], left_out: set[str], config: EvaluateConfig) -> dict[str, Any]:
    figures = {}
    for trial in plan:
        figures[trial.name] = asdict(trial) | counted[trial.name].figures(left_out, config.resamples, config.seed)
    return to_jsonable(figures)
