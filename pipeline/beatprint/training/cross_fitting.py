"""Fit a classifier on all patients, and once without each fold of them.

Each part of a model learns from answers that the parts before it gave on patients they had not seen, as it will meet
them in use.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.observe.observations import Observations
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.observed import SPLICED, ObservedExample, RecordExamples
from beatprint.training.settings import FOLDS
from beatprint.training.targets import UNKNOWN

Fit = Callable[[TrainingSet, int, int], OnnxModel]  # from a table, the number of classes and a seed
Part = TypeVar("Part")
Describe = Callable[[Part, Sequence[Observations]], Mapping[str, Features]]  # by field of `Targets`

WHOLE = FOLDS  # a part's place in a sequence by fold, for the one that has seen every fold
_MAX_BOOST = 8.0
_JOB_BATCHES = 40  # go to a worker at a time, as its networks are slow to start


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
    others. Unless `by_class`, the same holds for all its rows together, which keeps the odds between its classes.
    `balance` is the power to which rare classes are then made as heavy as common ones. Rows lighter than
    `lightest` are thinned out at random, and the rest made that heavy. `spliced` is how much such a row counts.
    """

    field: str
    cap: float
    balance: float = 0.0
    lightest: float = 1.0
    by_class: bool = True
    spliced: float = 0.6


def draw_weights(records: Sequence[RecordExamples], weighting: Weighting, seed: int) -> list[list[np.ndarray]]:
    """Return the weight of each row of each example of each record; zero for those that are left out."""
    groups = []  # each row's class and whether it is spliced, as one number
    weights = []
    for record in records:
        targets = [getattr(example.targets, weighting.field).astype(np.int64) for example in record.examples]
        spliced = np.repeat([example.origin == SPLICED for example in record.examples], list(map(len, targets)))
        known = np.concatenate(targets) != UNKNOWN
        group = 2 * np.concatenate(targets).clip(0) + spliced
        has_leads = np.repeat([example.leads > 1 for example in record.examples], list(map(len, targets)))
        capped = 2 * (group if weighting.by_class else spliced) + has_leads
        counts = np.bincount(capped, known)[capped]
        groups.append(group)
        weights.append(known * np.sqrt(weighting.cap / counts.clip(weighting.cap)))
    totals = np.bincount(np.concatenate(groups), np.concatenate(weights), minlength=2)
    boosts = np.minimum((totals.max() / (totals + 1e-9)) ** weighting.balance, _MAX_BOOST)
    boosts[1::2] *= weighting.spliced

    rng = np.random.default_rng(seed)
    drawn = []
    for record, group, weight in zip(records, groups, weights, strict=True):
        weight = weight * boosts[group] * record.weight(weighting.field)
        kept = rng.random(len(weight)) * weighting.lightest < weight
        stops = np.cumsum([len(getattr(example.targets, weighting.field)) for example in record.examples])
        drawn.append(np.split(kept * np.maximum(weight, weighting.lightest).astype(np.float32), stops[:-1]))
    return drawn


class _Weighted(NamedTuple):
    """An example, its record's fold, and the weights of its rows for each field of `Targets` that is learnt."""

    example: ObservedExample
    fold: int
    weights: dict[str, np.ndarray]


def gather_sets(
    description: str,
    describe: Describe[Part],
    parts: Sequence[Part],
    records: Sequence[RecordExamples],
    weightings: Sequence[Weighting],
    corpus: Corpus,
) -> list[FoldedSet]:
    """Describe each example by the parts of its fold, and return a set of those rows for each weighting."""
    fields = [weighting.field for weighting in weightings]
    weights = zip(*(chain(*draw_weights(records, weighting, corpus.seed)) for weighting in weightings), strict=True)
    examples = [(example, record.record.fold) for record in records for example in record.examples]
    weighted = [
        _Weighted(example, fold, dict(zip(fields, own, strict=True)))
        for (example, fold), own in zip(examples, weights, strict=True)
        if any(each.any() for each in own)
    ]
    jobs = []
    for fold in range(FOLDS):
        sized = ((each, each.example.seconds, each.example.leads) for each in weighted if each.fold == fold)
        batches = list(in_batches(sized))
        for first in range(0, len(batches), _JOB_BATCHES):
            jobs.append(partial(_describe_batches, describe, parts[fold], batches[first : first + _JOB_BATCHES]))
    by_job = run_jobs(description, jobs, corpus.processes)
    return [_join([own.pop(field) for own in by_job if field in own]) for field in fields]


def _describe_batches(describe: Describe[Part], part: Part, batches: list[list[_Weighted]]) -> dict[str, FoldedSet]:
    sets: dict[str, list[FoldedSet]] = {}
    for batch in batches:
        features = describe(part, [each.example.observed for each in batch])
        for field in features:
            weights = np.concatenate([each.weights[field] for each in batch])
            targets = np.concatenate([getattr(each.example.targets, field) for each in batch])
            origins = np.repeat([each.example.origin for each in batch], [len(each.weights[field]) for each in batch])
            table = TrainingSet.of(features[field], targets, weights)
            folds = np.full(len(table.targets), batch[0].fold, np.int8)
            sets.setdefault(field, []).append(FoldedSet(table, folds, origins[weights > 0] == SPLICED))
    return {field: _join(own) for field, own in sets.items()}


def _join(sets: Sequence[FoldedSet]) -> FoldedSet:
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
    return fit(replace(table, weights=table.weights * rows), classes, seed)  # which saves a copy of the features
