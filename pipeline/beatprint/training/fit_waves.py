"""Fit the default segmenter and the boundary regressors."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.errors import BeatprintError
from beatprint.core.fiducials import PEAK, QRS, Fiducials, P, T
from beatprint.learning.gate import Gate
from beatprint.learning.mlp import MlpSettings, fit_classifier, fit_regressor
from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.observe.preprocessing.lead import FrontEndSettings, PreprocessedLead
from beatprint.observe.waves.boundaries import UNIT, BoundaryRegressor
from beatprint.observe.waves.hmm import LOWER, UPPER, Topology, fit_duration
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.observe.waves.segmenter import (
    GAP,
    DiscriminativeSegmenter,
    QrsDetector,
    decode_qrs,
    score_events,
)
from beatprint.observe.waves.template import LocalTemplate, average_beats
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus, preprocess_in_batches, run_jobs
from beatprint.training.sampler import ExampleSampler
from beatprint.training.settings import Discriminative
from beatprint.training.wave_targets import (
    GATE,
    anchor_beats,
    boundary_table,
    first_pass_table,
    p_refinement_table,
    refinement_table,
    wave_table,
    width_weights,
)
from beatprint.transforms.conditioning import FS

Wanted = Callable[[str], bool]  # whether a group of features is used
ScoreQrs = Callable[[PreprocessedLead], QrsCandidates]

_TOLERANCE = {P: 0.012 * FS, QRS: 0.010 * FS, T: 0.02 * FS}  # beyond which a boundary's error counts linearly
_FAR_S = {P: 0.05, QRS: 0.04, T: 0.06}  # from which a boundary is better empty
_LEAST_SHIFT_S = 0.016  # by which a wave is off centre, for it to be regressed again
_OUTER_SHARE = 0.2  # by LUDB's earliest and latest marks; the median would shorten a wide QRS and a long QT
# The log weight of each step of the chain. A T wave needs its QRS; a P wave may be blocked, and P or T skipped.
_STEPS = {(P, QRS): 0.0, (P, P): -0.5, (QRS, T): 0.0, (QRS, P): -1.0, (QRS, QRS): -1.0, (T, P): 0.0, (T, QRS): 0.0}
_LOG_START = (0, 0, -np.inf)  # of P, QRS and T
_ANY_GAP_S = (0.5, np.inf, 0.03, 2.5)  # a flat duration between two bounds
_SHORTEST_P_TO_P_S = 0.16
_LATEST_T_S = 0.7
_LONGEST_STEP_S = 0.2  # between two events of one wave


# Each pass over the records draws other examples.
_FIRST_QRS_DRAW, _WAVE_DRAW, _P_DRAW, _BOUNDARY_DRAW, _REFINEMENT_DRAW = range(1, 6)


def fit_qrs_detector(corpus: Corpus, settings: Discriminative, wanted: Wanted) -> QrsDetector:
    """Fit the QRS state's emissions, each on the answers of those before it."""
    by_record = corpus.gather("Describing events", _FIRST_QRS_DRAW, partial(_first_pass_tables, corpus.front_end))
    gate, table = _fit_gate(_join_records(by_record, "beats"), corpus, settings, wanted, nothing=0)
    first_pass = _fit_emission("Learning the QRS", table, settings.qrs, corpus, classes=2)
    detector = QrsDetector(first_pass, (), gate, settings.settled_qrs_log_odds)
    for number in range(settings.rounds):
        job = partial(_refinement_tables, corpus.front_end, detector)
        table = _join_records(corpus.gather("Finding beats", _REFINEMENT_DRAW + number, job), "beats")
        emission = _fit_emission("Learning the QRS in context", table, settings.revision, corpus, classes=2)
        detector = replace(detector, refinements=(*detector.refinements, emission))
    return detector


def fit_segmenter(
    corpus: Corpus, detector: QrsDetector, settings: Discriminative, wanted: Wanted
) -> DiscriminativeSegmenter:
    """Fit the emissions of P, T and the gaps, the gaps' durations, and the second pass over the possible P waves."""
    by_record = corpus.gather("Describing waves", _WAVE_DRAW, partial(_wave_tables, corpus.front_end, detector))
    topology = _fit_topology(np.concatenate([gaps for _, gaps in by_record]))
    table = _join_records([tables for tables, _ in by_record], "waves")
    gate, table = _fit_gate(table, corpus, settings, wanted, nothing=GAP)
    emission = _fit_emission("Learning P and T", table, settings.waves, corpus, classes=3)
    settled = settings.settled_p_log_odds
    job = partial(_p_refinement_tables, corpus.front_end, detector, emission, gate, settled)
    table = _join_records(corpus.gather("Comparing P waves", _P_DRAW, job), "waves").select(wanted)
    p_refinement = _fit_emission("Learning P waves in context", table, settings.p_waves, corpus, classes=3)
    return DiscriminativeSegmenter(detector, emission, p_refinement, topology, gate, settled)


def fit_boundaries(corpus: Corpus, score_qrs: ScoreQrs, network: MlpSettings) -> BoundaryRegressor:
    """Fit a regressor for each kind of wave."""
    job = partial(_boundary_tables, corpus.front_end, score_qrs)
    by_record = corpus.gather("Describing boundaries", _BOUNDARY_DRAW, job)
    jobs = []
    for kind in (T, QRS, P):  # the slowest first
        table = _join_records([tables[kind] for tables in by_record], f"{WAVES[kind]} waves")
        if kind == QRS:
            table = replace(table, weights=width_weights(table.targets))
        far = _FAR_S[kind] * FS / UNIT
        jobs.append(partial(fit_regressor, table, network, _TOLERANCE[kind] / UNIT, far, corpus.seed))
    regressors = run_jobs("Learning boundaries", jobs, corpus.processes)
    return BoundaryRegressor(tuple(regressors[::-1]), _LEAST_SHIFT_S, _OUTER_SHARE)


def _fit_gate(
    table: TrainingSet, corpus: Corpus, settings: Discriminative, wanted: Wanted, nothing: int
) -> tuple[Gate, TrainingSet]:
    """Fit a gate to the rows that are not `nothing`. Also return the emission's own table of the rows that pass it."""
    own = table.select(lambda name: name.startswith(GATE) and wanted(name.removeprefix(GATE)))
    groups = {name.removeprefix(GATE): width for name, width in own.groups.items()}
    own = replace(own, groups=groups, targets=(own.targets != nothing).astype(np.int8))
    gate = Gate(_fit_emission("Learning a gate", own, settings.gate, corpus, classes=2), settings.min_gate_probability)
    return gate, table.select(lambda name: not name.startswith(GATE) and wanted(name), gate(own.as_features()))


def _join_records(by_record: Iterable[list[TrainingSet]], what: str) -> TrainingSet:
    """Join the records' tables, and empty their lists, so that the rows are held only once."""
    tables = []
    for own in by_record:
        tables += [table for table in own if len(table.targets)]
        own.clear()
    if not tables:
        raise BeatprintError(
            f"the training records have no marked {what}; add some, or use data=default or segmenter=shipped"
        )
    return TrainingSet.join(tables)


def _compact(tables: Iterable[TrainingSet]) -> list[TrainingSet]:
    """Return one table, or none, in place of many small ones."""
    parts = list(tables)
    return [TrainingSet.join(parts)] if parts else []


def _fit_emission(
    description: str, table: TrainingSet, network: MlpSettings, corpus: Corpus, classes: int
) -> OnnxModel:
    (emission,) = run_jobs(description, [partial(fit_classifier, table, network, classes, corpus.seed)], 1)
    return emission


def _first_pass_tables(front_end: FrontEndSettings, sampler: ExampleSampler) -> list[TrainingSet]:
    examples = preprocess_in_batches(sampler.for_qrs_detection(), front_end)
    return _compact(first_pass_table(example, lead) for example, lead in examples)


def _refinement_tables(
    front_end: FrontEndSettings, detector: QrsDetector, sampler: ExampleSampler
) -> list[TrainingSet]:
    examples = preprocess_in_batches(sampler.for_qrs_detection(), front_end)
    return _compact(refinement_table(example, lead, detector, sampler.rng) for example, lead in examples)


def _examples_with_templates(
    front_end: FrontEndSettings, score_qrs: ScoreQrs, sampler: ExampleSampler
) -> Iterator[tuple[Example, PreprocessedLead, LocalTemplate]]:
    for example, lead in preprocess_in_batches(sampler.for_waves(), front_end):
        candidates = score_qrs(lead)
        beats = anchor_beats(example, lead, candidates.samples[decode_qrs(candidates, lead.layout)])
        if len(beats):
            yield example, lead, average_beats(lead, beats)


def _wave_tables(
    front_end: FrontEndSettings, score_qrs: ScoreQrs, sampler: ExampleSampler
) -> tuple[list[TrainingSet], np.ndarray]:
    """Return the table, and a row of (earlier kind, later kind, seconds) for each gap between annotated waves."""
    tables = []
    gaps = [np.empty((0, 3))]
    for example, lead, template in _examples_with_templates(front_end, score_qrs, sampler):
        tables.append(wave_table(example, lead, template))
        fiducials = Fiducials.from_waves(example.annotations.waves)
        gaps_s = np.diff(fiducials.points[:, PEAK]) / example.fs
        gaps.append(np.column_stack([fiducials.kinds[:-1], fiducials.kinds[1:], gaps_s]))
    return _compact(tables), np.concatenate(gaps)


def _p_refinement_tables(
    front_end: FrontEndSettings,
    score_qrs: ScoreQrs,
    emission: OnnxModel,
    gate: Gate,
    settled: float,
    sampler: ExampleSampler,
) -> list[TrainingSet]:
    cases = _examples_with_templates(front_end, score_qrs, sampler)
    return _compact(
        p_refinement_table(example, lead, template, score_events(lead, template, emission, gate), settled)
        for example, lead, template in cases
    )


def _boundary_tables(
    front_end: FrontEndSettings, score_qrs: ScoreQrs, sampler: ExampleSampler
) -> list[list[TrainingSet]]:
    cases = list(_examples_with_templates(front_end, score_qrs, sampler))
    return [_compact(boundary_table(*case, kind, sampler.rng) for case in cases) for kind in range(len(WAVES))]


def _fit_topology(gaps: np.ndarray) -> Topology:
    """Only the gap from QRS to T is Gaussian; the others follow the heart rate, and are merely bounded."""
    transitions = np.full((len(WAVES), len(WAVES)), -np.inf)
    durations = np.zeros((len(WAVES), len(WAVES), len(_ANY_GAP_S)))
    for step, log_weight in _STEPS.items():
        transitions[step] = log_weight
        durations[step] = _ANY_GAP_S
    durations[P, P, LOWER] = _SHORTEST_P_TO_P_S

    earlier, later, gaps_s = gaps.T
    qrs_to_t_s = gaps_s[(earlier == QRS) & (later == T)]
    if len(qrs_to_t_s):
        durations[QRS, T] = fit_duration(qrs_to_t_s[qrs_to_t_s < _LATEST_T_S])
        durations[QRS, T, UPPER] = _LATEST_T_S
    return Topology(transitions, durations, np.array(_LOG_START), _LONGEST_STEP_S)
