"""Fit the two passes of the beat classifier, and its calibration.

Each learns from probabilities that the one before gave on patients it had not seen, as it will meet them in use.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beatprint.beats.classifier import (
    ATRIAL_STATES,
    BeatProbabilities,
    Calibration,
    FirstPass,
    first_pass_features,
    second_pass_features,
    smooth_paced_odds,
)
from beatprint.beats.clusters import Clusters
from beatprint.beats.features import BeatFeatures
from beatprint.beats.morphology import cluster_by_qrs
from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError
from beatprint.learning.estimators import Estimator
from beatprint.learning.mlp import MlpSettings, fit_classifier
from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.training.beat_examples import PLAIN, SPLICED, UNKNOWN, LabelledBeats
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.cross_fitting import cross_fit
from beatprint.training.fit_waves import Wanted

_CLASS_CAP = 600  # a record's class with more beats than this counts as the root of their number
_SPLICED_WEIGHT = 0.6
_ATRIAL_WEIGHT = 0.5  # neighbouring beats say much the same of the atria, so more of them are thinned out

_CALIBRATION_ROWS = 100_000
_CALIBRATION_PENALTY = 0.003  # on the squared distance from no calibration
_CALIBRATION_FLOOR = 1e-3  # of a probability, so that a wrong annotation costs a bounded loss
_CALIBRATION_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class BeatTable:
    """Every training beat.

    Attributes
    ----------
    table : TrainingSet
        The features of the second pass, and the classes.
    metadata : dict of arrays
        Each beat's ``record``, ``fold``, ``sequence``, ``origin``, ``cluster``, state of the ``atria`` and ``rhythm``.
    atria : array of shape (beats, 3)
        The first pass's probabilities of `ATRIAL_STATES`.
    """

    table: TrainingSet
    metadata: dict[str, np.ndarray]
    atria: np.ndarray

    def as_arrays(self) -> dict[str, np.ndarray]:
        """Return plain arrays for the cache."""
        return {
            "blocks": np.array(list(self.table.blocks)),
            "widths": np.array(list(self.table.blocks.values())),
            "features": self.table.features,
            "targets": self.table.targets,
            "weights": self.table.weights,
            "atrial_probabilities": self.atria,
            **self.metadata,
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "BeatTable":
        """Undo `as_arrays`."""
        rest = dict(arrays)
        blocks = dict(zip(rest.pop("blocks").tolist(), rest.pop("widths").tolist(), strict=True))
        table = TrainingSet(blocks, rest.pop("features"), rest.pop("targets"), rest.pop("weights"))
        atria = rest.pop("atrial_probabilities")
        return cls(table, rest, atria)


def fit_first_pass(
    corpus: Corpus, sequences: list[list[LabelledBeats]], network: MlpSettings, wanted: Wanted
) -> tuple[FirstPass, BeatTable]:
    """Fit the first pass on each record's sequences, and compute the second's features from its held-out answers."""
    by_record = {number: own for number, own in enumerate(sequences) if own}
    metadata = _metadata(by_record, [record.fold for record in corpus.records])
    classes = np.concatenate([sequence.classes for own in by_record.values() for sequence in own])
    if missing := [label for number, label in enumerate(CLASSES) if number not in classes]:
        raise BeatprintError(f"the training records give no beat of class {missing[0]}; add records, or raise amount")
    weights = _balance_patients(classes, metadata)

    jobs = [partial(_feature_table, own, None) for own in by_record.values()]
    table = TrainingSet.join(run_jobs("Comparing beats", jobs, corpus.processes)).select(wanted)
    fit = partial(_fit_mlp, network)
    folds = metadata["fold"]
    table = replace(table, targets=classes, weights=weights)
    class_model, class_probabilities = cross_fit("Learning beats, first pass", fit, table, folds, len(CLASSES), corpus)
    atria = metadata["atria"]
    table = replace(table, targets=atria, weights=_balance_patients(atria, metadata) * _ATRIAL_WEIGHT)
    atrial_model, atrial_probabilities = cross_fit("Learning the atria", fit, table, folds, len(ATRIAL_STATES), corpus)
    del table  # the next one is as large

    first = BeatProbabilities(class_probabilities, atrial_probabilities)
    jobs = [partial(_feature_table, own, first.take(metadata["record"] == number)) for number, own in by_record.items()]
    table = TrainingSet.join(run_jobs("Comparing beats again", jobs, corpus.processes)).select(wanted)
    table = replace(table, targets=classes, weights=weights)
    return FirstPass(class_model, atrial_model), BeatTable(table, metadata, first.atria)


def _metadata(by_record: dict[int, list[LabelledBeats]], folds: Sequence[int]) -> dict[str, np.ndarray]:
    records = [number for number, own in by_record.items() for _ in own]
    sequences = [sequence for own in by_record.values() for sequence in own]
    lengths = [len(sequence.classes) for sequence in sequences]

    def for_each_beat(values: Sequence[int]) -> np.ndarray:
        return np.repeat(values, lengths).astype(np.int32)

    return {
        "record": for_each_beat(records),
        "fold": for_each_beat([folds[number] for number in records]),
        "sequence": for_each_beat(range(len(sequences))),
        "origin": for_each_beat([sequence.origin for sequence in sequences]),
        "cluster": np.concatenate([cluster_by_qrs(sequence.descriptors) for sequence in sequences]),
        "atria": np.concatenate([sequence.atria for sequence in sequences]),
        "rhythm": np.concatenate([sequence.rhythms for sequence in sequences]),
    }


def _balance_patients(targets: np.ndarray, metadata: dict[str, np.ndarray]) -> np.ndarray:
    """Return weights by which no one patient's thousands of similar beats drown the others'."""
    spliced = metadata["origin"] == SPLICED
    group = (metadata["record"] * 2 + spliced) * (len(CLASSES) + 1) + (targets - UNKNOWN)
    group_sizes = np.bincount(group)[group]
    weights = np.minimum(np.sqrt(_CLASS_CAP / group_sizes), 1) * np.where(spliced, _SPLICED_WEIGHT, 1)
    return (weights * (targets != UNKNOWN)).astype(np.float32)


def _feature_table(sequences: list[LabelledBeats], first: BeatProbabilities | None) -> TrainingSet:
    """Return the features of the first pass or, given its probabilities, those of the second."""
    tables = []
    start = 0
    for sequence in sequences:
        beats = BeatFeatures.of(sequence.descriptors, sequence.rr_s)
        count = len(sequence.classes)
        if first is None:
            features = first_pass_features(beats)
        else:
            features = second_pass_features(beats, first.take(slice(start, start + count)))
        tables.append(TrainingSet.of(features, sequence.classes, np.ones(count)))
        start += count
    return TrainingSet.join(tables)


def _fit_mlp(network: MlpSettings, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
    return fit_classifier(table, network, classes, seed)


def fit_second_pass(
    beats: BeatTable, estimator: Estimator, corpus: Corpus
) -> tuple[OnnxModel, Calibration, np.ndarray]:
    """Return the classifier, its calibration, and each beat's calibrated probabilities under cross-validation."""
    table = beats.table
    metadata = beats.metadata
    classifier, held_out = cross_fit("Learning beats", estimator.fit, table, metadata["fold"], len(CLASSES), corpus)

    # Clusters are numbered within each sequence.
    clusters = metadata["sequence"].astype(np.int64) * (metadata["cluster"].max() + 1) + metadata["cluster"]
    held_out = smooth_paced_odds(held_out, Clusters(clusters))
    real = (metadata["origin"] != SPLICED) & (table.weights > 0)
    calibration = _calibrate(held_out[real], table.targets[real], table.weights[real])
    return classifier, calibration, calibration(held_out)


def _calibrate(probabilities: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Calibration:
    """Fit the temperature and biases of least log loss, held near 1 and 0 since a rare class has few patients."""
    from scipy.optimize import minimize

    step = max(len(targets) // _CALIBRATION_ROWS, 1)
    probabilities = probabilities[::step].astype(float)
    targets = targets[::step]
    weights = weights[::step]
    identity = np.append(1, np.zeros(probabilities.shape[1]))  # the inverse temperature, and then the biases

    def loss(values: np.ndarray) -> float:
        calibrated = Calibration(values[0], values[1:])(probabilities)
        of_target = calibrated[np.arange(len(targets)), targets].astype(float)
        log_loss = -np.average(np.log(of_target + _CALIBRATION_FLOOR), weights=weights)
        return float(log_loss + _CALIBRATION_PENALTY * np.square(values - identity).sum())

    # The probabilities are float32, so the default step for the gradient is too small.
    values = minimize(loss, identity, method="L-BFGS-B", options={"eps": 1e-3}).x.round(_CALIBRATION_DECIMALS)
    return Calibration(float(values[0]), values[1:])


def plain_rows(beats: BeatTable) -> np.ndarray:
    """Return the beats of known class in the records' unaltered first leads, on which cross-validation is scored."""
    return (beats.metadata["origin"] == PLAIN) & (beats.table.targets != UNKNOWN)
