"""Score a whole model on the training patients that were held out of every part of it."""

import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintWarning
from beatprint.core.label_tables import annotations_of
from beatprint.core.recording import as_recording
from beatprint.datasets.sets import CINC2015
from beatprint.engine.steps import label_recording
from beatprint.metrics.beat_scores import AXIS, beat_confusion, beat_metrics
from beatprint.metrics.wave_scores import count_waves, wave_metrics
from beatprint.model.model import Model
from beatprint.training.corpus import run_jobs
from beatprint.training.datasets import read_leads
from beatprint.training.records import TrainingRecord


def held_out_scores(model: Model, records: Sequence[TrainingRecord], processes: int) -> dict[str, float]:
    """Score the whole model on records that no part of it has seen: every lead's waves, the first lead's beats."""
    records = [record for record in records if not record.is_strip and record.database != CINC2015]
    counts = run_jobs("Scoring held-out records", [partial(_count, model, record) for record in records], processes)
    if not counts:
        return {}
    waves = wave_metrics(np.sum([wave_counts for wave_counts, _ in counts], axis=0))
    beats = beat_metrics(np.sum([confusion for _, confusion in counts], axis=0))
    scores = {f"held_out_{label}_f1": beats[label]["f1"] for label in ("QRS", *CLASSES)}
    return {"held_out_waves_strict_f1": waves["all"]["strict_f1"]} | scores


def _count(model: Model, record: TrainingRecord) -> tuple[np.ndarray, np.ndarray]:
    """Return a record's wave counts, and its confusion matrix of beats."""
    leads = read_leads(record)
    if record.database != "ludb":  # only LUDB annotates each lead by itself
        leads = leads[:1]
    sparse = record.database == "qtdb"

    wave_counts = []
    confusion = np.zeros((len(AXIS), len(AXIS)), np.int64)
    for lead in leads:
        with warnings.catch_warnings(action="ignore", category=BeatprintWarning):
            found = annotations_of(label_recording(as_recording(lead.signal, lead.fs), model, threads=1))
        without_p = not len(lead.all_waves)
        wave_counts.append(count_waves(lead.annotations, found, lead.fs, sparse=sparse, without_p=without_p))
        if (
            lead is leads[0]
            and not sparse
            and record.beside("atr").is_file()
            and np.isin(lead.annotations.classes, ["N", "Q"]).any()
        ):
            confusion = beat_confusion(lead.annotations, found, lead.fs)
    return np.sum(wave_counts, axis=0), confusion
