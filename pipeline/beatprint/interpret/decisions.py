"""From probabilities to answers: what is unusable, which beats and P waves there are, and their classes and rhythms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, assign_waves_to_beats
from beatprint.core.rhythms import AF_RHYTHMS, NOISE, UNDETERMINED, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.core.spans import Span, cut_out, find_breaks, in_spans, span_rows, spans_of
from beatprint.interpret.beats.classes import ARTEFACT, N, S, V
from beatprint.interpret.interpretation import Interpretation
from beatprint.interpret.joined import at_times
from beatprint.interpret.rhythm.decoder import decode_episodes, is_too_short
from beatprint.interpret.rhythm.model import RhythmModel
from beatprint.interpret.rhythm.p_waves import disturbance_features, p_wave_features
from beatprint.interpret.rhythm.states import POOR
from beatprint.learning.onnx_model import Features
from beatprint.observe.frames import FRAME_S
from beatprint.observe.observations import Observations
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.observe.waves.no_ecg import NO_ECG, merge_unusable

MIN_CLASS_PROBABILITY = 0.4  # under which a beat's class is not told
_MIN_PROBABILITY_IN_POOR_SIGNAL = 0.8  # of N, the only class that is told there
_MAX_ARTEFACT_PROBABILITY = 0.8
_MIN_P_PROBABILITY = 0.5


class Probabilities(NamedTuple):
    """Of the classes for each readable beat, finally and by the first pass; and of the states for each frame."""

    classes: np.ndarray
    first_classes: np.ndarray
    states: np.ndarray


def decide(observations: Observations, inferred: Probabilities, model: RhythmModel) -> Interpretation:
    """Decide what is listed. Beats that were given all stay, wherever they lie."""
    samples = observations.samples
    fs = observations.fs
    given = observations.beats_given
    episodes = decode_episodes(model.hmms, inferred.states, observations.peaks, observations.unusable, samples, fs)
    unusable = _find_unusable(observations.unusable, episodes, observations.peaks, fs)
    observations, classes = _with_tachycardia_cycles(observations, inferred, model, episodes, fs, given=given)
    peaks = observations.fiducials.qrs_peaks
    is_artefact = classes[:, ARTEFACT] > _MAX_ARTEFACT_PROBABILITY
    if not given and is_artefact.any() and (is_artefact | in_spans(peaks, unusable)).all():
        beatless = [episode for episode in cut_out(episodes, unusable) if episode.name != VENTRICULAR_FIBRILLATION]
        unusable = merge_unusable([*unusable, *(Span(each.start, each.stop, NO_ECG) for each in beatless)])
    episodes = cut_out(episodes, unusable)
    breaks = find_breaks(unusable, episodes)

    is_beat = ~in_spans(peaks, breaks) & ~is_artefact
    probabilities = _classes_given_rhythm(classes[:, :ARTEFACT], peaks, episodes)
    probabilities[~is_beat] = np.nan
    quality = np.where(in_spans(peaks, unusable), 0, model.classifier.quality(at_times(inferred.states, peaks / fs)))
    if is_too_short(samples, fs):
        quality[:] = np.nan
    rows = np.flatnonzero(is_beat | given)

    real_p = np.zeros(np.count_nonzero(observations.fiducials.kinds == P), bool)
    if len(peaks) and (observations.fiducials.kinds == P).any():
        features = p_features(observations, inferred.first_classes, inferred.states, model.max_p_to_qrs_s)
        real_p = model.p_waves(features)[:, 1] > _MIN_P_PROBABILITY
    fiducials = _list_waves(observations.fiducials, rows, real_p, episodes, fs)
    fiducials = _without_unreadable_points(enforce_wave_order(fiducials, samples, fs, breaks), episodes)

    underlying = [
        episode._replace(name=UNDETERMINED) if episode.name in (POOR, NOISE) else episode for episode in episodes
    ]
    return list_beats(observations, rows, fiducials, underlying, unusable, probabilities, inferred.classes, quality)


def list_beats(
    observations: Observations,
    rows: np.ndarray,
    fiducials: Fiducials,
    underlying: list[Span],
    unusable: list[Span],
    probabilities: np.ndarray,
    of_readable: np.ndarray,
    quality: np.ndarray,
) -> Interpretation:
    """Return the interpretation that lists these `rows` of the observed beats."""
    evidence = all_classes(observations, of_readable)[rows].astype(np.float32)
    np.copyto(evidence[:, :ARTEFACT], probabilities[rows], where=np.isfinite(probabilities[rows]))
    return Interpretation(
        fiducials=fiducials,
        underlying=underlying,
        unusable=unusable,
        probabilities=probabilities[rows],
        evidence=np.nan_to_num(evidence, nan=1 / (ARTEFACT + 1)),
        quality=quality[rows],
        readable=observations.readable[rows],
        profiles=observations.profiles[:, rows],
        log_units=observations.log_units,
        left_out=observations.left_out,
    )


def _with_tachycardia_cycles(
    observations: Observations,
    inferred: Probabilities,
    model: RhythmModel,
    episodes: list[Span],
    fs: float,
    *,
    given: bool,
) -> tuple[Observations, np.ndarray]:
    """In a ventricular tachycardia without detected beats, each cycle is a V beat. Also return `all_classes`."""
    runs = spans_of(episodes, VENTRICULAR_RUN)
    cycles = observations.cycles[
        in_spans(observations.cycles, runs) & in_spans(observations.cycles, span_rows(observations.unusable, NO_ECG))
    ]
    if len(cycles) and not given:
        observations = observations.with_beats(np.setdiff1d(cycles, observations.fiducials.qrs_peaks))
    classes = all_classes(observations, inferred.classes)
    peaks = observations.fiducials.qrs_peaks
    unread = ~observations.readable & in_spans(peaks, runs)
    states = at_times(inferred.states, peaks[unread] / fs)
    ventricular = states[:, model.classifier.columns(VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION)].sum(axis=1)
    classes[unread] = 0
    classes[unread, V] = ventricular.clip(MIN_CLASS_PROBABILITY, 1)
    classes[unread, ARTEFACT] = 1 - classes[unread, V]
    return observations, classes


def all_classes(observations: Observations, of_readable: np.ndarray) -> np.ndarray:
    """Return the probabilities of the classes and of an artefact for each QRS; NaN for an unreadable one."""
    classes = np.zeros((len(observations.readable), ARTEFACT + 1))
    classes[observations.readable, : of_readable.shape[1]] = of_readable
    classes[~observations.readable] = np.nan
    return classes


def p_features(
    observations: Observations, first_classes: np.ndarray, states: np.ndarray, max_p_to_qrs_s: float
) -> Features:
    """Return the features by which each P wave is judged. There must be a beat."""
    fiducials = observations.fiducials
    fs = observations.fs
    p_waves_s = fiducials.points[fiducials.kinds == P, PEAK] / fs
    classes = np.nan_to_num(all_classes(observations, first_classes))
    features = p_wave_features(fiducials, classes, at_times(states, p_waves_s), fs, max_p_to_qrs_s)
    return {**features, "disturbance": disturbance_features(observations.cells, p_waves_s, fiducials.qrs_peaks / fs)}


def merge_s_into_n(probabilities: np.ndarray, peaks: np.ndarray, episodes: list[Span]) -> np.ndarray:
    """Return the probabilities given the rhythm. In atrial fibrillation and flutter every conducted beat is N."""
    merged = probabilities.copy()
    rows = in_spans(peaks, spans_of(episodes, *AF_RHYTHMS))
    merged[rows, N] += merged[rows, S]
    merged[rows, S] = 0
    return merged


def _find_unusable(delineator_spans: list[Span], episodes: list[Span], beats: np.ndarray, fs: float) -> list[Span]:
    """Add the noise in which beats were detected, and take ventricular tachyarrhythmias out of what has none."""
    no_ecg = span_rows(delineator_spans, NO_ECG)
    noise = []
    for span in spans_of(episodes, NOISE):
        # Frames are coarse, so around a segment without beats the last good beat may fall into one.
        margin = FRAME_S * fs * ((no_ecg[:, 0] < span.stop) & (no_ecg[:, 1] > span.start)).any()
        first, last = np.searchsorted(beats, [span.start + margin, span.stop - margin])
        if last > first:
            noise.append(span)
    beatless = cut_out(
        spans_of(delineator_spans, NO_ECG),
        spans_of(episodes, VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION),
    )
    lost = [span for span in delineator_spans if span.name != NO_ECG]
    # What has no beats and touches such noise is part of it.
    noise_rows = span_rows(noise)
    for start, stop, *_ in beatless:
        touches = ((noise_rows[:, 0] <= stop) & (noise_rows[:, 1] >= start)).any()
        (noise if touches else lost).append(Span(start, stop, NOISE if touches else NO_ECG))
    lost.sort()
    noise = cut_out(merge_unusable(noise), lost)
    return sorted([*lost, *noise])


def _classes_given_rhythm(classes: np.ndarray, peaks: np.ndarray, episodes: list[Span]) -> np.ndarray:
    """Return the probabilities given the rhythm, with NaN where the signal supports no class."""
    probabilities = merge_s_into_n(classes, peaks, episodes)
    poor = in_spans(peaks, spans_of(episodes, POOR))
    is_classified = np.where(
        poor, probabilities[:, N] >= _MIN_PROBABILITY_IN_POOR_SIGNAL, probabilities.max(axis=1) >= MIN_CLASS_PROBABILITY
    )
    probabilities[~is_classified] = np.nan
    return probabilities


def _list_waves(
    fiducials: Fiducials, rows: np.ndarray, real_p: np.ndarray, episodes: list[Span], fs: float
) -> Fiducials:
    """Keep the listed beats with their waves, and the real P waves. Fibrillation and flutter have none."""
    owners = assign_waves_to_beats(fiducials, fs)
    peaks = fiducials.points[:, PEAK]
    is_p = fiducials.kinds == P
    kept = (owners < 0) | np.isin(owners, rows)
    kept[is_p] &= real_p & ~in_spans(peaks[is_p], spans_of(episodes, *AF_RHYTHMS))
    kept &= (fiducials.kinds == QRS) | ~in_spans(peaks, spans_of(episodes, POOR))
    return fiducials.take(kept)


def _without_unreadable_points(fiducials: Fiducials, episodes: list[Span]) -> Fiducials:
    """In poor signal a beat keeps only its time. What rests on a missing boundary is missing too."""
    points = fiducials.points.copy()
    poor = in_spans(points[:, PEAK], spans_of(episodes, POOR))
    points[poor, ONSET] = points[poor, OFFSET] = np.nan
    # The amplitude and the gradient before the peak need the onset; the gradient after it needs the offset.
    measures = np.where(np.isnan(points[:, [ONSET, ONSET, OFFSET]]), np.nan, fiducials.measures)
    return replace(fiducials, points=points, measures=measures)
