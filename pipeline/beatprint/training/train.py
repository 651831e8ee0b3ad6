"""Train a model from start to end."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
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
from beatprint.training.beat_examples import gather_runs
from beatprint.training.cache import Arrays, cache_key, cached
from beatprint.training.corpus import Corpus
from beatprint.training.datasets import Source
from beatprint.training.fit_beats import BeatTable, describe_beats, fit_beat_classifier, fit_rhythms
from beatprint.training.fit_waves import fit_beat_finder, fit_boundaries, fit_waves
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
    own = [Source(subject.id, subject.path, number % FOLDS) for number, subject in enumerate(find_own_records(records))]
    reused = isinstance(config.segmenter, Shipped)
    chosen = [
        [*_sources(sets, data), *own] for sets in (() if reused else config.data.segmenter, config.data.classifier)
    ]
    everyone = list(dict.fromkeys(chosen[0] + chosen[1]))
    for_waves, for_beats = ([source for source in part if source.fold != config.held_out_fold] for part in chosen)
    if not for_beats or not (for_waves or reused):
        raise UsageError("there is nothing to train on; give annotated WFDB records, or use data=default")
    with atomic_dir(out, obsolete=["*.onnx"]) as folder:
        needed = [source.id for source in everyone if source not in own]
        if needed := needed + (record_ids("nstdb-noise") if config.data.recorded_noise else []):
            ensure_records(data, needed)
        corpus = Corpus(
            tuple(for_waves),
            data if config.data.recorded_noise else None,
            config.transform,
            config.amount,
            config.seed,
            min(usable_cores(), _MOST_PROCESSES),
        )
        model, scores = _fit(config, corpus, replace(corpus, sources=tuple(for_beats)))
        held_out = [source for source in everyone if source.fold == config.held_out_fold]
        scores |= held_out_scores(model, held_out, corpus.processes)
        save_config(config, folder)
        (folder / VALIDATION_FILE).write_text(json.dumps(scores, indent=1) + "\n", encoding="utf-8")
        write_model(model, folder)
    return model


def plain_config(config: TrainConfig) -> dict[str, Any]:
    """The settings as a model stores them."""
    return json.loads(json.dumps(asdict(config)))


def _sources(sets: Sequence[str], data: Path) -> list[Source]:
    """The records of the sets. An excerpt in the QT Database shares the fold of the MIT-BIH record that it is from."""
    folds = {record: number % FOLDS for name in SETS for number, record in enumerate(record_ids(name))}
    records = dict.fromkeys(record for name in sets for record in record_ids(name))
    return [Source(id_, data / id_, folds.get(id_.replace("qtdb/sel", "mitdb/"), folds[id_])) for id_ in records]


def _fit(config: TrainConfig, for_waves: Corpus, for_beats: Corpus) -> tuple[Model, dict[str, float]]:
    if isinstance(config.segmenter, Shipped):
        waves, wave_key, seen = load_model().waves, load_model().digest, load_model().training_records
    else:
        wave_key = cache_key(for_waves, config.features, config.segmenter, config.boundaries)
        waves = cached(
            "segmenter", wave_key if config.cache else None, Delineator, lambda: (_waves(config, for_waves), {})
        )[0]
        seen = tuple(source.id for source in for_waves.sources)

    def describe() -> tuple[FirstPass, Arrays]:
        print_status(f"Describing the beats of {len(for_beats.sources)} records.")
        scouts, table = describe_beats(for_beats, gather_runs(for_beats, waves), config.scouts, config.features)
        return scouts, table.as_arrays()

    beat_key = cache_key(for_beats, config.features, wave_key, config.scouts)
    scouts, arrays = cached("beat features", beat_key if config.cache else None, FirstPass, describe)
    print_status(f"Training the {config.classifier.name} classifier.")
    table = BeatTable.from_arrays(arrays)
    classifier, calibration, probabilities = fit_beat_classifier(table, config.classifier, for_beats)
    model = Model(
        waves,
        BeatClassifier(scouts, classifier, calibration),
        fit_rhythms(table, probabilities, config.seed),
        tuple(dict.fromkeys([*seen, *(source.id for source in for_beats.sources)])),
        plain_config(config),
    )
    return model, cross_validation_scores(table, probabilities)


def _waves(config: TrainConfig, corpus: Corpus) -> Delineator:
    print_status(f"Training the {config.segmenter.name} segmenter on {len(corpus.sources)} records.")
    segmenter = _segmenter(config, corpus)
    return Delineator(corpus.transform, segmenter, fit_boundaries(corpus, segmenter.score_qrs, config.boundaries))


def _segmenter(config: TrainConfig, corpus: Corpus) -> Segmenter:
    match settings := config.segmenter:
        case Generative():
            from beatprint.training.fit_generative import fit_generative

            return fit_generative(corpus, settings)
        case Classical():
            from beatprint.training.fit_classical import fit_classical

            return fit_classical(corpus, settings)
    assert isinstance(settings, Discriminative)
    detector = fit_beat_finder(corpus, settings.qrs, settings.revision, settings.rounds, config.features)
    return DiscriminativeSegmenter(detector, *fit_waves(corpus, detector, settings.waves, config.features))
