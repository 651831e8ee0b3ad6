"""The records to be scored, and their reference annotations."""

import sys
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.fiducials import PEAK
from beatprint.core.recording import Recording
from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, OTHER_RHYTHM, SINUS, SUPRAVENTRICULAR_RUN
from beatprint.core.spans import Span
from beatprint.datasets.sets import CHAPMAN, CINC2017, SETS, database_of, record_ids, source_record
from beatprint.datasets.strip_labels import read_strip_label
from beatprint.evaluation.reviewed import ReviewedRecord, export_reviewed, find_reviewed
from beatprint.evaluation.settings import OWN, Classes, Trial
from beatprint.io.annotations import CLASS_MAPPINGS, read_beats, read_tick_rate, read_waves
from beatprint.io.discovery import find_recordings
from beatprint.metrics.compare import Reference
from beatprint.metrics.strip_scores import NOISY_STRIP
from beatprint.metrics.wave_scores import lead_consensus
from beatprint.runtime.progress import print_status

BEAT_EXTENSION = "atr"
WAVE_EXTENSION = "wave"
SPARSE_WAVE_EXTENSION = "q1c"
TWELVE_LEAD_DATABASES = ("ludb", CHAPMAN)
USUAL_OF_TWELVE_LEADS = "ii"
LUDB_COMPLETE_BLOCK = "III degree AV"  # in such records LUDB leaves the P waves unmarked
NAMED_IN_A_MESSAGE = 3
# The classes of the 2017 challenge, then SNOMED CT codes. A strip takes the first that it has, and is else "other".
STRIP_CLASS_OF_CODE = {
    "N": SINUS,
    "A": ATRIAL_FIBRILLATION,
    "~": NOISY_STRIP,
    "164890007": ATRIAL_FLUTTER,
    "164889003": ATRIAL_FIBRILLATION,
    "426761007": SUPRAVENTRICULAR_RUN,
    "426783006": SINUS,
    "426177001": SINUS,  # bradycardia
    "427084000": SINUS,  # tachycardia
    "427393009": SINUS,  # arrhythmia
}


@dataclass(frozen=True)
class AnnotatedRecord:
    """A record: its id, such as ``mitdb/100``, and its path without a suffix. A reviewed result says what it holds."""

    id: str
    path: Path
    reviewed: ReviewedRecord | None = None


def set_records(data: Path, set_name: str) -> list[AnnotatedRecord]:
    """The records of a named set."""
    return [AnnotatedRecord(record, data / record) for record in record_ids(set_name)]


def find_own_records(paths: Iterable[str | Path]) -> list[AnnotatedRecord]:
    """Return the annotated WFDB records and the reviewed results that the paths name or hold, each once."""
    distinct: dict[Path, Path] = {}
    results: dict[Path, Path] = {}
    for given in map(Path, paths):
        folders = find_reviewed(given)
        results |= {folder.resolve(): folder for folder in folders}
        distinct |= {found.resolve(): found for found in _annotated(given, may_be_none=bool(folders))}
    reviewed = {record.path: record for record in map(_export, results.values())}
    namesakes: Counter[str] = Counter()
    records = []
    for path in [*distinct.values(), *reviewed]:
        namesakes[path.name] += 1
        repeat = f" ({namesakes[path.name]})" if namesakes[path.name] > 1 else ""
        records.append(AnnotatedRecord(f"{OWN}/{path.name}{repeat}", path, reviewed.get(path)))
    return records


def trained_on(records: Iterable[AnnotatedRecord], training_records: Collection[str]) -> list[str]:
    """Return the ids of the records that the model has seen, under whichever path or as an excerpt."""
    seen = {source_record(record_id) for record_id in training_records}
    return [record.id for record in records if seen.intersection(map(source_record, _aliases(record)))]


def refuse_training_records(seen: Sequence[str]) -> None:
    """Raise if there are any."""
    if seen:
        more = f" and {len(seen) - NAMED_IN_A_MESSAGE} more" if len(seen) > NAMED_IN_A_MESSAGE else ""
        raise BeatprintError(
            f"the model was trained on {', '.join(seen[:NAMED_IN_A_MESSAGE])}{more}, so its scores there would flatter "
            "it; choose other records, or add allow_training_records=true"
        )


def left_out(words: Iterable[str], own_records: Iterable[AnnotatedRecord]) -> set[str]:
    """Return the ids that `leave_out` means. A record goes by its id or by its bare name."""
    known = {record_id for name in SETS for record_id in record_ids(name)}
    known |= {record.id for record in own_records}
    chosen = set()
    for word in words:
        meant = {record_id for record_id in known if word in (record_id, record_id.rpartition("/")[2])}
        if not meant:
            raise UsageError(f"leave_out names {word!r}, which is no record; write it as 232, mitdb/232 or own/NAME")
        chosen |= meant
    return chosen


def lead_selections(
    record: AnnotatedRecord, recording: Recording, trial: Trial
) -> list[tuple[tuple[int, ...], Reference]]:
    """Return each choice of the recording's columns that the trial labels, with what it is scored against."""
    database = database_of(trial.set)
    columns = tuple(range(len(recording.leads)))
    if trial.leads == "together":
        choices = [columns]
    elif trial.leads == "each":
        choices = [(column,) for column in columns]
    elif database in TWELVE_LEAD_DATABASES:
        choices = [([lead.lower() for lead in recording.leads].index(USUAL_OF_TWELVE_LEADS),)]
    else:
        choices = [(0,)]

    if database == "ludb":
        return [(chosen, _ludb_reference(record.path, recording, chosen)) for chosen in choices]
    reference = _reference(record.path, recording, trial)
    return [(chosen, reference) for chosen in choices]


def read_own_annotations(record: Path, recording: Recording, classes: Classes = "aami") -> Annotations:
    """The beats, rhythms and waves that a user's record has marked, in the samples of the `recording` read from it."""
    annotations = Annotations()
    samples = len(recording.signal)
    if _beside(record, BEAT_EXTENSION).is_file():
        # The end is left open until `_rescaled` has put the marks into samples.
        annotations = read_beats(record, sys.maxsize, BEAT_EXTENSION, CLASS_MAPPINGS[classes])
        annotations = _rescaled(annotations, _samples_per_tick(record, BEAT_EXTENSION, recording.fs), samples)
    if _beside(record, WAVE_EXTENSION).is_file():
        waves = read_waves(record, WAVE_EXTENSION)
        factor = _samples_per_tick(record, WAVE_EXTENSION, recording.fs)
        annotations = replace(annotations, waves={wave: np.floor(rows * factor) for wave, rows in waves.items()})
    if not len(annotations.beats) and not len(annotations.waves["QRS"]) and not annotations.rhythms:
        raise BeatprintError(f"{record}: its annotations mark no beat, wave or rhythm; leave this record out")
    if max(annotations.beats.max(initial=0), annotations.waves["QRS"][:, PEAK].max(initial=0)) >= samples:
        raise BeatprintError(
            f"{record}: has beats marked after the signal's end; are the annotations another record's?"
        )
    return annotations


def _reference(record: Path, recording: Recording, trial: Trial) -> Reference:
    database = database_of(trial.set)
    if trial.set == OWN:
        return Reference(read_own_annotations(record, recording, trial.classes))
    if database in (CINC2017, CHAPMAN):
        return Reference(Annotations(), strip_class=_strip_class(record))
    if database == "qtdb" and not trial.set.endswith("-beats"):
        return Reference(Annotations(waves=read_waves(record, SPARSE_WAVE_EXTENSION)), sparse=True)
    annotations = read_beats(record, len(recording.signal), BEAT_EXTENSION, CLASS_MAPPINGS[trial.classes])
    if database == "svdb":  # it marks no rhythms, but for one stray note
        annotations = replace(annotations, rhythms=())
    return Reference(annotations)


def _strip_class(record: Path) -> str:
    label = read_strip_label(record)
    return next((name for code, name in STRIP_CLASS_OF_CODE.items() if code in label), OTHER_RHYTHM)


def _samples_per_tick(record: Path, extension: str, fs: float) -> float:
    """Annotations count the frames of a multi-rate record, or ticks at a rate that their own file states."""
    return fs / (read_tick_rate(record, extension) or fs)


def _rescaled(annotations: Annotations, factor: float, samples: int) -> Annotations:
    def spans(given: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(
            Span(int(start * factor), min(int(stop * factor), samples), name) for start, stop, name, _ in given
        )

    beats = (annotations.beats * factor).astype(np.int64)
    return replace(
        annotations,
        beats=beats,
        rhythms=spans(annotations.rhythms),
        ignored=spans(annotations.ignored),
        rhythm_notes=spans(annotations.rhythm_notes),
        unusable=spans(annotations.unusable),
    )


def _ludb_reference(record: Path, recording: Recording, columns: tuple[int, ...]) -> Reference:
    leads = [read_waves(record, recording.leads[column]) for column in columns]
    waves = leads[0] if len(leads) == 1 else lead_consensus(leads, recording.fs)
    without_p = LUDB_COMPLETE_BLOCK in _beside(record, "hea").read_text("latin-1")
    return Reference(Annotations(waves=waves), without_p=without_p)


def _export(folder: Path) -> ReviewedRecord:
    record = export_reviewed(folder, BEAT_EXTENSION)
    print_status(
        f"{folder}: a person answered {record.reviewed_beats:,} of its {record.beats:,} beats; "
        "the others, and the rhythms, are model-labelled"
    )
    return record


def _annotated(path: Path, *, may_be_none: bool) -> list[Path]:
    records = [_without_suffix(file) for file in (find_recordings(path) if path.is_dir() else [path])]
    if not path.is_dir() and not _beside(records[0], "hea").is_file():
        raise BeatprintError(f"{path}: no such WFDB record; give its .hea file, or a folder of records")
    marked = [
        record
        for record in records
        if any(_beside(record, kind).is_file() for kind in (BEAT_EXTENSION, WAVE_EXTENSION))
    ]
    if not marked and may_be_none:
        return []
    if not marked:
        raise BeatprintError(
            f"{path}: no reference annotations; "
            f"put beats in NAME.{BEAT_EXTENSION} or waves in NAME.{WAVE_EXTENSION} beside NAME.hea, "
            "or give results that have been reviewed"
        )
    if len(marked) < len(records):
        print_status(
            f"{path}: skipping {len(records) - len(marked)} of {len(records)} recordings, which have no annotations"
        )
    return marked


def _without_suffix(path: Path) -> Path:
    return path.with_suffix("") if path.suffix[1:].lower() in ("hea", "dat", BEAT_EXTENSION, WAVE_EXTENSION) else path


def _beside(record: Path, extension: str) -> Path:
    return record.with_name(f"{record.name}.{extension}")


def _aliases(record: AnnotatedRecord) -> list[str]:
    """Return the ids under which a model may have met this record: as part of a database, or as a user's own."""
    parts = record.path.resolve().parts
    tails = ["/".join(parts[start:]) for start in range(len(parts))]
    return [record.id, f"{OWN}/{record.path.name}", *tails]
