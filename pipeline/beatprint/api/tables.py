"""From marks to the result tables."""

from collections.abc import Sequence

import numpy as np

from beatprint.api.labels import Labels
from beatprint.beats.intervals import beat_intervals
from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.fiducials import QRS, Fiducials, assign_waves_to_beats
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.core.tables import build_table, span_table
from beatprint.waves.amplitudes import MEASURES, measure_waves


def tabulate(
    recording: Recording,
    marks: Fiducials,
    classes: np.ndarray,
    *,
    confidence: np.ndarray,
    families: np.ndarray,
    rhythms: Sequence[Span],
    unusable: Sequence[Span],
) -> Labels:
    """Build the tables from measured waves, and from a class, a confidence and a family for each QRS among them."""
    fs, owner = recording.fs, assign_waves_to_beats(marks, recording.fs, unusable)
    onset, peak, offset = marks.points.T
    samples = peak[marks.kinds == QRS]
    beats = {"sample": samples, "time_s": samples / fs, "label": classes, "confidence": confidence, "family": families}
    waves = {
        "wave": np.array(WAVES, object)[marks.kinds],
        "beat": np.where(owner < 0, np.nan, owner),
        "onset": onset,
        "peak": peak,
        "offset": offset,
        "duration_ms": (offset - onset) * 1000 / fs,
        "lead": marks.leads,
    }
    return Labels(
        beats=build_table("beats", beats | beat_intervals(marks, owner, fs, unusable)),
        waves=build_table("waves", waves | dict(zip(MEASURES, marks.measures.T, strict=True))),
        rhythms=span_table("rhythms", rhythms),
        unusable=span_table("unusable", unusable),
        recording=recording,
    )


def labels_from_annotations(recording: Recording, annotations: Annotations) -> Labels:
    """Tabulate reference marks. Unless each beat has its QRS wave, the QRS boundaries are left missing."""
    waves, count = dict(annotations.waves), len(annotations.beats)
    if len(waves["QRS"]) != count:
        waves["QRS"] = np.column_stack([np.full(count, np.nan), annotations.beats, np.full(count, np.nan)])
    marks = measure_waves(Fiducials.from_waves(waves), recording.signal[:], recording.fs)
    return tabulate(
        recording,
        marks,
        annotations.classes,
        confidence=np.ones(count),
        families=np.full(count, np.nan),
        rhythms=annotations.rhythms,
        unusable=(),
    )
