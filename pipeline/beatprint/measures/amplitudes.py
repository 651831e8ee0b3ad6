"""Amplitudes in each lead, and the frontal axes, from the median normal beat."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from beatprint.core.fiducials import QRS, P, T
from beatprint.core.label_tables import LabelTables
from beatprint.core.recording import STANDARD_LEADS
from beatprint.measures.median_beat import MedianBeat, median_beat

AMPLITUDES = ("p_amplitude", "q_amplitude", "r_amplitude", "s_amplitude", "t_amplitude", "st_level")
AXES = {"p_deg": P, "qrs_deg": QRS, "t_deg": T}
ST_DELAY_S = 0.06  # after the end of the QRS

# Einthoven's triangle: the direction of each limb lead. The augmented ones are shorter.
_ANGLES_DEG = {"I": 0, "II": 60, "III": 120, "aVR": -150, "aVL": -30, "aVF": 90}
_AUGMENTED_GAIN = np.sqrt(0.75)
_MAX_MISFIT = 0.2  # the share of the limb leads' QRS that no single vector explains
_MIN_R_SHARE = 0.04  # of the QRS's height; a smaller rise is no R wave
_LEAD_NAME = re.compile(r"(?:(?:ecg|ekg|lead)[\W_]*)*(?:d(?=i))?(i{1,3}|av[rlf]|v[1-6])(?:[\W_]+(?:ecg|ekg))?")


def standard_columns(leads: Sequence[str]) -> dict[str, int]:
    """Return the column of each of the `STANDARD_LEADS` that is there, under names such as ``ECG II`` or ``avf``."""
    by_name = {name.lower(): name for name in STANDARD_LEADS}
    columns: dict[str, int] = {}
    for column, lead in enumerate(leads):
        if match := _LEAD_NAME.fullmatch(lead.strip().lower()):
            columns.setdefault(by_name[match[1]], column)
    return columns


def measure_leads(beat: MedianBeat | None, leads: Sequence[str]) -> pd.DataFrame:
    """Return a row of `AMPLITUDES` for each lead, from the level just before the QRS; missing without a beat."""
    values = np.full((len(leads), len(AMPLITUDES)), np.nan)
    if beat is not None:
        st_row = min(int(beat.bounds[QRS, 1]) + round(ST_DELAY_S * beat.fs), len(beat.values) - 1)
        q_r_s = [_q_r_s(qrs) for qrs in beat.wave(QRS).T]
        values = np.column_stack([_extreme(_p_wave(beat)), q_r_s, _extreme(beat.wave(T)), beat.values[st_row]])
    return pd.DataFrame({"lead": pd.Series(leads, dtype=object)} | dict(zip(AMPLITUDES, values.T, strict=True)))


def frontal_axes(labels: LabelTables) -> dict[str, float | None]:
    """Return the direction of each wave's net area, by least squares over the limb leads, from −180° to 180°.

    There is none without two limb leads of one unit, nor if the leads break Einthoven's law, as they do when each has
    been scaled by itself.
    """
    recording = labels.recording
    limbs = {name: column for name, column in standard_columns(recording.leads).items() if name in _ANGLES_DEG}
    axes: dict[str, float | None] = dict.fromkeys(AXES)
    if len(limbs) < 2 or len({recording.units[column] for column in limbs.values()}) > 1:
        return axes
    beat = median_beat(labels, list(limbs.values()))
    if beat is None:
        return axes
    qrs = beat.wave(QRS)
    live = np.isfinite(qrs).all(axis=0) & qrs.any(axis=0)
    if live.sum() < 2:
        return axes

    angles = np.radians([_ANGLES_DEG[name] for name in limbs])
    gains = np.array([_AUGMENTED_GAIN if name.startswith("a") else 1 for name in limbs])
    directions = (gains * np.array([np.cos(angles), np.sin(angles)]))[:, live]
    to_vector = np.linalg.pinv(directions)
    qrs = qrs[:, live] / np.abs(qrs[:, live]).max()
    if np.linalg.norm(qrs - qrs @ to_vector @ directions) > _MAX_MISFIT * np.linalg.norm(qrs):
        return axes
    for name, kind in AXES.items():
        wave = _p_wave(beat) if kind == P else beat.wave(kind)
        leftward, downward = wave[:, live].sum(axis=0) @ to_vector
        if np.hypot(leftward, downward) > 0:
            axes[name] = float(np.degrees(np.arctan2(downward, leftward)).round())
    return axes


def _p_wave(beat: MedianBeat) -> np.ndarray:
    """The atria repolarise under the PR segment, so P is measured from the line that joins its own ends."""
    wave = beat.wave(P)
    return wave - np.linspace(wave[0], wave[-1], len(wave)) if len(wave) else wave


def _extreme(wave: np.ndarray) -> np.ndarray:
    if not len(wave):
        return np.full(wave.shape[1], np.nan)
    return wave[np.abs(wave).argmax(axis=0), np.arange(wave.shape[1])]


def _q_r_s(qrs: np.ndarray) -> tuple[float, float, float]:
    """Q is the lowest point before the first rise above the baseline, and S the lowest after. A QS complex is all Q."""
    if not len(qrs) or not np.isfinite(qrs).all():
        return np.nan, np.nan, np.nan
    # A raised ST segment lifts the end of a QS complex, and that is no R wave.
    is_top = np.append(np.diff(qrs) < 0, False)
    tops = np.flatnonzero(is_top & (qrs > _MIN_R_SHARE * np.ptp(qrs)))
    if not len(tops):
        return qrs.min(initial=0), 0.0, 0.0
    return qrs[: tops[0]].min(initial=0), qrs[tops].max(), qrs[tops[0] :].min(initial=0)
