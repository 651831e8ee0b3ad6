"""Alter training leads as other patients, electrodes and devices would, and make signals with no ECG in them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import VENTRICULAR_RUN
from beatprint.core.spans import Span
from beatprint.training.augment.examples import Example, beat_height
from beatprint.transforms.conditioning import FS

Noises = Mapping[str, np.ndarray]  # recorded noise at FS with unit power, of shape (samples, channels)

_STRETCHES = np.geomspace(0.78, 1.28, 13)  # a few fixed factors, so that their resampling filters are reused
_SINE_RMS = 8**-0.5  # of a sine as tall as the beats: the signal's level in the Noise Stress Test


def noise(kind: str, samples: int, noises: Noises, rng: np.random.Generator) -> np.ndarray:
    """Noise of about unit power: "white", or muscle ("ma"), electrode motion ("em") or baseline wander ("bw").

    A recorded kind is played from a random point, at a random speed, either way up. Without a record it is imitated.
    """
    if kind == "white":
        return rng.standard_normal(samples, np.float32)
    if kind not in noises:
        made = gaussian_filter1d(rng.standard_normal(samples), {"ma": 1, "em": 8, "bw": 80}[kind])
        return made / (made.std() + 1e-9)
    channel = noises[kind][:, rng.integers(noises[kind].shape[1])]
    places = rng.uniform(0, len(channel)) + np.arange(samples) * np.exp(rng.normal(0, 0.12))
    places = np.abs((places + len(channel) - 2) % (2 * len(channel) - 4) - len(channel) + 2)  # turn round at the ends
    whole = places.astype(np.int64)
    played = channel[whole] + (places - whole) * (channel[whole + 1] - channel[whole])
    return (played - played.mean()) * rng.choice([-1, 1])


def augment(example: Example, noises: Noises, rng: np.random.Generator, *, noisy: float, worst_db: float) -> Example:
    """Stretch a lead in time and vary its band and gain. With the chance `noisy`, add noise down to `worst_db`."""
    signal = _filtered(example.signal.astype(float), rng)
    if rng.random() < 0.3:
        breaths = np.arange(len(signal)) / FS / rng.uniform(2.5, 7)
        signal = signal * (1 + rng.uniform(0, 0.25) * np.sin(2 * np.pi * (breaths + rng.random())))
    if rng.random() < noisy:
        for kind in rng.choice(["em", "ma", "bw", "white"], 1 + (rng.random() < 0.25), p=[0.47, 0.37, 0.08, 0.08]):
            snr_db = worst_db + 20 * rng.random() ** 1.8 + {"bw": -6, "white": 8}.get(kind, 0)
            added = noise(kind, len(signal), noises, rng) * _SINE_RMS * 10 ** (-snr_db / 20)
            signal = signal + added * (_bursts(len(signal), rng) if rng.random() < 0.3 else 1)
        if rng.random() < 0.15:
            signal = signal + _jolts(len(signal), rng)
    if rng.random() < 0.03:
        signal = np.clip(signal, *np.quantile(signal, [rng.uniform(0, 0.02), 1 - rng.uniform(0, 0.02)]))
    stretch = _STRETCHES[rng.binomial(len(_STRETCHES) - 1, rng.uniform(0.25, 0.75))]
    return replace(example, signal=signal.astype(np.float32), fs=example.fs / float(stretch))


def with_altered_st(example: Example, rng: np.random.Generator) -> Example:
    """Raise or depress every ST segment, even beyond the QRS's height, or add a tall T wave. This spoils wave marks."""
    beats, signal = example.marks.beats, example.signal.astype(float)
    if len(beats) < 2:
        return example
    length = min(rng.uniform(0.3, 0.5) * FS, 0.75 * np.median(np.diff(beats)))
    phase = np.arange(int(length)) / length
    if rng.random() < 0.6:
        shape = np.clip((phase * length - rng.uniform(0, 10)) / rng.uniform(3, 10), 0, 1) * (
            1 - phase ** rng.uniform(1, 5)
        )
    else:
        shape = 1.4 * np.exp(-(((phase - 0.65) * length / FS / rng.uniform(0.035, 0.07)) ** 2))
    kicks = np.bincount(beats.clip(0, len(signal) - 1), minlength=len(signal)) * rng.normal(0, 1.1)
    signal += np.convolve(kicks, gaussian_filter1d(shape, 1.5, mode="constant"))[: len(signal)]
    return replace(example, signal=(signal / beat_height(signal, FS)).astype(np.float32))


def with_dropout(example: Example, noises: Noises, rng: np.random.Generator) -> Example:
    """Put a signal with no ECG, of any size, in place of a stretch of the lead."""
    marks, samples = example.marks, len(example.signal)
    filling = without_ecg(rng.uniform(3, 15), noises, rng).signal[: samples // 2 + 1]
    start, signal = int(rng.integers(samples - len(filling) + 1)), example.signal.copy()
    size = np.exp(rng.uniform(-3, 2)) / (np.ptp(filling) + 1e-9)
    signal[start : start + len(filling)] = np.median(signal) + (filling - filling.mean()) * size
    kept = (marks.beats < start) | (marks.beats >= start + len(filling))
    return replace(example, signal=signal, marks=replace(marks, beats=marks.beats[kept], classes=marks.classes[kept]))


def with_ventricular_flutter(example: Example, rng: np.random.Generator) -> Example:
    """Put an episode of ventricular flutter or fibrillation in place of a stretch of the lead."""
    samples, marks = len(example.signal), example.marks
    length = min(int(rng.uniform(3, 25) * FS), samples)
    start, chaos = int(rng.integers(samples - length + 1)), rng.uniform(0, 1)
    speed, size = 1 + chaos * np.array([[0.2], [0.45]]) * [unrest(length, seconds, rng) for seconds in (0.2, 0.35)]
    angle = 2 * np.pi * np.cumsum(rng.uniform(3, 6.5) * speed) / FS
    wave = np.sin(angle) + sum(rng.uniform(0, 0.9) / k**1.5 * np.sin(k * angle + rng.uniform(0, 6.3)) for k in (2, 3))
    signal, episode = example.signal.copy(), Span(start, start + length, VENTRICULAR_RUN)
    signal[start : episode.stop] = np.median(signal) + wave * size * rng.uniform(0.2, 0.8)
    return replace(example, signal=signal, marks=replace(marks, ignored=(*marks.ignored, episode)))


def unrest(samples: int, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """A line through standard normal values that lie `seconds` apart."""
    knots = np.arange(0, samples + seconds * FS, seconds * FS)
    return np.interp(np.arange(samples), knots, rng.standard_normal(len(knots)))


def _filtered(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Now and then, the narrow band of a monitor or a wearable."""
    if rng.random() < 0.12:
        signal = gaussian_filter1d(signal, rng.uniform(0.6, 2.0))
    if rng.random() < 0.08:
        keep = np.exp(-2 * np.pi * rng.uniform(0.3, 1.2) / FS)
        signal = lfilter([keep, -keep], [1, -keep], signal - np.median(signal[:FS]))
    return signal


def _bursts(samples: int, rng: np.random.Generator) -> np.ndarray:
    """A gain that comes and goes within seconds."""
    return np.clip(0.2 + 1.2 * unrest(samples, rng.uniform(0.5, 4), rng), 0, 1.6)


def _jolts(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Steps that die away, as when an electrode slips or pops."""
    kicks, count = np.zeros(samples), rng.poisson(samples / FS / 6)
    kicks[rng.integers(samples, size=count)] = rng.normal(0, rng.uniform(0.3, 1.5), count)
    return gaussian_filter1d(lfilter([1], [1, -np.exp(-1 / FS / rng.uniform(0.1, 1))], kicks), rng.uniform(0.3, 4))


def without_ecg(seconds: float, noises: Noises, rng: np.random.Generator) -> Example:
    """A signal that holds no beat: noise, a tone, a pulse wave, steps or a random walk."""
    samples = int(seconds * FS)
    kind = rng.choice(["white", "ma", "em", "bw", "tone", "pulse", "square", "walk", "steps", "dither"])
    cycles = np.cumsum(np.full(samples, 1 / FS)) * np.exp(rng.uniform(np.log(0.15), np.log(3))) + rng.random()
    if kind == "tone":  # none from 3 to 9 Hz, where a fluttering ventricle looks just the same
        signal = np.sin(2 * np.pi * cycles * rng.choice([1, 1, 60]))
    elif kind == "pulse":
        phase = (cycles / cycles[-1] * seconds * rng.uniform(0.7, 2.2)) % 1
        signal = np.exp(-(((phase - 0.25) / rng.uniform(0.1, 0.16)) ** 2))
        signal += rng.uniform(0.2, 0.6) * np.exp(-(((phase - 0.55) / 0.2) ** 2))
    elif kind == "square":
        signal = (cycles % 1 < 0.5) * 1.0
    elif kind == "walk":
        signal = lfilter([1], [1, -rng.uniform(0.8, 1)], rng.standard_normal(samples))
    elif kind == "steps":
        signal = _jolts(samples, rng) + 0.01 * rng.standard_normal(samples)
    elif kind == "dither":
        signal = np.round(rng.uniform(0.3, 1) * rng.standard_normal(samples))
    else:
        signal = noise(str(kind), samples, noises, rng)
    if rng.random() < 0.6:
        hiss = noise(str(rng.choice(["white", "ma"])), samples, noises, rng)
        signal = signal + hiss * signal.std() * 10 ** rng.uniform(-2.5, -0.7)
    return Example(signal.astype(np.float32), FS, Annotations(), all_beats=np.array([[0.0, samples]]))
