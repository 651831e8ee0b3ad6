"""The frontal axes of the median normal beat, and the exchanged electrodes that would make them wrong."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import QRS, P, T
from beatprint.core.recording import STANDARD_LEADS
from beatprint.measures.median_beat import MedianBeat, median_beat
from beatprint.measures.window import Window

AXES = {"p_deg": P, "qrs_deg": QRS, "t_deg": T}

# Einthoven's triangle: the direction of each limb lead. The augmented ones are shorter.
_ANGLES_DEG = {"I": 0, "II": 60, "III": 120, "aVR": -150, "aVL": -30, "aVF": 90}
_AUGMENTED_GAIN = np.sqrt(0.75)
_LEFT_CHEST_LEADS = ("V6", "V5")  # which look the way that lead I does
_MAX_MISFIT = 0.2  # the share of the limb leads' QRS that no single vector explains
_LEAD_NAME = re.compile(r"(?:(?:ecg|ekg|lead)[\W_]*)*(?:d(?=i))?(i{1,3}|av[rlf]|v[1-6])(?:[\W_]+(?:ecg|ekg))?")

# Both limits were chosen on 3,000 strips of PTB-XL's folds 1 to 8. None has so flat a lead. The limit on the sum of
# three cosines is passed by 0.2% of them, and by 96% once their arms are exchanged.
_FLAT_SHARE = 0.07  # of the tallest of leads I, II and III
_RIGHTWARD = -0.6
# A lead is flat when both of its cables are on the legs.
_CABLES_OF_FLAT_LEAD = {
    "I": "the cables of the arms and the legs",
    "II": "the cables of the right arm and the right leg",
    "III": "the cables of the left arm and the right leg",
}


class FrontalPlane(NamedTuple):
    """The median beat of the heart's vector, leftward and downward; and the QRS of a lead on the left of the chest."""

    vector: MedianBeat
    chest_qrs: np.ndarray | None


def standard_columns(leads: Sequence[str]) -> dict[str, int]:
    """Return the column of each of the `STANDARD_LEADS` that is there, under names such as ``ECG II`` or ``avf``."""
    by_name = {name.lower(): name for name in STANDARD_LEADS}
    columns: dict[str, int] = {}
    for column, lead in enumerate(leads):
        if match := _LEAD_NAME.fullmatch(lead.strip().lower()):
            columns.setdefault(by_name[match[1]], column)
    return columns


def has_limb_leads(leads: Sequence[str]) -> bool:
    """Whether there are the two limb leads that an axis needs."""
    return len(standard_columns(leads).keys() & _ANGLES_DEG.keys()) >= 2


def frontal_axes(window: Window) -> dict[str, float | None]:
    """Return the direction of each wave's net area, from −180° to 180°; none if electrodes seem to be exchanged."""
    axes: dict[str, float | None] = dict.fromkeys(AXES)
    plane = _frontal_plane(window)
    if plane is None or _exchanged(plane):
        return axes
    for name, kind in AXES.items():
        leftward, downward = plane.vector.wave(kind).sum(axis=0)
        if np.hypot(leftward, downward) > 0:
            axes[name] = float(np.degrees(np.arctan2(downward, leftward)).round())
    return axes


def exchanged_electrodes(window: Window) -> str | None:
    """Return what shows that limb electrodes are exchanged, and which; None if nothing does."""
    plane = _frontal_plane(window)
    return None if plane is None else _exchanged(plane)


def _frontal_plane(window: Window) -> FrontalPlane | None:
    """Fit the vector to the limb leads by least squares.

    There is none without two limb leads of one unit, nor if the leads break Einthoven's law, as they do when each has
    been scaled by itself.
    """
    recording = window.recording
    columns = standard_columns(recording.leads)
    limbs = [name for name in _ANGLES_DEG if name in columns]
    if len(limbs) < 2 or len({recording.units[columns[name]] for name in limbs}) > 1:
        return None
    names = [*limbs, *(name for name in _LEFT_CHEST_LEADS if name in columns)]
    beat = median_beat(window, [columns[name] for name in names], waves=(P, QRS, T))
    if beat is None:
        return None
    qrs = beat.wave(QRS)
    live = np.flatnonzero(np.isfinite(qrs).all(axis=0) & qrs.any(axis=0))
    live_limbs = live[live < len(limbs)]
    live_chest = live[live >= len(limbs)]
    if len(live_limbs) < 2:
        return None

    directions = _directions(limbs)[:, live_limbs]
    values = beat.values[:, live_limbs] / np.abs(qrs[:, live_limbs]).max()
    vector = MedianBeat(values @ np.linalg.pinv(directions), beat.points, beat.fs, beat.beats)
    limb_qrs = qrs[:, live_limbs] / np.abs(qrs[:, live_limbs]).max()
    if np.linalg.norm(limb_qrs - vector.wave(QRS) @ directions) > _MAX_MISFIT * np.linalg.norm(limb_qrs):
        return None
    return FrontalPlane(vector, qrs[:, live_chest[0]] if len(live_chest) else None)


def _directions(limbs: Sequence[str]) -> np.ndarray:
    angles = np.radians([_ANGLES_DEG[name] for name in limbs])
    gains = np.array([_AUGMENTED_GAIN if name.startswith("a") else 1 for name in limbs])
    return gains * np.array([np.cos(angles), np.sin(angles)])


def _exchanged(plane: FrontalPlane) -> str | None:
    waves = np.vstack([plane.vector.wave(kind) for kind in (P, QRS, T)])
    heights = np.ptp(waves @ _directions(list(_CABLES_OF_FLAT_LEAD)), axis=0)
    for (lead, cables), height in zip(_CABLES_OF_FLAT_LEAD.items(), heights, strict=True):
        if height < _FLAT_SHARE * heights.max():
            return f"lead {lead} is flat, as it is when {cables} are exchanged"
    if plane.chest_qrs is None:
        return None
    # A right axis turns the QRS but not the P wave, and a heart on the right turns the chest leads too.
    likeness = _cosine(plane.vector.wave(QRS)[:, 0], plane.chest_qrs)
    leftward = sum(_cosine(plane.vector.wave(kind).sum(axis=0), np.array([1, 0])) for kind in (P, QRS))
    if likeness < 0 and likeness + leftward < _RIGHTWARD:
        return "lead I is upside down beside the left chest leads, as it is when the arm electrodes are exchanged"
    return None


def _cosine(first: np.ndarray, second: np.ndarray) -> float:
    """The cosine of the angle between two vectors; 0 if either is zero or unknown."""
    lengths = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / lengths) if lengths > 0 else 0.0
