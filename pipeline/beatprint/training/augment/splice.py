"""Lay real P waves and QRS-T complexes on a made-up rhythm."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER
from beatprint.core.spans import Span, in_spans, span_rows
from beatprint.training.augment.beat_bank import BeatBank, Snippet
from beatprint.training.augment.examples import Example, no_spans
from beatprint.training.augment.morph import abnormal_shape, warped, with_bundle_block, with_u_waves
from beatprint.training.augment.perturb import Noises, noise, unrest
from beatprint.training.augment.random_rhythm import FOCI, Beat, Schedule, draw_schedule
from beatprint.transforms.conditioning import FS

_BUNDLE_BLOCK_SHARE, _U_WAVE_SHARE = 0.12, 0.15
_QT_EXPONENT = 0.45  # the ST-T follows the recent RR interval to this power
_LEAD_IN = 3 * FS  # samples on each side, which are cut off at the end


def splice(
    host: BeatBank, others: Sequence[BeatBank], seconds: float, noises: Noises, rng: np.random.Generator
) -> Example:
    """The host's normal beats in a random rhythm, with abnormal shapes taken or made from the others' beats."""
    if rng.random() < _BUNDLE_BLOCK_SHARE and not host.exact:
        host = with_bundle_block(host, rng)
    if rng.random() < _U_WAVE_SHARE and host.exact:
        host = with_u_waves(host, rng)
    schedule, length = draw_schedule(seconds, host.rr_s, rng), int(seconds * FS)
    signal = np.zeros(length + 2 * _LEAD_IN)
    others = [donor for donor in others if donor.exact or not host.exact]
    beats = [beat for beat in schedule.beats if -1 < beat.time_s < seconds + 1]
    complexes = _lay_beats(signal, beats, host, others, rng)
    p_waves = _lay_p_waves(signal, schedule, seconds, host, others, rng)
    rhythms = tuple(Span(int(a * FS) + _LEAD_IN, int(b * FS) + _LEAD_IN, name) for a, b, name in schedule.rhythms)
    signal += _atrial_waves(len(signal), rhythms, np.ptp(host.p_waves[0].samples), rng)
    for kind, low, high in (("white", -3.0, -2.0), ("ma", -2.7, -1.7), ("bw", -2.3, -1.1)):
        signal += noise(kind, len(signal), noises, rng) * 10 ** rng.uniform(low, high)
    hidden = in_spans(p_waves[:, 1], complexes[:, 0, ::2] + [-8, 8]) | in_spans(p_waves[:, 1], complexes[:, 1, ::2])
    waves = {"P": p_waves[~hidden], "QRS": complexes[:, 0], "T": complexes[:, 1]}
    marks = Annotations(
        beats=np.array([round(beat.time_s * FS) + _LEAD_IN for beat in beats], np.int64),
        classes=np.array([beat.label for beat in beats], "U1"),
        waves={wave: rows if host.exact else rows[:0] for wave, rows in waves.items()},
        rhythms=rhythms,
    )
    whole = np.array([[0.0, len(signal)]])
    example = Example(signal.astype(np.float32), FS, marks, whole, whole if host.exact else no_spans())
    return example.crop(_LEAD_IN, _LEAD_IN + length)


def _lay(signal: np.ndarray, time_s: float, piece: Snippet, gain: float) -> np.ndarray:
    """Add a piece, and return where its marks fall."""
    at = time_s * FS + _LEAD_IN
    places = np.arange(max(int(at + piece.start), 0), min(int(at + piece.start) + len(piece.samples), len(signal)))
    signal[places] += gain * np.interp(places - at, piece.times, piece.samples, 0, 0)
    return piece.marks + at


def _lay_beats(
    signal: np.ndarray, beats: list[Beat], host: BeatBank, others: Sequence[BeatBank], rng: np.random.Generator
) -> np.ndarray:
    """Returns the marks, of shape (beats, QRS and T, 3)."""
    normals, shapes = host.complexes["N"], dict[tuple[str, int], Snippet]()
    height, recent, marks = np.ptp(normals[0].samples), None, []
    times = np.array([beat.time_s for beat in beats])
    steps = np.diff(times, prepend=times[:1] - host.rr_s, append=times[-1:] + host.rr_s)
    for number, beat in enumerate(beats):
        recent = 0.8 * recent + 0.2 * steps[number] if recent else float(np.median(steps))
        fused = beat.label == "F"  # two wavefronts at once give more than the mean of the two beats
        parts = [(normals[number % len(normals)], (1 - beat.share) ** (0.6 if fused else 1), 1.0)]
        if beat.share:
            if (beat.shape, beat.focus) not in shapes:
                shapes[beat.shape, beat.focus] = abnormal_shape(beat.shape, host, others, height, rng)
            gain, widening = np.exp(rng.normal(0, [0.08, 0.03] if beat.shape == "ventricular" else [0.04, 0.01]))
            piece, lead = shapes[beat.shape, beat.focus], rng.uniform(0, 0.035 * FS) * (beat.share < 1)
            parts.append(
                (piece._replace(start=piece.start - lead), beat.share ** (0.8 if fused else 1) * gain, widening)
            )
        laid = []
        for piece, gain, widening in parts:
            pivot, end = piece.marks[0, 2], piece.marks[1, 2]
            room = (steps[number + 1] * FS - 0.07 * FS - pivot) / max(end - pivot, 1)
            stretch = np.clip(min((recent / host.rr_s) ** _QT_EXPONENT, room), 0.35, 1.2)
            laid.append(_lay(signal, beat.time_s, warped(piece, widening, stretch, pivot), gain))
        marks.append(laid[beat.share > 0.4])
    return np.reshape(marks, (-1, 2, 3))


def _lay_p_waves(
    signal: np.ndarray,
    schedule: Schedule,
    seconds: float,
    host: BeatBank,
    others: Sequence[BeatBank],
    rng: np.random.Generator,
) -> np.ndarray:
    """Returns rows of marks. An ectopic focus gives a P wave of another shape, size and PR interval."""
    foreign = [donor.p_waves for donor in (host, *others) if donor.p_waves]
    height, delay_s = np.ptp(host.p_waves[0].samples), rng.uniform(0, 0.14) * (rng.random() < 0.12)
    foci = [(host.p_waves, 1.0, -delay_s)]
    for _ in range(FOCI - 1):
        pieces = foreign[rng.integers(len(foreign)) if rng.random() < 0.6 else 0]
        gain = rng.uniform(0.4, 1.3) * rng.choice([-1, 1], p=[0.45, 0.55]) * height / (np.ptp(pieces[0].samples) + 1e-9)
        shift_s = (host.p_waves[0].marks[0, 1] - pieces[0].marks[0, 1]) / FS + rng.uniform(-0.04, 0.03) - delay_s
        foci.append((pieces, gain * (rng.random() > 0.1), min(shift_s, -pieces[0].marks[0, 2] / FS - 0.05)))
    times = np.array([time_s for time_s, _ in schedule.p_waves])
    squeeze = np.clip(np.median(np.diff(times)) / 0.55, 0.6, 1) if len(times) > 1 else 1.0
    marks = []
    for number, (time_s, focus) in enumerate(schedule.p_waves):
        pieces, gain, shift_s = foci[focus]
        if gain and -1 < time_s < seconds + 1:
            piece = warped(pieces[number % len(pieces)], squeeze, squeeze, 0)
            marks.append(_lay(signal, time_s + shift_s * squeeze, piece, gain))
    rows = np.reshape(marks, (-1, 3))
    return rows[rows[:, 1].argsort()]


def _atrial_waves(samples: int, rhythms: tuple[Span, ...], p_height: float, rng: np.random.Generator) -> np.ndarray:
    """The waves of fibrillation, which wander in rate and size, and the saw teeth of flutter."""
    out = np.zeros(samples)
    for name, hz, chaos, sizes in (
        (ATRIAL_FIBRILLATION, rng.uniform(4, 8), rng.uniform(0.08, 0.3), (0.06, 0.8)),
        (ATRIAL_FLUTTER, rng.uniform(3.8, 5.5), 0.015, (0.25, 2.0)),
    ):
        if len(spans := span_rows(rhythms, name)):
            angle = 2 * np.pi * np.cumsum(hz * (1 + chaos * unrest(samples, 0.15, rng))) / FS
            teeth = sum(rng.uniform(0.5, 1) / k**1.5 * np.sin(k * angle + rng.uniform(0, 6.3)) for k in (1, 2, 3))
            size = min(p_height * np.exp(rng.uniform(*np.log(sizes))), 0.25) * (
                1 + 2 * chaos * unrest(samples, 0.5, rng)
            )
            out += teeth * size * gaussian_filter1d(in_spans(np.arange(samples), spans).astype(float), 8)
    return out
