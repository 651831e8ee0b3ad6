"""Simulate recordings with their true labels, and write them as annotated WFDB records."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatprint.api.labels import Labels
from beatprint.api.tables import labels_from_annotations
from beatprint.core.errors import UsageError
from beatprint.core.recording import Recording
from beatprint.runtime.config_schema import unknown_key
from beatprint.simulation.ecg import synthesize
from beatprint.simulation.morphology import Preset
from beatprint.simulation.settings import SimulationSettings


@dataclass(frozen=True)
class SimulateConfig(SimulationSettings):
    """The settings of ``beatprint simulate``. Each further record takes the next seed."""

    records: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.records < 1:
            raise UsageError(f"records must be at least 1; got {self.records}")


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
    """
    known = [field.name for field in fields(SimulationSettings)]
    if unknown := sorted(settings.keys() - set(known)):
        raise unknown_key(unknown[0], known)
    chosen = SimulationSettings(preset, seconds, seed, **settings)
    recording, annotations = synthesize(chosen)
    labels = labels_from_annotations(recording, annotations)
    if chosen.av_block == "complete":  # a P that happens to precede a QRS did not cause it
        labels.waves.loc[labels.waves["wave"] == "P", "beat"] = pd.NA
        labels.beats["pr_ms"] = np.nan
    return recording, labels


def write_simulations(config: SimulateConfig, *, out: Path) -> list[Path]:
    """Write ``out/<preset>_<seed>/`` for each record: signal, beats and rhythms (.atr), waves (.wave) and settings.

    Returns the records' paths, without a suffix.
    """
    from beatprint.io.atomic import atomic_dir
    from beatprint.io.writing import write_beats, write_record, write_waves
    from beatprint.runtime.config import save_config

    paths = []
    for seed in range(config.seed, config.seed + config.records):
        settings, name = replace(config, seed=seed, records=1), f"{config.preset}_{seed}"
        recording, annotations = synthesize(settings)
        with atomic_dir(out / name) as folder:
            write_record(replace(recording, name=name), folder)
            write_beats(folder / name, "atr", annotations, recording.fs)
            write_waves(folder / name, "wave", annotations, recording.fs)
            save_config(settings, folder)
        paths.append(out / name / name)
    return paths
