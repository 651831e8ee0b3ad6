"""Draw altered and spliced examples from a training record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatprint.core.spans import in_spans
from beatprint.training.augment.beat_bank import BeatBank, extract_beats
from beatprint.training.augment.examples import Example
from beatprint.training.augment.perturb import (
    Noises,
    augment,
    with_altered_st,
    with_dropout,
    with_ventricular_flutter,
    without_ecg,
)
from beatprint.training.augment.splice import splice
from beatprint.transforms.conditioning import FS

_STRIP_S, _VERY_SHORT_S, _STRIP_SHARE = (4.0, 12.0), (0.8, 3.0), 0.3  # of the examples, whatever the mix


@dataclass(frozen=True)
class AugmentationSettings:
    """How examples are drawn.

    The range of their lengths; the share with added noise, and its worst signal-to-noise ratio; the share drawn from
    the first lead on top of its fair share; and the shares with an altered ST-T, ventricular flutter or a dropout.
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
    """A record's leads, donors of abnormal beats from other records, and the randomness. `amount` scales each draw."""

    leads: Sequence[Example]
    strangers: Sequence[BeatBank]
    noises: Noises
    amount: float
    rng: np.random.Generator

    def for_beat_finding(self) -> Iterator[Example]:
        """Examples with every beat marked, with more of the stretches that hold odd beats; and some with no ECG."""
        lead, marked_s = self.leads[0], _covered_s(self.leads[0].all_beats)
        mix = AugmentationSettings(
            (15, 80), noisy=0.65, worst_db=2, first_lead=0.4 if len(self.leads) < 3 else 0, dropout=0.07
        )
        if marked_s > 0.5 * lead.seconds:
            mix = replace(mix, altered_st=0.12)
        yield from self.real(
            mix, min(2 * marked_s * len(self.leads), 2.5 * marked_s + 300, 5000), *self.class_balanced_beats()
        )
        yield from self.spliced(replace(mix, altered_st=0.15), min(120 + lead.seconds / 2, 800))
        yield from self.without_ecg(30)

    def for_waves(self) -> Iterator[Example]:
        """Examples with P and T waves marked; more of them from the few records in which P waves are absent."""
        lead, marked_s = self.leads[0], _covered_s(self.leads[0].all_waves)
        mix = AugmentationSettings((10, 25), noisy=0.55, worst_db=8, first_lead=0.5 if len(self.leads) < 3 else 0.1)
        around = lead.marks.beats[in_spans(lead.marks.beats - 1, lead.all_waves)]
        if len(lead.marks.waves["QRS"]):
            around = lead.marks.waves["QRS"][:, 1]
            marked_s = max(marked_s, len(around) / 2)
        rare = 1 if len(lead.marks.waves["P"]) else 2
        yield from self.real(mix, rare * min(12 * marked_s * len(self.leads), 1000), around)
        yield from self.spliced(mix, 200, exact=True)

    def for_classes(self) -> Iterator[Example]:
        """Long stretches, with more of those that hold odd beats."""
        mix = AugmentationSettings((40, 600), noisy=0.4, worst_db=8, first_lead=0.5 if len(self.leads) < 3 else 0.2)
        return self.real(mix, min(3 * self.leads[0].seconds + 60, 5400), *self.class_balanced_beats())

    def spliced_for_classes(self) -> Iterator[Example]:
        """Long made-up rhythms."""
        mix = AugmentationSettings(
            (30, 150), 0.3, 8, first_lead=0.5 if len(self.leads) < 3 else 0.4, altered_st=0.05, flutter=0.08
        )
        return self.spliced(mix, min(900 + 3 * self.leads[0].seconds, 5000))

    def class_balanced_beats(self) -> tuple[np.ndarray, np.ndarray]:
        """The beats, and weights by which the rarer classes are drawn more often."""
        marks = self.leads[0].marks
        _, which, counts = np.unique(marks.classes, return_inverse=True, return_counts=True)
        flutter = [np.arange(start, stop, FS) for start, stop, _ in marks.ignored]
        samples = np.concatenate([marks.beats, *flutter])
        return samples, np.pad(counts[which] ** -0.5, (0, len(samples) - len(which)), "mean")

    def real(
        self, mix: AugmentationSettings, seconds: float, around: np.ndarray, weights: np.ndarray | None = None
    ) -> Iterator[Example]:
        """Stretches of the record, each of which holds one of the samples `around`, drawn by their weights."""
        left = self.amount * seconds if len(around) else 0
        while left > 0:
            lead, length = self._mixed_lead(mix), int(self._length_s(mix) * FS)
            centre = self.rng.choice(around, p=None if weights is None else weights / weights.sum())
            start = int(np.clip(centre - self.rng.random() * length, 0, max(len(lead.signal) - length, 0)))
            example = lead.crop(start, start + length)
            left -= example.seconds
            yield self._altered(example, mix)

    def spliced(self, mix: AugmentationSettings, seconds: float, *, exact: bool = False) -> Iterator[Example]:
        """The record's beats in made-up rhythms; if `exact`, only where its waves are marked."""
        donors = [extract_beats(lead, self.rng) for lead in self.leads]
        hosts = [donor for donor in donors if donor.can_host and (donor.exact or not exact)]
        left = self.amount * seconds if hosts else 0
        while left > 0:
            host = replace(hosts[self._lead_number(len(hosts), mix)], exact=exact)
            others = donors if exact else [*donors[:3], *self.strangers]
            example = splice(host, others, self._length_s(mix), self.noises, self.rng)
            left -= example.seconds
            yield self._altered(example, mix)

    def without_ecg(self, seconds: float) -> Iterator[Example]:
        """Signals with no beat in them."""
        left = self.amount * seconds
        while left > 0:
            example = without_ecg(self.rng.uniform(2, 16), self.noises, self.rng)
            left -= example.seconds
            yield example

    def _altered(self, example: Example, mix: AugmentationSettings) -> Example:
        if self.rng.random() < mix.altered_st:
            example = with_altered_st(example, self.rng)
        if self.rng.random() < mix.dropout:
            example = with_dropout(example, self.noises, self.rng)
        if self.rng.random() < mix.flutter:
            example = with_ventricular_flutter(example, self.rng)
        return augment(example, self.noises, self.rng, noisy=mix.noisy, worst_db=mix.worst_db)

    def _length_s(self, mix: AugmentationSettings) -> float:
        if self.rng.random() < _STRIP_SHARE:
            return self.rng.uniform(*(_STRIP_S if self.rng.random() < 0.7 else _VERY_SHORT_S))
        return float(np.exp(self.rng.uniform(*np.log(mix.lengths_s))))

    def _lead_number(self, count: int, mix: AugmentationSettings) -> int:
        return 0 if self.rng.random() < mix.first_lead else int(self.rng.integers(count))

    def _mixed_lead(self, mix: AugmentationSettings) -> Example:
        """A lead, at times with some of another in it, as from an electrode placed a little elsewhere."""
        lead = self.leads[self._lead_number(len(self.leads), mix)]
        if self.rng.random() < 0.35:
            other = self.leads[int(self.rng.integers(len(self.leads)))]
            return replace(lead, signal=lead.signal + np.float32(self.rng.uniform(-0.4, 0.4)) * other.signal)
        return lead


def _covered_s(spans: np.ndarray) -> float:
    return float(np.diff(spans).sum() / FS)
