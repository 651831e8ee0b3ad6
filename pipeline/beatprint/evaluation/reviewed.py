"""Reviewed results as annotated records, for `train` and `evaluate`.

Each becomes a WFDB record in a temporary folder, which lasts as long as the process.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import PEAK
from beatprint.core.label_tables import UNCLASSIFIED, annotations_of, shown_classes, spans_in_table
from beatprint.core.recording import LazySignal, Signal
from beatprint.core.rhythms import NAMED_RHYTHMS
from beatprint.core.spans import in_spans, join_neighbours
from beatprint.io.corrections import CORRECTIONS_FILE
from beatprint.io.scratch import scratch_folder
from beatprint.io.writing import write_beats, write_record, write_waves
from beatprint.measures.summary import reviewed_counts
from beatprint.measures.window import Window
from beatprint.results.outputs import SUMMARY_FILE
from beatprint.review.folder import load_reviewed

_BLANKED_S = 0.5  # at most, on each side of a beat without a class


class ReviewedRecord(NamedTuple):
    """The results' folder, their WFDB copy's path without a suffix, its beats, and its `reviewed_counts`."""

    folder: Path
    path: Path
    beats: int
    counts: dict[str, float]


def find_reviewed(path: Path) -> list[Path]:
    """Return the folders of results with answers, at a path or below it."""
    if not path.is_dir():
        return []
    return sorted(file.parent for file in path.rglob(CORRECTIONS_FILE) if file.with_name(SUMMARY_FILE).is_file())


def export_reviewed(folder: Path, beat_extension: str, wave_extension: str) -> ReviewedRecord:
    """Write a result's signal, and as annotations its beats and rhythms; and its waves, if a person placed any.

    A beat without a class would count as paced. It is left out too, and a gap takes the place of its signal.
    """
    labels = load_reviewed(folder)
    recording = labels.recording
    annotations = annotations_of(labels)
    unclassified = (shown_classes(labels.beats) == UNCLASSIFIED).to_numpy()
    gaps = _beat_extents(annotations.beats, _BLANKED_S * recording.fs)[unclassified]
    annotations = replace(
        annotations,
        beats=annotations.beats[~unclassified],
        classes=annotations.classes[~unclassified],
        waves={wave: rows[~in_spans(rows[:, PEAK], gaps)] for wave, rows in annotations.waves.items()},
        rhythms=tuple(join_neighbours(annotations.rhythms, *NAMED_RHYTHMS)),
    )
    counts = reviewed_counts(Window.whole(labels))

    scratch = scratch_folder()
    record = write_record(replace(recording, signal=_WithGaps(recording.signal, gaps)), scratch)
    write_beats(record, beat_extension, annotations, recording.fs, unusable=spans_in_table(labels.unusable, "reason"))
    if counts["reviewed_waves"]:
        write_waves(record, wave_extension, annotations, recording.fs)
    # Training's cache goes by the files' times, which must change only when the results do.
    changed_ns = max(file.stat().st_mtime_ns for file in folder.iterdir() if file.is_file())
    for file in scratch.iterdir():
        os.utime(file, ns=(changed_ns, changed_ns))
    return ReviewedRecord(folder, record, len(annotations.beats), counts)


def _beat_extents(beats: np.ndarray, reach: float) -> np.ndarray:
    """Return rows of (start, stop) that reach midway to each beat's neighbours."""
    halves = np.minimum(np.diff(beats, prepend=-np.inf, append=np.inf) / 2, reach)
    return np.column_stack([beats - halves[:-1], beats + halves[1:]])


@dataclass(frozen=True, eq=False)
class _WithGaps(LazySignal):
    signal: Signal
    gaps: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.signal.shape[0], self.signal.shape[1]

    def read(self, start: int, stop: int) -> np.ndarray:
        return np.where(in_spans(np.arange(start, stop), self.gaps)[:, None], np.nan, self.signal[start:stop])
