"""Simulate recordings with their true labels."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from beatprint.api.labels import Labels
from beatprint.core.recording import Recording
from beatprint.results.tables import labels_from_annotations
from beatprint.runtime.config_schema import unknown_key
from beatprint.simulation.ecg import synthesize
from beatprint.simulation.morphology import Preset
from beatprint.simulation.settings import SimulationSettings


def simulate(
    preset: Preset = "normal", *, seconds: float = 30.0, seed: int = 0, **settings: Any
) -> tuple[Recording, Labels]:
    """Simulate an ECG in mV from Fourier series, and return it with its exact labels.

    Parameters
    ----------
    preset : {"normal", "ischemia", "hypokalemia", "hypercalcemia", "hyperkalemia"}
        The shape of a normal beat.
    seconds : float
    seed : int
        The same seed and settings give the same recording.

    Other Parameters
    ----------------
    fs : float, default 360
        Sampling rate in Hz.
    leads : tuple of str, default ("II",)
        Any of the twelve standard leads.
    heart_rate : float, default 72
        Beats a minute.
    variability : float, default 0.04
        The standard deviation of the sinus interval, as a share of its mean.
    rhythm : str, default "sinus"
        Or "atrial_fibrillation", "atrial_flutter", "ventricular_bigeminy", "ventricular_trigeminy",
        "supraventricular_run", "ventricular_run" or "paced".
    episode_s : float, optional
        Sinus and `rhythm` take turns of this length.
    av_block : {"none", "first_degree", "wenckebach", "mobitz_2", "complete"}
    supraventricular_share, ventricular_share, fusion_share : float, default 0
        The expected shares of S, V and F beats in sinus rhythm.
    white_mv, mains_mv, wander_mv, muscle_mv : float
        The root mean square of each noise. By default there is only 0.005 mV of white noise.
    mains_hz : float, default 50

    Examples
    --------
    >>> import beatprint
    >>> recording, truth = beatprint.simulate(seconds=10, fs=500, heart_rate=60, variability=0)
    >>> recording.signal.shape, len(truth.beats), float(truth.beats["rr_ms"].median())
    ((5000, 1), 10, 1000.0)
    """
    known = [field.name for field in fields(SimulationSettings)]
    if unknown := sorted(settings.keys() - set(known)):
        raise unknown_key(unknown[0], known)
    chosen = SimulationSettings(preset, seconds, seed, **settings)
    recording, annotations = synthesize(chosen)
    truth = labels_from_annotations(recording, annotations)
    if chosen.av_block == "complete":  # a P that happens to precede a QRS did not cause it
        waves = truth.waves.assign(beat=truth.waves["beat"].mask(truth.waves["wave"] == "P"))
        truth = replace(truth, waves=waves, beats=truth.beats.assign(pr_ms=np.nan))
    return recording, Labels.of(truth)
