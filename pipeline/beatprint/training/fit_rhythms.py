"""Fit the rhythm model, its HMMs, and the judge of P waves."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beatprint.core.rhythms import ATRIAL_FLUTTER
from beatprint.interpret.beats.classifier import FirstPass
from beatprint.interpret.decisions import p_features
from beatprint.interpret.joined import JoinedLeads
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.hmm import CompetingHmms, fit_hmms
from beatprint.interpret.rhythm.states import STATES
from beatprint.learning.calibration import fit_calibration
from beatprint.learning.mlp import MlpSettings, fit_classifier
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.cross_fitting import FoldedSet, Weighting, cross_fit, gather_sets
from beatprint.training.delineated import DelineatedExample, RecordExamples
from beatprint.training.fit_beats import fit_mlp, select_groups
from beatprint.training.fit_waves import Wanted
from beatprint.training.settings import Rhythms

_STATE_WEIGHTING = Weighting("states", cap=40, balance=0.27, lightest=0.5, by_class=False)
_P_WEIGHTINGS = (
    Weighting("conducted_p_waves", cap=60, balance=0.1, by_class=False),
    Weighting("lone_p_waves", cap=60, lightest=0.01, by_class=False),
)
_LONE_P_BOOST = 3  # they are few, and the judge would learn to doubt them all
_SPLICED_CALIBRATION_WEIGHT = 0.3  # some states, such as AV block, have hardly any real frames
_FLUTTER_CALIBRATION_WEIGHT = 0.7  # the sampler draws flutter more often than it is met, beside fibrillation


def gather_frames(
    corpus: Corpus, records: Sequence[RecordExamples], first_passes: Sequence[FirstPass], wanted: Wanted
) -> FoldedSet:
    """Return the rows from which the rhythm model learns."""
    describe = partial(_frame_features, wanted)
    (rows,) = gather_sets("Describing rhythms", describe, first_passes, records, [_STATE_WEIGHTING], corpus)
    return rows


def fit_rhythm_classifier(corpus: Corpus, rows: FoldedSet, settings: Rhythms) -> tuple[RhythmClassifier, ...]:
    """Fit the classifier of frames by fold, and calibrate it on patients that it has not seen."""
    by_fold = cross_fit(
        "Learning rhythms", partial(fit_mlp, settings.network, settings.members), rows, len(STATES), corpus
    )
    weights = rows.table.weights * np.where(rows.spliced, _SPLICED_CALIBRATION_WEIGHT, 1)
    weights *= np.where(rows.table.targets == STATES.index(ATRIAL_FLUTTER), _FLUTTER_CALIBRATION_WEIGHT, 1)
    calibration = fit_calibration(rows.held_out_probabilities(by_fold), rows.table.targets, weights)
    return tuple(RhythmClassifier(STATES, network, calibration) for network in by_fold)


def fit_rhythm_hmms(records: Sequence[RecordExamples], settings: Rhythms) -> CompetingHmms:
    """Fit how long each state lasts."""
    sequences = (example.targets.states for record in records for example in record.examples)
    return fit_hmms(STATES, sequences, settings.min_probability)


def fit_p_judge(
    corpus: Corpus,
    records: Sequence[RecordExamples],
    parts: Sequence[tuple[FirstPass, RhythmClassifier]],
    network: MlpSettings,
) -> OnnxModel:
    """Fit the MLP that says which P waves are real."""
    conducted, lone = gather_sets("Judging P waves", _p_features, parts, records, _P_WEIGHTINGS, corpus)
    table = TrainingSet.join([conducted.table, replace(lone.table, weights=_LONE_P_BOOST * lone.table.weights)])
    (judge,) = run_jobs("Learning which P waves are real", [partial(fit_classifier, table, network, 2, corpus.seed)], 1)
    return judge


def _frame_features(wanted: Wanted, first_pass: FirstPass, examples: Sequence[DelineatedExample]) -> Features:
    joined = JoinedLeads([example.delineated for example in examples])
    return select_groups(joined.frame_features(first_pass(joined.beats)), wanted)


def _p_features(parts: tuple[FirstPass, RhythmClassifier], examples: Sequence[DelineatedExample]) -> Features:
    first_pass, classifier = parts
    joined = JoinedLeads([example.delineated for example in examples])
    first = first_pass(joined.beats)
    inferred = zip(examples, joined.own_beats(first.classes), joined.infer_states(first, classifier), strict=True)
    described = [p_features(example.delineated, classes, states, example.fs) for example, classes, states in inferred]
    return {name: np.concatenate([own[name] for own in described]) for name in described[0]}
