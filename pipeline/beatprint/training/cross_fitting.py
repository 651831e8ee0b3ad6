"""Fit a classifier, and get each row's probabilities from one that has not seen the row's patient."""

from collections.abc import Callable
from functools import partial

import numpy as np

from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.training.corpus import Corpus, run_jobs

Fit = Callable[[TrainingSet, int, int], OnnxModel]  # from a table, the number of classes and a seed

_LEAST_WEIGHT = 0.5  # lighter rows are thinned out at random, and the rest made this heavy
_NO_FOLD = -1


def cross_fit(
    description: str, fit: Fit, table: TrainingSet, folds: np.ndarray, classes: int, corpus: Corpus
) -> tuple[OnnxModel, np.ndarray]:
    """Return a classifier fitted on all rows, and each row's probabilities from one fitted without the row's fold.

    A fold without which a class would be lost gets the probabilities of the whole classifier.
    """
    drawn = np.random.default_rng(corpus.seed).random(len(folds)) * _LEAST_WEIGHT < table.weights
    thinned = table.take(drawn)
    thinned_folds = folds[drawn]
    np.maximum(thinned.weights, _LEAST_WEIGHT, out=thinned.weights)

    def classes_without(fold: int) -> int:
        return len(np.unique(thinned.targets[thinned_folds != fold]))

    left_out = [fold for fold in np.unique(folds) if classes_without(fold) == classes_without(_NO_FOLD)]
    jobs = [
        partial(_fit_on, fit, thinned, thinned_folds != fold, classes, corpus.seed) for fold in (_NO_FOLD, *left_out)
    ]
    whole, *partial_fits = run_jobs(description, jobs, corpus.processes)

    without_fold = dict(zip(left_out, partial_fits, strict=True))
    probabilities = np.empty((len(folds), classes), np.float32)
    for fold in np.unique(folds):
        classifier = without_fold.get(fold, whole)
        probabilities[folds == fold] = classifier(table.take(folds == fold).as_features())
    return whole, probabilities


def _fit_on(fit: Fit, table: TrainingSet, rows: np.ndarray, classes: int, seed: int) -> OnnxModel:
    return fit(table.take(rows), classes, seed)
