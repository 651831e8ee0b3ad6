"""Run the segmenter over the examples, and keep what the interpreter learns from."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import ASYSTOLE, ATRIAL_FLUTTER, AV_BLOCK, PACED, SUPRAVENTRICULAR_RUN, VENTRICULAR_RUN
from beatprint.datasets.sets import CINC2015, CINC2017, CUDB, PTBXL
from beatprint.observe.observations import Observations
from beatprint.observe.observer import Leads, observe
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.observe.profiles import COLUMN
from beatprint.observe.waves.delineator import Delineator
from beatprint.training.agreed_beats import with_alarm_beats, with_strip_beats
from beatprint.training.augment.examples import Example
from beatprint.training.corpus import Corpus
from beatprint.training.records import TrainingRecord
from beatprint.training.rhythm_labels import handheld_weight, without_unseen_sinus
from beatprint.training.sampler import ExampleSampler
from beatprint.training.targets import Targets, find_targets
from beatprint.transforms.conditioning import FS

PLAIN, ALTERED, SPLICED = range(3)  # the origins of an example

_DRAW = 20
_PLAIN_S = 3500  # of each record as it is; less than a period
_WAVES_AMOUNT = 0.1  # of the segmenter's examples, drawn again for their P waves
# The large databases bring patients, and need few examples of each: so much of the altered ones, and of the made-up.
_AMOUNTS = {PTBXL: (0.15, 0.02), CINC2015: (0.2, 0.0), CUDB: (1.0, 0.0)}
_RARE_RHYTHMS = (ATRIAL_FLUTTER, SUPRAVENTRICULAR_RUN, AV_BLOCK, PACED, VENTRICULAR_RUN, ASYSTOLE)
_RARE_AMOUNT = 0.6  # of the altered ones, at least, for a record with one of those
_INFERRED_CLASS_WEIGHT = 0.7  # where any deflection in a ventricular rhythm counts as a V beat
_FEW_LEADS = (2, 3, 6)  # of a twelve-lead strip, that are also learnt from together


class ObservedExample:
    """What was observed in one example, of one lead or several, and what the interpreter should answer."""

    def __init__(self, origin: int, observed: Observations, targets: Targets) -> None:
        self.origin = origin
        self.targets = targets
        self.samples = observed.samples
        self.seconds = observed.samples / observed.fs
        self.leads = len(observed.profiles)
        self._packed = pickle.dumps(observed)  # as many small arrays, the examples would take half as much room again

    @property
    def observed(self) -> Observations:
        """A copy of the observations."""
        return pickle.loads(self._packed)


@dataclass(frozen=True, eq=False)
class PlainRecord:
    """A record as it is, at `FS`, for cross-validation: observed in its first lead, and in all if it has more."""

    annotations: Annotations
    first_lead: ObservedExample
    all_leads: ObservedExample | None


@dataclass(frozen=True, eq=False)
class RecordExamples:
    """All that is learnt from one record."""

    record: TrainingRecord
    plain: PlainRecord
    examples: list[ObservedExample]

    def weight(self, field: str) -> float:
        """Return how much its rows count for a field of `Targets`, against those of another record."""
        if field == "classes" and self.record.database in (CUDB, "vfdb"):
            return _INFERRED_CLASS_WEIGHT
        if self.record.database == CINC2017:
            return handheld_weight(self.plain.annotations.rhythms)
        return self.record.emphasis

    def of_one_lead(self) -> "RecordExamples":
        """Return it without the examples of several leads."""
        return replace(self, examples=[example for example in self.examples if example.leads == 1])


def gather_examples(corpus: Corpus, delineator: Delineator) -> list[RecordExamples]:
    """Return the observed examples of each record."""
    gathered = corpus.gather("Describing beats", _DRAW, partial(_record_examples, delineator))
    return [RecordExamples(record, *own) for record, own in zip(corpus.records, gathered, strict=True)]


def _record_examples(delineator: Delineator, sampler: ExampleSampler) -> tuple[PlainRecord, list[ObservedExample]]:
    signal = np.column_stack([lead.signal[: _PLAIN_S * FS] for lead in sampler.leads])
    signals = [signal[:, :1], signal] if signal.shape[1] > 1 else [signal]
    observed = observe([Leads(each, FS) for each in signals], delineator)
    first_lead = observed[0]
    together = observed[-1]
    p_log_odds = together.profiles[..., COLUMN["p_log_odds"]]
    leads = [without_unseen_sinus(lead, together.centres, p_log_odds) for lead in sampler.leads]
    annotations = leads[0].crop(0, len(signal)).annotations

    labelled = _model_labelled(sampler.record, leads, together)
    leads = labelled if labelled and len(leads) > 1 else leads  # one lead cannot check itself
    cropped = [lead.crop(0, len(signal)) for lead in leads]
    examples = [ObservedExample(PLAIN, first_lead, find_targets(cropped[:1], first_lead))]
    if len(leads) > 1:
        examples.append(ObservedExample(PLAIN, together, find_targets(cropped, together)))
    plain = PlainRecord(annotations, examples[0], examples[1] if len(leads) > 1 else None)
    if len(leads) > max(_FEW_LEADS):
        columns = sampler.rng.permutation(len(leads))[: sampler.rng.choice(_FEW_LEADS)].tolist()
        examples.append(ObservedExample(PLAIN, together.of_leads(columns), examples[-1].targets))
    return plain, [*examples, *_observe_examples(delineator, _draw(replace(sampler, leads=leads), labelled))]


def _model_labelled(record: TrainingRecord, leads: Sequence[Example], together: Observations) -> list[Example]:
    """Return the leads with model-labelled beats, if the record has one label only and is clear enough."""
    first = with_strip_beats(leads[0], together) if record.is_strip else None
    if record.database == CINC2015:
        first = with_alarm_beats(leads[0], together)
    return [replace(first, signal=lead.signal) for lead in leads] if first else []


def _draw(sampler: ExampleSampler, labelled: list[Example]) -> Iterator[tuple[int, list[Example]]]:
    altered_amount, made_up_amount = _AMOUNTS.get(sampler.record.database, (1.0, 1.0))
    annotations = sampler.leads[0].annotations
    if any(span.name in _RARE_RHYTHMS for span in annotations.rhythms):
        altered_amount = max(altered_amount, _RARE_AMOUNT)
    real = replace(sampler, amount=altered_amount * sampler.amount)
    made_up = replace(sampler, amount=made_up_amount * sampler.amount, leads=labelled or sampler.leads)
    yield from ((ALTERED, [example]) for example in real.real_for_classes())
    if len(sampler.leads) > 1:
        yield from ((ALTERED, leads) for leads in real.real_groups())
    if not sampler.record.is_strip or len(made_up.leads[0].annotations.waves["P"]):
        yield from ((SPLICED, [example]) for example in made_up.spliced_for_classes())
        yield from ((SPLICED, leads) for leads in made_up.spliced_groups())
    if sampler.record.is_strip and labelled:
        yield from ((SPLICED, [example]) for example in made_up.retimed_for_classes())
    if not labelled and len(annotations.waves["QRS"]):
        for_waves = replace(sampler, amount=_WAVES_AMOUNT * sampler.amount)
        yield from ((ALTERED, [example]) for example in for_waves.real_for_waves())
        yield from ((SPLICED, [example]) for example in for_waves.spliced_for_waves())


def _observe_examples(delineator: Delineator, drawn: Iterable[tuple[int, list[Example]]]) -> Iterator[ObservedExample]:
    for batch in in_batches(((origin, leads), leads[0].seconds, len(leads)) for origin, leads in drawn):
        signals = [Leads(np.column_stack([lead.signal for lead in leads]), leads[0].fs) for _, leads in batch]
        for (origin, leads), observed in zip(batch, observe(signals, delineator), strict=True):
            yield ObservedExample(origin, observed, find_targets(leads, observed))
