"""The records to be scored, and their reference marks."""

import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.evaluation.settings import OWN, Classes, Trial
from beatprint.io.annotations import CLASS_MAPPINGS, read_beats, read_tick_rate, read_waves
from beatprint.io.datasets import SETS, database_of, record_ids
from beatprint.io.reading import find_recordings
from beatprint.metrics.compare import Reference
from beatprint.metrics.wave_scores import PEAK, lead_consensus
from beatprint.runtime.progress import print_status

BEAT_MARKS = "atr"
WAVE_MARKS = "wave"
SPARSE_WAVE_MARKS = "q1c"
LUDB_USUAL_LEAD = "ii"
LUDB_COMPLETE_BLOCK = "III degree AV"  # in such records LUDB leaves the P waves unmarked
NAMED_IN_A_MESSAGE = 3


@dataclass(frozen=True)
class AnnotatedRecord:
    """A record: its id, such as ``mitdb/100``, and its path without a suffix."""

    id: str
    path: Path


def set_subjects(data: Path, set_name: str) -> list[AnnotatedRecord]:
    """The records of a named set."""
    return [AnnotatedRecord(record, data / record) for record in record_ids(set_name)]


def own_subjects(paths: Iterable[str | Path]) -> list[AnnotatedRecord]:
    """The annotated WFDB records that the paths name or hold, each once."""
    records = {record.resolve(): record for path in paths for record in _annotated(Path(path))}
    seen: Counter[str] = Counter()
    subjects = []
    for record in records.values():
        seen[record.name] += 1
        repeat = f" ({seen[record.name]})" if seen[record.name] > 1 else ""
        subjects.append(AnnotatedRecord(f"{OWN}/{record.name}{repeat}", record))
    return subjects


def trained_on(subjects: Iterable[AnnotatedRecord], training_records: Collection[str]) -> list[str]:
    """The ids of the records that the model has seen, under whichever path or as an excerpt."""
    seen = {_source(record) for record in training_records}
    return [subject.id for subject in subjects if seen.intersection(map(_source, _aliases(subject)))]


def refuse_training_records(seen: Sequence[str]) -> None:
    """Raise if there are any."""
    if seen:
        more = f" and {len(seen) - NAMED_IN_A_MESSAGE} more" if len(seen) > NAMED_IN_A_MESSAGE else ""
        raise BeatprintError(
            f"the model was trained on {', '.join(seen[:NAMED_IN_A_MESSAGE])}{more}, so its scores there would flatter "
            "it; choose other records, or add allow_training_records=true"
        )


def left_out(words: Iterable[str], subjects: Iterable[AnnotatedRecord]) -> set[str]:
    """The ids that `leave_out` means. A record goes by its id or by its bare name."""
    known = {record for name in SETS for record in record_ids(name)} | {subject.id for subject in subjects}
    chosen = set()
    for word in words:
        meant = {record for record in known if word in (record, record.rpartition("/")[2])}
        if not meant:
            raise UsageError(f"leave_out names {word!r}, which is no record; write it as 232, mitdb/232 or own/NAME")
        chosen |= meant
    return chosen


def cases(subject: AnnotatedRecord, recording: Recording, trial: Trial) -> list[tuple[tuple[int, ...], Reference]]:
    """Each choice of the recording's columns that the trial labels, with the marks that it is scored against."""
    columns = tuple(range(len(recording.leads)))
    is_ludb = database_of(trial.set) == "ludb"
    usual = recording.leads.index(LUDB_USUAL_LEAD) if is_ludb else 0
    alone = columns if trial.leads == "each" else (usual,)
    choices = [columns] if trial.leads == "together" else [(column,) for column in alone]
    if is_ludb:
        without_p = LUDB_COMPLETE_BLOCK in _beside(subject.path, "hea").read_text("latin-1")
        return [(chosen, Reference(_ludb_marks(subject, recording, chosen), without_p=without_p)) for chosen in choices]
    reference = _reference(subject.path, recording, trial)
    return [(chosen, reference) for chosen in choices]


def own_marks(record: Path, recording: Recording, classes: Classes = "aami") -> Annotations:
    """The beats, rhythms and waves that a user's record has marked, in the samples of the `recording` read from it."""
    marks = Annotations()
    samples = len(recording.signal)
    if _beside(record, BEAT_MARKS).is_file():
        marks = read_beats(record, sys.maxsize, BEAT_MARKS, CLASS_MAPPINGS[classes])  # `_stretched` sets the end
        marks = _stretched(marks, _samples_per_tick(record, BEAT_MARKS, recording.fs), samples)
    if _beside(record, WAVE_MARKS).is_file():
        waves = read_waves(record, WAVE_MARKS)
        factor = _samples_per_tick(record, WAVE_MARKS, recording.fs)
        marks = replace(marks, waves={wave: np.floor(rows * factor) for wave, rows in waves.items()})
    if not len(marks.beats) and not len(marks.waves["QRS"]) and not marks.rhythms:
        raise BeatprintError(f"{record}: its annotations mark no beat, wave or rhythm; leave this record out")
    if max(marks.beats.max(initial=0), marks.waves["QRS"][:, PEAK].max(initial=0)) >= samples:
        raise BeatprintError(f"{record}: has beats marked after the signal's end; are the marks another record's?")
    return marks


def _reference(record: Path, recording: Recording, trial: Trial) -> Reference:
    if trial.set == OWN:
        return Reference(own_marks(record, recording, trial.classes))
    if database_of(trial.set) == "qtdb" and not trial.set.endswith("-beats"):
        return Reference(Annotations(waves=read_waves(record, SPARSE_WAVE_MARKS)), sparse=True)
    return Reference(read_beats(record, len(recording.signal), BEAT_MARKS, CLASS_MAPPINGS[trial.classes]))


def _samples_per_tick(record: Path, extension: str, fs: float) -> float:
    """Marks count the frames of a multi-rate record, or ticks at a rate that their own file states."""
    return fs / (read_tick_rate(record, extension) or fs)


def _stretched(marks: Annotations, factor: float, samples: int) -> Annotations:
    def spans(given: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(Span(int(start * factor), min(int(stop * factor), samples), name) for start, stop, name in given)

    beats = (marks.beats * factor).astype(np.int64)
    return replace(
        marks,
        beats=beats,
        rhythms=spans(marks.rhythms),
        ignored=spans(marks.ignored),
        rhythm_notes=spans(marks.rhythm_notes),
        quality={lead: spans(graded) for lead, graded in marks.quality.items()},
        unusable=spans(marks.unusable),
    )


def _ludb_marks(subject: AnnotatedRecord, recording: Recording, columns: tuple[int, ...]) -> Annotations:
    leads = [read_waves(subject.path, recording.leads[column]) for column in columns]
    return Annotations(waves=leads[0] if len(leads) == 1 else lead_consensus(leads, recording.fs))


def _annotated(path: Path) -> list[Path]:
    records = [_without_suffix(file) for file in (find_recordings(path) if path.is_dir() else [path])]
    if not path.is_dir() and not _beside(records[0], "hea").is_file():
        raise BeatprintError(f"{path}: no such WFDB record; give its .hea file, or a folder of records")
    marked = [record for record in records if any(_beside(record, kind).is_file() for kind in (BEAT_MARKS, WAVE_MARKS))]
    if not marked:
        raise BeatprintError(
            f"{path}: no reference marks; put beats in NAME.{BEAT_MARKS} or waves in NAME.{WAVE_MARKS} beside NAME.hea"
        )
    if len(marked) < len(records):
        print_status(
            f"{path}: skipping {len(records) - len(marked)} of {len(records)} recordings, which have no reference marks"
        )
    return marked


def _without_suffix(path: Path) -> Path:
    return path.with_suffix("") if path.suffix[1:].lower() in ("hea", "dat", BEAT_MARKS, WAVE_MARKS) else path


def _beside(record: Path, extension: str) -> Path:
    return record.with_name(f"{record.name}.{extension}")


def _aliases(subject: AnnotatedRecord) -> list[str]:
    """The ids under which a model may have met this record: as part of a database, or as a user's own."""
    parts = subject.path.resolve().parts
    return [subject.id, f"{OWN}/{subject.path.name}", "/".join(parts[-2:]), "/".join(parts[-3:])]


def _source(record: str) -> str:
    """The QT Database's sel100 is an excerpt of MIT-BIH's 100, and the Noise Stress Test's 118e06 is 118 with noise."""
    return re.sub(r"^nstdb/(\d+)e.*", r"mitdb/\1", record.replace("qtdb/sel", "mitdb/"))
