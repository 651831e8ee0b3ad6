"""Alter training leads as other patients, electrodes and devices would."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from beatprint.core.fiducials import PEAK
from beatprint.core.rhythms import (
    ATRIAL_FLUTTER,
    NOISE,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import Span, in_spans, overlay
from beatprint.training.augment.examples import Example, beat_height, no_spans
from beatprint.training.augment.noise import (
    Noises,
    draw_blows,
    draw_jolts,
    draw_knocks,
    draw_noise,
    draw_oscillation,
    draw_pulses,
    draw_ringing_pulses,
    draw_stimulator,
    smooth_noise,
    without_ecg,
)
from beatprint.training.augment.periodic import mark_periodic_beats
from beatprint.transforms.conditioning import FS, Band, resample

_TIME_STRETCHES = np.geomspace(0.78, 1.28, 13)  # a few fixed factors, so that their resampling filters are reused
_SMALL_STRETCHES = _TIME_STRETCHES[4:-4]
_INFANT_STRETCHES = np.geomspace(0.3, 0.7, 8)
_SHORTEST_INFANT_RR_S = 0.21  # so that a steady 240 a minute is well within what is learnt
_LOW_RATE_BANDS = (Band(45.0, 0.1), Band(55.0, 0.1))  # what is left at rates of about 100 and 128 Hz
SINE_RMS = 8**-0.5  # of a sine as tall as the beats: the signal's level in the Noise Stress Test
_NOISE_SHARES = {"em": 0.44, "ma": 0.34, "bw": 0.07, "white": 0.07, "rubbing": 0.08}
_EXTRA_SNR_DB = {"bw": -6, "white": 8}
_SNR_RANGE_DB = 20  # above the worst
_SPELL_SHARES = {"em": 0.42, "ma": 0.22, "knocks": 0.11, "rubbing": 0.25}  # of the noise that drowns the ECG
_SPELL_SNR_DB = (-14, 3)
_RUBBING_SNR_DB = (-6, 4)  # any more would hide the beats, and be ventricular fibrillation to any reader
_DROPOUT_SIZES = (0.15, 7.0)  # in beat heights; a quieter one would be asystole to any reader
_DIP_GAINS = (0.03, 0.4)
_SNR_SKEW = 1.8  # towards the worst

# The probability of each alteration.
_LOW_PASS_SHARE = 0.12
_HIGH_PASS_SHARE = 0.08
_BREATHING_SHARE = 0.3
_CLIPPED_SHARE = 0.03
_LOW_RATE_SHARE = 0.25
_INFANT_SHARE = 0.07
_GAIN_STEP_SHARE = 0.03
_GAIN_DIP_SHARE = 0.06
_BLOW_SHARE = 0.05
_OSCILLATION_SHARE = 0.05
_STIMULATOR_SHARE = 0.04
_SECOND_NOISE_SHARE = 0.25  # these four are of the noisy examples
_BURST_SHARE = 0.3
_JOLT_SHARE = 0.15
_KNOCK_SHARE = 0.1
_PACED_ON_SHARE = 0.12  # of ventricular tachyarrhythmias, through which a pacemaker goes on firing
_ST_SHIFT_SHARE = 0.6  # of the altered ST-Ts; the others get a tall T wave
_DUAL_CHAMBER_SHARE = 0.6
_AS_IF_PACED_SHARE = 0.5
_ATRIAL_PULSE_S = (0.16, 0.36)  # before the QRS's peak
_VENTRICULAR_PULSE_S = (0.02, 0.1)


def augment(
    example: Example, noises: Noises, rng: np.random.Generator, *, noisy: float, worst_db: float, drowned: float = 0.0
) -> Example:
    """Stretch a lead in time and vary its band and gain.

    With the probability `noisy`, add noise down to `worst_db`; with the probability `drowned`, a spell of far more.
    """
    signal = _narrow_band(example.signal.astype(float), rng)
    samples = len(signal)
    if rng.random() < _BREATHING_SHARE:
        breaths = np.arange(samples) / FS / rng.uniform(2.5, 7)
        depth = rng.uniform(0, 0.25)
        signal = signal * (1 + depth * np.sin(2 * np.pi * (breaths + rng.random())))

    noise = np.zeros(samples)
    for share, draw in (
        (_OSCILLATION_SHARE, draw_oscillation),
        (_STIMULATOR_SHARE, draw_stimulator),
        (_BLOW_SHARE, draw_blows),
    ):
        if rng.random() < share:
            noise += draw(samples, rng)
    if rng.random() < noisy:
        noise += _draw_mixture(samples, noises, worst_db, rng)
    if rng.random() < drowned:
        noise += _draw_spell(samples, noises, rng)
    signal = signal + noise

    if rng.random() < _GAIN_STEP_SHARE:
        level = np.median(signal)
        signal = (signal - level) * np.where(
            np.arange(samples) < rng.integers(samples), 1, np.exp(rng.uniform(-2.5, 2.5))
        )
    if rng.random() < _GAIN_DIP_SHARE:
        signal = _with_gain_dips(signal, rng)
    if rng.random() < _LOW_RATE_SHARE:  # so that no model can tell a database, and with it a class, by its rate
        signal = resample(signal.astype(np.float32), FS, band=_LOW_RATE_BANDS[rng.integers(len(_LOW_RATE_BANDS))])
    if rng.random() < _CLIPPED_SHARE:
        below, above = rng.uniform(0, 0.02, 2)
        signal = np.clip(signal, *np.quantile(signal, [below, 1 - above]))
    fs = example.fs / _draw_stretch(example, rng)
    return replace(
        example, signal=signal.astype(np.float32), fs=fs, noise=noise.astype(np.float32) if noise.any() else None
    )


def _with_gain_dips(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Let the gain fall for some seconds, as with a loose electrode. The amplifier's own noise stays."""
    log_gains = np.zeros(len(signal))
    for start in rng.integers(len(signal), size=1 + rng.poisson(len(signal) / FS / 30)):
        log_gains[start : start + int(rng.uniform(1, 10) * FS)] = rng.uniform(*np.log(_DIP_GAINS))
    gains = gaussian_filter1d(np.exp(log_gains), rng.uniform(2, 40))
    return (signal - np.median(signal)) * gains + rng.standard_normal(len(signal)) * 10 ** rng.uniform(-3.5, -2.3)


def _draw_stretch(example: Example, rng: np.random.Generator) -> float:
    """Return a factor for time. Now and then a slow enough lead is played as fast as an infant's heart."""
    annotations = example.annotations
    if any(span.name in (ATRIAL_FLUTTER, SUPRAVENTRICULAR_RUN) for span in annotations.rhythms):
        return float(rng.choice(_SMALL_STRETCHES))  # these two are told apart by their rates
    if rng.random() < _INFANT_SHARE and len(annotations.beats) > 1:
        allowed = _INFANT_STRETCHES[_INFANT_STRETCHES * np.diff(annotations.beats).min() > _SHORTEST_INFANT_RR_S * FS]
        if len(allowed):
            return float(rng.choice(allowed[:5]))
    return float(_TIME_STRETCHES[rng.binomial(len(_TIME_STRETCHES) - 1, rng.uniform(0.25, 0.75))])


def _narrow_band(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Now and then, give the signal the narrow band of a monitor or a wearable."""
    if rng.random() < _LOW_PASS_SHARE:
        signal = gaussian_filter1d(signal, sigma=rng.uniform(0.6, 2.0))
    if rng.random() < _HIGH_PASS_SHARE:
        cutoff_hz = rng.uniform(0.3, 1.2)
        pole = np.exp(-2 * np.pi * cutoff_hz / FS)
        signal = lfilter([pole, -pole], [1, -pole], signal - np.median(signal[:FS]))
    return signal


def _draw_mixture(samples: int, noises: Noises, worst_db: float, rng: np.random.Generator) -> np.ndarray:
    mixture = np.zeros(samples)
    count = 1 + (rng.random() < _SECOND_NOISE_SHARE)
    for kind in rng.choice(list(_NOISE_SHARES), count, p=list(_NOISE_SHARES.values())):
        snr_db = worst_db + _SNR_RANGE_DB * rng.random() ** _SNR_SKEW + _EXTRA_SNR_DB.get(kind, 0)
        noise = draw_noise(kind, samples, noises, rng) * SINE_RMS * 10 ** (-snr_db / 20)
        mixture += noise * _burst_gain(samples, rng) if rng.random() < _BURST_SHARE else noise
    if rng.random() < _JOLT_SHARE:
        mixture += draw_jolts(samples, rng)
    if rng.random() < _KNOCK_SHARE:
        mixture += draw_knocks(samples, rng) * rng.uniform(0.2, 1.2) * _burst_gain(samples, rng)
    return mixture


def _draw_spell(samples: int, noises: Noises, rng: np.random.Generator) -> np.ndarray:
    """Return noise that drowns the ECG, wholly or nearly, for some seconds or for all of a strip."""
    length = int(np.exp(rng.uniform(np.log(2), np.log(60))) * FS)
    start = int(rng.integers(-length // 2, max(samples - length // 2, 1)))
    gate = np.interp(np.arange(samples) - start, [-FS / 4, FS / 4, length - FS / 4, length + FS / 4], [0, 1, 1, 0])
    kind = str(rng.choice(list(_SPELL_SHARES), p=list(_SPELL_SHARES.values())))
    noise = 3 * draw_knocks(samples, rng) if kind == "knocks" else draw_noise(kind, samples, noises, rng)
    snr_db = rng.uniform(*(_RUBBING_SNR_DB if kind == "rubbing" else _SPELL_SNR_DB))
    return gate * noise * SINE_RMS * 10 ** (-snr_db / 20)


def _burst_gain(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return a gain that comes and goes within seconds."""
    step_s = rng.uniform(0.5, 4)
    return np.clip(0.2 + 1.2 * smooth_noise(samples, step_s, rng), 0, 1.6)


def with_altered_st(example: Example, rng: np.random.Generator) -> Example:
    """Raise or depress every ST segment, even beyond the QRS's height, or add a tall T wave.

    This spoils the annotations of the waves.
    """
    beats = example.annotations.beats
    if len(beats) < 2:
        return example
    length = min(rng.uniform(0.3, 0.5) * FS, 0.75 * np.median(np.diff(beats)))
    phase = np.arange(int(length)) / length
    if rng.random() < _ST_SHIFT_SHARE:
        delay = rng.uniform(0, 10)  # in samples
        rise = rng.uniform(3, 10)
        plateau = rng.uniform(1, 5)
        shape = np.clip((phase * length - delay) / rise, 0, 1) * (1 - phase**plateau)
    else:
        width_s = rng.uniform(0.035, 0.07)
        shape = 1.4 * np.exp(-(((phase - 0.65) * length / FS / width_s) ** 2))

    signal = example.signal.astype(float)
    impulses = np.bincount(beats.clip(0, len(signal) - 1), minlength=len(signal)) * rng.normal(0, 1.1)
    signal += np.convolve(impulses, gaussian_filter1d(shape, sigma=1.5, mode="constant"))[: len(signal)]
    return replace(example, signal=(signal / beat_height(signal, FS)).astype(np.float32), all_waves=no_spans())


def with_ringing_pulses(example: Example, rng: np.random.Generator) -> Example:
    """Mark pacing as a bedside monitor does: with tall pulses, which ring once they have been resampled.

    A paced beat gets the ventricle's pulse, and may get the atrium's. A normal beat gets the atrium's; or at times is
    treated as paced, and then has no class or rhythm.
    """
    annotations = example.annotations
    is_paced = annotations.classes == "Q"
    if not is_paced.any() and rng.random() < _AS_IF_PACED_SHARE:
        is_paced = annotations.classes == "N"
        annotations = replace(annotations, classes=np.full(len(is_paced), ""), rhythms=())
    paces_atrium = (annotations.classes == "N") | (is_paced & (rng.random() < _DUAL_CHAMBER_SHARE))
    atrial = annotations.beats[paces_atrium] - round(rng.uniform(*_ATRIAL_PULSE_S) * FS)
    ventricular = annotations.beats[is_paced] - round(rng.uniform(*_VENTRICULAR_PULSE_S) * FS)
    pulses = draw_ringing_pulses(len(example.signal), np.append(atrial, ventricular), rng)
    signal = (example.signal + pulses).astype(np.float32)
    return replace(example, signal=signal, annotations=annotations, all_waves=no_spans(), laid_p_waves=None)


def with_dropout(example: Example, noises: Noises, rng: np.random.Generator) -> Example:
    """Put a signal with no ECG, of any size, in place of a segment of the lead."""
    signal = example.signal.copy()
    seconds = rng.uniform(3, 25)
    filling = without_ecg(seconds, noises, rng).signal[: len(signal) // 2 + 1]
    start = int(rng.integers(len(signal) - len(filling) + 1))
    stop = start + len(filling)
    gain = np.exp(rng.uniform(*np.log(_DROPOUT_SIZES))) / (np.ptp(filling) + 1e-9)
    signal[start:stop] = np.median(signal) + (filling - filling.mean()) * gain

    return _replace_segment(example, signal, Span(start, stop, NOISE))


def with_ventricular_tachyarrhythmia(example: Example, rng: np.random.Generator) -> Example:
    """Put an episode of ventricular tachycardia, flutter or fibrillation in place of a segment of the lead."""
    signal = example.signal.copy()
    length = min(int(rng.uniform(3, 40) * FS), len(signal))
    start = int(rng.integers(len(signal) - length + 1))

    is_tachycardia = rng.random() < 0.5
    hz = rng.uniform(2.2, 4.1) if is_tachycardia else rng.uniform(3.5, 7)
    if is_tachycardia:
        is_polymorphic = hz < 3.4 and rng.random() < 0.4
        chaos = rng.uniform(0, 0.7 if is_polymorphic else 0.2)
    else:
        chaos = rng.uniform(0.1 if hz > 4.5 else 0.6, 1.2)
    speed = 1 + chaos * 0.2 * smooth_noise(length, step_s=0.2, rng=rng)
    envelope = 1 + chaos * 0.45 * smooth_noise(length, step_s=0.35, rng=rng)
    angle = 2 * np.pi * np.cumsum(hz * speed) / FS
    wave = np.sin(angle)
    for k in (2, 3, 4):
        phase = rng.uniform(0, 6.3) + chaos * smooth_noise(length, step_s=0.5, rng=rng)
        wave += (
            rng.uniform(0.3 if is_tachycardia else 0, 1.3 if is_tachycardia else 0.7)
            / k**1.5
            * np.sin(k * angle + phase)
        )
    hiss = rng.standard_normal(length) * 10 ** rng.uniform(-2.8, -1.8)
    signal[start : start + length] = np.median(signal) + wave * envelope * rng.uniform(0.15, 0.9) + hiss
    if rng.random() < _PACED_ON_SHARE:
        signal[start : start + length] += draw_pulses(length, np.arange(0, length, rng.uniform(0.7, 1.1) * FS), rng)

    episode = Span(start, start + length, VENTRICULAR_RUN if is_tachycardia else VENTRICULAR_FIBRILLATION)
    beats = start + mark_periodic_beats(wave) if is_tachycardia else np.empty(0, np.int64)
    example = _replace_segment(example, signal, episode, beats)
    if len(beats):
        return example
    return replace(example, annotations=replace(example.annotations, ignored=(*example.annotations.ignored, episode)))


def _replace_segment(example: Example, signal: np.ndarray, segment: Span, beats: np.ndarray | None = None) -> Example:
    """Return the altered lead, with the segment as an episode that holds no beats but these ventricular ones."""
    old = example.annotations
    beats = np.empty(0, np.int64) if beats is None else beats
    first, last = np.searchsorted(old.beats, segment[:2])
    annotations = replace(
        old,
        beats=np.concatenate([old.beats[:first], beats, old.beats[last:]]),
        classes=np.concatenate([old.classes[:first], np.full(len(beats), "V"), old.classes[last:]]),
        waves={wave: rows[~in_spans(rows[:, PEAK], [segment])] for wave, rows in old.waves.items()},
        rhythms=tuple(overlay(old.rhythms, [segment])),
    )
    return replace(example, signal=signal, annotations=annotations, all_waves=no_spans(), laid_p_waves=None)
