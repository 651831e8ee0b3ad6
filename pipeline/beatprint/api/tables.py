"""From fiducial points to the result tables."""

from collections.abc import Sequence

import numpy as np

from beatprint.api.labels import Labels
from beatprint.beats.intervals import beat_intervals
from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.fiducials import Fiducials, assign_waves_to_beats
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.core.tables import build_table, span_table
from beatprint.waves.amplitudes import MEASURES, measure_waves


def tabulate(
    recording: Recording,
    fiducials: Fiducials,
    classes: np.ndarray,
    *,
    confidence: np.ndarray,
    families: np.ndarray,
    rhythms: Sequence[Span],
    unusable: Sequence[Span],
) -> Labels:
    """Build the tables from measured waves, and from a class, a confidence and a family for each QRS among them."""
    fs = recording.fs
    beat_of_wave = assign_waves_to_beats(fiducials, fs, unusable)
    onset, peak, offset = fiducials.points.T
    samples = fiducials.qrs_peaks
    beats = {"sample": samples, "time_s": samples / fs, "label": classes, "confidence": confidence, "family": families}
    waves = {
        "wave": np.array(WAVES, object)[fiducials.kinds],
        "beat": np.where(beat_of_wave < 0, np.nan, beat_of_wave),
        "onset": onset,
        "peak": peak,
        "offset": offset,
        "duration_ms": (offset - onset) * 1000 / fs,
        "lead": fiducials.leads,
    }
    return Labels(
        beats=build_table("beats", beats | beat_intervals(fiducials, beat_of_wave, fs, unusable)),
        waves=build_table("waves", waves | dict(zip(MEASURES, fiducials.measures.T, strict=True))),
        rhythms=span_table("rhythms", rhythms),
        unusable=span_table("unusable", unusable),
        recording=recording,
    )


def labels_from_annotations(recording: Recording, annotations: Annotations) -> Labels:
    """Tabulate reference annotations. Unless each beat has its QRS wave, the QRS boundaries are left missing."""
    waves = dict(annotations.waves)
    count = len(annotations.beats)
    if len(waves["QRS"]) != count:
        waves["QRS"] = np.column_stack([np.full(count, np.nan), annotations.beats, np.full(count, np.nan)])
    fiducials = measure_waves(Fiducials.from_waves(waves), recording.signal[:], recording.fs)
    return tabulate(
        recording,
        fiducials,
        annotations.classes,
        confidence=np.ones(count),
        families=np.full(count, np.nan),
        rhythms=annotations.rhythms,
        unusable=(),
    )
