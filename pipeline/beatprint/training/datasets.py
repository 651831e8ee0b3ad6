"""Read the training records into marked leads at one rate."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from beatprint.core.annotations import Annotations
from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording
from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, PACED, SINUS
from beatprint.core.spans import Span, in_spans, span_rows
from beatprint.evaluation.noise_stress import noise_rms, read_noise
from beatprint.evaluation.references import read_own_annotations
from beatprint.io.annotations import read_beats, read_waves
from beatprint.io.datasets import record_paths
from beatprint.io.reading import read
from beatprint.preprocessing.bad_segments import interpolate_gaps
from beatprint.training.augment.examples import Example, beat_height, no_spans
from beatprint.training.augment.perturb import Noises
from beatprint.transforms.conditioning import FS
from beatprint.waves.alignment import nearest

_P_REACH_S = 0.32  # where single beats are marked, a P wave this close before a marked QRS would have been marked
_LONGEST_RR_S = 1.7


@dataclass(frozen=True)
class Source:
    """A training record: its id, its path without a suffix, and its fold in cross-validation."""

    id: str
    path: Path
    fold: int

    @property
    def database(self) -> str:
        """Where the record is from, which says how it is marked."""
        return self.id.partition("/")[0]

    def beside(self, extension: str) -> Path:
        """One of the record's files."""
        return self.path.with_name(f"{self.path.name}.{extension}")


def read_leads(source: Source) -> list[Example]:
    """Each lead of a record at `FS`, with its marks. Of a twelve-lead record, lead II comes first."""
    recording = read(source.beside("hea"))
    signal, scale = np.asarray(recording.signal), FS / recording.fs
    ratio = Fraction(scale).limit_denominator(2000)
    marked = _ludb(source, recording) if source.database == "ludb" else _shared_marks(source, recording)
    leads = []
    for column, example in marked.items():
        if np.isfinite(signal[:, column]).any() and np.nanmax(signal[:, column]) > np.nanmin(signal[:, column]):
            whole = interpolate_gaps(signal[:, column], []).samples
            lead = resample_poly(whole, ratio.numerator, ratio.denominator, padtype="line")
            leads.append(_rescaled(example, (lead / beat_height(lead, FS)).astype(np.float32), scale))
    if not leads:
        raise BeatprintError(f"{source.path}: no lead has both a signal and marks; leave this record out")
    return leads


@lru_cache(maxsize=1)
def read_noises(data: Path | None) -> Noises:
    """The part of each noise record that is kept for training; none without a data folder."""
    noises = {}
    for path in record_paths(data, "nstdb-noise") if data else []:
        record = read_noise(path)
        signal = resample_poly(record.training, FS, record.fs, padtype="line")
        noises[path.name] = np.asfortranarray(signal / noise_rms(signal, FS), np.float32)
    return noises


def _rescaled(example: Example, signal: np.ndarray, scale: float) -> Example:
    def scaled(spans: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(Span(round(start * scale), round(stop * scale), name) for start, stop, name in spans)

    marks = example.marks
    beats = np.minimum(np.rint(marks.beats * scale).astype(np.int64), len(signal) - 1)
    waves = {wave: rows * scale for wave, rows in marks.waves.items()}
    marks = Annotations(beats, marks.classes, waves, scaled(marks.rhythms), scaled(marks.ignored))
    return Example(signal, FS, marks, example.all_beats * scale, example.all_waves * scale)


def _ludb(source: Source, recording: Recording) -> dict[int, Example]:
    """LUDB marks each lead from its first marked QRS to its last, and gives rhythm and pacing only in the header."""
    notes, fs, examples = source.beside("hea").read_text("latin-1").lower(), recording.fs, {}
    kinds = {"ventricular pacing": PACED, "atrial fibrillation": ATRIAL_FIBRILLATION, "flutter": ATRIAL_FLUTTER}
    rhythm = next((name for words, name in kinds.items() if words in notes), SINUS)
    label = "" if "extrasystole" in notes else "Q" if rhythm == PACED else "N"
    leads = [read_waves(source.path, name.lower()) for name in recording.leads]
    fullest = max((waves["QRS"][:, 1] for waves in leads), key=len)
    for column in sorted(range(len(leads)), key=lambda column: recording.leads[column].lower() != "ii"):
        waves, beats = leads[column], leads[column]["QRS"][:, 1].astype(np.int64)
        if (
            len(beats) < 3
            or nearest(fullest[in_spans(fullest, beats[None, [0, -1]])], beats)[1].max(initial=0) > 0.2 * fs
        ):
            continue  # a QRS was left unmarked
        whole = np.array([[beats[0] - 0.15 * fs, beats[-1] + 0.15 * fs]])
        marks = Annotations(beats, np.full(len(beats), label, "U1"), waves, (Span(0, len(recording.signal), rhythm),))
        all_waves = no_spans() if "iii degree av" in notes else beats[None, [0, -1]].astype(float)
        examples[column] = Example(np.empty(0), fs, marks, whole, all_waves)
    return examples


def _shared_marks(source: Source, recording: Recording) -> dict[int, Example]:
    """Marks that hold for every lead: beats in .atr, and waves in .wave or, for a few beats only, in .q1c."""
    samples, fs = len(recording.signal), recording.fs
    marks = Annotations()
    if source.database != "qtdb":
        marks = read_own_annotations(source.path, recording)
    elif source.beside("atr").is_file():
        marks = read_beats(source.path, samples)
    all_beats, all_waves = _from_first_to_last(marks.beats, 0.15 * fs), _without_p(marks, fs)
    if source.database == "qtdb":
        marks = replace(marks, waves=read_waves(source.path, "q1c"))
        all_waves = _around_marked_beats(marks.waves, fs)
    elif len(marks.waves["QRS"]):
        all_waves = _from_first_to_last(marks.waves["QRS"][:, 1], 0)
    if not len(marks.beats):
        beats = marks.waves["QRS"][:, 1].astype(np.int64)
        marks, all_beats = replace(marks, beats=beats, classes=np.full(len(beats), "", "U1")), all_waves
    example = Example(np.empty(0), fs, marks, all_beats, all_waves)
    return dict.fromkeys(range(len(recording.leads)), example) if len(marks.beats) else {}


def _from_first_to_last(samples: np.ndarray, margin: float) -> np.ndarray:
    return np.array([[samples[0] - margin, samples[-1] + margin]], float) if len(samples) else no_spans()


def _without_p(marks: Annotations, fs: float) -> np.ndarray:
    """In fibrillation no P wave comes before a beat, and after a long interval no T wave lies there either."""
    late = marks.beats[np.diff(marks.beats, prepend=marks.beats[:1]) > 0.8 * fs]
    late = late[in_spans(late, span_rows(marks.rhythms, ATRIAL_FIBRILLATION))]
    return np.column_stack([late - 0.3 * fs, late])


def _around_marked_beats(waves: dict[str, np.ndarray], fs: float) -> np.ndarray:
    """From each marked beat's P wave to its T wave's end, and on to the next beat if that is marked too."""
    beats, ends = waves["QRS"][:, 1], np.append(np.sort(waves["T"][:, 2]), np.inf)
    ends, steps = ends[np.searchsorted(ends, beats)], np.diff(beats, append=np.inf)
    stops = np.where(steps < min(1.3 * np.median(steps), _LONGEST_RR_S * fs), beats + steps, ends)
    starts = beats - np.minimum(_P_REACH_S * fs, 0.4 * np.median(steps))
    return np.column_stack([starts, stops])[ends - beats < np.minimum(steps, 0.8 * fs)]
