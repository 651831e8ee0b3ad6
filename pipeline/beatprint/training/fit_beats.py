"""Fit the scouts, the beat classifier, its calibration and the rhythm models.

Each of these learns from answers that the one before gave on patients it had not seen, as it will meet them in use.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from beatprint.beats.classifier import (
    ATRIAL_STATES,
    BeatProbabilities,
    Calibration,
    FirstPass,
    second_pass_features,
    smooth_paced_odds,
)
from beatprint.beats.clusters import Clusters
from beatprint.beats.features import BeatFeatures
from beatprint.beats.morphology import cluster_by_qrs
from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError
from beatprint.core.rhythms import OTHER_RHYTHM, RHYTHM_NAMES, SINUS
from beatprint.learning.estimators import Estimator
from beatprint.learning.mlp import MlpSettings, Table, fit_classifier
from beatprint.learning.onnx_model import OnnxModel
from beatprint.rhythm.decoder import TRAINING_ALPHABET, RhythmDecoder, fit_rhythm, quantise_beats
from beatprint.training.beat_examples import PLAIN, SPLICED, UNKNOWN, Run
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.fit_waves import Wanted

_CLASS_CAP = 600  # a record's class with more beats than this counts as the root of their number
_SPLICED_WEIGHT = 0.6
_LEAST_WEIGHT = 0.5  # lighter rows are thinned out at random, and the rest made this heavy


@dataclass(frozen=True, eq=False)
class BeatTable:
    """Every beat of every run, with the classifier's features and, in `about`, columns that say what the beat is.

    `about` has its record, fold, run, origin, family, atrial state and rhythm; `atria` is what the scouts thought.
    """

    table: Table
    about: dict[str, np.ndarray]
    atria: np.ndarray

    def as_arrays(self) -> dict[str, np.ndarray]:
        """For the cache."""
        table = self.table
        blocks = {"blocks": np.array(list(table.blocks)), "widths": np.array(list(table.blocks.values()))}
        rows = {"features": table.features, "targets": table.targets, "weights": table.weights, "looks": self.atria}
        return blocks | rows | self.about

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "BeatTable":
        """From the cache."""
        rest = dict(arrays)
        blocks = dict(zip(rest.pop("blocks").tolist(), rest.pop("widths").tolist(), strict=True))
        table, atria = Table(blocks, *map(rest.pop, ("features", "targets", "weights"))), rest.pop("looks")
        return cls(table, rest, atria)


def describe_beats(
    corpus: Corpus, runs: list[list[Run]], network: MlpSettings, wanted: Wanted
) -> tuple[FirstPass, BeatTable]:
    """Fit the scouts, and compute the classifier's features from their answers on unseen patients."""
    records = [(number, own) for number, own in enumerate(runs) if own]
    about = _about(records, [source.fold for source in corpus.sources])
    classes = np.concatenate([run.classes for _, own in records for run in own])
    if missing := [label for number, label in enumerate(CLASSES) if number not in classes]:
        raise BeatprintError(f"the training records give no beat of class {missing[0]}; add records, or raise amount")
    weights = _weights(classes, about)
    jobs = [partial(_table, own, None) for _, own in records]
    rough = Table.join(run_jobs("Comparing beats", jobs, corpus.processes)).select(wanted)
    atrial = Table(rough.blocks, rough.features, about["atria"], _weights(about["atria"], about) / 2)
    fitted = [
        cross_fit(description, partial(_fit_scout, network), table, about["fold"], outputs, corpus)
        for description, table, outputs in (
            ("Learning beats, first look", Table(rough.blocks, rough.features, classes, weights), len(CLASSES)),
            ("Learning the atria", atrial, len(ATRIAL_STATES)),
        )
    ]
    del rough, atrial
    first = BeatProbabilities(fitted[0][1], fitted[1][1])
    jobs = [
        partial(_table, own, BeatProbabilities(*(part[about["record"] == n] for part in first))) for n, own in records
    ]
    informed = Table.join(run_jobs("Comparing beats again", jobs, corpus.processes)).select(wanted)
    table = Table(informed.blocks, informed.features, classes, weights)
    return FirstPass(fitted[0][0], fitted[1][0]), BeatTable(table, about, first.atria)


def _about(records: list[tuple[int, list[Run]]], folds: Sequence[int]) -> dict[str, np.ndarray]:
    runs = [(number, run) for number, own in records for run in own]
    lengths = [len(run.classes) for _, run in runs]
    each = {"record": [n for n, _ in runs], "fold": [folds[n] for n, _ in runs], "run": range(len(runs))}
    each["origin"] = [run.origin for _, run in runs]
    return {name: np.repeat(values, lengths).astype(np.int32) for name, values in each.items()} | {
        "family": np.concatenate([cluster_by_qrs(run.view) for _, run in runs]),
        "atria": np.concatenate([run.atria for _, run in runs]),
        "rhythm": np.concatenate([run.rhythms for _, run in runs]),
    }


def _weights(targets: np.ndarray, about: dict[str, np.ndarray]) -> np.ndarray:
    """So that no one patient's thousands of like beats drown the others'."""
    spliced = about["origin"] == SPLICED
    _, group, counts = np.unique(
        (about["record"] * 2 + spliced) * 8 + targets + 1, return_inverse=True, return_counts=True
    )
    weights = np.minimum(np.sqrt(_CLASS_CAP / counts[group]), 1) * np.where(spliced, _SPLICED_WEIGHT, 1)
    return (weights * (targets != UNKNOWN)).astype(np.float32)


def _table(runs: list[Run], first: BeatProbabilities | None) -> Table:
    tables, start = [], 0
    for run in runs:
        beats, rows = BeatFeatures.of(run.view, run.rr_s), slice(start, start := start + len(run.classes))
        if first is None:
            features = beats.features(beats.heuristic_prior())
        else:
            features = second_pass_features(beats, BeatProbabilities(first.classes[rows], first.atria[rows]))
        tables.append(Table.of(features, run.classes, np.ones(len(run.classes))))
    return Table.join(tables)


def _fit_scout(network: MlpSettings, table: Table, classes: int, seed: int) -> OnnxModel:
    return fit_classifier(table, network, classes, seed)


def cross_fit(
    description: str,
    fit: Callable[[Table, int, int], OnnxModel],
    table: Table,
    folds: np.ndarray,
    classes: int,
    corpus: Corpus,
) -> tuple[OnnxModel, np.ndarray]:
    """A classifier fitted on all rows, and each row's probabilities from one fitted without the row's fold.

    A fold without which a class would be lost gets the answers of the whole classifier.
    """
    drawn = np.random.default_rng(corpus.seed).random(len(folds)) * _LEAST_WEIGHT < table.weights
    thinned, their_folds = table.take(drawn), folds[drawn]
    np.maximum(thinned.weights, _LEAST_WEIGHT, out=thinned.weights)
    kinds = len(np.unique(thinned.targets))
    left_out = [fold for fold in np.unique(folds) if len(np.unique(thinned.targets[their_folds != fold])) == kinds]
    jobs = [partial(_fit_on, fit, thinned, their_folds != fold, classes, corpus.seed) for fold in (-1, *left_out)]
    whole, *parts = run_jobs(description, jobs, corpus.processes)
    answers, by_fold = np.empty((len(folds), classes), np.float32), dict(zip(left_out, parts, strict=True))
    for fold in np.unique(folds):
        answers[folds == fold] = by_fold.get(fold, whole)(table.take(folds == fold).as_features())
    return whole, answers


def _fit_on(
    fit: Callable[[Table, int, int], OnnxModel], table: Table, rows: np.ndarray, classes: int, seed: int
) -> OnnxModel:
    return fit(table.take(rows), classes, seed)


def fit_beat_classifier(
    beats: BeatTable, estimator: Estimator, corpus: Corpus
) -> tuple[OnnxModel, Calibration, np.ndarray]:
    """The classifier, its calibration, and each beat's calibrated probabilities under cross-validation by patient."""
    table = beats.table
    classifier, answers = cross_fit("Learning beats", estimator.fit, table, beats.about["fold"], len(CLASSES), corpus)
    run, family = beats.about["run"].astype(np.int64), beats.about["family"]
    answers = smooth_paced_odds(answers, Clusters(run * (family.max() + 1) + family))
    real = (beats.about["origin"] != SPLICED) & (table.weights > 0)
    calibration = _calibrate(answers[real], table.targets[real], table.weights[real])
    return classifier, calibration, calibration(answers)


def _calibrate(answers: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Calibration:
    """The sharpness and biases of least log loss. They are held near 1 and 0, as a rare class has few patients."""
    from scipy.optimize import minimize

    step = max(len(targets) // 100_000, 1)
    answers, targets, weights = answers[::step].astype(float), targets[::step], weights[::step]

    def loss(values: np.ndarray) -> float:
        chances = Calibration(values[0], values[1:])(answers)[np.arange(len(targets)), targets].astype(float)
        return float(-np.average(np.log(chances + 1e-3), weights=weights) + 0.003 * np.square(values - start).sum())

    start = np.append(1, np.zeros(answers.shape[1]))
    values = minimize(loss, start, method="L-BFGS-B", options={"eps": 1e-3}).x.round(3)
    return Calibration(float(values[0]), values[1:])


def fit_rhythms(beats: BeatTable, probabilities: np.ndarray, seed: int) -> RhythmDecoder:
    """One HMM for each rhythm that the runs hold. Other rhythms, such as AV block, count as sinus."""
    symbols, rhythms = (
        quantise_beats(BeatProbabilities(probabilities, beats.atria), TRAINING_ALPHABET),
        beats.about["rhythm"].copy(),
    )
    rhythms[rhythms == RHYTHM_NAMES.index(OTHER_RHYTHM)] = RHYTHM_NAMES.index(SINUS)
    starts = np.flatnonzero(np.diff(rhythms, prepend=-2) | np.diff(beats.about["run"], prepend=-1))
    episodes = np.split(symbols, starts[1:])
    return RhythmDecoder(
        tuple(
            fit_rhythm(
                RHYTHM_NAMES[number],
                [episodes[n][:100] for n in np.flatnonzero(rhythms[starts] == number)],
                seed,
                TRAINING_ALPHABET,
            )
            for number in np.unique(rhythms[rhythms != UNKNOWN])
        ),
        TRAINING_ALPHABET,
    )


def plain_rows(beats: BeatTable) -> np.ndarray:
    """The beats of known class in the records' first leads as they are, on which cross-validation is scored."""
    return (beats.about["origin"] == PLAIN) & (beats.table.targets != UNKNOWN)
