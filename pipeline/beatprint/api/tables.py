"""From fiducial points to the result tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.api.labels import Labels
from beatprint.beats.intervals import beat_intervals
from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.fiducials import Fiducials, assign_waves_to_beats
from beatprint.core.label_tables import PROBABILITY_DECIMALS
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.core.tables import build_table, span_table
from beatprint.rhythm.episodes import Episode, find_breaks
from beatprint.rhythm.heart_rate import PAUSE_S
from beatprint.rhythm.states import POOR_QUALITY
from beatprint.waves.amplitudes import MEASURES, measure_waves


class BeatLabels(NamedTuple):
    """For each QRS: its class, that class's probability, its cluster, the signal's quality, and if a person said so."""

    classes: np.ndarray
    confidence: np.ndarray
    clusters: np.ndarray
    quality: np.ndarray
    reviewed: np.ndarray | None = None


def tabulate(
    recording: Recording, fiducials: Fiducials, beats: BeatLabels, rhythms: Sequence[Episode], unusable: Sequence[Span]
) -> Labels:
    """Build the tables from measured waves, and from the labels of each QRS among them."""
    fs = recording.fs
    breaks = find_breaks(unusable, rhythms)
    beat_of_wave = assign_waves_to_beats(fiducials, fs, breaks)
    onset, peak, offset = fiducials.points.T
    samples = fiducials.qrs_peaks
    columns = {
        "sample": samples,
        "time_s": samples / fs,
        "label": beats.classes,
        "confidence": beats.confidence.round(PROBABILITY_DECIMALS),
        "family": beats.clusters,
        "quality": beats.quality,
        "reviewed": np.zeros(len(samples), bool) if beats.reviewed is None else beats.reviewed,
        **beat_intervals(fiducials, beat_of_wave, fs, breaks),
    }
    # In poor signal a long interval more likely hides a beat than holds a pause.
    poor = beats.quality < POOR_QUALITY
    columns["rr_ms"][(columns["rr_ms"] > PAUSE_S * 1000) & (poor | np.roll(poor, 1))] = np.nan
    waves = {
        "wave": np.array(WAVES, object)[fiducials.kinds],
        "beat": np.where(beat_of_wave < 0, np.nan, beat_of_wave),
        "onset": onset,
        "peak": peak,
        "offset": offset,
        "duration_ms": (offset - onset) * 1000 / fs,
        "lead": fiducials.leads,
    }
    rounded = [episode._replace(confidence=round(episode.confidence, PROBABILITY_DECIMALS)) for episode in rhythms]
    return Labels(
        beats=build_table("beats", columns),
        waves=build_table("waves", waves | dict(zip(MEASURES, fiducials.measures.T, strict=True))),
        rhythms=span_table("rhythms", rounded),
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
    beats = BeatLabels(annotations.classes, np.ones(count), np.full(count, np.nan), np.ones(count))
    return tabulate(recording, fiducials, beats, [Episode(*span, 1.0) for span in annotations.rhythms], ())
