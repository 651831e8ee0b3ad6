"""Noise for training, and signals with no ECG in them. Everything is at `FS`."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from beatprint.core.annotations import Annotations
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS

Noises = Mapping[str, np.ndarray]  # recorded noise with unit power, of shape (samples, channels)

_IMITATION_SIGMA = {"ma": 1, "em": 8, "bw": 80}  # of the Gaussian filter that imitates a recorded kind, in samples
_SPEED_DEVIATION = 0.12  # of the log speed at which a record is played
_JOLT_INTERVAL_S = 6  # on average
_NO_ECG_KINDS = ["white", "ma", "em", "bw", "tone", "pulse", "square", "walk", "steps", "dither"]
_SLOW_HZ = (0.15, 3)
_HISS_SHARE = 0.6


def draw_noise(kind: str, samples: int, noises: Noises, rng: np.random.Generator) -> np.ndarray:
    """Return noise of about unit power: "white", or muscle ("ma"), electrode motion ("em") or baseline wander ("bw").

    A recorded kind is played from a random point, at a random speed, either way up. Without a record it is imitated.
    """
    if kind == "white":
        return rng.standard_normal(samples, np.float32)
    if kind not in noises:
        imitation = gaussian_filter1d(rng.standard_normal(samples), _IMITATION_SIGMA[kind])
        return imitation / (imitation.std() + 1e-9)

    channel = noises[kind][:, rng.integers(noises[kind].shape[1])]
    length = len(channel)
    start = rng.uniform(0, length)
    speed = np.exp(rng.normal(0, _SPEED_DEVIATION))
    places = start + np.arange(samples) * speed
    places = np.abs((places + length - 2) % (2 * length - 4) - length + 2)  # turn round at the ends
    whole = places.astype(np.int64)
    played = channel[whole] + (places - whole) * (channel[whole + 1] - channel[whole])
    return (played - played.mean()) * rng.choice([-1, 1])


def smooth_noise(samples: int, step_s: float, rng: np.random.Generator) -> np.ndarray:
    """Return a line through standard normal values that lie `step_s` apart."""
    knots = np.arange(0, samples + step_s * FS, step_s * FS)
    return np.interp(np.arange(samples), knots, rng.standard_normal(len(knots)))


def draw_jolts(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return steps that die away, as when an electrode slips or pops."""
    count = rng.poisson(samples / FS / _JOLT_INTERVAL_S)
    sizes = rng.normal(0, rng.uniform(0.3, 1.5), count)
    impulses = np.zeros(samples)
    impulses[rng.integers(samples, size=count)] = sizes
    decay_s = rng.uniform(0.1, 1)
    steps = lfilter([1], [1, -np.exp(-1 / FS / decay_s)], impulses)
    return gaussian_filter1d(steps, sigma=rng.uniform(0.3, 4))


def without_ecg(seconds: float, noises: Noises, rng: np.random.Generator) -> Example:
    """Return a signal that holds no beat: noise, a tone, a pulse wave, steps or a random walk."""
    samples = int(seconds * FS)
    kind = rng.choice(_NO_ECG_KINDS)
    hz = np.exp(rng.uniform(*map(np.log, _SLOW_HZ)))
    cycles = np.cumsum(np.full(samples, 1 / FS)) * hz + rng.random()
    if kind == "tone":  # none from 3 to 9 Hz, where a fluttering ventricle looks just the same
        signal = np.sin(2 * np.pi * cycles * rng.choice([1, 1, 60]))
    elif kind == "pulse":
        signal = _pulse_wave(cycles / cycles[-1] * seconds, rng)
    elif kind == "square":
        signal = (cycles % 1 < 0.5) * 1.0
    elif kind == "walk":
        memory = rng.uniform(0.8, 1)
        signal = lfilter([1], [1, -memory], rng.standard_normal(samples))
    elif kind == "steps":
        signal = draw_jolts(samples, rng) + 0.01 * rng.standard_normal(samples)
    elif kind == "dither":
        signal = np.round(rng.uniform(0.3, 1) * rng.standard_normal(samples))
    else:
        signal = draw_noise(str(kind), samples, noises, rng)

    if rng.random() < _HISS_SHARE:
        hiss = draw_noise(str(rng.choice(["white", "ma"])), samples, noises, rng)
        signal = signal + hiss * signal.std() * 10 ** rng.uniform(-2.5, -0.7)
    return Example(signal.astype(np.float32), FS, Annotations(), all_beats=np.array([[0.0, samples]]))


def _pulse_wave(time_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Imitate a photoplethysmogram or a blood pressure: a systolic and a dicrotic hump."""
    rate_hz = rng.uniform(0.7, 2.2)
    phase = (time_s * rate_hz) % 1
    systolic = np.exp(-(((phase - 0.25) / rng.uniform(0.1, 0.16)) ** 2))
    dicrotic = rng.uniform(0.2, 0.6) * np.exp(-(((phase - 0.55) / 0.2) ** 2))
    return systolic + dicrotic
