"""Draw altered and spliced examples from a training record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatprint.core.fiducials import PEAK
from beatprint.core.spans import in_spans
from beatprint.training.augment.beat_bank import BeatBank, extract_beats
from beatprint.training.augment.examples import Example
from beatprint.training.augment.noise import Noises, without_ecg
from beatprint.training.augment.perturb import augment, with_altered_st, with_dropout, with_ventricular_flutter
from beatprint.training.augment.splice import splice
from beatprint.transforms.conditioning import FS

_SHORT_SHARE = 0.3  # of the examples, whatever the settings
_STRIP_SHARE = 0.7  # of the short ones; the others are very short
_STRIP_S = (4.0, 12.0)
_VERY_SHORT_S = (0.8, 3.0)
_NO_ECG_S = (2, 16)
_MIXED_LEAD_SHARE = 0.35
_MIXED_LEAD_GAIN = 0.4  # the most of the other lead
_OWN_BANKS = 3  # of a record's leads, that give abnormal shapes beside the other patients


@dataclass(frozen=True)
class AugmentationSettings:
    """How examples are drawn.

    Attributes
    ----------
    lengths_s : (float, float)
        The range of their lengths.
    noisy, worst_db : float
        The share with added noise, and its worst signal-to-noise ratio.
    first_lead : float
        The share drawn from the first lead, on top of its fair share.
    altered_st, flutter, dropout : float
        The shares with an altered ST-T, with ventricular flutter, and with a segment that holds no ECG.
    """

    lengths_s: tuple[float, float]
    noisy: float
    worst_db: float
    first_lead: float
    altered_st: float = 0.0
    flutter: float = 0.0
    dropout: float = 0.0


@dataclass(frozen=True, eq=False)
class ExampleSampler:
    """A record's leads, other patients' beats, recorded noise, and the randomness. `amount` scales each draw.

    The seconds drawn grow with what is annotated in the record, up to a cap, so that no long record drowns the others.
    """

    leads: Sequence[Example]
    other_patients: Sequence[BeatBank]
    noises: Noises
    amount: float
    rng: np.random.Generator

    @property
    def _is_holter(self) -> bool:
        """Of one or two leads, the first is mostly the one that was annotated."""
        return len(self.leads) < 3

    def for_qrs_detection(self) -> Iterator[Example]:
        """Yield examples with every beat annotated, more of them around rare beats; and some with no ECG."""
        lead = self.leads[0]
        annotated_s = _covered_s(lead.all_beats)
        settings = AugmentationSettings(
            lengths_s=(15, 80),
            noisy=0.65,
            worst_db=2,
            first_lead=0.4 if self._is_holter else 0,
            altered_st=0.12 if annotated_s > 0.5 * lead.seconds else 0.0,
            dropout=0.07,
        )
        real_s = min(2 * annotated_s * len(self.leads), 2.5 * annotated_s + 300, 5000)
        yield from self.real(settings, real_s, *self.class_balanced_beats())
        yield from self.spliced(replace(settings, altered_st=0.15), seconds=min(120 + lead.seconds / 2, 800))
        yield from self.without_ecg(seconds=30)

    def for_waves(self) -> Iterator[Example]:
        """Yield examples with P and T waves annotated; more of them from the few records that have no P waves."""
        lead = self.leads[0]
        annotations = lead.annotations
        annotated_s = _covered_s(lead.all_waves)
        settings = AugmentationSettings(
            lengths_s=(10, 25), noisy=0.55, worst_db=8, first_lead=0.5 if self._is_holter else 0.1
        )
        if len(annotations.waves["QRS"]):
            around = annotations.waves["QRS"][:, PEAK]
            annotated_s = max(annotated_s, len(around) / 2)
        else:
            around = annotations.beats[in_spans(annotations.beats - 1, lead.all_waves)]
        rarity = 1 if len(annotations.waves["P"]) else 2
        real_s = rarity * min(12 * annotated_s * len(self.leads), 1000)
        yield from self.real(settings, real_s, around)
        yield from self.spliced(settings, seconds=200, exact=True)

    def for_classes(self) -> Iterator[Example]:
        """Yield long segments, more of them around rare beats."""
        settings = AugmentationSettings(
            lengths_s=(40, 600), noisy=0.4, worst_db=8, first_lead=0.5 if self._is_holter else 0.2
        )
        real_s = min(3 * self.leads[0].seconds + 60, 5400)
        return self.real(settings, real_s, *self.class_balanced_beats())

    def spliced_for_classes(self) -> Iterator[Example]:
        """Yield long random rhythms."""
        settings = AugmentationSettings(
            lengths_s=(30, 150),
            noisy=0.3,
            worst_db=8,
            first_lead=0.5 if self._is_holter else 0.4,
            altered_st=0.05,
            flutter=0.08,
        )
        return self.spliced(settings, seconds=min(900 + 3 * self.leads[0].seconds, 5000))

    def class_balanced_beats(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the beats, and weights by which the rarer classes are drawn more often."""
        annotations = self.leads[0].annotations
        _, class_of_beat, counts = np.unique(annotations.classes, return_inverse=True, return_counts=True)
        weights = counts[class_of_beat] ** -0.5
        flutter = [np.arange(span.start, span.stop, FS) for span in annotations.ignored]  # one "beat" a second
        samples = np.concatenate([annotations.beats, *flutter])
        return samples, np.pad(weights, (0, len(samples) - len(weights)), "mean")

    def real(
        self, settings: AugmentationSettings, seconds: float, around: np.ndarray, weights: np.ndarray | None = None
    ) -> Iterator[Example]:
        """Yield segments of the record, each of which holds one of the samples `around`, drawn by their weights."""
        left_s = self.amount * seconds if len(around) else 0
        while left_s > 0:
            lead = self._draw_lead(settings)
            length = int(self._draw_length_s(settings) * FS)
            held = self.rng.choice(around, p=None if weights is None else weights / weights.sum())
            start = int(np.clip(held - self.rng.random() * length, 0, max(len(lead.signal) - length, 0)))
            example = lead.crop(start, start + length)
            left_s -= example.seconds
            yield self._alter(example, settings)

    def spliced(self, settings: AugmentationSettings, seconds: float, *, exact: bool = False) -> Iterator[Example]:
        """Yield the record's beats in random rhythms; if `exact`, only where its waves are annotated."""
        banks = [extract_beats(lead, self.rng) for lead in self.leads]
        bases = [bank for bank in banks if bank.has_normal_beats and (bank.exact or not exact)]
        others = banks if exact else [*banks[:_OWN_BANKS], *self.other_patients]
        left_s = self.amount * seconds if bases else 0
        while left_s > 0:
            base = replace(bases[self._draw_lead_number(len(bases), settings)], exact=exact)
            example = splice(base, others, self._draw_length_s(settings), self.noises, self.rng)
            left_s -= example.seconds
            yield self._alter(example, settings)

    def without_ecg(self, seconds: float) -> Iterator[Example]:
        """Yield signals with no beat in them."""
        left_s = self.amount * seconds
        while left_s > 0:
            example = without_ecg(self.rng.uniform(*_NO_ECG_S), self.noises, self.rng)
            left_s -= example.seconds
            yield example

    def _alter(self, example: Example, settings: AugmentationSettings) -> Example:
        if self.rng.random() < settings.altered_st:
            example = with_altered_st(example, self.rng)
        if self.rng.random() < settings.dropout:
            example = with_dropout(example, self.noises, self.rng)
        if self.rng.random() < settings.flutter:
            example = with_ventricular_flutter(example, self.rng)
        return augment(example, self.noises, self.rng, noisy=settings.noisy, worst_db=settings.worst_db)

    def _draw_length_s(self, settings: AugmentationSettings) -> float:
        if self.rng.random() < _SHORT_SHARE:
            return self.rng.uniform(*(_STRIP_S if self.rng.random() < _STRIP_SHARE else _VERY_SHORT_S))
        return float(np.exp(self.rng.uniform(*np.log(settings.lengths_s))))

    def _draw_lead_number(self, count: int, settings: AugmentationSettings) -> int:
        return 0 if self.rng.random() < settings.first_lead else int(self.rng.integers(count))

    def _draw_lead(self, settings: AugmentationSettings) -> Example:
        """Return a lead, at times with some of another in it, as from an electrode placed a little elsewhere."""
        lead = self.leads[self._draw_lead_number(len(self.leads), settings)]
        if self.rng.random() < _MIXED_LEAD_SHARE:
            other = self.leads[int(self.rng.integers(len(self.leads)))]
            gain = np.float32(self.rng.uniform(-_MIXED_LEAD_GAIN, _MIXED_LEAD_GAIN))
            return replace(lead, signal=lead.signal + gain * other.signal)
        return lead


def _covered_s(spans: np.ndarray) -> float:
    return float(np.diff(spans).sum() / FS)
