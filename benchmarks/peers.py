"""Other libraries' delineators and beat detectors, each with its default settings. Each reads one lead."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

Waves = dict[str, np.ndarray]  # for P, QRS and T: rows of (onset, peak, offset), NaN where missing

_OPENECG_FS = 250
_OPENECG_WINDOW = 2500  # samples


def _cleaned_with_beats(lead: np.ndarray, fs: int) -> tuple[np.ndarray, np.ndarray]:
    import neurokit2

    cleaned = neurokit2.ecg_clean(lead, fs)
    return cleaned, np.asarray(neurokit2.ecg_findpeaks(cleaned, fs)["ECG_R_Peaks"])


def _rows(*columns: Any) -> np.ndarray:
    """Return the rows that have a peak."""
    rows = np.column_stack([np.array(column, float) for column in columns])
    return rows[np.isfinite(rows[:, 1])]


def prominence_waves(lead: np.ndarray, fs: int) -> Waves:
    from prominence_delineator import ProminenceDelineator

    found = ProminenceDelineator(fs).find_waves(*_cleaned_with_beats(lead, fs), include_nodetections=True)
    names = {"P": "P", "QRS": "R", "T": "T"}
    return {wave: _rows(found[f"{name}_on"], found[name], found[f"{name}_off"]) for wave, name in names.items()}


def neurokit_waves(lead: np.ndarray, fs: int) -> Waves:
    import neurokit2

    cleaned, beats = _cleaned_with_beats(lead, fs)
    _, found = neurokit2.ecg_delineate(cleaned, beats, sampling_rate=fs, method="dwt")
    found["ECG_R_Peaks"] = beats
    names = {"P": "ECG_P", "QRS": "ECG_R", "T": "ECG_T"}
    return {
        wave: _rows(*(found[f"{name}_{point}"] for point in ("Onsets", "Peaks", "Offsets")))
        for wave, name in names.items()
    }


@cache
def _openecg_network() -> Any:
    from openecg.deploy import Inference

    return Inference()


def openecg_waves(lead: np.ndarray, fs: int) -> Waves:
    """It marks no peaks, so each wave's middle stands in."""
    from scipy.signal import resample_poly

    windows = _openecg_network().predict(resample_poly(lead, _OPENECG_FS, fs, padtype="line").astype(np.float32))
    waves = {}
    for wave in ("P", "QRS", "T"):
        ends = [
            (number * _OPENECG_WINDOW + each.start, number * _OPENECG_WINDOW + each.end)
            for number, window in enumerate(windows)
            for each in window
            if each.name.upper() == wave
        ]
        onsets, offsets = np.reshape(ends, (-1, 2)).T * fs / _OPENECG_FS
        waves[wave] = _rows(onsets, (onsets + offsets) / 2, offsets)
    return waves


def xqrs_beats(lead: np.ndarray, fs: int) -> np.ndarray:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(lead, fs, verbose=False)


def sleepecg_beats(lead: np.ndarray, fs: int) -> np.ndarray:
    import sleepecg

    return sleepecg.detect_heartbeats(lead, fs)


def neurokit_beats(lead: np.ndarray, fs: int) -> np.ndarray:
    return _cleaned_with_beats(lead, fs)[1]


# By the name of the package.
DELINEATORS: dict[str, Callable[[np.ndarray, int], Waves]] = {
    "openecg": openecg_waves,
    "prominence-delineator": prominence_waves,
    "neurokit2": neurokit_waves,
}
DETECTORS: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "wfdb": xqrs_beats,
    "sleepecg": sleepecg_beats,
    "neurokit2": neurokit_beats,
}
