"""A simulated ECG and its exact annotations: P, T and U are half cosines, and Q, R and S are triangles.

The model is Soorma, Singh and Tiwari's.
Their paper repeats one beat for ever. Here each wave is one period of its Fourier series, placed where the rhythm puts
it, and its two flanks may differ in length.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.fiducials import OFFSET, ONSET, PEAK
from beatprint.core.recording import MILLIVOLT, Recording
from beatprint.core.rhythms import AF_RHYTHMS, ATRIAL_FLUTTER
from beatprint.core.spans import Span
from beatprint.simulation.conduction import BREATHING_HZ, FLUTTER_HZ, BeatSequence, atrial_scale, play_rhythm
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
    """Simulate a recording in mV, with the annotations of its waves, beats and rhythms."""
    rhythm_rng, atrial_rng, *lead_rngs = np.random.default_rng(settings.seed).spawn(2 + len(settings.leads))
    events = play_rhythm(settings, rhythm_rng)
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
    return recording, _annotations(events, waves, spans, settings)


def _wave_times(events: BeatSequence, settings: SimulationSettings) -> dict[str, np.ndarray]:
    """Return rows of onset, peak and offset in seconds, for the P waves and for each beat's QRS and T."""
    shapes = {label: morphology_of(label, settings.preset) for label in set(events.labels)}
    rows = {label: (shape.qrs_s, shape.qt_s, shape.t_share, shape.t_rise) for label, shape in shapes.items()}
    beat_rows = np.reshape([rows[label] for label in events.labels], (-1, 4))
    qrs_s, qtc_s, t_share, t_rise = beat_rows.T

    rr_s = _recent_rr(events.qrs_s, 60 / settings.heart_rate)
    qt_s = qtc_s * np.cbrt(rr_s)  # Fridericia's correction, undone
    qt_s = np.minimum(qt_s, _MAX_QT_SHARE * rr_s)
    qt_s = np.maximum(qt_s, qrs_s + _MIN_T_S)
    next_rr_s = np.diff(events.qrs_s, append=np.inf)
    qt_s = np.minimum(qt_s, next_rr_s - _T_CLEARANCE_S)

    t_offset = events.qrs_s + qt_s
    t_s = t_share * (qt_s - qrs_s)
    p_s = PRESETS[settings.preset].p_s * atrial_scale(settings.heart_rate)
    return {
        "P": events.p_s[:, None] + p_s * np.array([0, 0.5, 1]),
        "QRS": events.qrs_s[:, None] + np.outer(qrs_s, [0, _QRS_PARTS["r"][PEAK], 1]),
        "T": np.column_stack([t_offset - t_s, t_offset - t_s * (1 - t_rise), t_offset]),
    }


def _recent_rr(qrs_s: np.ndarray, usual_rr: float) -> np.ndarray:
    """The mean of the last few intervals, since the QT follows the rate with a lag."""
    if len(qrs_s) < 2:
        return np.full(len(qrs_s), usual_rr)
    last = np.maximum(np.arange(len(qrs_s)), min(_QT_MEMORY_BEATS, len(qrs_s) - 1))
    first = np.maximum(last - _QT_MEMORY_BEATS, 0)
    return (qrs_s[last] - qrs_s[first]) / (last - first)


def _all_pulses(events: BeatSequence, waves: dict[str, np.ndarray], settings: SimulationSettings) -> Iterator[_Pulses]:
    p_height = PRESETS[settings.preset].p * np.where(events.ectopic_p, _ECTOPIC_P_GAIN, 1)
    yield _Pulses("half_cosine", "p", waves["P"], p_height)
    for label in np.unique(events.labels):
        chosen = events.labels == label
        yield from _beat_pulses(label, waves["QRS"][chosen], waves["T"][chosen], settings)


def _beat_pulses(label: str, qrs: np.ndarray, t: np.ndarray, settings: SimulationSettings) -> Iterator[_Pulses]:
    shape = morphology_of(label, settings.preset)
    is_wide = label in "VQ"
    breath = 1 + _BREATHING_DEPTH * np.sin(2 * np.pi * BREATHING_HZ * qrs[:, PEAK])
    qrs_s = qrs[:, OFFSET] - qrs[:, ONSET]
    qt_s = t[:, OFFSET] - qrs[:, ONSET]

    def within_qrs(shares: tuple[float, ...]) -> np.ndarray:
        return qrs[:, [ONSET]] + np.outer(qrs_s, shares)

    def part(outline: Shape, name: str, times_s: np.ndarray) -> _Pulses:
        return _Pulses(outline, "wide" if is_wide else name, times_s, getattr(shape, name) * breath)

    qrs_parts = _QRS_PARTS | {"r": _WIDE_R} if is_wide else _QRS_PARTS
    for name, shares in qrs_parts.items():
        yield part("triangle", name, within_qrs(shares))

    # A shift of the ST segment fades before the T's peak, which it would otherwise move.
    st_rise = within_qrs(_QRS_PARTS["s"][PEAK:])
    st_end = t[:, :OFFSET] @ _ST_END
    yield part("half_cosine", "st", np.column_stack([st_rise, st_end]))
    yield part("triangle" if shape.pointed_t else "half_cosine", "t", t)
    after_t_s = np.outer(qt_s / PRESETS["normal"].qt_s, _U_S)
    yield part("half_cosine", "u", t[:, [OFFSET]] + after_t_s)
    if label == "Q":
        yield _Pulses("triangle", "wide", within_qrs(_SPIKE), _SPIKE_MV)


def _draw(signal: np.ndarray, pulses: _Pulses, gains: np.ndarray, fs: float) -> None:
    heights = np.broadcast_to(pulses.height, len(pulses.times_s))
    for first in range(0, len(heights), _PULSES_AT_ONCE):
        batch = slice(first, first + _PULSES_AT_ONCE)
        onset, peak, offset = (pulses.times_s[batch] * fs).T[:, :, None]
        longest = int((offset - onset).max())
        samples = np.ceil(onset).astype(int) + np.arange(longest + 1)
        flank = np.where(samples < peak, peak - onset, offset - peak)
        values = heights[batch, None] * pulse(pulses.shape, (samples - peak) / flank)
        inside = (samples <= offset) & (samples >= 0) & (samples < len(signal))
        np.add.at(signal, samples[inside], np.outer(values[inside], gains))


def _atrial_waves(span: Span, fs: float, rng: np.random.Generator) -> np.ndarray:
    """The sawtooth of flutter, or the drifting ripple of fibrillation."""
    time_s = np.arange(span.stop - span.start) / fs
    if span.name == ATRIAL_FLUTTER:
        harmonics = np.arange(1, _FLUTTER_HARMONICS + 1)
        return np.sin(2 * np.pi * FLUTTER_HZ * np.outer(time_s, harmonics)) @ (_FLUTTER_MV / harmonics)
    knots = np.arange(0, time_s[-1] + _FIBRILLATION_DRIFT_S, _FIBRILLATION_DRIFT_S)
    hz = np.interp(time_s, knots, rng.uniform(*_FIBRILLATION_HZ, len(knots)))
    rayleigh_scale = _FIBRILLATION_MV * np.sqrt(2 / np.pi)  # so that the mean height is _FIBRILLATION_MV
    height = np.interp(time_s, knots, rng.rayleigh(rayleigh_scale, len(knots)))
    return height * np.sin(2 * np.pi * np.cumsum(hz) / fs)


def _rhythm_spans(events: BeatSequence, settings: SimulationSettings) -> tuple[Span, ...]:
    starts = [min(round(start_s * settings.fs), settings.samples) for start_s, _ in events.episodes]
    stops = [*starts[1:], settings.samples]
    names = [name for _, name in events.episodes]
    return tuple(span for span in map(Span, starts, stops, names) if span.stop > span.start)


def _annotations(
    events: BeatSequence, waves: dict[str, np.ndarray], spans: tuple[Span, ...], settings: SimulationSettings
) -> Annotations:
    """Round to samples. A P that touches a QRS, ST or T is hidden; a boundary beyond the edge is missing."""
    beats_begun = np.searchsorted(waves["QRS"][:, ONSET], waves["P"][:, OFFSET])
    previous_t_offset = np.append(-np.inf, waves["T"][:, OFFSET])[beats_begun]
    visible = waves | {"P": waves["P"][previous_t_offset <= waves["P"][:, ONSET]]}

    kept = {}
    for name, times_s in visible.items():
        rows = np.round(times_s * settings.fs)
        rows = rows[rows[:, PEAK] < settings.samples]
        kept[name] = np.where(rows < settings.samples, rows, np.nan)
    beats = kept["QRS"][:, PEAK].astype(np.int64)
    return Annotations(beats, events.labels[: len(beats)], kept, spans)
