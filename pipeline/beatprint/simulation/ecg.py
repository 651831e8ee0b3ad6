"""A simulated ECG and its exact marks: P, T and U are half cosines, and Q, R and S are triangles.

The paper repeats one beat for ever. Here each wave is one period of its Fourier series, placed where the rhythm puts
it, and its two flanks may differ in length.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.recording import MILLIVOLT, Recording
from beatprint.core.rhythms import AF_RHYTHMS
from beatprint.core.spans import Span
from beatprint.simulation.conduction import BREATHING_HZ, FLUTTER_HZ, Schedule, atrial_scale, schedule
from beatprint.simulation.fourier import Shape, pulse
from beatprint.simulation.morphology import LEAD_GAINS, PRESETS, SOURCES, morphology_of
from beatprint.simulation.noise import lead_noise
from beatprint.simulation.settings import SimulationSettings

# Onset, peak and offset as shares of the QRS.
_QRS_PARTS = {"q": (0.0, 0.12, 0.24), "r": (0.18, 0.45, 0.72), "s": (0.62, 0.78, 1.0)}
_WIDE_R = (0.0, 0.45, 0.8)
_SPIKE = (0.0, 0.03, 0.06)
_SPIKE_MV = 0.8
_U_S = np.array([0.0, 0.07, 0.16])  # after the end of the T, at a QT of 0.4 s
_ST_END = np.array([0.15, 0.85])  # weights of the T's onset and peak
_QT_MEMORY_BEATS = 8
_MAX_QT_SHARE = 0.62  # of the RR interval: at fast rates the QT falls below Fridericia's curve
_MIN_T_S = 0.06
_T_CLEARANCE_S = 0.02
_ECTOPIC_P_GAIN = -0.7
_BREATHING_DEPTH = 0.03
_FIBRILLATION_MV = 0.04
_FIBRILLATION_HZ = (4.5, 8.0)
_FIBRILLATION_DRIFT_S = 0.25
_FLUTTER_MV = 0.08
_FLUTTER_HARMONICS = 3
_PULSES_AT_ONCE = 256


class _Pulses(NamedTuple):
    shape: Shape
    source: str
    times_s: np.ndarray  # rows of onset, peak and offset
    height: np.ndarray | float


def synthesize(settings: SimulationSettings) -> tuple[Recording, Annotations]:
    """Simulate a recording in mV, with the marks of its waves, beats and rhythms."""
    rhythm_rng, atrial_rng, *lead_rngs = np.random.default_rng(settings.seed).spawn(2 + len(settings.leads))
    events = schedule(settings, rhythm_rng)
    waves = _wave_times(events, settings)
    spans = _rhythm_spans(events, settings)
    gains = dict(zip(SOURCES, np.array([LEAD_GAINS[lead] for lead in settings.leads]).T, strict=True))
    signal = np.column_stack([lead_noise(settings, rng) for rng in lead_rngs])
    for pulses in _all_pulses(events, waves, settings):
        _draw(signal, pulses, gains[pulses.source], settings.fs)
    for span in spans:
        if span.name in AF_RHYTHMS:
            signal[span.start : span.stop] += np.outer(_atrial_waves(span, settings.fs, atrial_rng), gains["p"])
    recording = Recording(signal, float(settings.fs), settings.leads, (MILLIVOLT,) * len(gains["p"]), settings.preset)
    return recording, _marks(events, waves, spans, settings)


def _wave_times(events: Schedule, settings: SimulationSettings) -> dict[str, np.ndarray]:
    """Rows of onset, peak and offset in seconds, for the P waves and for each beat's QRS and T."""
    shapes = {label: morphology_of(label, settings.preset) for label in set(events.labels)}
    rows = {label: (shape.qrs_s, shape.qt_s, shape.t_share, shape.t_rise) for label, shape in shapes.items()}
    qrs_s, qtc_s, t_share, t_rise = np.array([rows[label] for label in events.labels]).reshape(-1, 4).T
    rr = _recent_rr(events.qrs_s, 60 / settings.heart_rate)
    qt = np.maximum(np.minimum(qtc_s * np.cbrt(rr), _MAX_QT_SHARE * rr), qrs_s + _MIN_T_S)
    qt = np.minimum(qt, np.diff(events.qrs_s, append=np.inf) - _T_CLEARANCE_S)
    t_end = events.qrs_s + qt
    t_s = t_share * (qt - qrs_s)
    p_s = PRESETS[settings.preset].p_s * atrial_scale(settings.heart_rate)
    return {
        "P": events.p_s[:, None] + p_s * np.array([0, 0.5, 1]),
        "QRS": events.qrs_s[:, None] + np.outer(qrs_s, [0, _QRS_PARTS["r"][1], 1]),
        "T": np.column_stack([t_end - t_s, t_end - t_s * (1 - t_rise), t_end]),
    }


def _recent_rr(qrs_s: np.ndarray, usual_rr: float) -> np.ndarray:
    """The mean of the last few intervals, since the QT follows the rate with a lag."""
    if len(qrs_s) < 2:
        return np.full(len(qrs_s), usual_rr)
    last = np.maximum(np.arange(len(qrs_s)), min(_QT_MEMORY_BEATS, len(qrs_s) - 1))
    first = np.maximum(last - _QT_MEMORY_BEATS, 0)
    return (qrs_s[last] - qrs_s[first]) / (last - first)


def _all_pulses(events: Schedule, waves: dict[str, np.ndarray], settings: SimulationSettings) -> Iterator[_Pulses]:
    p_height = PRESETS[settings.preset].p * np.where(events.ectopic_p, _ECTOPIC_P_GAIN, 1)
    yield _Pulses("half_cosine", "p", waves["P"], p_height)
    for label in np.unique(events.labels):
        chosen = events.labels == label
        yield from _beat_pulses(label, waves["QRS"][chosen], waves["T"][chosen], settings)


def _beat_pulses(label: str, qrs: np.ndarray, t: np.ndarray, settings: SimulationSettings) -> Iterator[_Pulses]:
    shape = morphology_of(label, settings.preset)
    wide = label in "VQ"
    breath = 1 + _BREATHING_DEPTH * np.sin(2 * np.pi * BREATHING_HZ * qrs[:, 1])

    def within_qrs(shares: tuple[float, ...]) -> np.ndarray:
        return qrs[:, :1] + np.outer(qrs[:, 2] - qrs[:, 0], shares)

    def part(outline: Shape, name: str, times_s: np.ndarray) -> _Pulses:
        return _Pulses(outline, "wide" if wide else name, times_s, getattr(shape, name) * breath)

    for name, shares in (_QRS_PARTS | {"r": _WIDE_R} if wide else _QRS_PARTS).items():
        yield part("triangle", name, within_qrs(shares))
    # A shift of the ST segment fades before the T's peak, which it would otherwise move.
    yield part("half_cosine", "st", np.column_stack([within_qrs(_QRS_PARTS["s"][1:]), t[:, :2] @ _ST_END]))
    yield part("triangle" if shape.pointed_t else "half_cosine", "t", t)
    yield part("half_cosine", "u", t[:, 2:] + np.outer((t[:, 2] - qrs[:, 0]) / PRESETS["normal"].qt_s, _U_S))
    if label == "Q":
        yield _Pulses("triangle", "wide", within_qrs(_SPIKE), _SPIKE_MV)


def _draw(signal: np.ndarray, pulses: _Pulses, gains: np.ndarray, fs: float) -> None:
    heights = np.broadcast_to(pulses.height, len(pulses.times_s))
    for first in range(0, len(heights), _PULSES_AT_ONCE):
        batch = slice(first, first + _PULSES_AT_ONCE)
        onset, peak, offset = (pulses.times_s[batch] * fs).T[:, :, None]
        at = np.ceil(onset).astype(int) + np.arange(int((offset - onset).max()) + 1)
        position = (at - peak) / np.where(at < peak, peak - onset, offset - peak)
        inside = (at <= offset) & (at >= 0) & (at < len(signal))
        values = (heights[batch, None] * pulse(pulses.shape, position))[inside]
        np.add.at(signal, at[inside], np.outer(values, gains))


def _atrial_waves(span: Span, fs: float, rng: np.random.Generator) -> np.ndarray:
    """The sawtooth of flutter, or the drifting ripple of fibrillation."""
    time_s = np.arange(span.stop - span.start) / fs
    if span.name == "atrial_flutter":
        harmonics = np.arange(1, _FLUTTER_HARMONICS + 1)
        return np.sin(2 * np.pi * FLUTTER_HZ * np.outer(time_s, harmonics)) @ (_FLUTTER_MV / harmonics)
    knots = np.arange(0, time_s[-1] + _FIBRILLATION_DRIFT_S, _FIBRILLATION_DRIFT_S)
    hz = np.interp(time_s, knots, rng.uniform(*_FIBRILLATION_HZ, len(knots)))
    height = np.interp(time_s, knots, rng.rayleigh(_FIBRILLATION_MV * np.sqrt(2 / np.pi), len(knots)))
    return height * np.sin(2 * np.pi * np.cumsum(hz) / fs)


def _rhythm_spans(events: Schedule, settings: SimulationSettings) -> tuple[Span, ...]:
    edges = [min(round(start * settings.fs), settings.samples) for start, _ in events.episodes] + [settings.samples]
    spans = (Span(edges[i], edges[i + 1], name) for i, (_, name) in enumerate(events.episodes))
    return tuple(span for span in spans if span.stop > span.start)


def _marks(
    events: Schedule, waves: dict[str, np.ndarray], spans: tuple[Span, ...], settings: SimulationSettings
) -> Annotations:
    """Round to samples. A P that touches a QRS, ST or T is hidden; a boundary beyond the edge is missing."""
    last_begun = np.searchsorted(waves["QRS"][:, 0], waves["P"][:, 2])
    visible = np.append(-np.inf, waves["T"][:, 2])[last_begun] <= waves["P"][:, 0]
    marks = {name: np.round(rows * settings.fs) for name, rows in (waves | {"P": waves["P"][visible]}).items()}
    labels = events.labels[marks["QRS"][:, 1] < settings.samples]
    for name, rows in marks.items():
        marks[name] = np.where(rows < settings.samples, rows, np.nan)[rows[:, 1] < settings.samples]
    return Annotations(marks["QRS"][:, 1].astype(np.int64), labels, marks, spans)
