"""Score each training record by the parts that have not seen its fold, through the same steps as in labelling."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES, Annotations
from beatprint.core.rhythms import NOISE, OTHER_RHYTHM
from beatprint.core.spans import find_breaks
from beatprint.interpret.beats.classes import likeliest_classes
from beatprint.interpret.interpretation import Interpretation, Interpreter
from beatprint.interpret.rhythm.patterns import rhythms_of_beats
from beatprint.metrics.beat_scores import beat_confusion, beat_metrics
from beatprint.metrics.rhythm_scores import claimed_seconds, rhythm_metrics, rhythm_overlap
from beatprint.metrics.strip_scores import NOISY_STRIP, STRIP_CLASSES, count_findings, count_verdict, strip_metrics
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.training.corpus import Corpus, run_jobs
from beatprint.training.observed import PlainRecord, RecordExamples
from beatprint.training.settings import FOLDS
from beatprint.transforms.conditioning import FS

_MIN_RHYTHM_S = 60  # annotated, for a rhythm to be scored
_STRIP_FIGURES = ("right", "f1", "alarm", "with_v")


class Found(NamedTuple):
    """What was found in a record from its first lead, and from all."""

    first_lead: Annotations
    all_leads: Annotations


def label_held_out(
    corpus: Corpus, records: Sequence[RecordExamples], interpreters: Sequence[Interpreter]
) -> list[Found]:
    """Label each record by the interpreter of its fold."""
    numbers = [[n for n, each in enumerate(records) if each.record.fold == fold] for fold in range(FOLDS)]
    jobs = [
        partial(_label_records, interpreters[fold], [records[n].plain for n in own]) for fold, own in enumerate(numbers)
    ]
    found = dict(zip(chain(*numbers), chain(*run_jobs("Cross-validating", jobs, corpus.processes)), strict=True))
    return [found[number] for number in range(len(records))]


def cross_validation_scores(records: Sequence[RecordExamples], found: Sequence[Found]) -> dict[str, float]:
    """Return the scores of beats and of rhythms by duration, and of strips by class."""
    long = [(each.plain, own) for each, own in zip(records, found, strict=True) if not each.record.is_strip]
    scores = _beat_scores("cv", [(plain, own.first_lead) for plain, own in long])
    scores |= _beat_scores("cv_all_leads", [(plain, own.all_leads) for plain, own in long])
    if long:
        overlap = np.sum([rhythm_overlap(plain.annotations, own.first_lead, FS) for plain, own in long], axis=0)
        metrics = rhythm_metrics(overlap).items()
        scores |= {f"cv_{name}_f1": row["f1"] for name, row in metrics if "f1" in row and row["n"] >= _MIN_RHYTHM_S}
    for database in sorted({each.record.database for each in records if each.record.is_strip}):
        pairs = zip(records, found, strict=True)
        strips = [(each.plain, own.all_leads) for each, own in pairs if each.record.database == database]
        scores |= _strip_scores(f"cv_{database}", strips)
    return scores


def _label_records(interpreter: Interpreter, records: Sequence[PlainRecord]) -> list[Found]:
    found = []
    sized = ((each, each.first_lead.seconds, (each.all_leads or each.first_lead).leads) for each in records)
    for batch in in_batches(sized):
        first_leads = interpreter.interpret([each.first_lead.observed for each in batch])
        several = [each.all_leads.observed for each in batch if each.all_leads]
        all_leads = iter(interpreter.interpret(several) if several else ())
        for each, first in zip(batch, map(_annotations_of, first_leads), strict=True):
            found.append(Found(first, _annotations_of(next(all_leads)) if each.all_leads else first))
    return found


def _annotations_of(found: Interpretation) -> Annotations:
    beats = found.fiducials.qrs_peaks.astype(np.int64)
    rhythms = rhythms_of_beats(
        found.underlying, beats, found.probabilities, find_breaks(found.unusable, found.underlying), FS
    )
    classes = np.array(CLASSES)[likeliest_classes(found.probabilities)]
    return Annotations(beats, classes, rhythms=tuple(rhythms), unusable=tuple(found.unusable))


def _beat_scores(prefix: str, pairs: Sequence[tuple[PlainRecord, Annotations]]) -> dict[str, float]:
    confusions = [beat_confusion(plain.annotations, found, FS) for plain, found in pairs if _has_every_class(plain)]
    if not confusions:
        return {}
    metrics = beat_metrics(np.sum(confusions, axis=0))
    scores = {f"{prefix}_{label}_f1": metrics[label]["f1"] for label in CLASSES}
    return scores | {f"{prefix}_accuracy": metrics["all"]["accuracy"]}


def _has_every_class(plain: PlainRecord) -> bool:
    """Whether a person classified its beats, from end to end."""
    classes = plain.annotations.classes
    return bool(np.isin(classes, ["N", "Q"]).any()) and np.ptp(plain.annotations.beats) > 0.9 * plain.first_lead.samples


def _strip_scores(prefix: str, pairs: Sequence[tuple[PlainRecord, Annotations]]) -> dict[str, float]:
    verdicts = []
    findings = []
    for plain, found in pairs:
        rhythm = next((span.name for span in plain.annotations.rhythms), OTHER_RHYTHM)
        strip_class = NOISY_STRIP if rhythm == NOISE else rhythm if rhythm in STRIP_CLASSES else OTHER_RHYTHM
        verdicts.append(count_verdict(strip_class, claimed_seconds(found, plain.first_lead.samples, FS)))
        findings.append(count_findings(strip_class, found))
    metrics = strip_metrics(np.sum(verdicts, axis=0), np.sum(findings, axis=0))
    return {f"{prefix}_{name}_{key}": row[key] for name, row in metrics.items() for key in _STRIP_FIGURES if key in row}
