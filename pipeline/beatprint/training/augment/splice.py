"""Lay real P waves and QRS-T complexes on a random beat sequence."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.core.annotations import Annotations
from beatprint.core.fiducials import OFFSET, ONSET, PEAK
from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, SINUS
from beatprint.core.spans import Span, find_runs, in_spans, span_rows
from beatprint.training.augment.beat_bank import P_ROW, QRS_ROW, T_ROW, BeatBank, Snippet
from beatprint.training.augment.examples import Example
from beatprint.training.augment.heart import FOCI, Beat, BeatSequence
from beatprint.training.augment.morph import (
    abnormal_shape,
    spike_of,
    warp,
    with_bundle_block,
    with_u_waves,
    without_t_waves,
)
from beatprint.training.augment.noise import Noises, draw_noise, draw_pulses, smooth_noise
from beatprint.training.augment.random_rhythm import draw_sequence
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import running_median

_BUNDLE_BLOCK_SHARE = 0.2
_FAST_BUNDLE_BLOCK_SHARE = 0.03
_FAST_RR_S = 0.5
_U_WAVE_SHARE = 0.15
_FLAT_T_SHARE = 0.11
_FLAT_T_NOISE_LOG10_SIZES = (-2.4, -1.7)
_OTHER_P_SIZE_SHARE = 0.3
_P_SIZES = (0.35, 1.8)
_LEAD_IN = 3 * FS  # samples on each side, which are cut off at the end
_OVERHANG_S = 1  # waves this far beyond the ends still reach into the example
_NOISE_LOG10_SIZES = {"white": (-3.0, -2.0), "ma": (-2.7, -1.7), "bw": (-2.3, -1.1)}  # so that no join is noiseless
_STILL_SHARE = 0.2  # of the patients, who lie so still that there is only the amplifier's noise
_LEAST_T_FALL = 0.03 * FS
_HIDING_MARGIN = 8  # samples around a QRS in which a P wave cannot be seen
_CLEAR_OF_T_PEAK = 0.02 * FS

_QT_EXPONENT = 0.45  # the ST-T follows the recent RR interval to this power
_QT_MEMORY = 0.8  # the weights of the past and of the latest interval in the recent one
_QT_RESPONSE = 0.2
_T_STRETCH_RANGE = (0.35, 1.2)
_T_CLEARANCE_S = 0.07  # before the next beat
_MAX_ADVANCE_S = 0.035  # of the abnormal part of a mixed beat
_ABNORMAL_POINTS_FROM = 0.4  # the share from which a mixed beat has the abnormal part's boundaries

_LONG_PR_SHARE = 0.25
_LONGEST_PR_DELAYS_S = (0.06, 0.45)  # beyond a normal PR interval: at a fast rate, and at any
_P_AND_QT_S = 0.52  # from a normal P wave's onset to the T wave's fall, at 60 a minute
_OTHER_PATIENT_P_SHARE = 0.6  # of ectopic foci
_INVISIBLE_P_SHARE = 0.1
_MIN_P_TO_BEAT_S = 0.05
_FULL_PR_INTERVAL_S = 0.55  # at shorter intervals the P wave and PR are squeezed
_MIN_SQUEEZE = 0.6
_PR_MEMORY = 10  # P waves on each side
_MAX_ATRIAL_WAVE = 0.25  # in beat heights
_ATRIAL_FADE = 8  # samples


class _Component(NamedTuple):
    """One of the two shapes that a beat may be mixed from."""

    snippet: Snippet
    gain: float
    widening: float


class _Focus(NamedTuple):
    """The P waves of one atrial focus."""

    snippets: list[Snippet]
    gain: float
    shift_s: float


class Patient(NamedTuple):
    """What all the leads of a spliced example share."""

    seconds: float
    sequence: BeatSequence
    has_bundle_block: bool
    pr_delay_s: float


def draw_patient(seconds: float, rr_s: float, rng: np.random.Generator) -> Patient:
    """Draw a rhythm and its conduction, for a heart whose own RR interval is `rr_s`."""
    sequence = draw_sequence(seconds, rr_s, rng)
    intervals_s = np.diff([time_s for time_s, _ in sequence.p_waves])
    room_s = np.median(intervals_s) - _P_AND_QT_S * np.median(intervals_s) ** 0.3 if len(intervals_s) else 0
    pr_delay_s = rng.uniform(0, np.clip(room_s, *_LONGEST_PR_DELAYS_S)) * (rng.random() < _LONG_PR_SHARE)
    return Patient(seconds, sequence, rng.random() < _bundle_block_share(sequence), pr_delay_s)


def splice(
    patient: Patient, base: BeatBank, others: Sequence[BeatBank], noises: Noises, rng: np.random.Generator
) -> Example:
    """Return the base's normal beats in the patient's rhythm, with abnormal shapes from the others' beats."""
    seconds, sequence, has_bundle_block, _ = patient
    if has_bundle_block and not base.exact:
        base = with_bundle_block(base, others, rng)
    flat_t = rng.random() < _FLAT_T_SHARE
    if flat_t:
        base = without_t_waves(base)
    elif rng.random() < _U_WAVE_SHARE and base.exact:
        base = with_u_waves(base, rng)
    others = [bank for bank in others if bank.exact or not base.exact]
    beats = [beat for beat in sequence.beats if _is_shown(beat.time_s, seconds)]
    rhythms = tuple(
        Span(int(start_s * FS) + _LEAD_IN, int(stop_s * FS) + _LEAD_IN, name)
        for start_s, stop_s, name in sequence.rhythms
    )

    length = int(seconds * FS)
    signal = np.zeros(length + 2 * _LEAD_IN)
    qrs, t = _lay_beats(signal, beats, base, others, rng)
    p = _lay_p_waves(signal, patient, base, others, rng)
    signal += _atrial_waves(len(signal), rhythms, sequence.flutter_cycle_s, np.ptp(base.p_waves[0].samples), rng)
    if sequence.spikes_s:
        signal += draw_pulses(len(signal), np.array(sequence.spikes_s) * FS + _LEAD_IN, rng)
    for kind in ["white"] if rng.random() < _STILL_SHARE else _NOISE_LOG10_SIZES:
        log10_sizes = _NOISE_LOG10_SIZES[kind]
        signal += draw_noise(kind, len(signal), noises, rng) * 10 ** rng.uniform(*log10_sizes)

    if flat_t:
        # Flattening took the ST-T's own noise too, and that silence must not give it away.
        signal += draw_noise("white", len(signal), noises, rng) * 10 ** rng.uniform(*_FLAT_T_NOISE_LOG10_SIZES)
        t = t[[beat.share > 0 for beat in beats]]
    visible_p, t, unsure = _visible_waves(p, qrs, t)
    waves = {"P": visible_p, "QRS": qrs, "T": t}
    annotations = Annotations(
        beats=np.array([round(beat.time_s * FS) + _LEAD_IN for beat in beats], np.int64),
        classes=np.array([beat.label for beat in beats], "U1"),
        waves={wave: rows if base.exact else rows[:0] for wave, rows in waves.items()},
        rhythms=rhythms,
    )
    whole = np.array([[0.0, len(signal)]])
    example = Example(signal.astype(np.float32), FS, annotations, whole)
    if base.exact:
        example = replace(example, all_waves=find_runs(~in_spans(np.arange(len(signal)), unsure)).astype(float))
    else:
        example = replace(example, laid_p_waves=p[:, [ONSET, OFFSET]])
    return example.crop(_LEAD_IN, _LEAD_IN + length)


def _bundle_block_share(sequence: BeatSequence) -> float:
    """A wide tachycardia with no slower beat in sight is mostly ventricular, so few conducted ones are made wide."""
    rr_s = np.diff([beat.time_s for beat in sequence.beats])
    is_fast_throughout = len(rr_s) > 0 and np.quantile(rr_s, 0.95) < _FAST_RR_S
    has_sinus = any(name == SINUS for *_, name in sequence.rhythms)
    return _FAST_BUNDLE_BLOCK_SHARE if is_fast_throughout and not has_sinus else _BUNDLE_BLOCK_SHARE


def _visible_waves(p: np.ndarray, qrs: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the P and T waves as they would be annotated, and the spans of P waves that might be or not.

    A P wave on the falling side of a T wave is seen, and ends it. One on the rising side, or in a QRS, is not.
    """
    hidden = in_spans(p[:, PEAK], qrs[:, [ONSET, OFFSET]] + [-_HIDING_MARGIN, _HIDING_MARGIN])
    on_t = in_spans(p[:, PEAK], t[:, [ONSET, PEAK]] + [0, _CLEAR_OF_T_PEAK])
    seen = p[~hidden & ~on_t]
    next_p = np.vstack([seen, np.full(3, np.inf)])[np.searchsorted(seen[:, PEAK], t[:, PEAK])]
    t = t.copy()
    t[:, OFFSET] = np.minimum(t[:, OFFSET], np.maximum(next_p[:, ONSET], t[:, PEAK] + _LEAST_T_FALL))
    return seen, t, p[on_t][:, [ONSET, OFFSET]]


def _is_shown(time_s: float, seconds: float) -> bool:
    return -_OVERHANG_S < time_s < seconds + _OVERHANG_S


def _lay(signal: np.ndarray, time_s: float, snippet: Snippet, gain: float) -> np.ndarray:
    """Add a snippet to the signal, and return where its points fall."""
    origin = time_s * FS + _LEAD_IN
    start = int(origin + snippet.start)
    places = np.arange(max(start, 0), min(start + len(snippet.samples), len(signal)))
    signal[places] += gain * np.interp(places - origin, snippet.times, snippet.samples, 0, 0)
    return snippet.points + origin


def _lay_beats(
    signal: np.ndarray, beats: list[Beat], base: BeatBank, others: Sequence[BeatBank], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Add the QRS-T complexes, and return the points of the QRS complexes and of the T waves."""
    normals = base.complexes["N"]
    height = np.ptp(normals[0].samples)
    times_s = np.array([beat.time_s for beat in beats])
    rr_s = np.diff(times_s, prepend=times_s[:1] - base.rr_s, append=times_s[-1:] + base.rr_s)

    shapes: dict[tuple[str, int], Snippet] = {}  # each focus keeps its shape
    recent_rr_s = None
    points = []
    for number, beat in enumerate(beats):
        recent_rr_s = _QT_MEMORY * recent_rr_s + _QT_RESPONSE * rr_s[number] if recent_rr_s else float(np.median(rr_s))
        if beat.share and (beat.shape, beat.focus) not in shapes:
            shapes[beat.shape, beat.focus] = abnormal_shape(beat.shape, base, others, height, rng)

        laid = []
        for snippet, gain, widening in _mix_beat(beat, normals[number % len(normals)], shapes, rng):
            qrs_offset = snippet.points[QRS_ROW, OFFSET]
            st_t_length = max(snippet.points[T_ROW, OFFSET] - qrs_offset, 1)
            room = (rr_s[number + 1] * FS - _T_CLEARANCE_S * FS - qrs_offset) / st_t_length
            stretch = np.clip(min((recent_rr_s / base.rr_s) ** _QT_EXPONENT, room), *_T_STRETCH_RANGE)
            laid.append(_lay(signal, beat.time_s, warp(snippet, widening, stretch, qrs_offset), gain))
        points.append(laid[-1] if beat.share > _ABNORMAL_POINTS_FROM else laid[0])
    complexes = np.reshape(points, (-1, 2, 3))
    return complexes[:, QRS_ROW], complexes[:, T_ROW]


def _mix_beat(
    beat: Beat, normal: Snippet, shapes: dict[tuple[str, int], Snippet], rng: np.random.Generator
) -> list[_Component]:
    """Return a beat's normal component and, if it has one, its abnormal one."""
    # In a fusion beat, two wavefronts at once give more than the mean of the two beats.
    fused = beat.label == "F"
    normal_gain = (1 - beat.share) ** (0.6 if fused else 1)
    abnormal_gain = beat.share ** (0.8 if fused else 1)
    components = [_Component(normal, normal_gain, widening=1.0)]
    if beat.share:
        gain, widening = np.exp(rng.normal(0, [0.08, 0.03] if beat.shape == "ventricular" else [0.04, 0.01]))
        advance = rng.uniform(0, _MAX_ADVANCE_S * FS) * (beat.share < 1)
        snippet = shapes[beat.shape, beat.focus]
        snippet = snippet._replace(start=snippet.start - advance)
        if beat.label == "Q" and beat.share < 1:
            components.append(_Component(spike_of(snippet), (1 - abnormal_gain) * gain, widening))
        components.append(_Component(snippet, abnormal_gain * gain, widening))
    return components


def _lay_p_waves(
    signal: np.ndarray,
    patient: Patient,
    base: BeatBank,
    others: Sequence[BeatBank],
    rng: np.random.Generator,
) -> np.ndarray:
    """Add the P waves, and return their points in time order."""
    seconds, sequence, _, pr_delay_s = patient
    gain = np.exp(rng.uniform(*np.log(_P_SIZES))) if rng.random() < _OTHER_P_SIZE_SHARE else 1.0
    foci = [_Focus(base.p_waves, gain * sequence.p_size, -pr_delay_s)]
    foci += [_draw_ectopic_focus(base, others, pr_delay_s, rng) for _ in range(FOCI - 1)]

    times_s = np.array([time_s for time_s, _ in sequence.p_waves])
    intervals_s = running_median(np.diff(times_s, prepend=np.nan), _PR_MEMORY)
    squeezes = np.nan_to_num(intervals_s / _FULL_PR_INTERVAL_S, nan=1).clip(_MIN_SQUEEZE, 1)
    squeezes **= max(rng.uniform(-0.6, 1), 0)  # in some patients the PR interval does not shorten, and P climbs onto T

    points = []
    for number, ((time_s, focus), squeeze) in enumerate(zip(sequence.p_waves, squeezes.tolist(), strict=True)):
        snippets, gain, shift_s = foci[focus]
        if gain and _is_shown(time_s, seconds):
            snippet = warp(snippets[number % len(snippets)], squeeze, squeeze, 0)
            points.append(_lay(signal, time_s + shift_s * squeeze, snippet, gain))
    rows = np.reshape(points, (-1, 3))
    return rows[rows[:, PEAK].argsort()]


def _draw_ectopic_focus(
    base: BeatBank, others: Sequence[BeatBank], pr_delay_s: float, rng: np.random.Generator
) -> _Focus:
    """An ectopic focus gives a P wave of another shape, size and PR interval."""
    banks = [bank for bank in (base, *others) if bank.p_waves]
    snippets = banks[rng.integers(len(banks)) if rng.random() < _OTHER_PATIENT_P_SHARE else 0].p_waves
    sinus = base.p_waves[0]
    ectopic = snippets[0]

    size = rng.uniform(0.4, 1.3) * rng.choice([-1, 1], p=[0.45, 0.55])
    gain = size * np.ptp(sinus.samples) / (np.ptp(ectopic.samples) + 1e-9)
    to_sinus_peak_s = (sinus.points[P_ROW, PEAK] - ectopic.points[P_ROW, PEAK]) / FS
    shift_s = to_sinus_peak_s + rng.uniform(-0.04, 0.03) - pr_delay_s
    latest_s = -ectopic.points[P_ROW, OFFSET] / FS - _MIN_P_TO_BEAT_S
    return _Focus(snippets, gain * (rng.random() > _INVISIBLE_P_SHARE), min(shift_s, latest_s))


def _atrial_waves(
    samples: int, rhythms: tuple[Span, ...], flutter_cycle_s: float, p_height: float, rng: np.random.Generator
) -> np.ndarray:
    """Return the waves of fibrillation, which wander in rate and size, and the saw teeth of flutter."""
    kinds = {  # the rate in Hz, how much it wanders, and the range of sizes against the P wave's
        ATRIAL_FIBRILLATION: (rng.uniform(4.5, 9), rng.uniform(0.12, 0.35), (0.04, 0.6)),
        ATRIAL_FLUTTER: (1 / flutter_cycle_s, 0.0, (0.3, 1.8)),
    }
    out = np.zeros(samples)
    for name, (hz, chaos, sizes) in kinds.items():
        episodes = span_rows(rhythms, name)
        if not len(episodes):
            continue
        speed = 1 + chaos * smooth_noise(samples, step_s=0.15, rng=rng)
        angle = 2 * np.pi * np.cumsum(hz * speed) / FS + 0.15 * smooth_noise(samples, step_s=0.3, rng=rng)
        decay = rng.uniform(1, 2.2)  # from separate waves to a smooth saw
        teeth = sum(rng.uniform(0.5, 1) / k**decay * np.sin(k * angle + rng.uniform(0, 6.3)) for k in (1, 2, 3))
        size = min(p_height * np.exp(rng.uniform(*np.log(sizes))), _MAX_ATRIAL_WAVE)
        envelope = size * (1 + (0.1 + 1.5 * chaos) * smooth_noise(samples, step_s=0.5, rng=rng))
        gate = gaussian_filter1d(in_spans(np.arange(samples), episodes).astype(float), _ATRIAL_FADE)
        out += teeth * envelope * gate
    return out
