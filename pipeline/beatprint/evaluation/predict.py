"""Label one record under the conditions of each trial, and never twice under the same."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.label_tables import annotations_of, spans_in_table
from beatprint.core.recording import Recording
from beatprint.core.spans import shift_spans
from beatprint.datasets.sets import database_of
from beatprint.evaluation.noise_stress import read_noise, testing_noise, with_noise
from beatprint.evaluation.settings import NOISE_SET, Conditions, split_noise
from beatprint.measures.events import find_events
from beatprint.metrics.compare import Predictions
from beatprint.metrics.interval_scores import SCORED_INTERVALS
from beatprint.results.result import Result

Labeller = Callable[[Recording, np.ndarray | None], Result]  # takes a recording, and given beats or None
NoiseSource = Callable[[str, float], np.ndarray]  # takes the id of a noise record, and a sampling rate


def noise_id(noise: str) -> str:
    """The record that a setting such as ``em:6`` needs."""
    return f"{database_of(NOISE_SET)}/{split_noise(noise)[0]}"


def noise_source(data: Path) -> NoiseSource:
    """Return a source that reads and resamples each noise record once for each rate."""

    @cache
    def source(record_id: str, fs: float) -> np.ndarray:
        return testing_noise(read_noise(data / record_id), fs)

    return source


class PredictionCache:
    """Our predictions for one recording, remembered for each setting that changes them."""

    def __init__(self, recording: Recording, labeller: Labeller, noises: NoiseSource) -> None:
        self._recording = recording
        self._labeller = labeller
        self._noises = noises
        self._signals: dict[str | None, np.ndarray] = {None: np.asarray(recording.signal)}
        self._predictions: dict[tuple, Predictions] = {}

    def model_input(self, conditions: Conditions, columns: tuple[int, ...]) -> Recording:
        """Return what the model is given: the chosen leads, with the noise."""
        recording = self._recording
        noise = conditions.noise
        if noise is not None and noise not in self._signals:
            recorded = self._noises(noise_id(noise), recording.fs)
            _, snr_db = split_noise(noise)
            self._signals[noise] = with_noise(self._signals[None], recording.fs, recorded, snr_db, recording.name)
        leads = tuple(recording.leads[column] for column in columns)
        units = tuple(recording.units[column] for column in columns)
        return replace(recording, signal=self._signals[noise][:, columns], leads=leads, units=units)

    def predict(self, conditions: Conditions, columns: tuple[int, ...], reference_beats: np.ndarray) -> Predictions:
        """Label the chosen leads. Where the reference marks no beats, we find our own."""
        given = reference_beats if conditions.beats == "reference" and len(reference_beats) else None
        key = (columns, conditions.noise, conditions.strip_s, given is None)
        if key not in self._predictions:
            recording = self.model_input(conditions, columns)
            self._predictions[key] = self._label(recording, given, conditions.strip_s)
        return self._predictions[key]

    def _label(self, recording: Recording, given: np.ndarray | None, strip_s: float | None) -> Predictions:
        samples = len(recording.signal)
        length = round(strip_s * recording.fs) if strip_s else samples
        cuts = np.arange(length, samples - length // 2, length)  # a short remainder joins the last strip
        strips = {}
        for start, stop in pairwise([0, *cuts.tolist(), samples]):
            beats = None if given is None else given[(given >= start) & (given < stop)] - start
            joins = tuple(join - start for join in recording.joins if start < join < stop)
            strips[start] = self._labeller(replace(recording, signal=recording.signal[start:stop], joins=joins), beats)

        interval_columns = list(SCORED_INTERVALS.values())
        return Predictions(
            annotations=_joined(strips),
            samples=samples,
            confidence=np.concatenate([labels.beats["confidence"].to_numpy() for labels in strips.values()]),
            rhythm_confidence=np.concatenate([_rhythm_confidence(labels) for labels in strips.values()]),
            intervals_ms=np.concatenate([labels.beats[interval_columns].to_numpy() for labels in strips.values()]),
            events=pd.concat([_events(labels, start) for start, labels in strips.items()]),
            cuts=cuts,
        )


def _events(labels: Result, start: int) -> pd.DataFrame:
    events = find_events(labels)
    return events.assign(start=events["start"] + start, stop=events["stop"] + start)


def _rhythm_confidence(labels: Result) -> np.ndarray:
    return labels.rhythms["confidence"].to_numpy(float, na_value=np.nan)


def _joined(strips: dict[int, Result]) -> Annotations:
    """Return the annotations of strips, keyed by their first samples, as those of the whole record."""
    parts = {start: annotations_of(labels) for start, labels in strips.items()}
    rhythms = []
    unusable = []
    for start, labels in strips.items():
        rhythms += shift_spans(parts[start].rhythms, start)
        unusable += shift_spans(spans_in_table(labels.unusable, "reason"), start)
    return Annotations(
        beats=np.concatenate([part.beats + start for start, part in parts.items()]),
        classes=np.concatenate([part.classes for part in parts.values()]),
        waves={wave: np.concatenate([part.waves[wave] + start for start, part in parts.items()]) for wave in WAVES},
        rhythms=tuple(rhythms),
        unusable=tuple(unusable),
    )
