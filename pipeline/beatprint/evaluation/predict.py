"""Label one record under the conditions of each trial, and never twice under the same."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from beatprint.api.labels import Labels
from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.errors import BeatprintWarning
from beatprint.core.label_tables import annotations_of
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.evaluation.noise_stress import testing_noise, with_noise
from beatprint.evaluation.settings import NOISE_SET, Conditions, split_noise
from beatprint.io.datasets import database_of
from beatprint.metrics.compare import Predictions
from beatprint.metrics.interval_scores import SCORED_INTERVALS

Labeller = Callable[[Recording, np.ndarray | None], Labels]  # takes a recording, and given beats or None
NoiseSource = Callable[[str, float], np.ndarray]  # takes the id of a noise record, and a sampling rate


def noise_id(noise: str) -> str:
    """The record that a setting such as ``em:6`` needs."""
    return f"{database_of(NOISE_SET)}/{split_noise(noise)[0]}"


def noise_source(data: Path) -> NoiseSource:
    """Read each noise record once, and resample it once for each rate."""
    import wfdb

    @cache
    def source(record_id: str, fs: float) -> np.ndarray:
        record = wfdb.rdrecord(str((data / record_id).absolute()))
        return testing_noise(record.p_signal, record.fs, fs)

    return source


class PredictionCache:
    """Our findings in one recording, remembered for each setting that changes them."""

    def __init__(self, recording: Recording, labeller: Labeller, noises: NoiseSource) -> None:
        self._recording = recording
        self._labeller = labeller
        self._noises = noises
        self._signals: dict[str | None, np.ndarray] = {None: np.asarray(recording.signal)}
        self._findings: dict[tuple, Predictions] = {}

    def seen(self, conditions: Conditions, columns: tuple[int, ...]) -> Recording:
        """What the model is given: the chosen leads, with the noise."""
        recording = self._recording
        noise = conditions.noise
        if noise is not None and noise not in self._signals:
            recorded = self._noises(noise_id(noise), recording.fs)
            snr_db = split_noise(noise)[1]
            self._signals[noise] = with_noise(self._signals[None], recording.fs, recorded, snr_db, recording.name)
        leads, units = (tuple(names[column] for column in columns) for names in (recording.leads, recording.units))
        return replace(recording, signal=self._signals[noise][:, columns], leads=leads, units=units)

    def find(self, conditions: Conditions, columns: tuple[int, ...], reference_beats: np.ndarray) -> Predictions:
        """Label the chosen leads. Where the reference marks no beats, we find our own."""
        given = reference_beats if conditions.beats == "reference" and len(reference_beats) else None
        key = columns, conditions.noise, conditions.strip_s, given is None
        if key not in self._findings:
            with warnings.catch_warnings(action="ignore", category=BeatprintWarning):
                self._findings[key] = self._label(self.seen(conditions, columns), given, conditions.strip_s)
        return self._findings[key]

    def _label(self, recording: Recording, given: np.ndarray | None, strip_s: float | None) -> Predictions:
        samples = len(recording.signal)
        length = round(strip_s * recording.fs) if strip_s else samples
        cuts = np.arange(length, samples - length // 2, length)  # a short remainder joins the last strip
        strips = {}
        for start, stop in pairwise([0, *cuts.tolist(), samples]):
            beats = None if given is None else given[slice(*np.searchsorted(given, [start, stop]))] - start
            strips[start] = self._labeller(replace(recording, signal=recording.signal[start:stop]), beats)
        return Predictions(
            _joined({start: annotations_of(labels) for start, labels in strips.items()}),
            np.concatenate([labels.beats["confidence"].to_numpy() for labels in strips.values()]),
            np.concatenate([labels.beats[list(SCORED_INTERVALS.values())].to_numpy() for labels in strips.values()]),
            cuts,
        )


def _joined(strips: dict[int, Annotations]) -> Annotations:
    """The marks of strips, keyed by their first samples, as those of the whole record."""
    return Annotations(
        np.concatenate([marks.beats + start for start, marks in strips.items()]),
        np.concatenate([marks.classes for marks in strips.values()]),
        {wave: np.concatenate([marks.waves[wave] + start for start, marks in strips.items()]) for wave in WAVES},
        tuple(
            Span(span.start + start, span.stop + start, span.name)
            for start, marks in strips.items()
            for span in marks.rhythms
        ),
    )
