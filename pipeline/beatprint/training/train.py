"""Train a model from start to end."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from beatprint.core.errors import UsageError
from beatprint.datasets.download import ensure_records
from beatprint.datasets.sets import SETS, record_ids, source_record
from beatprint.evaluation.references import find_own_records
from beatprint.interpret.beats.classifier import FirstPass
from beatprint.interpret.interpreter import TwoPassInterpreter
from beatprint.interpret.rhythm.model import RhythmModel
from beatprint.io.atomic import atomic_dir
from beatprint.model.model import Model, load_model, new_model, write_model
from beatprint.observe.waves.delineator import Delineator
from beatprint.observe.waves.segmenter import DiscriminativeSegmenter, Segmenter
from beatprint.runtime.config import save_config
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.progress import print_status
from beatprint.training.cache import cache_key, cached
from beatprint.training.corpus import Corpus
from beatprint.training.cross_fitting import WHOLE, FoldedSet
from beatprint.training.cross_validation import cross_validation_scores, label_held_out
from beatprint.training.datasets import TrainingRecord
from beatprint.training.delineated import RecordExamples, gather_examples
from beatprint.training.fit_beats import fit_first_pass, fit_second_pass, gather_second_pass
from beatprint.training.fit_rhythms import fit_p_judge, fit_rhythm_classifier, fit_rhythm_hmms, gather_frames
from beatprint.training.fit_waves import fit_boundaries, fit_p_refinement, fit_qrs_detector, fit_waves
from beatprint.training.settings import FOLDS, Classical, Discriminative, Generative, Shipped, TrainConfig
from beatprint.training.validation import held_out_scores

VALIDATION_FILE = "validation.json"
_MOST_PROCESSES = 8
_DECIMALS = 4


class _BeforeClassifier(NamedTuple):
    """All that does not depend on the choice of beat classifier. The parts come by fold, as `cross_fit` gives them."""

    first_passes: tuple[FirstPass, ...]
    rhythms: tuple[RhythmModel, ...]
    rows: FoldedSet
    records: list[RecordExamples]


def train(config: TrainConfig, *, data: Path, out: Path, records: Iterable[str | Path] = ()) -> Model:
    """Train a model, and write it into `out` with its configuration and its scores on held-out patients.

    Parameters
    ----------
    data : Path
        The folder of the PhysioNet databases. Missing records are downloaded into it.
    records : paths
        Annotated WFDB records, or folders of them, to learn from beside the sets that `config.data` names.
    """
    own = [TrainingRecord(each.id, each.path, number % FOLDS) for number, each in enumerate(find_own_records(records))]
    reuses_segmenter = isinstance(config.segmenter, Shipped)
    wave_records = [*_named_records(() if reuses_segmenter else config.data.segmenter, data), *own]
    beat_records = [*_named_records(config.data.classifier, data), *own]
    all_records = list(dict.fromkeys(wave_records + beat_records))
    held_out = [record for record in all_records if record.fold == config.held_out_fold]
    for_waves = _make_corpus(config, wave_records, data)
    for_beats = _make_corpus(config, beat_records, data)
    if not for_beats.records or not (for_waves.records or reuses_segmenter):
        raise UsageError("there is nothing to train on; give annotated WFDB records, or use data=default")

    with atomic_dir(out, obsolete=["*.onnx"]) as folder:
        needed = [record.id for record in all_records if record not in own]
        if config.data.recorded_noise:
            needed += record_ids("nstdb-noise")
        if needed:
            ensure_records(data, needed)
        model, scores = _fit_model(config, for_waves, for_beats)
        scores |= held_out_scores(model, held_out, for_beats.processes)
        scores = {name: round(value, _DECIMALS) for name, value in scores.items() if math.isfinite(value)}
        save_config(config, folder)
        (folder / VALIDATION_FILE).write_text(json.dumps(scores, indent=1) + "\n", encoding="utf-8")
        write_model(model, folder)
    return model


def plain_config(config: TrainConfig) -> dict[str, Any]:
    """Return the settings as a model stores them."""
    return json.loads(json.dumps(asdict(config)))


def _named_records(sets: Sequence[str], data: Path) -> list[TrainingRecord]:
    """Return the records of the sets. An excerpt in the QT Database shares the fold of the record that it is from."""
    folds = {record_id: number % FOLDS for name in SETS for number, record_id in enumerate(record_ids(name))}
    records = []
    for record_id in dict.fromkeys(record_id for name in sets for record_id in record_ids(name)):
        fold = folds.get(source_record(record_id), folds[record_id])
        records.append(TrainingRecord(record_id, data / record_id, fold))
    return records


def _make_corpus(config: TrainConfig, records: Sequence[TrainingRecord], data: Path) -> Corpus:
    return Corpus(
        records=tuple(record for record in records if record.fold != config.held_out_fold),
        noise_folder=data if config.data.recorded_noise else None,
        front_end=config.front_end,
        amount=config.amount,
        seed=config.seed,
        processes=min(usable_cores(), _MOST_PROCESSES),
    )


def _fit_model(config: TrainConfig, for_waves: Corpus, for_beats: Corpus) -> tuple[Model, dict[str, float]]:
    """Fit the parts in turn, each on the output of those before it. Also return the scores of cross-validation."""
    if isinstance(config.segmenter, Shipped):
        shipped = load_model()
        delineator = shipped.delineator
        wave_key = shipped.digest
        wave_record_ids = shipped.training_records
    else:
        wave_key = cache_key(for_waves, config.features, config.segmenter, config.boundaries)
        delineator = cached(
            "segmenter", wave_key if config.cache else None, partial(_fit_delineator, config, for_waves)
        )
        wave_record_ids = tuple(record.id for record in for_waves.records)

    beat_key = cache_key(for_beats, config.features, wave_key, config.scouts, config.rhythms) if config.cache else None
    earlier = cached("beat features", beat_key, partial(_fit_before_classifier, config, for_beats, delineator))
    print_status(f"Training the {config.classifier.name} classifier.")
    classifiers = fit_second_pass(for_beats, earlier.rows, earlier.first_passes, config.classifier)
    found = label_held_out(for_beats, earlier.records, list(zip(classifiers, earlier.rhythms, strict=True)))
    model = new_model(
        delineator,
        TwoPassInterpreter(classifiers[WHOLE], earlier.rhythms[WHOLE]),
        training_records=tuple(dict.fromkeys([*wave_record_ids, *(record.id for record in for_beats.records)])),
        config=plain_config(config),
    )
    return model, cross_validation_scores(earlier.records, found)


def _fit_delineator(config: TrainConfig, corpus: Corpus) -> Delineator:
    print_status(f"Training the {config.segmenter.name} segmenter on {len(corpus.records)} records.")
    segmenter = _fit_segmenter(config, corpus)
    return Delineator(corpus.front_end, segmenter, fit_boundaries(corpus, segmenter.score_qrs, config.boundaries))


def _fit_before_classifier(config: TrainConfig, corpus: Corpus, delineator: Delineator) -> _BeforeClassifier:
    wanted = config.features
    print_status(f"Describing the beats of {len(corpus.records)} records.")
    records = gather_examples(corpus, delineator)
    first_passes = fit_first_pass(corpus, records, config.scouts, wanted)

    print_status("Training the rhythm model.")
    classifiers = fit_rhythm_classifier(corpus, gather_frames(corpus, records, first_passes, wanted), config.rhythms)
    hmms = fit_rhythm_hmms(records, config.rhythms)
    judge = fit_p_judge(corpus, records, list(zip(first_passes, classifiers, strict=True)), config.rhythms.p_waves)
    return _BeforeClassifier(
        first_passes,
        rhythms=tuple(RhythmModel(classifier, hmms, judge) for classifier in classifiers),
        rows=gather_second_pass(corpus, records, first_passes, classifiers, wanted),
        records=[replace(record, examples=[]) for record in records],
    )


def _fit_segmenter(config: TrainConfig, corpus: Corpus) -> Segmenter:
    match settings := config.segmenter:
        case Generative():
            from beatprint.training.fit_generative import fit_generative

            return fit_generative(corpus, settings)
        case Classical():
            from beatprint.training.fit_classical import fit_classical

            return fit_classical(corpus, settings)
    assert isinstance(settings, Discriminative)
    detector = fit_qrs_detector(corpus, settings.qrs, settings.revision, settings.rounds, config.features)
    emission, topology = fit_waves(corpus, detector, settings.waves, config.features)
    p_refinement = fit_p_refinement(corpus, detector, emission, settings.p_waves, config.features)
    return DiscriminativeSegmenter(detector, emission, p_refinement, topology)
