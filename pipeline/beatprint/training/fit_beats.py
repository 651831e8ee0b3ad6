"""Fit the beat classifier's two passes. What is fitted comes by fold, as `cross_fit` gives it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError
from beatprint.interpret.beats.classifier import BeatClassifier, FirstPass, first_pass_features
from beatprint.interpret.joined import JoinedLeads
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.states import RHYTHMS_WITH_BEATS
from beatprint.learning.calibration import fit_calibration
from beatprint.learning.estimators import Estimator
from beatprint.learning.mlp import MlpSettings, fit_classifier
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.training.corpus import Corpus
from beatprint.training.cross_fitting import WHOLE, FoldedSet, Weighting, cross_fit, gather_sets
from beatprint.training.delineated import DelineatedExample, RecordExamples
from beatprint.training.fit_waves import Wanted

_CLASS_WEIGHTING = Weighting("classes", cap=150, balance=0.15)
_RHYTHM_WEIGHTING = Weighting("rhythms", cap=15, balance=0.4)


def fit_first_pass(
    corpus: Corpus, records: Sequence[RecordExamples], network: MlpSettings, wanted: Wanted
) -> tuple[FirstPass, ...]:
    """Fit the first look at each beat's class and rhythm."""
    describe = partial(_first_features, wanted)
    weightings = (_CLASS_WEIGHTING, _RHYTHM_WEIGHTING)
    classes, rhythms = gather_sets("Comparing beats", describe, [None] * WHOLE, records, weightings, corpus)
    fit = partial(fit_mlp, network, 1)
    by_class = cross_fit("Learning beats, first look", fit, classes, _count_classes(classes), corpus)
    by_rhythm = cross_fit("Learning rhythms, first look", fit, rhythms, len(RHYTHMS_WITH_BEATS), corpus)
    return tuple(map(FirstPass, by_class, by_rhythm))


def gather_second_pass(
    corpus: Corpus,
    records: Sequence[RecordExamples],
    first_passes: Sequence[FirstPass],
    rhythm_classifiers: Sequence[RhythmClassifier],
    wanted: Wanted,
) -> FoldedSet:
    """Return the rows from which the second pass learns."""
    parts = list(zip(first_passes, rhythm_classifiers, strict=True))
    describe = partial(_second_features, wanted)
    (rows,) = gather_sets("Comparing beats again", describe, parts, records, [_CLASS_WEIGHTING], corpus)
    return rows


def fit_second_pass(
    corpus: Corpus, rows: FoldedSet, first_passes: Sequence[FirstPass], estimator: Estimator
) -> tuple[BeatClassifier, ...]:
    """Fit the classifier proper, and calibrate it on the real beats of patients that it has not seen."""
    by_fold = cross_fit("Learning beats", estimator.fit, rows, _count_classes(rows), corpus)
    real = ~rows.spliced
    probabilities = rows.held_out_probabilities(by_fold)
    calibration = fit_calibration(probabilities[real], rows.table.targets[real], rows.table.weights[real])
    return tuple(BeatClassifier(*passes, calibration) for passes in zip(first_passes, by_fold, strict=True))


def fit_mlp(network: MlpSettings, members: int, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
    """Fit an MLP, with the arguments in the order that `cross_fit` needs."""
    return fit_classifier(table, network, classes, seed, members)


def select_groups(features: Features, wanted: Wanted) -> Features:
    """Return only the blocks whose names are wanted."""
    return {name: block for name, block in features.items() if wanted(name)}


def _count_classes(rows: FoldedSet) -> int:
    """Return the number of outputs: one for each class, and one for artefacts if the examples gave any."""
    seen = np.unique(rows.table.targets)
    if missing := [label for number, label in enumerate(CLASSES) if number not in seen]:
        raise BeatprintError(f"the training records give no beat of class {missing[0]}; add records, or raise amount")
    return len(seen)


def _first_features(wanted: Wanted, _: None, examples: Sequence[DelineatedExample]) -> Features:
    joined = JoinedLeads([example.delineated for example in examples])
    return select_groups(first_pass_features(joined.beats), wanted)


def _second_features(
    wanted: Wanted, parts: tuple[FirstPass, RhythmClassifier], examples: Sequence[DelineatedExample]
) -> Features:
    first_pass, rhythm_classifier = parts
    joined = JoinedLeads([example.delineated for example in examples])
    first = first_pass(joined.beats)  # an example has one lead, so there is nothing to fuse
    return select_groups(joined.second_pass_features(first, joined.infer_states(first, rhythm_classifier)), wanted)
