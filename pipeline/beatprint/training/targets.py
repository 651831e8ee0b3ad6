"""What the beat classifier, the rhythm model and the judge of P waves should answer on an observed example."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from beatprint.core.annotations import CLASSES
from beatprint.core.fiducials import MAX_P_TO_QRS_S, PEAK, P, assign_waves_to_beats
from beatprint.core.rhythms import (
    AF_RHYTHMS,
    ASYSTOLE,
    AV_BLOCK,
    NOISE,
    OTHER_RHYTHM,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    UNDETERMINED,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
    VENTRICULAR_TRIGEMINY,
)
from beatprint.core.spans import Span, in_spans, span_rows
from beatprint.interpret.beats.classes import ARTEFACT, N, S, V
from beatprint.interpret.beats.morphology import cluster_by_qrs
from beatprint.interpret.gaps import find_gaps
from beatprint.interpret.rhythm.states import POOR, RHYTHMS_WITH_BEATS, STATES
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, match_annotations
from beatprint.observe.cells import CELL_S
from beatprint.observe.frames import FRAME_S, confident_beats_of, periodicity_of, slow_share_of
from beatprint.observe.observations import Observations
from beatprint.observe.profiles import COLUMN
from beatprint.observe.waves.alignment import nearest
from beatprint.training.augment.examples import Example
from beatprint.training.augment.perturb import SINE_RMS
from beatprint.training.rhythm_labels import NOT_VENTRICULAR, PROBABLY_SINUS
from beatprint.transforms.conditioning import FS, remove_wander, resample
from beatprint.transforms.running import running_median

UNKNOWN = -1
_STATE_OF_RHYTHM = {state: state for state in STATES if state not in (NOISE, POOR, UNDETERMINED)} | {
    VENTRICULAR_BIGEMINY: SINUS,
    VENTRICULAR_TRIGEMINY: SINUS,
    PROBABLY_SINUS: SINUS,
    OTHER_RHYTHM: UNDETERMINED,
    ASYSTOLE: UNDETERMINED,
}

_CONFIDENT_LOG_ODDS = 4.0
_LIKELY_LOG_ODDS = 2.0
_SIMILAR_QRS = 0.85  # a correlation with a neighbour
_ON_TIME = 0.13  # a log ratio to the median RR interval
_ONE_INTERVAL = 0.4  # a log ratio to the median, which two true intervals exceed
_MEDIAN_RR_BEATS = 6
_SAME_P_S = 0.08
_JUDGED_LEADS = 3
_LONGEST_BEATING_S = 4.0  # a longer silence sounds an alarm

# A frame's quality is judged on the beats within so many seconds of its middle.
_JUDGED_S = 2.5
_READABLE_DB = 5.0  # of added noise; above this a frame has its rhythm
_VENTRICULAR_DB = 0.0  # and a ventricular tachycardia or fibrillation, which needs no small wave, above this
_POOR_DB = -1.0
_MAX_ERROR_SHARE = 0.3  # of the beats, missed or false; from which a noisy frame is unreadable
_MIN_CONFIDENT_BEATS = 2
_MIN_CONFIDENT_SHARE = 0.5
_MAX_PROBABLY_SINUS_BPM = 135
_MIN_SVT_BPM = 142
_MAX_RESTING_SINUS_BPM = 160
_STRIP_S = 40
_MAX_ADULT_SPEED = 1.35  # an example that is played faster stands for an infant
_IN_SIGHT_FRAMES = 7
_SLOW_SHARE = 0.6  # which one frame in twenty-five of vfdb's fibrillation exceeds
_SEEN_FRAMES = 3
_BLOCK_JUMP = 0.3  # a log ratio of two intervals
_BLOCK_BEATS = 4  # a half-window
_MIN_VT_PERIODICITY = 0.6
_MIN_VT_BEATS = 1.5  # in a frame


class Targets(NamedTuple):
    """Indices, or `UNKNOWN`: each beat's class and rhythm, each frame's state, and whether each P wave is real.

    `shown_states` leaves out the frames whose state follows only from those around them.
    A P wave that leads to a beat is known only in `conducted_p_waves`, and any other only in `lone_p_waves`.
    `silent` says whether the heart stood still in each piece of a gap, in an example of one lead.
    """

    classes: np.ndarray
    rhythms: np.ndarray
    states: np.ndarray
    shown_states: np.ndarray
    conducted_p_waves: np.ndarray
    lone_p_waves: np.ndarray
    silent: np.ndarray


def find_targets(leads: Sequence[Example], observed: Observations) -> Targets:
    """Compare what was observed in some leads with their annotations. A frame is as readable as its best lead."""
    if len(leads) == 1:
        return _targets_in_lead(leads[0], observed)
    ranked = np.argsort(-observed.profiles[..., COLUMN["quality"]].sum(axis=1, dtype=float), kind="stable")
    best, *others = (_targets_in_lead(leads[n], observed.of_leads([n])) for n in ranked[:_JUDGED_LEADS].tolist())
    states = np.array([targets.states for targets in (best, *others)])
    is_like = [states == STATES.index(NOISE), states == STATES.index(POOR), states == UNKNOWN]
    most_readable = np.select(is_like, [0, 1, 2], 3).argmax(axis=0)
    return best._replace(states=states[most_readable, np.arange(states.shape[1])], silent=best.silent[:0])


def _targets_in_lead(example: Example, observed: Observations) -> Targets:
    partners = match_annotations(observed.centres, example.annotations.beats, MATCH_WINDOW_MS / 1000 * example.fs)
    classes = _beat_classes(example, observed, partners)
    missed = np.delete(example.annotations.beats, partners[partners != UNPAIRED])
    states = _frame_states(example, observed, partners, missed)
    rhythms = annotated_states(example.annotations.rhythms, observed.centres)
    if len(observed.centres) > 2:
        hidden = ~_shows_a_block(observed)
        at_frames = observed.centres.searchsorted((np.arange(len(states)) + 0.5) * FRAME_S * example.fs)
        states[(states == STATES.index(AV_BLOCK)) & hidden.take(at_frames, mode="clip")] = UNKNOWN
    own_frames = (observed.centres / example.fs // FRAME_S).astype(np.int64).clip(0, len(states) - 1)
    is_unreadable = np.isin(states[own_frames], [UNKNOWN, STATES.index(NOISE)])
    rhythms[(rhythms >= len(RHYTHMS_WITH_BEATS)) | is_unreadable] = UNKNOWN
    fiducials = observed.fiducials
    owners = assign_waves_to_beats(fiducials, example.fs)[fiducials.kinds == P]
    p_peaks = fiducials.points[fiducials.kinds == P, PEAK]
    real_p = _real_p_waves(example, p_peaks, owners, classes)
    if len(real_p):  # listed without its beat, a P wave would claim a block
        until_s = (np.append(missed, np.inf)[missed.searchsorted(p_peaks)] - p_peaks) / example.fs
        real_p[(owners < 0) & (until_s < MAX_P_TO_QRS_S)] = 0
    conducted_p, lone_p = (np.where(own[: len(real_p)], real_p, np.int8(UNKNOWN)) for own in (owners >= 0, owners < 0))
    silent = _silent_pieces(example, observed, missed)
    return Targets(classes, rhythms, *_under_compressions(states, observed.frames[0]), conducted_p, lone_p, silent)


def _shows_a_block(observed: Observations) -> np.ndarray:
    """Return which beats have a lone P wave or a jump in RR nearby. Without either, a block looks like sinus."""
    profiles = observed.profiles[0]
    has_lone_p = profiles[:, COLUMN["p_count"]] > profiles[:, COLUMN["has_p"]]
    jumps = np.abs(np.diff(np.log(np.diff(observed.centres).clip(1)))) > _BLOCK_JUMP
    return maximum_filter1d(has_lone_p | np.pad(jumps, (2, 0)), 2 * _BLOCK_BEATS + 1)


def _under_compressions(states: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `states` and `shown_states`.

    Chest compressions look like any other slow swing. They are known to hide fibrillation only once it has been seen.
    """
    is_fibrillation = states == STATES.index(VENTRICULAR_FIBRILLATION)
    is_hidden = is_fibrillation & (slow_share_of(frames) > _SLOW_SHARE)
    was_seen = np.cumsum(is_fibrillation & ~is_hidden) >= _SEEN_FRAMES
    return np.where(is_hidden & ~was_seen, np.int8(UNKNOWN), states), np.where(is_hidden, np.int8(UNKNOWN), states)


def _silent_pieces(example: Example, observed: Observations, missed: np.ndarray) -> np.ndarray:
    """Return 1 for each piece of a gap in which the heart did not beat, and 0 for one that may hide a beat."""
    gaps = find_gaps(observed)
    of_gap = gaps.pieces.numbers
    starts, stops = (gaps.cells * CELL_S * example.fs).T
    middles = (starts + stops) / 2
    starts = np.where(gaps.pieces.places == 0, gaps.starts[of_gap], starts)
    stops = np.where(gaps.pieces.places == gaps.pieces.sizes[of_gap] - 1, gaps.stops[of_gap], stops)
    silent = np.full(len(middles), UNKNOWN, np.int8)
    silent[in_spans(middles, example.all_beats) | _in_rhythm(example, middles, ASYSTOLE)] = 1
    is_long = (gaps.stops - gaps.starts)[of_gap] > _LONGEST_BEATING_S * example.fs
    is_lost = missed.searchsorted(stops) > missed.searchsorted(starts)
    is_lost |= is_long & in_spans(middles, example.beating)
    is_lost |= (gaps.earlier < 0)[of_gap] & (gaps.later < 0)[of_gap]
    is_lost |= _in_rhythm(example, middles, NOISE, VENTRICULAR_FIBRILLATION) | in_spans(
        middles, example.annotations.ignored
    )
    is_lost |= (silent == UNKNOWN) & _in_rhythm(example, middles, VENTRICULAR_RUN, *[SINUS] * example.without_ectopy)
    silent[is_lost] = 0
    return silent


def _in_rhythm(example: Example, samples: np.ndarray, *names: str) -> np.ndarray:
    return in_spans(samples, span_rows(example.annotations.rhythms, *names))


def annotated_states(rhythms: Sequence[Span], samples: np.ndarray) -> np.ndarray:
    """Return the index of the state that is annotated at each sample, or `UNKNOWN`."""
    states = np.full(len(samples), UNKNOWN, np.int8)
    for name in {span.name for span in rhythms} & set(_STATE_OF_RHYTHM):
        states[in_spans(samples, span_rows(rhythms, name))] = STATES.index(_STATE_OF_RHYTHM[name])
    return states


def _beat_classes(example: Example, observed: Observations, partners: np.ndarray) -> np.ndarray:
    annotations = example.annotations
    centres = observed.centres
    complete = in_spans(centres, example.all_beats) & ~in_spans(centres, annotations.ignored)
    classes = np.full(len(centres), UNKNOWN, np.int8)
    if len(centres) and not np.isin(annotations.classes, ["N", "Q"]).any():
        classes = _classes_from_rhythm(example, observed)
    # A cycle of a ventricular tachycardia may be marked and detected at two different points.
    classes[complete & ~((classes == V) & _in_rhythm(example, centres, VENTRICULAR_RUN))] = ARTEFACT
    annotated = np.array(
        [CLASSES.index(label) if label in CLASSES else UNKNOWN for label in annotations.classes], np.int8
    )
    paired = partners != UNPAIRED
    classes[paired] = annotated[partners[paired]]
    classes[_in_rhythm(example, centres, VENTRICULAR_FIBRILLATION) | in_spans(centres, annotations.ignored)] = V

    # With no normal beat in sight, nothing shows S to be early. Only a tachycardia is S by itself.
    if not (classes == N).any():
        classes[(classes == S) & (_rates_bpm(centres, centres, example.fs) < _MIN_SVT_BPM)] = UNKNOWN
    classes[(classes == N) & _is_doubtful_sinus(example, centres, centres)] = UNKNOWN
    return classes


def _is_doubtful_sinus(example: Example, beats: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return where sinus rhythm is faster than in a resting adult, in a strip too short to show how it built up."""
    is_adult_strip = example.seconds < _STRIP_S and example.fs < _MAX_ADULT_SPEED * FS
    is_fast = _rates_bpm(beats, samples, example.fs) > _MAX_RESTING_SINUS_BPM
    return is_adult_strip & is_fast & _in_rhythm(example, samples, SINUS)


def _classes_from_rhythm(example: Example, observed: Observations) -> np.ndarray:
    """Return the classes that the rhythm's annotation implies, where the beats have none of their own."""
    centres = observed.centres
    profiles = observed.profiles[0].astype(np.float32)
    confident = profiles[:, COLUMN["log_odds"]] > _CONFIDENT_LOG_ODDS
    dominant = (cluster_by_qrs(profiles) == 0) & (profiles[:, COLUMN["qrs_correlation"]] > _SIMILAR_QRS)
    log_rr = np.log(np.diff(centres, prepend=np.nan, append=np.nan).clip(1))
    off_time = np.abs(log_rr - running_median(log_rr, _MEDIAN_RR_BEATS)) > _ON_TIME
    on_time = ~off_time[:-1] & ~off_time[1:]

    classes = np.full(len(centres), UNKNOWN, np.int8)
    in_sinus = _in_rhythm(example, centres, SINUS)
    classes[dominant & ((in_sinus & on_time) | _in_rhythm(example, centres, *AF_RHYTHMS))] = N
    classes[dominant & _in_rhythm(example, centres, SUPRAVENTRICULAR_RUN)] = S
    classes[_in_rhythm(example, centres, VENTRICULAR_RUN) & ~(dominant & (dominant.mean() < 0.5))] = V
    if example.without_ectopy:
        # What is neither like the other beats nor on time is then an artefact, unless a missed beat made it late.
        both_sides = np.log(np.exp(log_rr[:-1]) + np.exp(log_rr[1:]))
        splits_an_interval = both_sides - running_median(log_rr, _MEDIAN_RR_BEATS)[1:] < _ONE_INTERVAL
        in_noise = _in_rhythm(example, centres, NOISE)
        classes[in_sinus | (in_noise & (dominant | (on_time & confident)))] = N
        classes[~dominant & ~on_time & ((in_sinus & (splits_an_interval | ~confident)) | in_noise)] = ARTEFACT
    return classes


def _frame_states(example: Example, observed: Observations, partners: np.ndarray, missed: np.ndarray) -> np.ndarray:
    """Return the annotated rhythms; but noise where added noise spoils the detection, and poor where it nearly does."""
    annotations = example.annotations
    centres = observed.centres
    middles = (np.arange(observed.frames.shape[1]) + 0.5) * FRAME_S * example.fs
    middles = np.minimum(middles, len(example.signal) - 1)

    def count(samples: np.ndarray) -> np.ndarray:
        reach = _JUDGED_S * example.fs
        return np.searchsorted(samples, middles + reach) - np.searchsorted(samples, middles - reach)

    # Where beats are not annotated, the detector's own confidence stands in for its errors.
    complete = in_spans(middles, example.all_beats) & ~in_spans(middles, annotations.ignored)
    false = centres[(partners == UNPAIRED) & in_spans(centres, example.all_beats)]
    error_share = (count(false) + count(missed)) / np.maximum(count(annotations.beats) + count(false), 1)
    is_short = example.seconds < 2 * _JUDGED_S
    fewest = np.maximum(1 if is_short else _MIN_CONFIDENT_BEATS, _MIN_CONFIDENT_SHARE * count(centres))
    odds = observed.profiles[0, :, COLUMN["log_odds"]]
    doubtful, hopeless = (count(centres[odds > least]) < fewest for least in (_CONFIDENT_LOG_ODDS, _LIKELY_LOG_ODDS))
    fails = np.where(complete, error_share >= _MAX_ERROR_SHARE, hopeless)

    states = annotated_states(example.annotations.rhythms, middles)
    is_ventricular = _in_rhythm(example, middles, VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION)
    has_degenerated = _in_rhythm(example, middles, VENTRICULAR_RUN) & _is_disorganised(observed.frames[0])
    states[has_degenerated] = STATES.index(VENTRICULAR_FIBRILLATION)
    rates = _rates_bpm(centres, middles, example.fs)
    states[_in_rhythm(example, middles, PROBABLY_SINUS) & (rates > _MAX_PROBABLY_SINUS_BPM)] = UNKNOWN
    states[_is_doubtful_sinus(example, centres, middles)] = UNKNOWN
    # A slow supraventricular tachycardia is told from a sinus one only by how it starts or stops.
    edge_in_sight = maximum_filter1d(states == STATES.index(SINUS), 2 * _IN_SIGHT_FRAMES + 1)
    states[(states == STATES.index(SUPRAVENTRICULAR_RUN)) & (rates < _MIN_SVT_BPM) & ~edge_in_sight] = UNKNOWN
    has_few_beats = is_short | _in_rhythm(example, middles, AV_BLOCK, ASYSTOLE)
    states[~complete & doubtful & ~is_ventricular & ~has_few_beats] = UNKNOWN
    states[_in_rhythm(example, middles, NOT_VENTRICULAR) & doubtful] = STATES.index(POOR)
    states[_in_rhythm(example, middles, NOT_VENTRICULAR) & fails] = STATES.index(NOISE)

    snr_db = _added_snr_db(example, middles)
    states[snr_db < np.where(is_ventricular, _VENTRICULAR_DB, _READABLE_DB)] = UNKNOWN
    states[(snr_db < _POOR_DB) & ~is_ventricular] = STATES.index(POOR)
    states[(snr_db < _READABLE_DB) & fails & ~is_ventricular] = STATES.index(NOISE)

    # A strip that was called noisy is so as a whole. Elsewhere an annotation of noise may still hold clear beats.
    in_noise = _in_rhythm(example, middles, NOISE)
    states[in_noise & (doubtful | (example.without_ectopy and not is_short))] = STATES.index(POOR)
    without_ecg = complete & (in_noise | (not annotations.rhythms and not len(annotations.beats)))
    states[without_ecg | (in_noise & hopeless)] = STATES.index(NOISE)
    return states


def _is_disorganised(frames: np.ndarray) -> np.ndarray:
    """Return where there is neither a steady period nor clear beats.

    Some annotators go on calling a ventricular tachycardia so after it has degenerated, and others call that
    fibrillation. From both, a model would learn to tell the records apart, and not the rhythms.
    """
    periodicity, beats = (running_median(of(frames), 1) for of in (periodicity_of, confident_beats_of))
    return (periodicity < _MIN_VT_PERIODICITY) & (beats < _MIN_VT_BEATS)


def _rates_bpm(beats: np.ndarray, samples: np.ndarray, fs: float) -> np.ndarray:
    """Return the median rate of the beats around each sample."""
    if len(beats) < 2:
        return np.zeros(len(samples))
    return 60 * fs / np.interp(samples, beats[1:], running_median(np.diff(beats).clip(1), _MEDIAN_RR_BEATS))


def _added_snr_db(example: Example, middles: np.ndarray) -> np.ndarray:
    """Return the ratio of the beats to the added noise, within the ECG's band, in the frame around each middle."""
    if example.noise is None:
        return np.full(len(middles), np.inf)
    energy = np.append(0, np.cumsum(np.square(remove_wander(resample(example.noise, FS)), dtype=float)))
    edges = np.clip(middles + np.array([[-0.5], [0.5]]) * FRAME_S * example.fs, 0, len(energy) - 1).astype(np.int64)
    power = np.diff(energy[edges], axis=0)[0] / np.maximum(np.diff(edges, axis=0)[0], 1)
    return 10 * np.log10(SINE_RMS**2 / (power + 1e-12))


def _real_p_waves(example: Example, peaks: np.ndarray, owners: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return 1 for a P wave that is annotated, spliced in, or leads to a normal sinus beat; 0 for a false one."""
    real = np.full(len(peaks), UNKNOWN, np.int8)
    if not len(example.annotations.waves["QRS"]):
        real[(np.append(classes, UNKNOWN)[owners] == N) & _in_rhythm(example, peaks, SINUS)] = 1
    if example.laid_p_waves is not None:
        is_laid = in_spans(peaks, example.laid_p_waves)
        real[is_laid & ((owners < 0) | _in_rhythm(example, peaks, AV_BLOCK))] = 1
        real[~is_laid] = 0
    elif example.without_ectopy:  # a plain strip has no blocked P wave, but for one that its end cuts off
        real[(owners < 0) & _in_rhythm(example, peaks, SINUS) & (peaks < len(example.signal) - example.fs)] = 0
    real[in_spans(peaks, example.all_waves) | _in_rhythm(example, peaks, *AF_RHYTHMS)] = 0
    real[nearest(peaks, example.annotations.waves["P"][:, PEAK])[1] < _SAME_P_S * example.fs] = 1
    return real if len(classes) else real[:0]
