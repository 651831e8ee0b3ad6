"""Fit the default segmenter and the boundary regressors."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.errors import BeatprintError
from beatprint.core.fiducials import PEAK, QRS, Fiducials, P, T
from beatprint.learning.mlp import MlpSettings, Table, fit_classifier, fit_regressor
from beatprint.learning.onnx_model import OnnxModel
from beatprint.preprocessing.lead import FrontEndSettings, PreprocessedLead
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus, analysed, run_jobs
from beatprint.training.sampler import ExampleSampler
from beatprint.training.wave_targets import anchor_beats, boundary_table, local_table, revision_table, wave_table
from beatprint.transforms.conditioning import FS
from beatprint.waves.boundaries import UNIT, BoundaryRegressor
from beatprint.waves.hmm import Topology, fit_duration
from beatprint.waves.qrs_features import QrsCandidates
from beatprint.waves.segmenter import QrsDetector, decode_qrs, first_pass_candidates, refine_candidates
from beatprint.waves.template import LocalTemplate, average_beats

Wanted = Callable[[str], bool]  # whether a block of features is used
FindBeats = Callable[[PreprocessedLead], QrsCandidates]

_TOLERANCE = {P: 0.012 * FS, QRS: 0.010 * FS, T: 0.02 * FS}  # beyond which a boundary's error counts linearly
# The log weight of each step of the chain. A T wave needs its QRS; a P wave may be blocked, and P or T skipped.
_STEPS = {(P, QRS): 0.0, (P, P): -1.0, (QRS, T): 0.0, (QRS, P): -1.5, (QRS, QRS): -1.5, (T, P): 0.0, (T, QRS): 0.0}
_SHORTEST_GAP_S = {(P, P): 0.16}
_LATEST_T_S, _ANY_GAP = 0.7, (0.5, np.inf, 0.03, 2.5)


def fit_beat_finder(
    corpus: Corpus, local: MlpSettings, revision: MlpSettings, rounds: int, wanted: Wanted
) -> QrsDetector:
    """Fit the QRS state's emissions, each on the answers of those before it."""
    table = joined(corpus.gather("Describing events", partial(_local_tables, corpus.transform)), "beats")
    detector = QrsDetector(_classify("Learning the QRS", table.select(wanted), local, 2, corpus), ())
    for number in range(1, rounds + 1):
        tables = corpus.gather(f"Finding beats, round {number}", partial(_revision_tables, corpus.transform, detector))
        fitted = _classify(f"Learning rhythm, round {number}", joined(tables, "beats"), revision, 2, corpus)
        detector = QrsDetector(detector.first_pass, (*detector.refinements, fitted))
    return detector


def fit_waves(corpus: Corpus, find: FindBeats, network: MlpSettings, wanted: Wanted) -> tuple[OnnxModel, Topology]:
    """Fit the emissions of P, T and the gaps, and the gaps' durations."""
    tables, gaps = zip(*corpus.gather("Describing waves", partial(_wave_tables, corpus.transform, find)), strict=True)
    emission = _classify("Learning P and T", joined(tables, "waves").select(wanted), network, 3, corpus)
    return emission, _topology(np.concatenate(gaps))


def fit_boundaries(corpus: Corpus, find: FindBeats, network: MlpSettings) -> BoundaryRegressor:
    """Fit a regressor for each kind of wave."""
    tables = corpus.gather("Describing boundaries", partial(_boundary_tables, corpus.transform, find))
    jobs = [
        partial(
            fit_regressor, joined([part[kind] for part in tables], f"{wave} waves"), network, tolerance, corpus.seed
        )
        for kind, wave in enumerate(WAVES)
        for tolerance in [_TOLERANCE[kind] / UNIT]
    ]
    return BoundaryRegressor(tuple(run_jobs("Learning boundaries", jobs, corpus.processes)))


def joined(parts: Iterable[list[Table]], what: str) -> Table:
    """The tables of all records as one."""
    tables = [table for part in parts for table in part if len(table.targets)]
    if not tables:
        raise BeatprintError(
            f"the training records have no marked {what}; add some, or use data=default or segmenter=shipped"
        )
    return Table.join(tables)


def compact(tables: Iterable[Table]) -> list[Table]:
    """One table, or none, in place of many small ones."""
    return [Table.join(parts)] if (parts := list(tables)) else []


def _classify(description: str, table: Table, network: MlpSettings, classes: int, corpus: Corpus) -> OnnxModel:
    return run_jobs(description, [partial(fit_classifier, table, network, classes, corpus.seed)], 1)[0]


def _local_tables(transform: FrontEndSettings, sampler: ExampleSampler) -> list[Table]:
    return compact(local_table(example, lead) for example, lead in analysed(sampler.for_beat_finding(), transform))


def _revision_tables(transform: FrontEndSettings, detector: QrsDetector, sampler: ExampleSampler) -> list[Table]:
    tables = []
    for example, lead in analysed(sampler.for_beat_finding(), transform):
        local = first_pass_candidates(lead, detector.first_pass)
        if len(local.samples):
            latest = refine_candidates(lead, local, detector.refinements)
            tables.append(revision_table(example, lead, local, latest, sampler.rng))
    return compact(tables)


def _echoed(
    transform: FrontEndSettings, find: FindBeats, sampler: ExampleSampler
) -> Iterator[tuple[Example, PreprocessedLead, LocalTemplate]]:
    for example, lead in analysed(sampler.for_waves(), transform):
        candidates = find(lead)
        beats = anchor_beats(example, lead, candidates.samples[decode_qrs(candidates)])
        if len(beats):
            yield example, lead, average_beats(lead, beats)


def _wave_tables(
    transform: FrontEndSettings, find: FindBeats, sampler: ExampleSampler
) -> tuple[list[Table], np.ndarray]:
    """The table, and a row of (earlier kind, later kind, seconds) for each gap between marked waves."""
    tables, gaps = [], [np.empty((0, 3))]
    for example, lead, template in _echoed(transform, find, sampler):
        tables.append(wave_table(example, lead, template))
        marks = Fiducials.from_waves(example.marks.waves)
        gaps.append(np.column_stack([marks.kinds[:-1], marks.kinds[1:], np.diff(marks.points[:, PEAK]) / example.fs]))
    return compact(tables), np.concatenate(gaps)


def _boundary_tables(transform: FrontEndSettings, find: FindBeats, sampler: ExampleSampler) -> list[list[Table]]:
    echoed = list(_echoed(transform, find, sampler))
    return [compact(boundary_table(*case, kind, sampler.rng) for case in echoed) for kind in range(len(WAVES))]


def _topology(gaps: np.ndarray) -> Topology:
    """Only the gaps within a beat are Gaussian; those between beats follow the heart rate, and are merely bounded."""
    transitions, durations = np.full((3, 3), -np.inf), np.zeros((3, 3, 4))
    for step, weight in _STEPS.items():
        seen = gaps[(gaps[:, :2] == step).all(axis=1), 2]
        transitions[step], durations[step] = weight, _ANY_GAP
        if step == (QRS, T) and len(seen):
            durations[step] = fit_duration(seen[seen < _LATEST_T_S])
            durations[step][3] = _LATEST_T_S  # a long QT must be found, though training has none
        durations[step][2] = max(durations[step][2], _SHORTEST_GAP_S.get(step, 0))
    return Topology(transitions, durations, np.array([0, 0, -np.inf]), longest_step_s=0.2)
