"""Run the segmenter over marked examples, and keep what the beat classifier needs of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from beatprint.beats.classifier import ATRIAL_STATES
from beatprint.beats.descriptors import describe_beats
from beatprint.beats.intervals import rr_intervals
from beatprint.core.annotations import CLASSES
from beatprint.core.rhythms import (
    AV_BLOCK,
    IDIOVENTRICULAR,
    OTHER_RHYTHM,
    RHYTHM_NAMES,
    RHYTHMS,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import in_spans, span_rows
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, match_annotations
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus
from beatprint.training.sampler import ExampleSampler
from beatprint.waves.delineator import Delineator

UNKNOWN = -1
# The rhythms that have no HMM of their own.
_LEARNT_AS = {name: OTHER_RHYTHM for name, rhythm in RHYTHMS.items() if not rhythm.scored} | {
    AV_BLOCK: OTHER_RHYTHM,
    IDIOVENTRICULAR: VENTRICULAR_RUN,
    VENTRICULAR_FIBRILLATION: VENTRICULAR_RUN,
}
_HIDE_THE_ATRIA = [name for name, rhythm in RHYTHMS.items() if rhythm.hides_atria]
PLAIN, ALTERED, SPLICED = range(3)
_BEATS_FOR_A_STRIP, _STRIP_BEATS = 100, (7, 36)
_PLAIN_S = 3600  # of each record's first lead, as it is


@dataclass(frozen=True, eq=False)
class Run:
    """The beats that were found in one example, with indices into `CLASSES` and `RHYTHM_NAMES`, or `UNKNOWN`."""

    origin: int
    view: np.ndarray
    rr_s: np.ndarray
    classes: np.ndarray
    rhythms: np.ndarray

    @property
    def atria(self) -> np.ndarray:
        """Indices into `ATRIAL_STATES`. While a ventricular rhythm or pacing is marked, that of the atria is not."""
        states = np.where(np.isin(self.rhythms, [RHYTHM_NAMES.index(name) for name in _HIDE_THE_ATRIA]), UNKNOWN, 0)
        for number, name in enumerate(ATRIAL_STATES[1:], 1):
            states[self.rhythms == RHYTHM_NAMES.index(name)] = number
        if self.origin == SPLICED or not (states > 0).any():
            states[states == UNKNOWN] = 0
        return np.where(self.rhythms == UNKNOWN, UNKNOWN, states)


def gather_runs(corpus: Corpus, delineator: Delineator) -> list[list[Run]]:
    """The runs of each record."""
    return corpus.gather("Describing beats", partial(_runs, delineator))


def _runs(delineator: Delineator, sampler: ExampleSampler) -> list[Run]:
    first = sampler.leads[0]
    plain = [first.crop(0, int(_PLAIN_S * first.fs))] if (first.marks.classes != "").any() else []
    kinds = {PLAIN: plain, ALTERED: sampler.for_classes() if plain else [], SPLICED: sampler.spliced_for_classes()}
    runs = [_run(delineator, example, origin) for origin, examples in kinds.items() for example in examples]
    runs += [strip for run in runs if run.origin != PLAIN for strip in _strips(run, sampler.rng)]
    for run in runs:
        if not (run.classes == CLASSES.index("N")).any():  # with no normal beat in sight, nothing shows S to be early
            run.classes[run.classes == CLASSES.index("S")] = UNKNOWN
    return [run for run in runs if (run.classes != UNKNOWN).any()]


def _strips(run: Run, rng: np.random.Generator) -> Iterator[Run]:
    """Short pieces of a run, so that the classifier also learns to judge with few beats to compare."""
    for _ in range(len(run.classes) // _BEATS_FOR_A_STRIP):
        length = int(np.exp(rng.uniform(*np.log(_STRIP_BEATS))))
        rows = np.arange(length) + rng.integers(len(run.classes) - length)
        rr_s = np.append(np.float32(np.nan), run.rr_s[rows[1:]])
        yield Run(run.origin, run.view[rows], rr_s, run.classes[rows], run.rhythms[rows])


def _run(delineator: Delineator, example: Example, origin: int) -> Run:
    marks, block = example.marks, delineator(example.signal[:, None], example.fs)
    views, centres = describe_beats(block, 1, example.fs)
    partners = match_annotations(centres, marks.beats, MATCH_WINDOW_MS / 1000 * example.fs)
    indices = np.array([CLASSES.index(label) if label else UNKNOWN for label in (*marks.classes, "")], np.int8)
    classes = indices[np.where(partners == UNPAIRED, -1, partners)]
    classes[in_spans(centres, marks.ignored)] = CLASSES.index("V")
    rhythms = np.full(len(centres), UNKNOWN, np.int8)
    for name in RHYTHM_NAMES:
        rhythms[in_spans(centres, span_rows(marks.rhythms, name))] = RHYTHM_NAMES.index(_LEARNT_AS.get(name, name))
    rhythms[in_spans(centres, marks.ignored)] = RHYTHM_NAMES.index(VENTRICULAR_RUN)
    rr_s = rr_intervals(centres, example.fs, block.unusable)
    return Run(origin, views[0].astype(np.float16), rr_s.astype(np.float32), classes, rhythms)
