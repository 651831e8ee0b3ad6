"""Run the segmenter over annotated examples, and keep what the beat classifier needs of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from beatprint.beats.classes import N, S, V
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
PLAIN, ALTERED, SPLICED = range(3)  # the origins of an example
_BEATS_FOR_A_STRIP = 100  # a sequence gives one strip for each so many beats
_STRIP_BEATS = (7, 36)
_PLAIN_S = 3600  # of each record's first lead, as it is


@dataclass(frozen=True, eq=False)
class LabelledBeats:
    """The beats that were found in one example, with indices into `CLASSES` and `RHYTHM_NAMES`, or `UNKNOWN`."""

    origin: int
    descriptors: np.ndarray
    rr_s: np.ndarray
    classes: np.ndarray
    rhythms: np.ndarray

    @property
    def atria(self) -> np.ndarray:
        """Indices into `ATRIAL_STATES`, or `UNKNOWN`."""
        states = np.zeros(len(self.rhythms), np.int64)
        for number, name in enumerate(ATRIAL_STATES):
            if name in RHYTHM_NAMES:
                states[self.rhythms == RHYTHM_NAMES.index(name)] = number
        # In a patient who fibrillates at times, a ventricular rhythm or pacing may hide fibrillation.
        if self.origin != SPLICED and states.any():
            states[np.isin(self.rhythms, [RHYTHM_NAMES.index(name) for name in _HIDE_THE_ATRIA])] = UNKNOWN
        states[self.rhythms == UNKNOWN] = UNKNOWN
        return states


def gather_sequences(corpus: Corpus, delineator: Delineator) -> list[list[LabelledBeats]]:
    """Return the sequences of labelled beats that each record gives."""
    return corpus.gather("Describing beats", partial(_record_sequences, delineator))


def _record_sequences(delineator: Delineator, sampler: ExampleSampler) -> list[LabelledBeats]:
    first_lead = sampler.leads[0]
    sequences = []
    if (first_lead.annotations.classes != "").any():
        sequences.append(_label_beats(delineator, first_lead.crop(0, int(_PLAIN_S * first_lead.fs)), PLAIN))
        sequences += [_label_beats(delineator, example, ALTERED) for example in sampler.for_classes()]
    sequences += [_label_beats(delineator, example, SPLICED) for example in sampler.spliced_for_classes()]
    sequences += [strip for each in sequences if each.origin != PLAIN for strip in _cut_strips(each, sampler.rng)]

    for sequence in sequences:
        if not (sequence.classes == N).any():  # with no normal beat in sight, nothing shows S to be early
            sequence.classes[sequence.classes == S] = UNKNOWN
    return [sequence for sequence in sequences if (sequence.classes != UNKNOWN).any()]


def _cut_strips(beats: LabelledBeats, rng: np.random.Generator) -> Iterator[LabelledBeats]:
    """Yield short pieces of a sequence, so that the classifier also learns to judge with few beats to compare."""
    for _ in range(len(beats.classes) // _BEATS_FOR_A_STRIP):
        length = int(np.exp(rng.uniform(*np.log(_STRIP_BEATS))))
        rows = np.arange(length) + rng.integers(len(beats.classes) - length)
        rr_s = np.append(np.float32(np.nan), beats.rr_s[rows[1:]])
        yield LabelledBeats(beats.origin, beats.descriptors[rows], rr_s, beats.classes[rows], beats.rhythms[rows])


def _label_beats(delineator: Delineator, example: Example, origin: int) -> LabelledBeats:
    """Detect and describe an example's beats, and give each the class and rhythm of its annotation."""
    annotations = example.annotations
    block = delineator(example.signal[:, None], example.fs)
    (descriptors,), centres = describe_beats(block, 1, example.fs)
    in_flutter = in_spans(centres, annotations.ignored)

    partners = match_annotations(centres, annotations.beats, MATCH_WINDOW_MS / 1000 * example.fs)
    paired = partners != UNPAIRED
    annotated = np.array([CLASSES.index(label) if label else UNKNOWN for label in annotations.classes], np.int8)
    classes = np.full(len(centres), UNKNOWN, np.int8)
    classes[paired] = annotated[partners[paired]]
    classes[in_flutter] = V

    rhythms = np.full(len(centres), UNKNOWN, np.int8)
    for name in RHYTHM_NAMES:
        learnt_as = _LEARNT_AS.get(name, name)
        rhythms[in_spans(centres, span_rows(annotations.rhythms, name))] = RHYTHM_NAMES.index(learnt_as)
    rhythms[in_flutter] = RHYTHM_NAMES.index(VENTRICULAR_RUN)

    rr_s = rr_intervals(centres, example.fs, block.unusable)
    return LabelledBeats(origin, descriptors.astype(np.float16), rr_s.astype(np.float32), classes, rhythms)
