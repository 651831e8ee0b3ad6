"""What all carts share: leads on one time axis, the limb leads that are left out, and the calibration pulse."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import time

import numpy as np

from beatprint.core.recording import STANDARD_LEADS
from beatprint.core.spans import find_runs
from beatprint.io.channel_names import millivolts_per
from beatprint.io.formats.merging import join_sources
from beatprint.io.formats.source import MAX_CHANNELS, Channel, NoRecordingError, Source, UnreadableError, later_by

# The weights of leads I and II in each, by Einthoven's and Goldberger's equations.
_LIMB_WEIGHTS = {"I": (1, 0), "II": (0, 1), "III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
_SPELLINGS = {name.upper(): name for name in STANDARD_LEADS}

FAILED_CHECKSUM = "fails a checksum, so it may be damaged or edited; check the copy"

_MAX_PADDING = 20_000_000  # values, over all leads, in the gaps between strips that start at different times
_MAX_PULSE_TAIL_S = 3.0
_MIN_PLATEAU_S = 0.02
_MAX_EDGE_S = 0.02
_MIN_PULSE_MV = 0.2


@dataclass(frozen=True, eq=False)
class Strip:
    """A stretch of one channel."""

    name: str
    values: np.ndarray
    unit: str
    fs: float
    start_s: float = 0.0
    is_ecg: bool = True


def open_strips(strips: Sequence[Strip], start_time: time | None, remarks: Iterable[str] = ()) -> Source:
    """Return the strips of one acquisition, which count from `start_time`, with a group of channels for each rate."""
    strips = [_in_millivolts(strip) for strip in strips if len(strip.values)]
    if not strips:
        raise NoRecordingError("holds no rhythm strip, only median beats or measurements; export it with its waveforms")
    if len(strips) > MAX_CHANNELS or not all(
        0 < strip.fs < math.inf and math.isfinite(strip.start_s) for strip in strips
    ):
        raise UnreadableError("its waveforms have no valid rate, or are too many; export it again")
    rates = dict.fromkeys(strip.fs for strip in strips)
    groups = [_open_group([strip for strip in strips if strip.fs == fs], start_time) for fs in rates]
    return replace(join_sources(groups), remarks=tuple(remarks))


def _in_millivolts(strip: Strip) -> Strip:
    name = _SPELLINGS.get(strip.name.upper(), strip.name)
    scale = millivolts_per(strip.unit)
    return replace(strip, name=name, values=strip.values * (scale or 1.0), unit="mV" if scale else strip.unit)


def _open_group(strips: list[Strip], start_time: time | None) -> Source:
    leads = _on_one_axis(strips)
    start_time = start_time and later_by(start_time, min(strip.start_s for strip in strips))
    ecg = [lead.values for lead in leads if lead.is_ecg]
    fs = leads[0].fs
    samples = _before_calibration(np.column_stack(ecg), fs, leads[0].unit) if ecg else len(leads[0].values)
    leads += _missing_limb_leads(leads)
    leads.sort(key=lambda lead: STANDARD_LEADS.index(lead.name) if lead.name in STANDARD_LEADS else len(STANDARD_LEADS))
    channels = tuple(
        Channel(lead.name, lead.unit, fs, samples, sensor="ECG" if lead.is_ecg else "", start_time=start_time)
        for lead in leads
    )

    def read(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        return np.column_stack([leads[index].values[start:stop] for index in chosen])

    return Source(channels, read)


def _on_one_axis(strips: list[Strip]) -> list[Strip]:
    """One strip for each channel, with NaN wherever it was not recorded, as in a print of 4 by 2.5 seconds."""
    first_s = min(strip.start_s for strip in strips)
    delays = [(strip.start_s - first_s) * strip.fs for strip in strips]
    length = max(delay + len(strip.values) for delay, strip in zip(delays, strips, strict=True))
    if length * len(strips) - sum(len(strip.values) for strip in strips) > _MAX_PADDING:
        raise UnreadableError("its strips lie too far apart in time to be one recording; export them one by one")
    leads: dict[object, Strip] = {}
    for number, (delay, strip) in enumerate(zip(delays, strips, strict=True)):
        place = slice(round(delay), round(delay) + len(strip.values))
        key: object = (strip.name, strip.unit)
        if key in leads and strip.name not in STANDARD_LEADS and np.isfinite(leads[key].values[place]).any():
            key = number  # another channel of the same vague name
        if key not in leads:
            leads[key] = replace(strip, values=np.full(math.ceil(length - 1e-6) + 1, np.nan))
        leads[key].values[place] = strip.values
    samples = max(round(delay) + len(strip.values) for delay, strip in zip(delays, strips, strict=True))
    return [replace(lead, values=lead.values[:samples]) for lead in leads.values()]


def _missing_limb_leads(leads: list[Strip]) -> list[Strip]:
    """Any two limb leads give the other four."""
    limbs = sorted(
        (lead for lead in leads if lead.name in _LIMB_WEIGHTS), key=lambda lead: STANDARD_LEADS.index(lead.name)
    )
    if len(limbs) < 2 or limbs[0].unit != limbs[1].unit or limbs[0].name == limbs[1].name:
        return []
    first, second = limbs[:2]
    to_einthoven = np.linalg.inv([_LIMB_WEIGHTS[first.name], _LIMB_WEIGHTS[second.name]])
    present = {lead.name for lead in limbs}
    derived = []
    for name in (name for name in _LIMB_WEIGHTS if name not in present):
        of_first, of_second = np.array(_LIMB_WEIGHTS[name]) @ to_einthoven
        derived.append(replace(first, name=name, values=of_first * first.values + of_second * second.values))
    return derived


def _before_calibration(leads: np.ndarray, fs: float, unit: str) -> int:
    """The number of samples before a calibration pulse at the end, or of all samples if there is none.

    A cart draws the pulse and the line around it, so there every lead stands still, or all leads are the same.
    """
    tail_start = max(len(leads) // 2, len(leads) - int(min(_MAX_PULSE_TAIL_S * fs, len(leads))))
    tail = np.nan_to_num(leads[tail_start:])
    is_drawn = np.ptp(tail, axis=1) == 0 if leads.shape[1] > 2 else np.zeros(len(tail), bool)
    for start, stop in find_runs((np.diff(tail, axis=0) == 0).all(axis=1), _MIN_PLATEAU_S * fs):
        is_drawn[start : stop + 1] = True
    drawn_from = len(tail)
    for start, stop in find_runs(is_drawn, _MIN_PLATEAU_S * fs)[::-1]:
        if drawn_from - stop > _MAX_EDGE_S * fs:
            break
        drawn_from = int(start)
    drawn = tail[drawn_from:][is_drawn[drawn_from:]]
    if drawn_from == 0 or not len(drawn):
        return len(leads)
    height = np.median(np.ptp(drawn, axis=0))
    return tail_start + drawn_from if height > (_MIN_PULSE_MV if unit == "mV" else 0) else len(leads)
