"""Draw altered and spliced examples from a training record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beatprint.core.fiducials import PEAK
from beatprint.core.rhythms import (
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import in_spans, span_rows
from beatprint.training.augment.alteration import AugmentationSettings, alter
from beatprint.training.augment.beat_bank import BeatBank, extract_beats
from beatprint.training.augment.blocked import with_asystole, with_blocked_beats
from beatprint.training.augment.draw_out import with_late_t_waves
from beatprint.training.augment.examples import Example
from beatprint.training.augment.morph import with_small_qrs, without_t_waves
from beatprint.training.augment.noise import Noises, without_ecg
from beatprint.training.augment.perturb import augment, with_ringing_pulses
from beatprint.training.augment.retime import (
    as_child_tachycardia,
    as_exercise,
    as_regular_tachycardia,
    with_deep_breaths,
    with_premature_beats,
)
from beatprint.training.augment.splice import draw_patient, splice
from beatprint.training.records import TrainingRecord
from beatprint.transforms.conditioning import FS

_SHORT_SHARE = 0.3  # of the examples, whatever the settings
_STRIP_SHARE = 0.7  # of the short ones; the others are very short
_STRIP_S = (4.0, 12.0)
_VERY_SHORT_S = (0.8, 3.0)
_LONGEST_STRIP_S = 61
_RARE_RHYTHMS = (ATRIAL_FLUTTER, VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION, SUPRAVENTRICULAR_RUN)
_NO_ECG_S = (2, 30)
_MIXED_LEAD_SHARE = 0.35
_MIXED_LEAD_GAIN = 0.4  # the most of the other lead
_RETIMED_FOR_A_LEAD = 0.9
_EXERCISE_SHARE = 0.4
_DEEP_BREATH_SHARE = 0.5
_CHILD_TACHYCARDIAS = 12  # of a record
_CHILD_TACHYCARDIA_S = 20
_LONE_COMPLEXES_S = 440
_FLAT_T_SHARE = 0.65
_SMALL_QRS_SHARE = 0.4
_LONE_PR_DELAYS_S = (0.1, 0.45)
_SLOW_RR_S = (1.0, 1.9)
_LATE_T_SHARE = 0.45
_LONE_RINGING_SHARE = 0.15
_GROUP_SIZES = (2, 2, 3, 3, 6, 12)  # leads
_OWN_BANKS = 3  # of a record's leads, that give abnormal shapes beside the other patients


_GROUP_SETTINGS = AugmentationSettings(lengths_s=(15, 200), noisy=0.3, worst_db=3, first_lead=0, drowned=0.2)


@dataclass(frozen=True, eq=False)
class ExampleSampler:
    """A record's leads, other patients' beats, recorded noise, and the randomness. `amount` scales each draw.

    The seconds drawn grow with what is annotated in the record, up to a cap, so that no long record drowns the others.
    """

    record: TrainingRecord
    leads: Sequence[Example]
    other_patients: Sequence[BeatBank]
    noises: Noises
    amount: float
    rng: np.random.Generator
    drawn_out: float = 0.4  # of the examples for waves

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
            tachyarrhythmia=0.02,
            ringing=0.05,
            blocked=0.1,
            asystole=0.08,
            drawn_out=0.35,
        )
        real_s = min(4 * annotated_s * len(self.leads), 5 * annotated_s + 600, 6000)
        yield from self.real(settings, real_s, *self.class_balanced_beats())
        yield from self.spliced(replace(settings, altered_st=0.15), seconds=min(400 + lead.seconds, 2000))
        yield from self.lone_complexes(replace(settings, lengths_s=(10, 40), noisy=0.25, worst_db=10))
        yield from self.child_tachycardias(settings)
        yield from self.without_ecg(seconds=200)

    def for_waves(self) -> Iterator[Example]:
        """Yield real and spliced examples with P and T waves annotated."""
        yield from self.real_for_waves()
        yield from self.spliced_for_waves()

    @property
    def _wave_settings(self) -> AugmentationSettings:
        first_lead = 0.5 if self._is_holter else 0.1
        return AugmentationSettings(
            lengths_s=(10, 25), noisy=0.55, worst_db=8, first_lead=first_lead, blocked=0.08, drawn_out=self.drawn_out
        )

    def real_for_waves(self) -> Iterator[Example]:
        """Yield segments with P and T waves annotated; more of them from the few records that have no P waves."""
        lead = self.leads[0]
        annotations = lead.annotations
        annotated_s = _covered_s(lead.all_waves)
        if len(annotations.waves["QRS"]):
            around = annotations.waves["QRS"][:, PEAK]
            annotated_s = max(annotated_s, len(around) / 2)
        else:
            around = annotations.beats[in_spans(annotations.beats - 1, lead.all_waves)]
        rarity = 1 if len(annotations.waves["P"]) else 2
        real_s = rarity * min(24 * annotated_s * len(self.leads), 2000)
        return self.real(self._wave_settings, real_s, around)

    def spliced_for_waves(self) -> Iterator[Example]:
        """Yield random rhythms with P and T waves annotated."""
        return self.spliced(self._wave_settings, seconds=660, exact=True)

    def real_for_classes(self) -> Iterator[Example]:
        """Yield long segments, more of them around rare beats and in rare rhythms; and some with no ECG."""
        lead = self.leads[0]
        settings = AugmentationSettings(
            lengths_s=(20, 500),
            noisy=0.35,
            worst_db=5,
            first_lead=0.2,
            dropout=0.05,
            drowned=0.15,
            ringing=0.02,
            asystole=0.08,
            drawn_out=0.1,
        )
        if len(lead.annotations.beats) and lead.seconds > _LONGEST_STRIP_S:
            yield from self.real(settings, min(lead.seconds, 1800), *self.class_balanced_beats())
            strips = replace(settings, lengths_s=(9, 30), dropout=0.0, drowned=0.0)
            yield from self.real(strips, min(lead.seconds / 3, 600), *self.class_balanced_beats())
        seconds = min(lead.seconds * (0.4 + len(self.leads)), 1000) * _rarity(lead)
        yield from self.real(replace(settings, lengths_s=(20, 120)), seconds, *self.rhythm_balanced_samples())
        # Few patients have these, and all in clean signal; so any noise on them would pass for noise alone.
        ventricular = span_rows(lead.annotations.rhythms, VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION).astype(np.int64)
        samples = np.concatenate([np.empty(0, np.int64), *(np.arange(start, stop, FS) for start, stop in ventricular)])
        noisy = replace(settings, lengths_s=(10, 40), noisy=1.0, worst_db=2, dropout=0.0, drowned=0.0, asystole=0.0)
        yield from self.real(noisy, min(3 * _covered_s(ventricular), 700), samples)
        if self.rng.random() < lead.seconds / 150:
            yield from self.without_ecg(seconds=min(lead.seconds / 10, 200))

    def spliced_for_classes(self) -> Iterator[Example]:
        """Yield long random rhythms."""
        settings = AugmentationSettings(
            lengths_s=(15, 220),
            noisy=0.3,
            worst_db=8,
            first_lead=0.3,
            altered_st=0.07,
            tachyarrhythmia=0.06,
            drowned=0.03,
            ringing=0.03,
            drawn_out=0.1,
        )
        lead = self.leads[0]
        return self.spliced(settings, seconds=min(lead.seconds * (1.1 if self._is_holter else 35), 1900))

    def real_groups(self) -> Iterator[list[Example]]:
        """Yield several leads of a segment, each altered by itself."""
        lead = self.leads[0]
        seconds = min(lead.seconds * _rarity(lead), 900) / 2
        for around, weights in (self.class_balanced_beats(), self.rhythm_balanced_samples()):
            for start, stop in self._segments(_GROUP_SETTINGS, seconds, around, weights):
                yield self._alter_alike([self.leads[number].crop(start, stop) for number in self._draw_columns()])

    def spliced_groups(self) -> Iterator[list[Example]]:
        """Yield one random rhythm in several leads."""
        seconds = min(self.leads[0].seconds * (0.3 if self._is_holter else 5), 500) * (len(self.leads) > 1)
        for length_s in self._lengths_s(_GROUP_SETTINGS, seconds):
            bases = [self._banks[number] for number in self._draw_columns() if self._banks[number].has_normal_beats]
            if len(bases) > 1:
                patient = draw_patient(length_s, bases[0].rr_s, self.rng)
                others = [*self._banks[:_OWN_BANKS], *self.other_patients]
                leads = [splice(patient, replace(base, exact=False), others, self.noises, self.rng) for base in bases]
                yield self._alter_alike(leads)

    def retimed_for_classes(self) -> Iterator[Example]:
        """Yield a sinus strip with premature beats or deep breaths, and a fast one as a steady tachycardia."""
        settings = AugmentationSettings(lengths_s=(9, 30), noisy=0.2, worst_db=8, first_lead=0.3)
        rhythm = self.leads[0].annotations.rhythms[0].name
        is_sinus = rhythm == SINUS and self.leads[0].without_ectopy
        if not is_sinus and rhythm != ATRIAL_FIBRILLATION:
            return
        for _ in range(self.rng.poisson(self.amount * _RETIMED_FOR_A_LEAD * len(self.leads))):
            lead = self._draw_lead(settings)
            retimed = [as_regular_tachycardia(lead, self.rng, has_p_waves=is_sinus)]
            if is_sinus:
                retimed.append(with_premature_beats(lead, self.rng))
            if is_sinus and self.rng.random() < _EXERCISE_SHARE and (exercise := as_exercise(lead, self.rng)):
                yield self._alter(exercise, settings)
            if is_sinus and self.rng.random() < _DEEP_BREATH_SHARE:
                retimed.append(with_deep_breaths(lead, self.rng))
            for example in filter(None, retimed):
                yield self._alter(example.crop(0, int(self._draw_length_s(settings) * FS)), settings)

    def rhythm_balanced_samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a sample of each annotated second, and weights by which the rarer rhythms are drawn more often."""
        rhythms = self.leads[0].annotations.rhythms
        samples = [np.arange(span.start, span.stop, FS) for span in rhythms]
        names = np.repeat([span.name for span in rhythms], [len(own) for own in samples])
        _, name_of_sample, counts = np.unique(names, return_inverse=True, return_counts=True)
        return np.concatenate([np.empty(0, np.int64), *samples]), counts[name_of_sample] ** -0.7

    def class_balanced_beats(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the beats, and weights by which the rarer classes are drawn more often."""
        annotations = self.leads[0].annotations
        if not len(annotations.beats):
            return np.empty(0, np.int64), np.empty(0)
        _, class_of_beat, counts = np.unique(annotations.classes, return_inverse=True, return_counts=True)
        weights = counts[class_of_beat] ** -0.5
        flutter = [np.arange(span.start, span.stop, FS) for span in annotations.ignored]  # one "beat" a second
        samples = np.concatenate([annotations.beats, *flutter])
        return samples, np.pad(weights, (0, len(samples) - len(weights)), "mean")

    def real(
        self, settings: AugmentationSettings, seconds: float, around: np.ndarray, weights: np.ndarray | None = None
    ) -> Iterator[Example]:
        """Yield segments of the record, each of which holds one of the samples `around`, drawn by their weights."""
        for start, stop in self._segments(settings, seconds, around, weights):
            example = self._draw_lead(settings).crop(start, stop)
            if self.rng.random() < settings.blocked:
                example = with_blocked_beats(example, self.rng)
            elif self.rng.random() < settings.asystole:
                example = with_asystole(example, self.rng)
            yield self._alter(example, settings)

    def spliced(self, settings: AugmentationSettings, seconds: float, *, exact: bool = False) -> Iterator[Example]:
        """Yield the record's beats in random rhythms; if `exact`, only where its waves are annotated."""
        for length_s in self._lengths_s(settings, seconds):
            bases = [bank for bank in self._banks if bank.has_normal_beats and (bank.exact or not exact)]
            if not bases:
                return
            others = self._banks if exact else [*self._banks[:_OWN_BANKS], *self.other_patients]
            base = replace(bases[self._draw_lead_number(len(bases), settings)], exact=exact)
            patient = draw_patient(length_s, base.rr_s, self.rng)
            yield self._alter(splice(patient, base, others, self.noises, self.rng), settings)

    def lone_complexes(self, settings: AugmentationSettings) -> Iterator[Example]:
        """Yield slow beats with a flat or late T wave, or an early P wave. Else only a knock would stand so alone."""
        for length_s in self._lengths_s(settings, _LONE_COMPLEXES_S):
            if bases := [bank for bank in self._banks if bank.has_normal_beats]:
                base = replace(bases[self.rng.integers(len(bases))], exact=False)
                if self.rng.random() < _SMALL_QRS_SHARE:
                    base = with_small_qrs(base, self.rng)
                is_flat = self.rng.random() < _FLAT_T_SHARE
                patient = draw_patient(length_s, self.rng.uniform(*_SLOW_RR_S), self.rng)
                pr_delay_s = self.rng.uniform(*_LONE_PR_DELAYS_S) * (not is_flat or self.rng.random() < 0.5)
                patient = patient._replace(has_bundle_block=False, pr_delay_s=pr_delay_s)
                example = splice(
                    patient, without_t_waves(base) if is_flat else base, self._banks, self.noises, self.rng
                )
                if is_flat and self.rng.random() < _LATE_T_SHARE:
                    example = with_late_t_waves(example, self.rng)
                if self.rng.random() < _LONE_RINGING_SHARE:
                    example = with_ringing_pulses(example, self.rng)
                yield augment(example, self.noises, self.rng, noisy=settings.noisy, worst_db=settings.worst_db)

    def child_tachycardias(self, settings: AugmentationSettings) -> Iterator[Example]:
        """Yield the record's normal beats, narrowed and at a steady, fast rate."""
        for _ in range(self.rng.poisson(self.amount * _CHILD_TACHYCARDIAS)):
            lead = self._draw_lead(settings)
            if len(beats := lead.annotations.beats):
                start = max(int(self.rng.choice(beats)) - _CHILD_TACHYCARDIA_S * FS // 2, 0)
                if example := as_child_tachycardia(lead.crop(start, start + _CHILD_TACHYCARDIA_S * FS), self.rng):
                    yield augment(example, self.noises, self.rng, noisy=settings.noisy / 2, worst_db=8)

    def without_ecg(self, seconds: float) -> Iterator[Example]:
        """Yield signals with no beat in them."""
        for _ in range(self.rng.poisson(self.amount * seconds / np.mean(_NO_ECG_S))):
            yield without_ecg(self.rng.uniform(*_NO_ECG_S), self.noises, self.rng)

    @cached_property
    def _banks(self) -> list[BeatBank]:
        return [extract_beats(lead, self.rng) for lead in self.leads]

    def _lengths_s(self, settings: AugmentationSettings, seconds: float, longest_s: float = np.inf) -> Iterator[float]:
        """Yield random lengths, which on average add up to the seconds times the amount."""
        left_s = self.amount * seconds
        while (length_s := min(self._draw_length_s(settings), longest_s)) * self.rng.random() < left_s:
            left_s -= length_s
            yield length_s

    def _segments(
        self, settings: AugmentationSettings, seconds: float, around: np.ndarray, weights: np.ndarray | None
    ) -> Iterator[tuple[int, int]]:
        """Yield starts and stops. Each segment holds one of the samples `around`, drawn by their weights."""
        lead = self.leads[0]
        for length_s in self._lengths_s(settings, seconds if len(around) else 0, lead.seconds):
            length = int(length_s * FS)
            held = self.rng.choice(around, p=None if weights is None else weights / weights.sum())
            start = int(np.clip(held - self.rng.random() * length, 0, len(lead.signal) - length))
            yield start, start + length

    def _draw_columns(self) -> np.ndarray:
        count = min(int(self.rng.choice(_GROUP_SIZES)), len(self.leads))
        return self.rng.permutation(len(self.leads))[:count]

    def _alter_alike(self, leads: list[Example]) -> list[Example]:
        altered = [self._alter(lead, _GROUP_SETTINGS) for lead in leads]
        return [replace(lead, fs=altered[0].fs) for lead in altered]

    def _alter(self, example: Example, settings: AugmentationSettings) -> Example:
        return alter(example, settings, self.noises, self.rng)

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


def _rarity(lead: Example) -> int:
    """Return how many times more is drawn from a record, as it holds a rhythm of which there are few patients."""
    if _covered_s(span_rows(lead.annotations.rhythms, *_RARE_RHYTHMS)) < min(lead.seconds / 2, 25):
        return 1
    return 4 if lead.seconds > _LONGEST_STRIP_S else 2
