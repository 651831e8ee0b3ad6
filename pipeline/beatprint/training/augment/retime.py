"""Give real sinus rhythm and fibrillation another timing, and keep the device's own noise and filters.

Few patients have atrial ectopic beats or a supraventricular tachycardia, and none of them held a handheld recorder.
The leads are at `FS`, and their beats are annotated or model-labelled.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import SINUS, SUPRAVENTRICULAR_RUN
from beatprint.core.spans import Span
from beatprint.training.augment.examples import Example
from beatprint.training.augment.landmarks import LATEST_T_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET
from beatprint.transforms.conditioning import FS

_EARLIEST_P_ONSET = -int(0.2 * FS)  # at a fast rate

_MIN_SINUS_RR_S = 0.55
_SHORTEST_COUPLING_S = 0.38
_COUPLINGS = (0.55, 0.83)  # of the sinus interval
_LONGEST_RESET = 0.25  # by which the interval after an ectopic beat is longer
_PATTERNS = ("NS", "NNS", "NNNS", "NNNNSS", "NNNNNNSSSS")
_PATTERN_SHARE = 0.4  # in the others, ectopic beats come at random
_UNIFOCAL_BEATS = (0.04, 0.25)  # the share that are then early
_SCATTER = 0.025  # of one focus's coupling
_MAX_COUPLING = 0.88
_MULTIFOCAL_SHARE = 0.3  # of the strips, in which each ectopic beat has a P wave and a coupling of its own
_MULTIFOCAL_BEATS = (0.15, 0.45)
_MULTIFOCAL_SCATTER = (0.04, 0.1)
_SAME_P_SHARE = 0.25  # of foci, whose P wave is much like the sinus node's

_BREATH_DEPTHS = (0.08, 0.24)  # in log RR
_BREATH_S = (3.0, 8.0)

_EXERCISE_S = (45, 150)
_EXERCISE_FACTORS = (0.68, 1.2)  # of the strip's own RR interval
_SHORTEST_SINUS_RR_S = 0.31
_MAX_UNEVENNESS = 1.15
_MAX_SOURCE_RR_S = 0.68  # at slower rates the T wave is not that of a tachycardia
_TACHYCARDIA_RR_S = (0.27, 0.42)
_MAX_SQUEEZE = 1.2
_MIN_CYCLES = 4
_RETROGRADE_P_SHARE = 0.5

_CHILD_RR_S = (0.21, 0.42)
_CHILD_SPEEDS = np.geomspace(1.15, 2.3, 6)  # a few fixed factors, so that their resampling filters are reused


def with_premature_beats(lead: Example, rng: np.random.Generator) -> Example | None:
    """Bring some beats of a sinus rhythm forward, with an altered P wave. None if the rhythm is too fast for it."""
    beats, cycles = _sinus_cycles(lead)
    if not cycles:
        return None
    is_multifocal = rng.random() < _MULTIFOCAL_SHARE
    early = _draw_pattern(len(beats), rng, is_multifocal=is_multifocal)
    coupling = rng.uniform(*_COUPLINGS)
    reset = rng.uniform(0, _LONGEST_RESET)
    p_gains = _draw_p_gains(rng)
    scatter = rng.uniform(*_MULTIFOCAL_SCATTER) if is_multifocal else _SCATTER
    for number, interval in enumerate(np.diff(beats)):
        if early[number + 1]:
            length = max(interval * min(rng.normal(coupling, scatter), _MAX_COUPLING), _SHORTEST_COUPLING_S * FS)
            own_gains = _draw_p_gains(rng) if is_multifocal else p_gains
            cycles[number] = _end_early(cycles[number], int(length), own_gains)
        elif early[number]:
            cycles[number] = _resize_diastole(cycles[number], 1 + reset)
    return _join_cycles(lead, beats, cycles, np.where(early, "S", "N"))


def with_deep_breaths(lead: Example, rng: np.random.Generator) -> Example | None:
    """Let a sinus rhythm's rate swing with the breath. None if the rhythm is too fast for it."""
    beats, cycles = _sinus_cycles(lead)
    if not cycles:
        return None
    depth = rng.uniform(*_BREATH_DEPTHS)
    breaths = beats[1:] / FS / rng.uniform(*_BREATH_S) + rng.random()
    # The intervals mostly grow, as a short diastole has little to give.
    factors = np.exp(depth * (np.sin(2 * np.pi * breaths) + 0.6) + rng.normal(0, depth / 6, len(breaths)))
    return _join_cycles(lead, beats, list(map(_resize_diastole, cycles, factors)), np.full(len(beats), "N"))


def as_exercise(lead: Example, rng: np.random.Generator) -> Example | None:
    """Repeat the whole cycles of a fast sinus strip for minutes, at a rate that creeps. None if slow or uneven."""
    beats = lead.annotations.beats
    beats = beats[beats > -QRS_ONSET]
    intervals = np.diff(beats)
    if len(beats) <= _MIN_CYCLES or intervals.max() > min(_MAX_SOURCE_RR_S * FS, _MAX_UNEVENNESS * intervals.min()):
        return None
    cycles = [lead.signal[start : stop + 1].astype(float) for start, stop in pairwise(beats + QRS_ONSET)]
    cycles = [cycle - np.linspace(cycle[0], cycle[-1], len(cycle)) for cycle in cycles]
    count = int(rng.uniform(*_EXERCISE_S) * FS / intervals.mean())
    first, last = np.log(rng.uniform(*_EXERCISE_FACTORS, 2))
    progress = np.linspace(0, 1, count) ** np.exp(rng.normal(0, 0.4))
    breaths = rng.uniform(0, 0.015) * np.sin(np.arange(count) * rng.uniform(0.6, 1.4))
    log_factors = first + (last - first) * progress + breaths + rng.normal(0, rng.uniform(0.002, 0.01), count)
    lengths = np.rint(np.maximum(intervals.mean() * np.exp(log_factors), _SHORTEST_SINUS_RR_S * FS)).astype(np.int64)
    pieces = [_resize(cycles[rng.integers(len(cycles))], length, QRS_OFFSET - QRS_ONSET, 1)[:-1] for length in lengths]
    return _example(np.concatenate(pieces), np.cumsum(lengths) - lengths - QRS_ONSET, np.full(count, "N"), SINUS)


def _sinus_cycles(lead: Example) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the beats, and the signal from each one's QRS onset to the next's; no cycles if any is too short."""
    beats = lead.annotations.beats
    beats = beats[(beats > -P_ONSET) & (beats < len(lead.signal) - 1)]
    if len(beats) <= _MIN_CYCLES or np.diff(beats).min() < _MIN_SINUS_RR_S * FS:
        return beats, []
    return beats, [lead.signal[start : stop + 1].astype(float) for start, stop in pairwise(beats + QRS_ONSET)]


def _resize_diastole(cycle: np.ndarray, factor: float) -> np.ndarray:
    interval = len(cycle) - 1
    start = int(0.7 * (interval + P_ONSET))
    return _resize(cycle, max(int(interval * factor), start - P_ONSET + 1), start, end=-P_ONSET)


def _join_cycles(lead: Example, beats: np.ndarray, cycles: list[np.ndarray], classes: np.ndarray) -> Example:
    """Put the cycles in place of the lead's own, each from the level at which the one before ends."""
    before = lead.signal[: beats[0] + QRS_ONSET + 1]
    after = lead.signal[beats[-1] + QRS_ONSET :]
    steps = np.concatenate([np.diff(part) for part in (before, *cycles, after)])
    signal = before[0] + np.append(0, np.cumsum(steps))
    signal -= np.linspace(0, signal[-1] - after[-1], len(signal))
    moved = beats[0] + np.cumsum([0, *(len(cycle) - 1 for cycle in cycles)])
    return _example(signal, moved, classes, SINUS)


def _draw_pattern(count: int, rng: np.random.Generator, *, is_multifocal: bool) -> np.ndarray:
    """Return which beats are early. The first is not."""
    if not is_multifocal and rng.random() < _PATTERN_SHARE:
        pattern = np.array(list(rng.choice(_PATTERNS))) == "S"
        early = np.resize(np.roll(pattern, rng.integers(len(pattern))), count)
    else:
        early = rng.random(count) < rng.uniform(*(_MULTIFOCAL_BEATS if is_multifocal else _UNIFOCAL_BEATS))
    early[0] = False
    return early


def _draw_p_gains(rng: np.random.Generator) -> tuple[float, float]:
    """Return the gains of the sinus P wave and of its slope, which together make the ectopic P wave."""
    if rng.random() < _SAME_P_SHARE:
        return rng.uniform(0.6, 1.2), rng.normal(0, 1.5)
    return rng.uniform(-1.1, 0.7), rng.normal(0, 4)


def _end_early(cycle: np.ndarray, length: int, p_gains: tuple[float, float]) -> np.ndarray:
    """Take the P wave out of a cycle that ends at a QRS onset, cut the cycle short, and add an ectopic P wave."""
    span = QRS_ONSET - P_ONSET
    smooth = gaussian_filter1d(cycle, 2.0)[-span:]
    p_wave = smooth - np.linspace(smooth[0], cycle[-1], span)
    p_wave *= np.minimum(np.arange(span)[::-1] / 3, 1)
    without_p = cycle.copy()
    without_p[-span:] -= p_wave
    shortened = without_p[: length + 1]
    shortened[-span:] += p_gains[0] * p_wave + p_gains[1] * np.gradient(p_wave) * np.hanning(span)
    return shortened


def _resize(cycle: np.ndarray, length: int, start: int, end: int) -> np.ndarray:
    """Stretch or squeeze a cycle to `length` steps, but for `start` samples at its start and `end` at its end."""
    last = len(cycle) - 1
    places = np.interp(np.arange(length + 1), [0, start, length - end, length], [0, start, last - end, last])
    return np.interp(places, np.arange(len(cycle)), cycle)


def as_regular_tachycardia(lead: Example, rng: np.random.Generator, *, has_p_waves: bool) -> Example | None:
    """Repeat the QRS-T complexes of a fast rhythm at one steady rate, as a re-entry through the AV node does.

    None if the lead has too few complexes that are fast enough, and clear of the next beat.
    """
    beats = lead.annotations.beats
    beats = beats[beats > -QRS_ONSET]
    if len(beats) <= _MIN_CYCLES or np.median(np.diff(beats)) > _MAX_SOURCE_RR_S * FS:
        return None
    rr = rng.uniform(*_TACHYCARDIA_RR_S) * FS
    clear = np.diff(beats) + (_EARLIEST_P_ONSET - QRS_ONSET) * has_p_waves
    taken = int(min(np.quantile(clear, 0.6), _MAX_SQUEEZE * rr))
    starts = beats[:-1][clear >= taken] + QRS_ONSET
    if len(starts) < _MIN_CYCLES or taken * _MAX_SQUEEZE < rr:
        return None

    cycles = lead.signal[starts[:, None] + np.arange(taken + 1)].astype(float)
    cycles -= np.linspace(cycles[:, 0], cycles[:, -1], taken + 1, axis=1)
    typical = np.median(cycles, axis=0)
    cycles = typical + rng.uniform(0.15, 0.7) * (cycles - typical)  # the waves of fibrillation fade
    if rng.random() < _RETROGRADE_P_SHARE:
        since_s = (np.arange(taken + 1) + QRS_ONSET) / FS - rng.uniform(0.04, 0.14)
        cycles += rng.normal(0, 0.07) * np.exp(-((since_s / rng.uniform(0.018, 0.035)) ** 2))

    lengths = np.rint(rr + rng.normal(0, 0.5, int(len(lead.signal) / rr))).astype(np.int64)
    pieces = [_resize(rng.choice(cycles), length, QRS_OFFSET - QRS_ONSET, 1)[:-1] for length in lengths]
    moved = np.cumsum(lengths) - lengths - QRS_ONSET
    example = _example(np.concatenate(pieces), moved, np.full(len(moved), "S"), SUPRAVENTRICULAR_RUN)
    example = replace(example, all_waves=example.all_beats)  # so that any P wave that is found counts as false
    return example.crop(int(rng.integers(lengths[0])), len(example.signal))


def as_child_tachycardia(lead: Example, rng: np.random.Generator) -> Example | None:
    """Lay a lead's whole normal beats at one steady, fast rate, and speed it up so that the QRS is a child's.

    Without these, only a stimulator's pulses would be so narrow and so steady. None if there are too few such beats.
    """
    beats = lead.annotations.beats
    is_plain = np.isin(lead.annotations.classes[:-1], ["N", ""]) & (beats[:-1] > -P_ONSET)
    intervals = np.diff(beats)
    if len(beats) <= _MIN_CYCLES or (usual := int(np.median(intervals))) < _MIN_SINUS_RR_S * FS:
        return None
    sources = beats[:-1][is_plain & (intervals >= usual)]
    if len(sources) < _MIN_CYCLES:
        return None
    shapes = lead.signal[sources[:, None] + np.arange(P_ONSET, min(usual + P_ONSET, LATEST_T_OFFSET))].astype(float)
    shapes -= np.linspace(shapes[:, 0], shapes[:, -1], shapes.shape[1], axis=1)

    fs = FS * float(rng.choice(_CHILD_SPEEDS))
    rr = round(rng.uniform(*_CHILD_RR_S) * fs)
    kept = QRS_OFFSET - P_ONSET
    length = kept + int((shapes.shape[1] - kept) * min(rr / usual, 1) ** rng.uniform(0, 0.6))  # the ST-T shortens
    count = len(lead.signal) // rr
    starts = np.cumsum(np.rint(rng.normal(rr, rng.random() ** 2, count))).astype(np.int64)
    signal = np.zeros(starts[-1] + length + 1)
    for start in starts:
        signal[start : start + length + 1] += _resize(rng.choice(shapes), length, kept, 1)
    example = _example(signal, starts - P_ONSET, np.full(count, "S"), SUPRAVENTRICULAR_RUN)
    return replace(example, fs=fs).crop(starts[1], starts[-1])


def _example(signal: np.ndarray, beats: np.ndarray, classes: np.ndarray, rhythm: str) -> Example:
    annotations = Annotations(beats, classes, rhythms=(Span(0, len(signal), rhythm),))
    return Example(signal.astype(np.float32), FS, annotations, all_beats=np.array([beats[[0, -1]] + [-1.0, 1.0]]))
