"""Fit a classifier on all patients, and once without each fold of them.

Each part of a model learns from answers that the parts before it gave on patients they had not seen, as it will meet
them in use.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.delineated import SPLICED, DelineatedExample, RecordExamples
from beatprint.training.settings import FOLDS
from beatprint.training.targets import UNKNOWN

Fit = Callable[[TrainingSet, int, int], OnnxModel]  # from a table, the number of classes and a seed
Part = TypeVar("Part")
Result = TypeVar("Result")

WHOLE = FOLDS  # a part's place in a sequence by fold, for the one that has seen every fold
_SPLICED_WEIGHT = 0.6
_MAX_BOOST = 8.0
_JOB_EXAMPLES = 250  # about so many go to a worker at a time


@dataclass(frozen=True, eq=False)
class FoldedSet:
    """Training rows, the fold of each, and whether it is of a spliced example."""

    table: TrainingSet
    folds: np.ndarray
    spliced: np.ndarray

    def held_out_probabilities(self, by_fold: Sequence[OnnxModel]) -> np.ndarray:
        """Return each row's probabilities from the classifier that has not seen its fold."""
        probabilities = np.empty((len(self.folds), by_fold[WHOLE].outputs), np.float32)
        for fold in np.unique(self.folds):
            probabilities[self.folds == fold] = by_fold[fold](self.table.take(self.folds == fold).as_features())
        return probabilities


class Weighting(NamedTuple):
    """Which field of `Targets` is learnt, and how its rows are weighted.

    A record's class with more rows than `cap` counts as the root of their number, so that no one patient drowns the
    others. `balance` is the power to which rare classes are then made as heavy as common ones. Rows lighter than
    `lightest` are thinned out at random, and the rest made that heavy.
    """

    field: str
    cap: float
    balance: float = 0.0
    lightest: float = 1.0


def draw_weights(records: Sequence[RecordExamples], weighting: Weighting, seed: int) -> list[list[np.ndarray]]:
    """Return the weight of each row of each example of each record; zero for those that are left out."""
    groups = []  # each row's class and whether it is spliced, as one number
    weights = []
    for record in records:
        targets = [getattr(example.targets, weighting.field).astype(np.int64) for example in record.examples]
        spliced = np.repeat([example.origin == SPLICED for example in record.examples], list(map(len, targets)))
        known = np.concatenate(targets) != UNKNOWN
        group = 2 * np.concatenate(targets).clip(0) + spliced
        counts = np.bincount(group, known)[group]
        groups.append(group)
        weights.append(known * np.sqrt(weighting.cap / counts.clip(weighting.cap)))
    totals = np.bincount(np.concatenate(groups), np.concatenate(weights), minlength=2)
    boosts = np.minimum((totals.max() / (totals + 1e-9)) ** weighting.balance, _MAX_BOOST)
    boosts[1::2] *= _SPLICED_WEIGHT

    rng = np.random.default_rng(seed)
    drawn = []
    for record, group, weight in zip(records, groups, weights, strict=True):
        weight = weight * boosts[group]
        kept = rng.random(len(weight)) * weighting.lightest < weight
        stops = np.cumsum([len(getattr(example.targets, weighting.field)) for example in record.examples])
        drawn.append(np.split(kept * np.maximum(weight, weighting.lightest).astype(np.float32), stops[:-1]))
    return drawn


def over_records(
    description: str, job: Callable[..., Result], parts: Sequence[Part], rows: Iterable[tuple], corpus: Corpus
) -> list[Result]:
    """Return ``job(the part of its fold, *row)`` for each row, which begins with a `RecordExamples`.

    Rows of one fold go to a worker together, as its networks are slow to start.
    """
    chunks: dict[tuple[int, int], list[tuple[int, tuple]]] = {}
    sizes = [0] * FOLDS
    for number, row in enumerate(rows):
        fold = row[0].record.fold
        sizes[fold] += len(row[0].examples) + 1
        chunks.setdefault((fold, sizes[fold] // _JOB_EXAMPLES), []).append((number, row))
    jobs = [partial(_run_chunk, job, parts[fold], chunk) for (fold, _), chunk in chunks.items()]
    results = dict(pair for pairs in run_jobs(description, jobs, corpus.processes) for pair in pairs)
    return [results[number] for number in range(len(results))]


def _run_chunk(job: Callable[..., Result], part: Part, chunk: list[tuple[int, tuple]]) -> list[tuple[int, Result]]:
    return [(number, job(part, *row)) for number, row in chunk]


def gather_sets(
    description: str,
    describe: Callable[[Part, DelineatedExample], Features],
    parts: Sequence[Part],
    records: Sequence[RecordExamples],
    weightings: Sequence[Weighting],
    corpus: Corpus,
) -> list[FoldedSet]:
    """Describe each example by the parts of its fold, and return a set of those rows for each weighting."""
    weights = zip(*(draw_weights(records, weighting, corpus.seed) for weighting in weightings), strict=True)
    rows = [
        (record, {weighting.field: each for weighting, each in zip(weightings, own, strict=True)})
        for record, own in zip(records, weights, strict=True)
    ]
    by_record = over_records(description, partial(_record_sets, describe), parts, rows, corpus)
    return [_join([own.pop(weighting.field, None) for own in by_record]) for weighting in weightings]


def _record_sets(
    describe: Callable[[Part, DelineatedExample], Features],
    part: Part,
    record: RecordExamples,
    weights: Mapping[str, list[np.ndarray]],
) -> dict[str, FoldedSet]:
    sets: dict[str, list[FoldedSet | None]] = {}
    for number, example in enumerate(record.examples):
        wanted = {field: own[number] for field, own in weights.items() if own[number].any()}
        features = describe(part, example) if wanted else {}
        for field, own in wanted.items():
            table = TrainingSet.of(features, getattr(example.targets, field), own)
            folds = np.full(len(table.targets), record.record.fold, np.int8)
            sets.setdefault(field, []).append(FoldedSet(table, folds, np.full(len(folds), example.origin == SPLICED)))
    return {field: _join(own) for field, own in sets.items()}


def _join(parts: Iterable[FoldedSet | None]) -> FoldedSet:
    sets = [part for part in parts if part]
    if not sets:
        raise BeatprintError("the training records give too little to learn from; add records, or raise amount")
    return FoldedSet(
        TrainingSet.join(part.table for part in sets),
        np.concatenate([part.folds for part in sets]),
        np.concatenate([part.spliced for part in sets]),
    )


def cross_fit(description: str, fit: Fit, rows: FoldedSet, classes: int, corpus: Corpus) -> tuple[OnnxModel, ...]:
    """Return a classifier without each fold, and last the `WHOLE` one.

    That also stands in for a fold without which a class would be lost.
    """
    targets = rows.table.targets
    kinds = len(np.unique(targets))
    left_out = [int(fold) for fold in np.unique(rows.folds) if len(np.unique(targets[rows.folds != fold])) == kinds]
    folds = [WHOLE, *left_out]
    jobs = [partial(_fit_on, fit, rows.table, rows.folds != fold, classes, corpus.seed) for fold in folds]
    fitted = dict(zip(folds, run_jobs(description, jobs, corpus.processes), strict=True))
    return tuple(fitted.get(fold, fitted[WHOLE]) for fold in range(WHOLE + 1))


def _fit_on(fit: Fit, table: TrainingSet, rows: np.ndarray, classes: int, seed: int) -> OnnxModel:
    return fit(table.take(rows), classes, seed)
