"""Scores on training patients that were held out: the figures by which settings are chosen."""

import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np

from beatprint.api.labelling import label_recording
from beatprint.api.model import Model
from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintWarning
from beatprint.core.label_tables import annotations_of
from beatprint.core.recording import as_recording
from beatprint.metrics.beat_scores import AXIS, beat_confusion, beat_metrics
from beatprint.metrics.wave_scores import count_waves, wave_metrics
from beatprint.training.corpus import run_jobs
from beatprint.training.datasets import Source, read_leads
from beatprint.training.fit_beats import BeatTable, plain_rows


def cross_validation_scores(beats: BeatTable, probabilities: np.ndarray) -> dict[str, float]:
    """The classifier's F1 for each class and its accuracy, on the beats found in each record's unaltered first lead."""
    rows, size = plain_rows(beats), len(AXIS)
    pairs = beats.table.targets[rows].astype(np.int64) * size + probabilities[rows].argmax(axis=1)
    scores = beat_metrics(np.bincount(pairs, minlength=size**2).reshape(size, size))
    return _finite(
        {f"cv_{label}_f1": scores[label]["f1"] for label in CLASSES} | {"cv_accuracy": scores["all"]["accuracy"]}
    )


def held_out_scores(model: Model, sources: Sequence[Source], processes: int) -> dict[str, float]:
    """The whole model's scores on records that no part of it has seen: every lead's waves, the first lead's beats."""
    tallies = run_jobs("Scoring held-out records", [partial(_tally, model, source) for source in sources], processes)
    if not tallies:
        return {}
    waves, beats = (np.sum(part, axis=0) for part in zip(*tallies, strict=True))
    scores = {f"held_out_{label}_f1": beat_metrics(beats)[label]["f1"] for label in ("QRS", *CLASSES)}
    return _finite({"held_out_waves_strict_f1": wave_metrics(waves)["all"]["strict_f1"]} | scores)


def _tally(model: Model, source: Source) -> tuple[np.ndarray, np.ndarray]:
    waves, beats = [], np.zeros((len(AXIS), len(AXIS)), np.int64)
    for number, lead in enumerate(read_leads(source)[: None if source.database == "ludb" else 1]):
        with warnings.catch_warnings(action="ignore", category=BeatprintWarning):
            found = annotations_of(label_recording(as_recording(lead.signal, lead.fs), model=model, threads=1))
        without_p = not len(lead.all_waves)
        waves.append(count_waves(lead.marks, found, lead.fs, sparse=source.database == "qtdb", without_p=without_p))
        if not number and source.database != "qtdb" and source.beside("atr").is_file():
            beats = beat_confusion(lead.marks, found, lead.fs)
    return np.sum(waves, axis=0), beats


def _finite(scores: dict[str, float]) -> dict[str, float]:
    return {name: round(value, 4) for name, value in scores.items() if np.isfinite(value)}
