"""Run the segmenter over the examples, and keep what the later parts of a model learn from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.fiducials import P
from beatprint.core.rhythms import ATRIAL_FIBRILLATION, SINUS
from beatprint.datasets.sets import CINC2017
from beatprint.observe.frames import FRAME_S
from beatprint.observe.observations import Observations
from beatprint.observe.observer import Leads, observe
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.observe.profiles import COLUMN
from beatprint.observe.waves.delineator import Delineator
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus
from beatprint.training.datasets import TrainingRecord
from beatprint.training.rhythm_labels import handheld_weight, without_unseen_sinus
from beatprint.training.sampler import ExampleSampler
from beatprint.training.targets import Targets, find_targets
from beatprint.transforms.conditioning import FS

PLAIN, ALTERED, SPLICED = range(3)  # the origins of an example
_PLAIN_S = 3500  # of each record as it is; less than a batch
_WAVES_AMOUNT = 0.1  # of the segmenter's examples, drawn again for their P waves
# A strip is retimed only if the model is sure of nearly all its beats, and spliced only if of their P waves too.
_CLEAR_LOG_ODDS = 3.0
_CLEAR_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class DelineatedExample:
    """What the delineator found in one example, and what the later parts should answer."""

    origin: int
    fs: float
    delineated: Observations
    targets: Targets

    @property
    def seconds(self) -> float:
        """About how long it is."""
        return self.delineated.frames.shape[1] * FRAME_S


@dataclass(frozen=True, eq=False)
class PlainRecord:
    """A record as it is, at `FS`, for cross-validation: delineated from its first lead, and from all if it has more."""

    samples: int
    annotations: Annotations
    first_lead: Observations
    all_leads: Observations | None


@dataclass(frozen=True, eq=False)
class RecordExamples:
    """All that is learnt from one record."""

    record: TrainingRecord
    plain: PlainRecord
    examples: list[DelineatedExample]

    @property
    def weight(self) -> float:
        """How much its rows count, against those of another record."""
        return handheld_weight(self.plain.annotations.rhythms) if self.record.database == CINC2017 else 1.0


def gather_examples(corpus: Corpus, delineator: Delineator) -> list[RecordExamples]:
    """Return the delineated examples of each record."""
    gathered = corpus.gather("Describing beats", partial(_record_examples, delineator))
    return [RecordExamples(record, *own) for record, own in zip(corpus.records, gathered, strict=True)]


def _record_examples(delineator: Delineator, sampler: ExampleSampler) -> tuple[PlainRecord, list[DelineatedExample]]:
    signal = np.column_stack([lead.signal[: _PLAIN_S * FS] for lead in sampler.leads])
    (together,) = observe([Leads(signal, FS)], delineator)
    p_log_odds = together.profiles[..., COLUMN["p_log_odds"]]
    sampler = replace(
        sampler, leads=[without_unseen_sinus(lead, together.centres, p_log_odds) for lead in sampler.leads]
    )

    lead = sampler.leads[0].crop(0, len(signal))
    has_more_leads = len(sampler.leads) > 1
    first_lead = observe([Leads(lead.signal[:, None], FS)], delineator)[0] if has_more_leads else together
    first = DelineatedExample(PLAIN, FS, first_lead, find_targets(lead, first_lead))
    plain = PlainRecord(len(signal), lead.annotations, first_lead, together if has_more_leads else None)
    return plain, [first, *_delineate_examples(delineator, _draw(sampler, together))]


def _draw(sampler: ExampleSampler, plain: Observations) -> Iterator[tuple[int, Example]]:
    yield from ((ALTERED, example) for example in sampler.real_for_classes())
    if len(sampler.leads[0].annotations.beats):
        yield from ((SPLICED, example) for example in sampler.spliced_for_classes())
    elif leads := _model_labelled(sampler.leads, plain):
        labelled = replace(sampler, leads=leads)
        yield from ((SPLICED, example) for example in labelled.retimed_for_classes())
        if len(leads[0].annotations.waves["P"]):
            yield from ((SPLICED, example) for example in labelled.spliced_for_classes())
    if len(sampler.leads[0].annotations.waves["QRS"]):
        for_waves = replace(sampler, amount=_WAVES_AMOUNT * sampler.amount)
        yield from ((ALTERED, example) for example in for_waves.real_for_waves())
        yield from ((SPLICED, example) for example in for_waves.spliced_for_waves())


def _delineate_examples(delineator: Delineator, drawn: Iterable[tuple[int, Example]]) -> Iterator[DelineatedExample]:
    for batch in in_batches((pair, pair[1].seconds, 1) for pair in drawn):
        found = observe([Leads(example.signal[:, None], example.fs) for _, example in batch], delineator)
        for (origin, example), delineated in zip(batch, found, strict=True):
            yield DelineatedExample(origin, example.fs, delineated, find_targets(example, delineated))


def _model_labelled(leads: Sequence[Example], delineated: Observations) -> list[Example]:
    """Give a clear strip of fibrillation, or of plain sinus rhythm, its beats; and its waves if P is clear too."""
    first = leads[0]
    rhythms = [span.name for span in first.annotations.rhythms]
    is_sinus = rhythms == [SINUS] and first.without_ectopy
    fiducials = delineated.fiducials
    beats = fiducials.qrs_peaks.astype(np.int64)
    clear_beats = np.count_nonzero(delineated.profiles[0, :, COLUMN["log_odds"]] > _CLEAR_LOG_ODDS)
    if not (is_sinus or rhythms == [ATRIAL_FIBRILLATION]) or clear_beats <= _CLEAR_SHARE * len(beats):
        return []
    annotations = replace(first.annotations, beats=beats, classes=np.full(len(beats), "N"))
    clear_p_waves = np.count_nonzero(fiducials.log_odds[fiducials.kinds == P] > _CLEAR_LOG_ODDS)
    if is_sinus and clear_p_waves > _CLEAR_SHARE * len(beats):
        waves = {wave: fiducials.points[fiducials.kinds == kind] for kind, wave in enumerate(WAVES)}
        annotations = replace(annotations, waves=waves)
    return [replace(lead, annotations=annotations) for lead in leads]
