"""Alter training leads as other patients, electrodes and devices would."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from beatprint.core.rhythms import VENTRICULAR_RUN
from beatprint.core.spans import Span
from beatprint.training.augment.examples import Example, beat_height
from beatprint.training.augment.noise import Noises, draw_jolts, draw_noise, smooth_noise, without_ecg
from beatprint.transforms.conditioning import FS

_TIME_STRETCHES = np.geomspace(0.78, 1.28, 13)  # a few fixed factors, so that their resampling filters are reused
_SINE_RMS = 8**-0.5  # of a sine as tall as the beats: the signal's level in the Noise Stress Test
_NOISE_SHARES = {"em": 0.47, "ma": 0.37, "bw": 0.08, "white": 0.08}
_EXTRA_SNR_DB = {"bw": -6, "white": 8}
_SNR_RANGE_DB = 20  # above the worst
_SNR_SKEW = 1.8  # towards the worst

# The probability of each alteration.
_LOW_PASS_SHARE = 0.12
_HIGH_PASS_SHARE = 0.08
_BREATHING_SHARE = 0.3
_CLIPPED_SHARE = 0.03
_SECOND_NOISE_SHARE = 0.25  # these three are of the noisy examples
_BURST_SHARE = 0.3
_JOLT_SHARE = 0.15
_ST_SHIFT_SHARE = 0.6  # of the altered ST-Ts; the others get a tall T wave


def augment(example: Example, noises: Noises, rng: np.random.Generator, *, noisy: float, worst_db: float) -> Example:
    """Stretch a lead in time and vary its band and gain. With the probability `noisy`, add noise down to `worst_db`."""
    signal = _narrow_band(example.signal.astype(float), rng)
    if rng.random() < _BREATHING_SHARE:
        breaths = np.arange(len(signal)) / FS / rng.uniform(2.5, 7)
        depth = rng.uniform(0, 0.25)
        signal = signal * (1 + depth * np.sin(2 * np.pi * (breaths + rng.random())))
    if rng.random() < noisy:
        signal = _add_noise(signal, noises, worst_db, rng)
    if rng.random() < _CLIPPED_SHARE:
        below, above = rng.uniform(0, 0.02, 2)
        signal = np.clip(signal, *np.quantile(signal, [below, 1 - above]))
    stretch = _TIME_STRETCHES[rng.binomial(len(_TIME_STRETCHES) - 1, rng.uniform(0.25, 0.75))]
    return replace(example, signal=signal.astype(np.float32), fs=example.fs / float(stretch))


def _narrow_band(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Now and then, give the signal the narrow band of a monitor or a wearable."""
    if rng.random() < _LOW_PASS_SHARE:
        signal = gaussian_filter1d(signal, sigma=rng.uniform(0.6, 2.0))
    if rng.random() < _HIGH_PASS_SHARE:
        cutoff_hz = rng.uniform(0.3, 1.2)
        pole = np.exp(-2 * np.pi * cutoff_hz / FS)
        signal = lfilter([pole, -pole], [1, -pole], signal - np.median(signal[:FS]))
    return signal


def _add_noise(signal: np.ndarray, noises: Noises, worst_db: float, rng: np.random.Generator) -> np.ndarray:
    count = 1 + (rng.random() < _SECOND_NOISE_SHARE)
    for kind in rng.choice(list(_NOISE_SHARES), count, p=list(_NOISE_SHARES.values())):
        snr_db = worst_db + _SNR_RANGE_DB * rng.random() ** _SNR_SKEW + _EXTRA_SNR_DB.get(kind, 0)
        noise = draw_noise(kind, len(signal), noises, rng) * _SINE_RMS * 10 ** (-snr_db / 20)
        if rng.random() < _BURST_SHARE:
            noise = noise * _burst_gain(len(signal), rng)
        signal = signal + noise
    if rng.random() < _JOLT_SHARE:
        signal = signal + draw_jolts(len(signal), rng)
    return signal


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
    return replace(example, signal=(signal / beat_height(signal, FS)).astype(np.float32))


def with_dropout(example: Example, noises: Noises, rng: np.random.Generator) -> Example:
    """Put a signal with no ECG, of any size, in place of a segment of the lead."""
    signal = example.signal.copy()
    seconds = rng.uniform(3, 15)
    filling = without_ecg(seconds, noises, rng).signal[: len(signal) // 2 + 1]
    start = int(rng.integers(len(signal) - len(filling) + 1))
    stop = start + len(filling)
    gain = np.exp(rng.uniform(-3, 2)) / (np.ptp(filling) + 1e-9)
    signal[start:stop] = np.median(signal) + (filling - filling.mean()) * gain

    annotations = example.annotations
    kept = (annotations.beats < start) | (annotations.beats >= stop)
    annotations = replace(annotations, beats=annotations.beats[kept], classes=annotations.classes[kept])
    return replace(example, signal=signal, annotations=annotations)


def with_ventricular_flutter(example: Example, rng: np.random.Generator) -> Example:
    """Put an episode of ventricular flutter or fibrillation in place of a segment of the lead."""
    signal = example.signal.copy()
    seconds = rng.uniform(3, 25)
    length = min(int(seconds * FS), len(signal))
    start = int(rng.integers(len(signal) - length + 1))

    chaos = rng.uniform(0, 1)  # from flutter to fibrillation
    speed = 1 + chaos * 0.2 * smooth_noise(length, step_s=0.2, rng=rng)
    envelope = 1 + chaos * 0.45 * smooth_noise(length, step_s=0.35, rng=rng)
    hz = rng.uniform(3, 6.5)
    angle = 2 * np.pi * np.cumsum(hz * speed) / FS
    harmonics = sum(rng.uniform(0, 0.9) / k**1.5 * np.sin(k * angle + rng.uniform(0, 6.3)) for k in (2, 3))
    signal[start : start + length] = np.median(signal) + (np.sin(angle) + harmonics) * envelope * rng.uniform(0.2, 0.8)

    ignored = (*example.annotations.ignored, Span(start, start + length, VENTRICULAR_RUN))
    return replace(example, signal=signal, annotations=replace(example.annotations, ignored=ignored))
