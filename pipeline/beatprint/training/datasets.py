"""Read the training records into annotated leads at one rate."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

from beatprint.core.annotations import Annotations
from beatprint.core.errors import BeatprintError
from beatprint.core.fiducials import OFFSET, PEAK
from beatprint.core.recording import Recording
from beatprint.core.rhythms import (
    ASYSTOLE,
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    AV_BLOCK,
    PACED,
    SINUS,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import Span, find_runs, in_spans, merge_spans, overlay, span_rows
from beatprint.datasets.sets import CHAPMAN, CINC2015, CINC2017, CUDB, PTBXL, record_paths
from beatprint.datasets.strip_labels import ALARM_S, NOT_ECG, read_alarm
from beatprint.evaluation.noise_stress import noise_rms, read_noise
from beatprint.evaluation.references import read_own_annotations
from beatprint.io.annotations import read_beats, read_waves
from beatprint.io.reading import read
from beatprint.observe.preprocessing.bad_segments import interpolate_gaps
from beatprint.observe.waves.alignment import nearest
from beatprint.training.agreed_waves import with_marks
from beatprint.training.augment.examples import Example, beat_height, no_spans
from beatprint.training.augment.noise import Noises
from beatprint.training.records import TrainingRecord
from beatprint.training.rhythm_labels import (
    NOT_VENTRICULAR,
    SINUS_NOTES,
    hospital_example,
    rhythms_from_beats,
    strip_example,
    with_tachycardia_beats,
)
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import running_median

_MAX_RATE_DENOMINATOR = 2000
_BEAT_MARGIN_S = 0.15  # beyond the first and the last annotated beat

# In this database "normal" is any rhythm between the ventricular ones, and "paced" may hold mostly conducted beats.
_LOOSELY_NAMED = "vfdb"

_LUDB_RHYTHMS = {"ventricular pacing": PACED, "atrial fibrillation": ATRIAL_FIBRILLATION, "flutter": ATRIAL_FLUTTER}
_ALARM_RHYTHMS = {
    "Asystole": ASYSTOLE,
    "Ventricular_Tachycardia": VENTRICULAR_RUN,
    "Ventricular_Flutter_Fib": VENTRICULAR_RUN,
}
_ALARM_CAUSE_S = 16
_OTHER_SIGNAL_S = 90
_ARREST_BEATS = 3  # a half-window
_FASTEST_CONDUCTED_S = 0.45
_LUDB_FEWEST_BEATS = 3
_SAME_BEAT_S = 0.2  # in two leads

# In fibrillation, the segment before a beat is free of waves after an interval this long.
_LONG_RR_S = 0.8
_WAVE_FREE_S = 0.3

# Where only some beats are annotated.
_P_RANGE_S = 0.32  # a P wave this close before an annotated QRS would have been annotated
_P_RANGE_SHARE = 0.4  # of the median RR interval, if that is less
_LONGEST_RR_S = 1.7  # annotated beats further apart have others between them
_LONGEST_RR_RATIO = 1.3  # to the median
_LONGEST_QT_S = 0.8


def read_leads(record: TrainingRecord) -> list[Example]:
    """Return each lead of a record at `FS`, with its annotations. Of a twelve-lead record, lead II comes first."""
    channels = read_alarm(record.path).ecg_channels if record.database == CINC2015 else None
    recording = read(record.beside("hea"), lead=channels)
    signal = np.asarray(recording.signal)[: round(ALARM_S * recording.fs) if channels else None]
    scale = FS / recording.fs
    ratio = Fraction(scale).limit_denominator(_MAX_RATE_DENOMINATOR)
    annotate = _ANNOTATORS.get(record.database, _shared_annotations)
    leads = []
    for column, example in annotate(record, recording).items():
        raw = signal[:, column]
        if np.isfinite(raw).any() and np.nanmax(raw) > np.nanmin(raw):
            filled = interpolate_gaps(raw, []).samples
            lead = resample_poly(filled, ratio.numerator, ratio.denominator, padtype="line")
            moved = example.moved(lead / beat_height(lead, FS), lambda samples: samples * scale)
            leads.append(replace(moved, fs=FS))
    if not leads:
        raise BeatprintError(f"{record.path}: no lead has both a signal and marks; leave this record out")
    if record.marks:
        return [with_marks(lead, record.marks) for lead in leads]
    return [lead if len(lead.annotations.beats) else with_tachycardia_beats(lead) for lead in leads]


@lru_cache(maxsize=1)
def read_noises(data: Path | None, alarms: tuple[Path, ...]) -> Noises:
    """Return the part of each noise record that is kept for training, and the alarm records' signals without an ECG."""
    noises = {}
    for path in record_paths(data, "nstdb-noise") if data else []:
        record = read_noise(path)
        signal = resample_poly(record.training, FS, record.fs, padtype="line")
        noises[path.name] = np.asfortranarray(signal / noise_rms(signal, FS), np.float32)
    others: dict[str, list[np.ndarray]] = {}
    for path in alarms:
        record = wfdb.rdrecord(str(path), sampfrom=(ALARM_S - _OTHER_SIGNAL_S) * FS, sampto=ALARM_S * FS)
        for name, samples in zip(record.sig_name, record.p_signal.T, strict=True):
            if name in NOT_ECG and np.isfinite(samples).all() and samples.std():
                others.setdefault(name, []).append((samples - samples.mean()) / samples.std())
    return noises | {name: np.array(columns, np.float32).T for name, columns in others.items()}


def _lead_ii_first(recording: Recording) -> list[int]:
    return sorted(range(len(recording.leads)), key=lambda column: recording.leads[column].lower() != "ii")


def _strip_annotations(record: TrainingRecord, recording: Recording) -> dict[int, Example]:
    return dict.fromkeys(_lead_ii_first(recording), strip_example(record.path, len(recording.signal), recording.fs))


def _hospital_annotations(record: TrainingRecord, recording: Recording) -> dict[int, Example]:
    return dict.fromkeys(_lead_ii_first(recording), hospital_example(record.path, len(recording.signal), recording.fs))


def _alarm_annotations(record: TrainingRecord, recording: Recording) -> dict[int, Example]:
    """Unless a stopped heart or a ventricular rhythm raised the alarm, there was none in the minutes before it."""
    alarm = read_alarm(record.path)
    fs = recording.fs
    stop = round(ALARM_S * fs)
    example = Example(np.empty(0), fs, Annotations())
    if alarm.is_true and alarm.kind in _ALARM_RHYTHMS:
        rhythm = Span(stop - round(_ALARM_CAUSE_S * fs), stop, _ALARM_RHYTHMS[alarm.kind])
        example = replace(example, annotations=Annotations(rhythms=(rhythm,)))
    elif not alarm.is_true:
        annotations = Annotations(rhythms=(Span(0, stop, NOT_VENTRICULAR),))
        example = replace(example, annotations=annotations, beating=np.array([[0.0, stop]]))
    return dict.fromkeys(range(len(recording.leads)), example)


def _arrest_annotations(record: TrainingRecord, recording: Recording) -> dict[int, Example]:
    """The Creighton database marks beats and fibrillation. Where its beats are fast, they may be ventricular."""
    marked = read_beats(record.path, len(recording.signal))
    beats = marked.beats
    is_slow = running_median(np.diff(beats), _ARREST_BEATS) > _FASTEST_CONDUCTED_S * recording.fs
    slow = [Span(int(start), int(stop), NOT_VENTRICULAR) for start, stop in beats[find_runs(is_slow)]]
    fibrillation = [span._replace(name=VENTRICULAR_FIBRILLATION) for span in marked.ignored]
    rhythms = tuple(overlay(slow, fibrillation))
    annotations = Annotations(beats, np.full(len(beats), "", "U1"), rhythms=rhythms, ignored=marked.ignored)
    all_beats = np.column_stack([beats[:-1], beats[1:]])[np.diff(beats) < _LONGEST_RR_S * recording.fs]
    return {0: Example(np.empty(0), recording.fs, annotations, merge_spans(all_beats).astype(float))}


def _ludb_annotations(record: TrainingRecord, recording: Recording) -> dict[int, Example]:
    """LUDB annotates each lead from its first annotated QRS to its last, and gives the rhythm only in the header."""
    fs = recording.fs
    header = record.beside("hea").read_text("latin-1").lower()
    rhythm = next((name for words, name in _LUDB_RHYTHMS.items() if words in header), SINUS)
    if rhythm == SINUS and "iii degree av" in header:
        rhythm = AV_BLOCK
    rhythms = (Span(0, len(recording.signal), rhythm),)
    label = "Q" if rhythm == PACED else "N"
    if "extrasystole" in header:  # it does not say which beats
        label = ""

    by_lead = [read_waves(record.path, name.lower()) for name in recording.leads]
    most_beats = max((waves["QRS"][:, PEAK] for waves in by_lead), key=len)
    examples = {}
    for column in _lead_ii_first(recording):
        waves = by_lead[column]
        beats = waves["QRS"][:, PEAK].astype(np.int64)
        if len(beats) < _LUDB_FEWEST_BEATS or _skips_a_beat(beats, most_beats, fs):
            continue
        annotations = Annotations(beats, np.full(len(beats), label, "U1"), waves, rhythms)
        # In complete AV block the P waves keep no time with the beats, so what lies between them is not trusted.
        all_waves = no_spans() if "iii degree av" in header else _from_first_to_last(beats, 0)
        all_beats = _from_first_to_last(beats, _BEAT_MARGIN_S * fs)
        examples[column] = Example(np.empty(0), fs, annotations, all_beats, all_waves)
    return examples


def _skips_a_beat(beats: np.ndarray, other_lead: np.ndarray, fs: float) -> bool:
    """Return whether another lead has a beat, between the first and the last of these, that these lack."""
    _, distance = nearest(other_lead[in_spans(other_lead, _from_first_to_last(beats, 0))], beats)
    return bool(distance.max(initial=0) > _SAME_BEAT_S * fs)


def _shared_annotations(record: TrainingRecord, recording: Recording) -> dict[int, Example]:
    """These hold for every lead: beats in .atr, and waves in .wave or, for a few beats only, in .q1c."""
    fs = recording.fs
    annotations = Annotations()
    if record.database != "qtdb":
        annotations = read_own_annotations(record.path, recording)
    elif record.beside("atr").is_file():
        annotations = read_beats(record.path, len(recording.signal))
    assumes_sinus = not annotations.rhythms or record.database == _LOOSELY_NAMED
    annotations = replace(annotations, rhythms=_rhythms_to_learn(record, annotations, fs))
    all_beats = _from_first_to_last(annotations.beats, _BEAT_MARGIN_S * fs)

    if record.database == "qtdb":
        annotations = replace(annotations, waves=read_waves(record.path, "q1c"))
        all_waves = _around_annotated_beats(annotations.waves, fs)
    elif len(annotations.waves["QRS"]):
        all_waves = _from_first_to_last(annotations.waves["QRS"][:, PEAK], 0)
    else:
        all_waves = _wave_free_in_fibrillation(annotations, fs)

    if not len(annotations.beats):
        beats = annotations.waves["QRS"][:, PEAK].astype(np.int64)
        annotations = replace(annotations, beats=beats, classes=np.full(len(beats), "", "U1"))
        all_beats = all_waves
    example = Example(np.empty(0), fs, annotations, all_beats, all_waves, assumes_sinus=assumes_sinus)
    return dict.fromkeys(range(len(recording.leads)), example) if len(annotations.beats) or annotations.rhythms else {}


def _rhythms_to_learn(record: TrainingRecord, annotations: Annotations, fs: float) -> tuple[Span, ...]:
    """Return the annotated rhythms; or, without any, those that follow from the beats."""
    if not annotations.rhythms:
        return rhythms_from_beats(annotations.beats, annotations.classes, fs)
    sinus = {span.start for span in annotations.rhythm_notes if span.name in SINUS_NOTES}
    rhythms = (span for span in annotations.rhythms if span.name != PACED or record.database != _LOOSELY_NAMED)
    return tuple(span._replace(name=SINUS) if span.start in sinus else span for span in rhythms)


def _from_first_to_last(samples: np.ndarray, margin: float) -> np.ndarray:
    return np.array([[samples[0] - margin, samples[-1] + margin]], float) if len(samples) else no_spans()


def _wave_free_in_fibrillation(annotations: Annotations, fs: float) -> np.ndarray:
    """In fibrillation no P wave comes before a beat, and after a long interval no T wave lies there either."""
    beats = annotations.beats
    late = beats[np.diff(beats, prepend=beats[:1]) > _LONG_RR_S * fs]
    late = late[in_spans(late, span_rows(annotations.rhythms, ATRIAL_FIBRILLATION))]
    return np.column_stack([late - _WAVE_FREE_S * fs, late])


def _around_annotated_beats(waves: dict[str, np.ndarray], fs: float) -> np.ndarray:
    """Return spans from each annotated beat's P wave to its T wave's end, or to the next beat if that is annotated."""
    beats = waves["QRS"][:, PEAK]
    t_offsets = np.append(np.sort(waves["T"][:, OFFSET]), np.inf)
    t_offsets = t_offsets[np.searchsorted(t_offsets, beats)]
    intervals = np.diff(beats, append=np.inf)
    median_rr = np.median(intervals)

    next_is_annotated = intervals < min(_LONGEST_RR_RATIO * median_rr, _LONGEST_RR_S * fs)
    starts = beats - np.minimum(_P_RANGE_S * fs, _P_RANGE_SHARE * median_rr)
    stops = np.where(next_is_annotated, beats + intervals, t_offsets)
    has_t = t_offsets - beats < np.minimum(intervals, _LONGEST_QT_S * fs)
    return np.column_stack([starts, stops])[has_t]


_ANNOTATORS = {
    "ludb": _ludb_annotations,
    CINC2017: _strip_annotations,
    CHAPMAN: _strip_annotations,
    PTBXL: _hospital_annotations,
    CINC2015: _alarm_annotations,
    CUDB: _arrest_annotations,
}
