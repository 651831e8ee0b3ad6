"""Noise for training, and signals with no ECG in them. Everything is at `FS`."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d
from scipy.signal import butter, lfilter, sosfilt

from beatprint.core.annotations import Annotations
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS

Noises = Mapping[str, np.ndarray]  # recorded noise, or other signals, with unit power and of shape (samples, channels)

_IMITATION_SIGMA = {"ma": 1, "em": 8, "bw": 80}  # of the Gaussian filter that imitates a recorded kind, in samples
_SPEED_DEVIATION = 0.12  # of the log speed at which a record is played
_JOLT_INTERVAL_S = 6  # on average
_NO_ECG_KINDS = [
    *("white", "ma", "ma", "em", "em", "em", "bw", "tone", "pulse", "square", "square"),
    *("walk", "steps", "dither", "knocks", "knocks", "stimulator", "swings", "swings"),
]
_OTHER_SIGNALS = [*["PLETH"] * 3, *["ABP"] * 7, *["RESP"] * 3]  # a pressure's upstroke is the most like a QRS
_SLOW_HZ = (0.15, 3)
_SWAYING_HZ = (0.6, 2.0)  # of chest compressions or a cable: slower than a ventricular tachycardia
_RUBBING_HZ = (2.0, 7.0)  # only ever added to an ECG, whose QRS complexes then show that it is no such tachycardia
_RHYTHMIC_SHARE = 0.65  # of rubbing; the rest is a band of noise
_TONE_SHARE = 0.6  # of stimulators
_HISS_SHARE = 0.6
_RINGING_HZ = (40, 62)
_RINGING_SAMPLES = 30  # on each side
_RINGING_SIZES = (0.7, 5)  # in beat heights


def draw_noise(kind: str, samples: int, noises: Noises, rng: np.random.Generator) -> np.ndarray:
    """Return noise of about unit power: "white", "rubbing", muscle ("ma"), electrode motion ("em") or wander ("bw").

    The last three are recorded, and played from a random point, at a random speed, either way up. Without a
    record they are imitated.
    """
    if kind == "white":
        return rng.standard_normal(samples, np.float32)
    if kind == "rubbing":
        return _rubbing(samples, rng)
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


def draw_pulses(samples: int, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a pacemaker's or a stimulator's pulses at the given samples: sharp, or smeared by the recorder."""
    pulses = gaussian_filter1d(_impulses(samples, places), sigma=rng.uniform(0.2, 0.9))
    recharge = lfilter([0, 1], [1, -np.exp(-1 / rng.uniform(1, 8))], pulses)
    size = np.exp(rng.uniform(np.log(0.2), np.log(6))) * rng.choice([-1, 1])
    return size * (pulses - rng.uniform(0, 0.1) * recharge)


def draw_ringing_pulses(samples: int, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return tall pulses at the given samples, each with an undershoot, as a steep low-pass filter leaves them."""
    times_s = np.arange(-_RINGING_SAMPLES, _RINGING_SAMPLES + 1) / FS
    ringing = np.sinc(2 * rng.uniform(*_RINGING_HZ) * times_s) * np.hanning(len(times_s))
    before, after = rng.uniform(0, 0.5, 2)
    pulse = np.convolve(ringing, [-before, 0, 1, 0, -after], "same")
    size = np.exp(rng.uniform(*np.log(_RINGING_SIZES))) * rng.choice([-1, 1])
    return size * convolve1d(_impulses(samples, places), pulse, mode="constant")


def _impulses(samples: int, places: np.ndarray) -> np.ndarray:
    return np.bincount(places[(places >= 0) & (places < samples)].astype(np.int64), minlength=samples).astype(float)


def draw_stimulator(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return a steady train of pulses, or bursts of a tone, as from a nerve stimulator or a scanner's gradients."""
    if rng.random() < _TONE_SHARE:
        return _tone_bursts(samples, rng)
    hz = np.exp(rng.uniform(np.log(0.7), np.log(30)))
    return draw_pulses(samples, np.arange(rng.random(), samples / FS * hz) * FS / hz, rng)


def _tone_bursts(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return a tone that comes and goes at a steady pace, or that stays."""
    times_s = np.arange(samples) / FS
    period_s = np.exp(rng.uniform(np.log(0.25), np.log(2.5)))
    duty = np.exp(rng.uniform(np.log(0.04), np.log(1.5)))
    is_on = (times_s / period_s + rng.random()) % 1 < duty
    hz = np.exp(rng.uniform(np.log(10), np.log(45)))
    size = np.exp(rng.uniform(np.log(0.1), np.log(1.5)))
    return size * is_on * np.sin(2 * np.pi * hz * times_s) + 1e-4 * rng.standard_normal(samples)


def draw_knocks(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return damped swings of many sizes and speeds at random times, as when the electrodes are touched."""
    out = np.zeros(samples)
    hz = np.exp(rng.uniform(np.log(1), np.log(12)))
    decay_s = np.exp(rng.uniform(np.log(0.015), np.log(0.25)))
    since_s = np.arange(2 * FS) / FS
    for start in rng.integers(samples, size=1 + rng.poisson(samples / FS * np.exp(rng.uniform(-1.5, 0.7)))):
        ages = since_s / (decay_s * np.exp(rng.normal(0, 0.3)))
        swing = np.cos(2 * np.pi * (hz * np.exp(rng.normal(0, 0.5)) * since_s + rng.random()))
        knock = rng.normal() * ages ** rng.uniform(0.5, 2) * np.exp(1 - ages) * swing
        out[start : start + len(knock)] += knock[: samples - start]
    return out


def draw_blows(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return bursts of smooth deflections far taller than the beats, as when an electrode is hit."""
    out = np.zeros(samples)
    height = np.exp(rng.uniform(np.log(3), np.log(30)))
    is_one_sided = rng.random() < 0.5
    for burst in rng.integers(samples, size=1 + rng.poisson(samples / FS / 20)):
        for start in burst + rng.integers(int(rng.uniform(0.3, 3) * FS), size=rng.integers(1, 9)):
            blow = height * rng.uniform(0.3 if is_one_sided else -1, 1) * np.hanning(rng.integers(5, 45))
            out[start : start + len(blow)] += blow[: max(samples - start, 0)]
    return out * rng.choice([-1, 1])


def draw_oscillation(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return a tremor, or the baseline's swing with each step of a walk or a run."""
    is_tremor = rng.random() < 0.5
    hz = rng.uniform(4, 10) if is_tremor else rng.uniform(1.4, 3.2)
    unsteadiness = rng.uniform(0, 1) ** 2
    angle = 2 * np.pi * np.cumsum(hz * (1 + 0.15 * unsteadiness * smooth_noise(samples, 0.4, rng))) / FS
    wave = np.sin(angle) + rng.uniform(0, 0.3 if is_tremor else 0.8) * np.sin(2 * angle + rng.uniform(0, 6.3))
    size = np.exp(rng.uniform(np.log(0.015), np.log(0.1 if is_tremor else 0.2)))
    return size * wave * (1 + 0.5 * unsteadiness * smooth_noise(samples, 1.0, rng))


def _rubbing(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Imitate scratching, brushing teeth or running: swings at the rate of ventricular tachycardia or fibrillation."""
    if rng.random() < _RHYTHMIC_SHARE:
        return _swings(samples, rng, _RUBBING_HZ)
    hz = rng.uniform(*_RUBBING_HZ)
    ratio = rng.uniform(1.2, 2)
    band = butter(2, [hz / ratio, hz * ratio], "bandpass", fs=FS, output="sos")
    swings = sosfilt(band, rng.standard_normal(samples + FS))[FS:]
    return swings / (swings.std() + 1e-9)


def without_ecg(seconds: float, noises: Noises, rng: np.random.Generator) -> Example:
    """Return a signal that holds no beat: noise, a tone, a pulse wave, calibration pulses, knocks and the like."""
    samples = int(seconds * FS)
    kind = rng.choice([*_NO_ECG_KINDS, *(name for name in _OTHER_SIGNALS if name in noises)])
    hz = np.exp(rng.uniform(*map(np.log, _SLOW_HZ)))
    cycles = np.cumsum(np.full(samples, 1 / FS)) * hz + rng.random()
    if kind == "tone":  # none from 3 to 9 Hz, where a fluttering ventricle looks just the same
        signal = np.sin(2 * np.pi * cycles * rng.choice([1, 1, 60]))
    elif kind == "pulse":
        signal = _pulse_wave(cycles / cycles[-1] * seconds, rng)
    elif kind == "square":
        signal = _square_wave(samples, rng)
    elif kind == "knocks":
        signal = draw_knocks(samples, rng) + 0.01 * rng.standard_normal(samples)
    elif kind == "swings":
        signal = _swings(samples, rng, _SWAYING_HZ)
    elif kind == "stimulator":
        signal = draw_stimulator(samples, rng)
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


def _swings(samples: int, rng: np.random.Generator, range_hz: tuple[float, float]) -> np.ndarray:
    """Return unsteady swings of unit power, with some harmonics."""
    unsteadiness = rng.uniform(0.1, 1)
    hz = rng.uniform(*range_hz) * (1 + 0.3 * unsteadiness * smooth_noise(samples, 0.5, rng))
    angle = 2 * np.pi * np.cumsum(hz) / FS
    wave = np.zeros(samples)
    for k in range(1, 5):
        phase = rng.uniform(0, 6.3) + unsteadiness * smooth_noise(samples, 0.7, rng)
        wave += rng.uniform(0.2, 1) / k**1.5 * np.sin(k * angle + phase)
    wave *= np.exp(0.6 * unsteadiness * smooth_noise(samples, 0.8, rng))
    return wave / (wave.std() + 1e-9)


def _square_wave(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Imitate calibration pulses, which may sag through the recorder's high-pass filter."""
    period_s = np.exp(rng.uniform(np.log(0.4), np.log(4)))
    width_s = min(np.exp(rng.uniform(np.log(0.04), np.log(1))), period_s / 2)
    signal = ((np.arange(samples) / FS + rng.random()) % period_s < width_s) * 1.0
    pole = np.exp(-2 * np.pi * rng.choice([0, 0.05, 0.5]) / FS)
    return lfilter([1, -1], [1, -pole], signal)


def _pulse_wave(time_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Imitate a photoplethysmogram or a blood pressure: a systolic and a dicrotic hump."""
    rate_hz = rng.uniform(0.7, 2.2)
    phase = (time_s * rate_hz) % 1
    systolic = np.exp(-(((phase - 0.25) / rng.uniform(0.1, 0.16)) ** 2))
    dicrotic = rng.uniform(0.2, 0.6) * np.exp(-(((phase - 0.55) / 0.2) ** 2))
    return systolic + dicrotic
