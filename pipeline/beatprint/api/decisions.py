"""From probabilities to answers: what is unusable, which beats and P waves there are, and their classes and rhythms."""

from dataclasses import dataclass, replace

import numpy as np

from beatprint.api.blocks import DelineatedBlock
from beatprint.api.inference import Probabilities, at_times
from beatprint.beats.classes import ARTEFACT, N, Q, S, V
from beatprint.core.annotations import CLASSES
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, assign_waves_to_beats
from beatprint.core.rhythms import AF_RHYTHMS, NOISE, UNDETERMINED, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.core.spans import Span, in_spans, span_rows
from beatprint.learning.onnx_model import Features
from beatprint.rhythm.decoder import decode_episodes, is_too_short
from beatprint.rhythm.episodes import Episode, cut_out, find_breaks, spans_of
from beatprint.rhythm.frames import FRAME_S
from beatprint.rhythm.model import RhythmModel
from beatprint.rhythm.p_waves import p_wave_features
from beatprint.rhythm.patterns import UNKNOWN_CLASS, name_rhythms
from beatprint.rhythm.states import POOR
from beatprint.waves.constraints import enforce_wave_order
from beatprint.waves.no_ecg import NO_ECG, merge_unusable

MIN_CLASS_PROBABILITY = 0.4  # under which a beat's class is not told
_MIN_PROBABILITY_IN_POOR_SIGNAL = 0.8  # of N, the only class that is told there
_MAX_ARTEFACT_PROBABILITY = 0.8
_MIN_P_PROBABILITY = 0.5


@dataclass(frozen=True, eq=False)
class Decisions:
    """The waves that are listed, the episodes and unusable segments; and arrays with a row for each listed QRS.

    Attributes
    ----------
    delineated : DelineatedBlock
        With the cycles that were taken for beats.
    rows : int array
        Each one's place among the QRS complexes there.
    probabilities : array of shape (beats, classes)
        NaN for a beat whose class cannot be told.
    quality : array
        The probability that the signal is neither poor nor noise.
    underlying : episodes
        The rhythms before the patterns of the beats were laid over them.
    """

    fiducials: Fiducials
    rhythms: list[Episode]
    unusable: list[Span]
    delineated: DelineatedBlock
    rows: np.ndarray
    probabilities: np.ndarray
    quality: np.ndarray
    underlying: list[Episode]

    @property
    def classes(self) -> np.ndarray:
        """Each beat's index into `CLASSES`; Q where it cannot be told."""
        return likeliest_classes(self.probabilities)


def likeliest_classes(probabilities: np.ndarray) -> np.ndarray:
    """Return each beat's index into `CLASSES`; Q for an unclassified one, whose probabilities are NaN."""
    return np.where(np.isnan(probabilities[:, N]), Q, probabilities.argmax(axis=1))


def decide(
    delineated: DelineatedBlock, inferred: Probabilities, model: RhythmModel, samples: int, fs: float, *, given: bool
) -> Decisions:
    """Decide what is listed. Beats that were `given` all stay, wherever they lie."""
    episodes = decode_episodes(model.hmms, inferred.states, delineated.peaks, delineated.unusable, samples, fs)
    unusable = _find_unusable(delineated.unusable, episodes, delineated.peaks, fs)
    delineated, classes = _with_tachycardia_cycles(delineated, inferred, model, episodes, fs, given=given)
    peaks = delineated.fiducials.qrs_peaks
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

    real_p = np.zeros(np.count_nonzero(delineated.fiducials.kinds == P), bool)
    if len(peaks) and (delineated.fiducials.kinds == P).any():
        features = p_features(delineated, inferred.first_classes, inferred.states, fs)
        real_p = model.p_waves(features)[:, 1] > _MIN_P_PROBABILITY
    fiducials = _list_waves(delineated.fiducials, rows, real_p, episodes, fs)
    fiducials = _without_unreadable_points(enforce_wave_order(fiducials, samples, fs, breaks), episodes)

    underlying = [
        episode._replace(name=UNDETERMINED) if episode.name in (POOR, NOISE) else episode for episode in episodes
    ]
    rhythms = rhythms_of_beats(underlying, peaks[rows], probabilities[rows], breaks, fs)
    return Decisions(fiducials, rhythms, unusable, delineated, rows, probabilities[rows], quality[rows], underlying)


def _with_tachycardia_cycles(
    delineated: DelineatedBlock,
    inferred: Probabilities,
    model: RhythmModel,
    episodes: list[Episode],
    fs: float,
    *,
    given: bool,
) -> tuple[DelineatedBlock, np.ndarray]:
    """In a ventricular tachycardia without detected beats, each cycle is a V beat. Also return `all_classes`."""
    runs = spans_of(episodes, VENTRICULAR_RUN)
    cycles = delineated.cycles[
        in_spans(delineated.cycles, runs) & in_spans(delineated.cycles, span_rows(delineated.unusable, NO_ECG))
    ]
    if len(cycles) and not given:
        delineated = delineated.with_beats(np.setdiff1d(cycles, delineated.fiducials.qrs_peaks))
    classes = all_classes(delineated, inferred.classes)
    peaks = delineated.fiducials.qrs_peaks
    unread = ~delineated.readable & in_spans(peaks, runs)
    states = at_times(inferred.states, peaks[unread] / fs)
    ventricular = states[:, model.classifier.columns(VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION)].sum(axis=1)
    classes[unread] = 0
    classes[unread, V] = ventricular.clip(MIN_CLASS_PROBABILITY, 1)
    classes[unread, ARTEFACT] = 1 - classes[unread, V]
    return delineated, classes


def all_classes(delineated: DelineatedBlock, of_readable: np.ndarray) -> np.ndarray:
    """Return the probabilities of the classes and of an artefact for each QRS; NaN for an unreadable one."""
    classes = np.zeros((len(delineated.readable), ARTEFACT + 1))
    classes[delineated.readable, : of_readable.shape[1]] = of_readable
    classes[~delineated.readable] = np.nan
    return classes


def p_features(delineated: DelineatedBlock, first_classes: np.ndarray, states: np.ndarray, fs: float) -> Features:
    """Return the features by which each P wave is judged. There must be a beat."""
    fiducials = delineated.fiducials
    states = at_times(states, fiducials.points[fiducials.kinds == P, PEAK] / fs)
    return p_wave_features(fiducials, np.nan_to_num(all_classes(delineated, first_classes)), states, fs)


def rhythms_of_beats(
    underlying: list[Episode], peaks: np.ndarray, probabilities: np.ndarray, breaks: list[Span], fs: float
) -> list[Episode]:
    """Return the episodes, given each beat's probabilities, which are NaN where its class cannot be told."""
    letters = np.where(np.isnan(probabilities[:, N]), UNKNOWN_CLASS, np.array(CLASSES)[probabilities.argmax(axis=1)])
    return name_rhythms(underlying, peaks.astype(np.int64), letters, probabilities, breaks, fs)


def merge_s_into_n(probabilities: np.ndarray, peaks: np.ndarray, episodes: list[Episode]) -> np.ndarray:
    """Return the probabilities given the rhythm. In atrial fibrillation and flutter every conducted beat is N."""
    merged = probabilities.copy()
    rows = in_spans(peaks, spans_of(episodes, *AF_RHYTHMS))
    merged[rows, N] += merged[rows, S]
    merged[rows, S] = 0
    return merged


def _find_unusable(delineator_spans: list[Span], episodes: list[Episode], beats: np.ndarray, fs: float) -> list[Span]:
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
        [Episode(*span) for span in delineator_spans if span.name == NO_ECG],
        spans_of(episodes, VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION),
    )
    lost = [span for span in delineator_spans if span.name != NO_ECG]
    # What has no beats and touches such noise is part of it.
    noise_rows = span_rows(noise)
    for start, stop, *_ in beatless:
        touches = ((noise_rows[:, 0] <= stop) & (noise_rows[:, 1] >= start)).any()
        (noise if touches else lost).append(Span(start, stop, NOISE if touches else NO_ECG))
    lost.sort()
    noise = spans_of(cut_out([Episode(*span) for span in merge_unusable(noise)], lost), NOISE)
    return sorted([*lost, *noise])


def _classes_given_rhythm(classes: np.ndarray, peaks: np.ndarray, episodes: list[Episode]) -> np.ndarray:
    """Return the probabilities given the rhythm, with NaN where the signal supports no class."""
    probabilities = merge_s_into_n(classes, peaks, episodes)
    poor = in_spans(peaks, spans_of(episodes, POOR))
    is_classified = np.where(
        poor, probabilities[:, N] >= _MIN_PROBABILITY_IN_POOR_SIGNAL, probabilities.max(axis=1) >= MIN_CLASS_PROBABILITY
    )
    probabilities[~is_classified] = np.nan
    return probabilities


def _list_waves(
    fiducials: Fiducials, rows: np.ndarray, real_p: np.ndarray, episodes: list[Episode], fs: float
) -> Fiducials:
    """Keep the listed beats with their waves, and the real P waves. Fibrillation and flutter have none."""
    owners = assign_waves_to_beats(fiducials, fs)
    peaks = fiducials.points[:, PEAK]
    is_p = fiducials.kinds == P
    kept = (owners < 0) | np.isin(owners, rows)
    kept[is_p] &= real_p & ~in_spans(peaks[is_p], spans_of(episodes, *AF_RHYTHMS))
    kept &= (fiducials.kinds == QRS) | ~in_spans(peaks, spans_of(episodes, POOR))
    return fiducials.take(kept)


def _without_unreadable_points(fiducials: Fiducials, episodes: list[Episode]) -> Fiducials:
    """In poor signal a beat keeps only its time. What rests on a missing boundary is missing too."""
    points = fiducials.points.copy()
    poor = in_spans(points[:, PEAK], spans_of(episodes, POOR))
    points[poor, ONSET] = points[poor, OFFSET] = np.nan
    # The amplitude and the gradient before the peak need the onset; the gradient after it needs the offset.
    measures = np.where(np.isnan(points[:, [ONSET, ONSET, OFFSET]]), np.nan, fiducials.measures)
    return replace(fiducials, points=points, measures=measures)
