"""The records to be scored or learnt from, and the annotations of a user's own."""

import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.fiducials import PEAK
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.datasets.sets import SETS, record_ids
from beatprint.evaluation.fingerprints import Fingerprint, split_id, take_fingerprint
from beatprint.evaluation.reviewed import ReviewedRecord, export_reviewed, find_reviewed
from beatprint.evaluation.settings import OWN, Classes
from beatprint.io.annotations import CLASS_MAPPINGS, read_beats, read_tick_rate, read_waves, within_signal
from beatprint.io.discovery import find_recordings
from beatprint.io.reading import read
from beatprint.review.folder import load_reviewed
from beatprint.runtime.progress import print_status

BEAT_EXTENSION = "atr"
WAVE_EXTENSION = "wave"


@dataclass(frozen=True)
class AnnotatedRecord:
    """A record: its id, such as ``mitdb/100``, and its path without a suffix. A reviewed result says what it holds.

    The id is what a model stores. That of a user's own record ends in a fingerprint.
    """

    id: str
    path: Path
    reviewed: ReviewedRecord | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        """The id as scores and messages give it, such as ``own/ward``."""
        return split_id(self.id)[0]

    @property
    def database(self) -> str:
        return self.id.partition("/")[0]

    def read_source(self) -> Recording:
        """Return the signal as it was recorded. The copy at a reviewed result's `path` changes with its answers."""
        return load_reviewed(self.reviewed.folder).recording if self.reviewed else read(self.path)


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
        record = AnnotatedRecord(f"{OWN}/{path.name}{repeat}", path, reviewed.get(path))
        records.append(replace(record, id=f"{record.id}{fingerprint_of(path, record.read_source())}"))
    return records


def fingerprint_of(record: Path, recording: Recording) -> Fingerprint:
    """Return the fingerprint of a recording, and of the annotation files beside its record."""
    files = [beside(record, extension) for extension in (BEAT_EXTENSION, WAVE_EXTENSION)]
    return take_fingerprint(recording, b"".join(file.read_bytes() for file in files if file.is_file()))


def left_out(words: Iterable[str], own_records: Iterable[AnnotatedRecord]) -> set[str]:
    """Return the names that `leave_out` means, which it may give with or without their database."""
    known = {record_id for name in SETS for record_id in record_ids(name)}
    known |= {record.name for record in own_records}
    chosen = set()
    for word in words:
        meant = {record_id for record_id in known if word in (record_id, record_id.rpartition("/")[2])}
        if not meant:
            raise UsageError(f"leave_out names {word!r}, which is no record; write it as 232, mitdb/232 or own/NAME")
        chosen |= meant
    return chosen


def read_own_annotations(record: Path, recording: Recording, classes: Classes = "aami") -> Annotations:
    """The beats, rhythms and waves that a user's record has marked, in the samples of the `recording` read from it."""
    annotations = Annotations()
    samples = len(recording.signal)
    if beside(record, BEAT_EXTENSION).is_file():
        # The end is left open until `_rescaled` has put the marks into samples.
        annotations = read_beats(record, sys.maxsize, BEAT_EXTENSION, CLASS_MAPPINGS[classes])
        annotations = _rescaled(annotations, _samples_per_tick(record, BEAT_EXTENSION, recording.fs), samples)
    if beside(record, WAVE_EXTENSION).is_file():
        waves = read_waves(record, WAVE_EXTENSION)
        factor = _samples_per_tick(record, WAVE_EXTENSION, recording.fs)
        waves = {wave: within_signal(np.floor(rows * factor), samples) for wave, rows in waves.items()}
        annotations = replace(annotations, waves=waves)
    if not len(annotations.beats) and not len(annotations.waves["QRS"]) and not annotations.rhythms:
        raise BeatprintError(f"{record}: its annotations mark no beat, wave or rhythm; leave this record out")
    if max(annotations.beats.max(initial=0), annotations.waves["QRS"][:, PEAK].max(initial=0)) >= samples:
        raise BeatprintError(
            f"{record}: has beats marked after the signal's end; are the annotations another record's?"
        )
    return annotations


def _samples_per_tick(record: Path, extension: str, fs: float) -> float:
    """Annotations count the frames of a multi-rate record, or ticks at a rate that their own file states."""
    return fs / (read_tick_rate(record, extension) or fs)


def _rescaled(annotations: Annotations, factor: float, samples: int) -> Annotations:
    def spans(given: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(
            Span(int(start * factor), min(int(stop * factor), samples), name) for start, stop, name, _ in given
        )

    beats = within_signal((annotations.beats * factor).astype(np.int64), samples)
    return replace(
        annotations,
        beats=beats,
        rhythms=spans(annotations.rhythms),
        ignored=spans(annotations.ignored),
        rhythm_notes=spans(annotations.rhythm_notes),
        unusable=spans(annotations.unusable),
    )


def _export(folder: Path) -> ReviewedRecord:
    record = export_reviewed(folder, BEAT_EXTENSION, WAVE_EXTENSION)
    counts = record.counts
    print_status(
        f"{folder}: a person answered {counts['reviewed_beats']:,} of its {record.beats:,} beats, "
        f"{counts['reviewed_waves']:,} of its waves and {counts['reviewed_rhythm_s']:,.0f} s of its rhythms; "
        "the rest is model-labelled"
    )
    return record


def _annotated(path: Path, *, may_be_none: bool) -> list[Path]:
    records = [_without_suffix(file) for file in (find_recordings(path) if path.is_dir() else [path])]
    if not path.is_dir() and not beside(records[0], "hea").is_file():
        raise BeatprintError(f"{path}: no such WFDB record; give its .hea file, or a folder of records")
    marked = [
        record for record in records if any(beside(record, kind).is_file() for kind in (BEAT_EXTENSION, WAVE_EXTENSION))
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


def beside(record: Path, extension: str) -> Path:
    """The path of one of a record's files."""
    return record.with_name(f"{record.name}.{extension}")
