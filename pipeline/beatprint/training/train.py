"""Train a model from start to end."""

import json
import math
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from beatprint.core.errors import UsageError
from beatprint.datasets.download import ensure_records
from beatprint.datasets.sets import CINC2015, record_ids
from beatprint.evaluation.references import find_own_records
from beatprint.io.atomic import atomic_dir
from beatprint.learning.estimators import Estimator, Own
from beatprint.model.model import Model, load_model, new_model, write_model
from beatprint.model.records import BEATS_PART, WAVES_PART, TrainingRecords
from beatprint.observe.waves.delineator import Delineator
from beatprint.runtime.config import save_config
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.progress import print_status
from beatprint.training.cache import cache_key, cached
from beatprint.training.corpus import Corpus
from beatprint.training.cross_fitting import WHOLE
from beatprint.training.cross_validation import cross_validation_scores, label_held_out
from beatprint.training.fit_delineator import fit_delineator
from beatprint.training.fit_interpreter import BeforeClassifier, fit_before_classifier, fit_interpreters
from beatprint.training.observed import RecordExamples, gather_examples
from beatprint.training.records import TrainingRecord, named_records
from beatprint.training.settings import FOLDS, Shipped, TrainConfig
from beatprint.training.validation import held_out_scores

VALIDATION_FILE = "validation.json"
_MOST_PROCESSES = 8
_DECIMALS = 4


class Trained(NamedTuple):
    """A model, and its scores on training patients that it had not seen."""

    model: Model
    scores: dict[str, float]


def train(
    config: TrainConfig, *, data: Path, out: Path | None, records: Iterable[str | Path] = (), classifier: Any = None
) -> Trained:
    """Train a model, and write it into `out`, if there is one, with its configuration and its scores.

    Parameters
    ----------
    data : Path
        The folder of the PhysioNet databases. Missing records are downloaded into it.
    records : paths
        Annotated WFDB records, or folders of them, to learn from beside the sets that `config.data` names.
    classifier : scikit-learn classifier, optional
        In place of `config.classifier`.
    """
    estimator = config.classifier if classifier is None else Own.checked(classifier)
    own = [TrainingRecord(each.id, each.path, number % FOLDS) for number, each in enumerate(find_own_records(records))]
    reuses_segmenter = isinstance(config.segmenter, Shipped)
    wave_sets = () if reuses_segmenter else config.data.segmenter
    if not (own or config.data.classifier) or not (own or wave_sets or reuses_segmenter):
        raise UsageError("there is nothing to train on; give annotated WFDB records, or use data=default")
    with atomic_dir(out, obsolete=["*.onnx"]) if out else nullcontext() as folder:
        wave_records = named_records(wave_sets, data, config.data.wave_strips, config.seed)
        beat_records = named_records(config.data.classifier, data, config.data.class_strips, config.seed)
        named = list(dict.fromkeys(wave_records + beat_records))
        ensure_records(
            data, [*(record.id for record in named), *record_ids("nstdb-noise") * config.data.recorded_noise]
        )
        for_beats = _make_corpus(config, [*beat_records, *own], data)
        model, scores = _fit_model(config, estimator, _make_corpus(config, [*wave_records, *own], data), for_beats)
        held_out = [record for record in (*named, *own) if record.fold == config.held_out_fold]
        scores |= held_out_scores(model, held_out, for_beats.processes)
        scores = {name: round(value, _DECIMALS) for name, value in scores.items() if math.isfinite(value)}
        if folder:
            save_config(config, folder)
            (folder / VALIDATION_FILE).write_text(json.dumps(scores, indent=1) + "\n", encoding="utf-8")
            write_model(model, folder)
    return Trained(model, scores)


def plain_config(config: TrainConfig) -> dict[str, Any]:
    """Return the settings as a model stores them."""
    return json.loads(json.dumps(asdict(config)))


def _make_corpus(config: TrainConfig, records: Sequence[TrainingRecord], data: Path) -> Corpus:
    kept = tuple(record for record in records if record.fold != config.held_out_fold)
    return Corpus(
        records=kept,
        noise_folder=data if config.data.recorded_noise else None,
        alarms=tuple(record.path for record in kept if record.database == CINC2015),
        front_end=config.front_end,
        amount=config.amount,
        seed=config.seed,
        processes=min(usable_cores(), _MOST_PROCESSES),
    )


def _fit_model(config: TrainConfig, estimator: Estimator, for_waves: Corpus, for_beats: Corpus) -> Trained:
    """Fit the parts in turn, each on the output of those before it."""
    if isinstance(config.segmenter, Shipped):
        shipped = load_model()
        delineator = shipped.delineator
        wave_key = shipped.digest
        wave_ids = shipped.training_records.by_part[WAVES_PART]
    else:
        wave_key = cache_key(for_waves, config.features, config.segmenter, config.boundaries)
        delineator = cached("segmenter", wave_key if config.cache else None, partial(fit_delineator, config, for_waves))
        wave_ids = tuple(record.id for record in for_waves.records)

    beat_key = cache_key(for_beats, config.features, wave_key, config.first_pass, config.rhythms)
    fit = partial(_fit_before_classifier, config, for_beats, delineator)
    earlier, records = cached("beat features", beat_key if config.cache else None, fit)
    print_status(f"Training the {estimator.name} classifier.")
    interpreters = fit_interpreters(for_beats, earlier, estimator)
    del earlier  # with its table, to make room
    scores = cross_validation_scores(records, label_held_out(for_beats, records, interpreters))
    learnt_from = TrainingRecords({WAVES_PART: wave_ids, BEATS_PART: [record.id for record in for_beats.records]})
    settings = plain_config(config) | ({"classifier": estimator.described} if isinstance(estimator, Own) else {})
    return Trained(new_model(delineator, interpreters[WHOLE], learnt_from, settings), scores)


def _fit_before_classifier(
    config: TrainConfig, corpus: Corpus, delineator: Delineator
) -> tuple[BeforeClassifier, list[RecordExamples]]:
    print_status(f"Describing the beats of {len(corpus.records)} records.")
    records = gather_examples(corpus, delineator)
    print_status("Training the rhythm model.")
    return fit_before_classifier(config, corpus, records), [replace(record, examples=[]) for record in records]
