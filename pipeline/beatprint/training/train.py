"""Train a model from start to end."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from beatprint.api.model import Model, load_model, write_model
from beatprint.beats.classifier import BeatClassifier, FirstPass
from beatprint.core.errors import UsageError
from beatprint.evaluation.references import find_own_records
from beatprint.io.atomic import atomic_dir
from beatprint.io.datasets import SETS, record_ids
from beatprint.io.download import ensure_records
from beatprint.runtime.config import save_config
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.progress import print_status
from beatprint.training.beat_examples import gather_sequences
from beatprint.training.cache import Arrays, cache_key, cached
from beatprint.training.corpus import Corpus
from beatprint.training.datasets import TrainingRecord
from beatprint.training.fit_beats import BeatTable, fit_first_pass, fit_second_pass
from beatprint.training.fit_rhythms import fit_rhythms
from beatprint.training.fit_waves import fit_boundaries, fit_qrs_detector, fit_waves
from beatprint.training.settings import FOLDS, Classical, Discriminative, Generative, Shipped, TrainConfig
from beatprint.training.validation import cross_validation_scores, held_out_scores
from beatprint.waves.delineator import Delineator
from beatprint.waves.segmenter import DiscriminativeSegmenter, Segmenter

VALIDATION_FILE = "validation.json"
_MOST_PROCESSES = 8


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
        save_config(config, folder)
        (folder / VALIDATION_FILE).write_text(json.dumps(scores, indent=1) + "\n", encoding="utf-8")
        write_model(model, folder)
    return model


def plain_config(config: TrainConfig) -> dict[str, Any]:
    """Return the settings as a model stores them."""
    return json.loads(json.dumps(asdict(config)))


def _named_records(sets: Sequence[str], data: Path) -> list[TrainingRecord]:
    """Return the records of the sets. An excerpt in the QT Database shares the fold of its MIT-BIH record."""
    folds = {record_id: number % FOLDS for name in SETS for number, record_id in enumerate(record_ids(name))}
    records = []
    for record_id in dict.fromkeys(record_id for name in sets for record_id in record_ids(name)):
        original = record_id.replace("qtdb/sel", "mitdb/")
        records.append(TrainingRecord(record_id, data / record_id, folds.get(original, folds[record_id])))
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
        delineator = shipped.waves
        wave_key = shipped.digest
        wave_record_ids = shipped.training_records
    else:
        wave_key = cache_key(for_waves, config.features, config.segmenter, config.boundaries)
        delineator = _cached_delineator(config, for_waves, wave_key)
        wave_record_ids = tuple(record.id for record in for_waves.records)

    beat_key = cache_key(for_beats, config.features, wave_key, config.scouts)
    first_pass, table = _cached_first_pass(config, for_beats, delineator, beat_key)
    print_status(f"Training the {config.classifier.name} classifier.")
    second_pass, calibration, probabilities = fit_second_pass(table, config.classifier, for_beats)
    model = Model(
        waves=delineator,
        beats=BeatClassifier(first_pass, second_pass, calibration),
        rhythms=fit_rhythms(table, probabilities, config.seed),
        training_records=tuple(dict.fromkeys([*wave_record_ids, *(record.id for record in for_beats.records)])),
        config=plain_config(config),
    )
    return model, cross_validation_scores(table, probabilities)


def _cached_delineator(config: TrainConfig, corpus: Corpus, key: str) -> Delineator:
    def fit() -> tuple[Delineator, Arrays]:
        print_status(f"Training the {config.segmenter.name} segmenter on {len(corpus.records)} records.")
        segmenter = _fit_segmenter(config, corpus)
        boundaries = fit_boundaries(corpus, segmenter.score_qrs, config.boundaries)
        return Delineator(corpus.front_end, segmenter, boundaries), {}

    delineator, _ = cached("segmenter", key if config.cache else None, Delineator, fit)
    return delineator


def _cached_first_pass(
    config: TrainConfig, corpus: Corpus, delineator: Delineator, key: str
) -> tuple[FirstPass, BeatTable]:
    def fit() -> tuple[FirstPass, Arrays]:
        print_status(f"Describing the beats of {len(corpus.records)} records.")
        first_pass, table = fit_first_pass(corpus, gather_sequences(corpus, delineator), config.scouts, config.features)
        return first_pass, table.as_arrays()

    first_pass, arrays = cached("beat features", key if config.cache else None, FirstPass, fit)
    return first_pass, BeatTable.from_arrays(arrays)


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
    return DiscriminativeSegmenter(detector, emission, topology)
