"""Fit the default segmenter and the boundary regressors."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.errors import BeatprintError
from beatprint.core.fiducials import PEAK, QRS, Fiducials, P, T
from beatprint.learning.mlp import MlpSettings, fit_classifier, fit_regressor
from beatprint.learning.onnx_model import OnnxModel
from beatprint.learning.training_set import TrainingSet
from beatprint.observe.preprocessing.lead import FrontEndSettings, PreprocessedLead
from beatprint.observe.waves.boundaries import UNIT, BoundaryRegressor
from beatprint.observe.waves.hmm import LOWER, UPPER, Topology, fit_duration
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.observe.waves.segmenter import (
    QrsDetector,
    decode_qrs,
    first_pass_candidates,
    refine_candidates,
    score_events,
)
from beatprint.observe.waves.template import LocalTemplate, average_beats
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus, preprocess_in_batches, run_jobs
from beatprint.training.sampler import ExampleSampler
from beatprint.training.wave_targets import (
    anchor_beats,
    boundary_table,
    first_pass_table,
    p_refinement_table,
    refinement_table,
    wave_table,
)
from beatprint.transforms.conditioning import FS

Wanted = Callable[[str], bool]  # whether a block of features is used
ScoreQrs = Callable[[PreprocessedLead], QrsCandidates]

_TOLERANCE = {P: 0.012 * FS, QRS: 0.010 * FS, T: 0.02 * FS}  # beyond which a boundary's error counts linearly
# The log weight of each step of the chain. A T wave needs its QRS; a P wave may be blocked, and P or T skipped.
_STEPS = {(P, QRS): 0.0, (P, P): -0.5, (QRS, T): 0.0, (QRS, P): -1.0, (QRS, QRS): -1.0, (T, P): 0.0, (T, QRS): 0.0}
_LOG_START = (0, 0, -np.inf)  # of P, QRS and T
_ANY_GAP_S = (0.5, np.inf, 0.03, 2.5)  # a flat duration between two bounds
_SHORTEST_P_TO_P_S = 0.16
_LATEST_T_S = 0.7
_LONGEST_STEP_S = 0.2  # between two events of one wave


def fit_qrs_detector(
    corpus: Corpus, first_pass: MlpSettings, refinement: MlpSettings, rounds: int, wanted: Wanted
) -> QrsDetector:
    """Fit the QRS state's emissions, each on the answers of those before it."""
    tables = corpus.gather("Describing events", partial(_first_pass_tables, corpus.front_end))
    table = _join_records(tables, "beats").select(wanted)
    del tables
    detector = QrsDetector(_fit_emission("Learning the QRS", table, first_pass, corpus, classes=2), ())
    for number in range(1, rounds + 1):
        job = partial(_refinement_tables, corpus.front_end, detector)
        table = _join_records(corpus.gather(f"Finding beats, round {number}", job), "beats")
        emission = _fit_emission(f"Learning rhythm, round {number}", table, refinement, corpus, classes=2)
        detector = QrsDetector(detector.first_pass, (*detector.refinements, emission))
    return detector


def fit_waves(corpus: Corpus, score_qrs: ScoreQrs, network: MlpSettings, wanted: Wanted) -> tuple[OnnxModel, Topology]:
    """Fit the emissions of P, T and the gaps, and the gaps' durations."""
    by_record = corpus.gather("Describing waves", partial(_wave_tables, corpus.front_end, score_qrs))
    tables, gaps = zip(*by_record, strict=True)
    table = _join_records(tables, "waves").select(wanted)
    return _fit_emission("Learning P and T", table, network, corpus, classes=3), _fit_topology(np.concatenate(gaps))


def fit_p_refinement(
    corpus: Corpus, score_qrs: ScoreQrs, emission: OnnxModel, network: MlpSettings, wanted: Wanted
) -> OnnxModel:
    """Fit the second pass over the possible P waves, on the answers of the first."""
    by_record = corpus.gather("Comparing P waves", partial(_p_refinement_tables, corpus.front_end, score_qrs, emission))
    table = _join_records(by_record, "waves").select(wanted)
    return _fit_emission("Learning P waves in context", table, network, corpus, classes=3)


def fit_boundaries(corpus: Corpus, score_qrs: ScoreQrs, network: MlpSettings) -> BoundaryRegressor:
    """Fit a regressor for each kind of wave."""
    by_record = corpus.gather("Describing boundaries", partial(_boundary_tables, corpus.front_end, score_qrs))
    jobs = []
    for kind, wave in enumerate(WAVES):
        table = _join_records([tables[kind] for tables in by_record], f"{wave} waves")
        jobs.append(partial(fit_regressor, table, network, _TOLERANCE[kind] / UNIT, corpus.seed))
    return BoundaryRegressor(tuple(run_jobs("Learning boundaries", jobs, corpus.processes)))


def _join_records(by_record: Iterable[list[TrainingSet]], what: str) -> TrainingSet:
    tables = [table for own in by_record for table in own if len(table.targets)]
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
    tables = []
    for example, lead in preprocess_in_batches(sampler.for_qrs_detection(), front_end):
        first_pass = first_pass_candidates(lead, detector.first_pass)
        if len(first_pass.samples):
            latest = refine_candidates(lead, first_pass, detector.refinements)
            tables.append(refinement_table(example, lead, first_pass, latest, sampler.rng))
    return _compact(tables)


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
    front_end: FrontEndSettings, score_qrs: ScoreQrs, emission: OnnxModel, sampler: ExampleSampler
) -> list[TrainingSet]:
    cases = _examples_with_templates(front_end, score_qrs, sampler)
    return _compact(
        p_refinement_table(example, lead, template, score_events(lead, template, emission))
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
        durations[QRS, T, UPPER] = _LATEST_T_S  # a long QT must be found, though training has none
    return Topology(transitions, durations, np.array(_LOG_START), _LONGEST_STEP_S)
