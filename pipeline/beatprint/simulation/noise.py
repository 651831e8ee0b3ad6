"""White noise, mains hum, baseline wander and muscle noise, each with a given root mean square."""

import numpy as np

from beatprint.simulation.settings import SimulationSettings

_WANDER_HZ = (0.05, 0.15, 0.3)
_MUSCLE_HZ = (15.0, 100.0)
_BURST_S = 1.5
_BURST_SPREAD = 0.6  # standard deviation of the log of the muscle's strength


def lead_noise(settings: SimulationSettings, rng: np.random.Generator) -> np.ndarray:
    """The sum of the noises on one lead, in mV."""
    # A stream for each kind, so that turning one on leaves the others as they were.
    white, mains, wander, muscle = rng.spawn(4)
    samples = settings.samples
    fs = settings.fs
    noise = settings.white_mv * white.standard_normal(samples)
    if settings.mains_mv:
        noise += settings.mains_mv * _tones((settings.mains_hz,), samples, fs, mains)
    if settings.wander_mv:
        noise += settings.wander_mv * _tones(_WANDER_HZ, samples, fs, wander)
    if settings.muscle_mv:
        noise += settings.muscle_mv * _muscle(samples, fs, muscle)
    return noise


def _tones(frequencies: tuple[float, ...], samples: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    turns = 2 * np.pi * np.arange(samples) / fs
    tones = [np.sin(hz * turns + rng.uniform(0, 2 * np.pi)) for hz in frequencies]
    return np.sqrt(2 / len(frequencies)) * sum(tones)


def _muscle(samples: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Broad-band noise that swells and fades."""
    hz = np.fft.rfftfreq(samples, 1 / fs)
    low, high = _MUSCLE_HZ
    response = hz / np.hypot(hz, low) / (1 + (hz / high) ** 2)
    white_spectrum = np.fft.rfft(rng.standard_normal(samples))
    noise = np.fft.irfft(white_spectrum * response, samples)
    knots = np.arange(0, samples + _BURST_S * fs, _BURST_S * fs)
    noise *= np.interp(np.arange(samples), knots, rng.lognormal(0, _BURST_SPREAD, len(knots)))
    return noise / noise.std()
