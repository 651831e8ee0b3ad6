"""Fit the interpreter's parts in turn. What is fitted comes by fold, as `cross_fit` gives it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.fiducials import MAX_P_TO_QRS_S
from beatprint.core.rhythms import ATRIAL_FIBRILLATION, NOISE, SUPRAVENTRICULAR_RUN
from beatprint.interpret.beats.classes import ARTEFACT, N
from beatprint.interpret.beats.classifier import FirstPass, SecondPass
from beatprint.interpret.decisions import p_features
from beatprint.interpret.gaps import find_gaps, gap_features
from beatprint.interpret.interpreter import ByLead, FusingInterpreter, beat_features
from beatprint.interpret.joined import JoinedLeads
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.hmm import fit_hmms
from beatprint.interpret.rhythm.model import RhythmModel
from beatprint.interpret.rhythm.states import POOR, RHYTHMS_WITH_BEATS, STATES
from beatprint.learning.calibration import fit_calibration
from beatprint.learning.estimators import Estimator
from beatprint.learning.mlp import MlpSettings, fit_classifier
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.observe.observations import Observations
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.cross_fitting import WHOLE, FoldedSet, Weighting, cross_fit, gather_sets
from beatprint.training.fit_waves import Wanted
from beatprint.training.observed import RecordExamples
from beatprint.training.settings import Rhythms, TrainConfig

_CLASS_WEIGHTING = Weighting("classes", cap=150, balance=0.15)
_RHYTHM_WEIGHTING = Weighting("rhythms", cap=15, balance=0.4)
_STATE_WEIGHTING = Weighting("states", cap=40, balance=0.27, lightest=0.5, by_class=False, spliced=0.9)
_SHOWN_STATE_WEIGHTING = _STATE_WEIGHTING._replace(field="shown_states")
_CONDUCTED_P_WEIGHTING = Weighting("conducted_p_waves", cap=60, balance=0.1, by_class=False)
_LONE_P_WEIGHTING = Weighting("lone_p_waves", cap=60, lightest=0.01, by_class=False)
_GAP_WEIGHTING = Weighting("silent", cap=60, lightest=0.01)
_LONE_P_BOOST = 3  # they are few, and the judge would learn to doubt them all
_SPLICED_CALIBRATION_WEIGHT = 0.3  # some states, such as AV block, have hardly any real frames
# The cost of missing each, against that of claiming it falsely.
_MISS_COSTS = {
    SUPRAVENTRICULAR_RUN: 2.0,  # training has fewer of them than of the flutter that they resemble
    ATRIAL_FIBRILLATION: 1.4,
    POOR: 1.5,
    NOISE: 0.4,  # a false claim loses the beats, which poor signal keeps
}
_SILENCE_COST = 1.5


class BeforeClassifier(NamedTuple):
    """All that does not depend on the choice of beat classifier, and the `rows` from which that learns."""

    by_lead: tuple[ByLead, ...]
    rhythms: tuple[RhythmModel, ...]
    gaps: tuple[OnnxModel, ...]
    rows: FoldedSet


def fit_before_classifier(config: TrainConfig, corpus: Corpus, records: Sequence[RecordExamples]) -> BeforeClassifier:
    """Fit the parts that judge each lead, the fusion of the frames, and the judges of P waves and of gaps."""
    by_lead = fit_by_lead(config, corpus, [record.of_one_lead() for record in records])
    (rows,) = gather_sets("Comparing the leads", _fusion_features, by_lead, records, [_STATE_WEIGHTING], corpus)
    fusions = _fit_states("Learning to fuse the leads", corpus, rows, config.rhythms.fusion, members=1)
    describe = partial(_last_features, config.features)
    weightings = (_CLASS_WEIGHTING, _CONDUCTED_P_WEIGHTING, _LONE_P_WEIGHTING, _GAP_WEIGHTING)
    parts = list(zip(by_lead, fusions, strict=True))
    rows, conducted, lone, pieces = gather_sets("Comparing beats again", describe, parts, records, weightings, corpus)
    pieces.table.weights[pieces.table.targets == 1] *= _SILENCE_COST
    gaps = cross_fit("Learning pauses", partial(_fit_mlp, config.rhythms.gaps, 1), pieces, 2, corpus)
    return BeforeClassifier(
        by_lead, _rhythm_models(config.rhythms, corpus, records, fusions, conducted, lone), gaps, rows
    )


def fit_by_lead(config: TrainConfig, corpus: Corpus, records: Sequence[RecordExamples]) -> tuple[ByLead, ...]:
    """Fit the first look at each beat's class and rhythm, and then the classifier of one lead's frames."""
    describe = partial(_first_features, config.features)
    weightings = (_CLASS_WEIGHTING, _RHYTHM_WEIGHTING)
    classes, rhythms = gather_sets("Comparing beats", describe, [None] * WHOLE, records, weightings, corpus)
    fit = partial(_fit_mlp, config.first_pass, 1)
    by_class = cross_fit("Learning beats, first look", fit, classes, ARTEFACT + 1, corpus)
    by_rhythm = cross_fit("Learning rhythms, first look", fit, rhythms, len(RHYTHMS_WITH_BEATS), corpus)
    first_passes = tuple(map(FirstPass, by_class, by_rhythm))
    del classes, rhythms
    describe_frames = partial(_frame_features, config.features)
    shown = [_SHOWN_STATE_WEIGHTING]
    (rows,) = gather_sets("Describing rhythms", describe_frames, first_passes, records, shown, corpus)
    frames = _fit_states("Learning rhythms", corpus, rows, config.rhythms.network, config.rhythms.members)
    return tuple(map(ByLead, first_passes, frames))


def fit_interpreters(corpus: Corpus, earlier: BeforeClassifier, estimator: Estimator) -> tuple[FusingInterpreter, ...]:
    """Fit the classifier proper, and calibrate it on the real beats of patients that it has not seen."""
    columns, targets = np.unique(earlier.rows.table.targets, return_inverse=True)
    _check_classes(columns)
    rows = replace(earlier.rows, table=replace(earlier.rows.table, targets=targets))
    by_fold = cross_fit("Learning beats", estimator.fit, rows, len(columns), corpus)
    real = ~rows.spliced
    probabilities = rows.held_out_probabilities(by_fold)
    calibration = fit_calibration(probabilities[real], targets[real], rows.table.weights[real])
    passes = [SecondPass(network, calibration, tuple(columns.tolist())) for network in by_fold]
    return tuple(map(FusingInterpreter, earlier.by_lead, earlier.rhythms, passes, earlier.gaps))


def _check_classes(seen: np.ndarray) -> None:
    missing = [label for number, label in enumerate(CLASSES) if number not in seen]
    if N not in seen or len(missing) == len(CLASSES) - 1:
        raise BeatprintError(f"the training records give no beat of class {missing[0]}; add records, or raise amount")
    if missing:
        message = f"the examples hold no beat of class {' or '.join(missing)}, so the model never gives that class"
        warnings.warn(f"{message}; add records, or raise amount", BeatprintWarning, stacklevel=2)


def _fit_states(
    description: str, corpus: Corpus, rows: FoldedSet, network: MlpSettings, members: int
) -> tuple[RhythmClassifier, ...]:
    """Fit a classifier of frames, and calibrate it on patients that it has not seen."""
    by_fold = cross_fit(description, partial(_fit_mlp, network, members), rows, len(STATES), corpus)
    weights = rows.table.weights * np.where(rows.spliced, _SPLICED_CALIBRATION_WEIGHT, 1)
    weights *= np.array([_MISS_COSTS.get(state, 1.0) for state in STATES])[rows.table.targets]
    calibration = fit_calibration(rows.held_out_probabilities(by_fold), rows.table.targets, weights)
    return tuple(RhythmClassifier(STATES, own, calibration) for own in by_fold)


def _rhythm_models(
    settings: Rhythms,
    corpus: Corpus,
    records: Sequence[RecordExamples],
    fusions: Sequence[RhythmClassifier],
    conducted: FoldedSet,
    lone: FoldedSet,
) -> tuple[RhythmModel, ...]:
    """Fit how long each state lasts, and the MLP that says which P waves are real."""
    sequences = (example.targets.states for record in records for example in record.examples)
    hmms = fit_hmms(STATES, sequences, settings.min_probability)
    table = TrainingSet.join([conducted.table, replace(lone.table, weights=_LONE_P_BOOST * lone.table.weights)])
    job = partial(fit_classifier, table, settings.p_waves, 2, corpus.seed)
    (judge,) = run_jobs("Learning which P waves are real", [job], 1)
    return tuple(RhythmModel(fusion, hmms, judge) for fusion in fusions)


def _fit_mlp(network: MlpSettings, members: int, table: TrainingSet, classes: int, seed: int) -> OnnxModel:
    return fit_classifier(table, network, classes, seed, members)


def _select(features: Features, wanted: Wanted) -> Features:
    return {name: group for name, group in features.items() if wanted(name)}


def _first_features(wanted: Wanted, _: None, observed: Sequence[Observations]) -> dict[str, Features]:
    return dict.fromkeys(("classes", "rhythms"), _select(JoinedLeads(observed).beats.first_pass_features, wanted))


def _frame_features(wanted: Wanted, first_pass: FirstPass, observed: Sequence[Observations]) -> dict[str, Features]:
    joined = JoinedLeads(observed)
    return {"shown_states": _select(joined.frame_features(first_pass(joined.beats.first_pass_features)), wanted)}


def _fusion_features(by_lead: ByLead, observed: Sequence[Observations]) -> dict[str, Features]:
    _, features = by_lead(JoinedLeads(observed))
    return {"states": features}


def _last_features(
    wanted: Wanted, parts: tuple[ByLead, RhythmClassifier], observed: Sequence[Observations]
) -> dict[str, Features]:
    by_lead, fusion = parts
    joined = JoinedLeads(observed)
    first, frame_features = by_lead(joined)
    states = fusion(frame_features)
    own_classes = joined.fused_beats.split(joined.beat_pool.mean(first.classes))
    own_states = joined.fused_frames.split(states)
    described = {"classes": _select(beat_features(joined, first, states), wanted)}
    p_waves = [
        p_features(each, classes, states, MAX_P_TO_QRS_S)
        for each, classes, states in zip(observed, own_classes, own_states, strict=True)
        if len(classes)
    ]
    gaps = [
        gap_features(each, found, states)
        for each, states in zip(observed, own_states, strict=True)
        if len(each.profiles) == 1 and len((found := find_gaps(each)).starts)
    ]
    for field, parts_of_rows in (("conducted_p_waves", p_waves), ("lone_p_waves", p_waves), ("silent", gaps)):
        if parts_of_rows:
            described[field] = {name: np.concatenate([own[name] for own in parts_of_rows]) for name in parts_of_rows[0]}
    return described
