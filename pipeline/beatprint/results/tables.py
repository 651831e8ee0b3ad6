"""From an interpretation to the result tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES, WAVES, Annotations
from beatprint.core.fiducials import Fiducials, assign_waves_to_beats, rr_intervals
from beatprint.core.label_tables import PROBABILITY_DECIMALS
from beatprint.core.recording import Recording
from beatprint.core.spans import Span, find_breaks
from beatprint.core.tables import build_table, span_table
from beatprint.interpret.beats.classes import likeliest_classes
from beatprint.interpret.beats.clusters import cluster_beats
from beatprint.interpret.beats.morphology import common_gains
from beatprint.interpret.interpretation import Interpretation
from beatprint.interpret.rhythm.patterns import rhythms_of_beats
from beatprint.interpret.rhythm.states import POOR_QUALITY
from beatprint.measures.intervals import beat_intervals
from beatprint.observe.profiles import COLUMN, GROUP, SHAPE_LENGTH
from beatprint.observe.waves.amplitudes import MEASURES, measure_waves
from beatprint.results.embedding import Embedding, embed_beats
from beatprint.results.evidence import Evidence
from beatprint.results.result import Result
from beatprint.transforms.running import Ragged

_USABLE_QUALITY = 0.1  # of the best lead's, at a beat


class BeatLabels(NamedTuple):
    """For each QRS: its class, that class's probability, its cluster, and the signal's quality."""

    classes: np.ndarray
    confidence: np.ndarray
    clusters: np.ndarray
    quality: np.ndarray


class Likeness(NamedTuple):
    """Each beat's cluster, and what the evidence keeps of the profiles: all of them, or else the beats' embedding."""

    clusters: np.ndarray
    described: np.ndarray | Embedding


def compare_beats(found: Interpretation, fs: float) -> Likeness:
    """Return what a result needs of the profiles. A very long recording's shapes give way to their embedding."""
    clusters = _cluster_in_best_lead(found.profiles, found.readable)
    if found.profiles.shape[-1] > SHAPE_LENGTH:
        return Likeness(clusters, found.profiles)
    rr_s = rr_intervals(found.fiducials.qrs_peaks, fs, find_breaks(found.unusable, found.underlying))
    return Likeness(clusters, embed_beats(found.profiles, rr_s, found.evidence))


def tabulate(recording: Recording, found: Interpretation, likeness: Likeness | None = None) -> Result:
    """Build the tables of a recording, with the rhythms that follow from its beats laid over the others."""
    clusters, described = likeness or compare_beats(found, recording.fs)
    peaks = found.fiducials.qrs_peaks
    breaks = find_breaks(found.unusable, found.underlying)
    rhythms = rhythms_of_beats(
        found.underlying, peaks, found.probabilities, breaks, recording.fs, doubts_short=found.doubts_short
    )
    beats = BeatLabels(
        classes=np.array(CLASSES, object)[likeliest_classes(found.probabilities)],
        confidence=found.probabilities.max(axis=1),
        clusters=clusters,
        quality=found.quality.astype(float).round(PROBABILITY_DECIMALS),
    )
    result = build_tables(recording, found.fiducials, beats, rhythms, found.unusable)
    rr_ms = result.beats["rr_ms"].to_numpy(copy=True)
    evidence = Evidence(peaks.astype(np.int64), rr_ms, found.evidence, found.underlying, described, found.doubts_short)
    return replace(result, evidence=evidence)


def _cluster_in_best_lead(profiles: np.ndarray, readable: np.ndarray) -> np.ndarray:
    """Cluster the readable beats by their QRS in the lead of best quality, or the next best where that one is bad."""
    clusters = np.full(len(readable), np.nan)
    rows = np.flatnonzero(readable)
    if len(rows):
        quality = profiles[..., COLUMN["quality"]][:, rows].astype(np.float32)
        ranking = np.argsort(-quality.sum(axis=1), kind="stable")
        usable = quality[ranking] >= _USABLE_QUALITY * quality.max(axis=0)
        leads = ranking[usable.argmax(axis=0)]
        whole = Ragged([len(rows)])
        shapes = profiles[leads, rows, GROUP["qrs"]].astype(np.float32)  # a week's whole rows are too much to copy
        shapes *= common_gains(profiles[leads, rows, COLUMN["log_amplitude"]], whole)[:, None]
        clusters[rows] = cluster_beats(shapes, whole)
    return clusters


def build_tables(
    recording: Recording, fiducials: Fiducials, beats: BeatLabels, rhythms: Sequence[Span], unusable: Sequence[Span]
) -> Result:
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
        **beat_intervals(fiducials, beat_of_wave, beats.classes, beats.quality < POOR_QUALITY, fs, breaks),
    }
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
    return Result(
        beats=build_table("beats", columns),
        waves=build_table("waves", waves | dict(zip(MEASURES, fiducials.measures.T, strict=True))),
        rhythms=span_table("rhythms", rounded),
        unusable=span_table("unusable", unusable),
        recording=recording,
    )


def labels_from_annotations(recording: Recording, annotations: Annotations) -> Result:
    """Tabulate reference annotations. Unless each beat has its QRS wave, the QRS boundaries are left missing."""
    waves = dict(annotations.waves)
    count = len(annotations.beats)
    if len(waves["QRS"]) != count:
        waves["QRS"] = np.column_stack([np.full(count, np.nan), annotations.beats, np.full(count, np.nan)])
    fiducials = measure_waves(Fiducials.from_waves(waves), recording.signal[:], recording.fs)
    beats = BeatLabels(annotations.classes, np.ones(count), np.full(count, np.nan), np.ones(count))
    return build_tables(
        recording, fiducials, beats, [span._replace(confidence=1.0) for span in annotations.rhythms], ()
    )
