"""Find the evidence and the descriptors of a result's beats: those that it kept, or else new ones from its signal."""

import numpy as np
import pandas as pd

from beatprint.api.evidence import Descriptors, Evidence
from beatprint.api.labels import Labels
from beatprint.api.model import load_model
from beatprint.api.steps import delineate
from beatprint.beats.classes import ARTEFACT
from beatprint.core.annotations import CLASSES
from beatprint.core.rhythms import (
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_RUN,
    VENTRICULAR_TRIGEMINY,
)
from beatprint.rhythm.episodes import Episode, join_neighbours
from beatprint.runtime.cores import usable_cores

_MOST_THREADS = 2


def kept_evidence(labels: Labels) -> Evidence | None:
    """Return the kept evidence about the beats of a model-labelled result; None unless it covers them all."""
    evidence = labels._basis.evidence
    rows = _rows_in(evidence, labels)
    if evidence is None or rows is None:
        return None
    if len(rows) == len(evidence.samples):
        return evidence
    return Evidence(
        samples=evidence.samples[rows],
        rr_ms=evidence.rr_ms[rows],
        probabilities=evidence.probabilities[rows],
        underlying=evidence.underlying,
        described=evidence.described.take(rows),
    )


def evidence_of(labels: Labels) -> Evidence:
    """Return the evidence about the beats of a model-labelled result, from its tables and signal if none was kept."""
    evidence = kept_evidence(labels)
    if evidence is None:
        beats = labels.beats
        evidence = Evidence(
            samples=beats["sample"].to_numpy(np.int64),
            rr_ms=beats["rr_ms"].to_numpy(float),
            probabilities=probabilities_from_table(beats),
            underlying=_underlying_from_table(labels.rhythms),
            described=descriptors_of(labels),
        )
        labels._basis.evidence = evidence
    return evidence


def descriptors_of(labels: Labels) -> Descriptors:
    """Return the descriptors of a result's beats. Unless it kept them, the shipped model delineates the signal anew."""
    evidence = labels._basis.evidence
    rows = _rows_in(evidence, labels)
    if evidence and rows is not None and isinstance(evidence.described, Descriptors):
        return evidence.described.take(rows)
    given = labels.beats["sample"].to_numpy(np.int64)
    delineated = delineate(labels.recording, load_model().waves, given, threads=min(usable_cores(), _MOST_THREADS))
    return Descriptors(delineated.descriptors, np.arange(len(given)))


def probabilities_from_table(beats: pd.DataFrame) -> np.ndarray:
    """Give each beat's class its confidence, and share the rest among the other classes."""
    confidence = beats["confidence"].fillna(1 / len(CLASSES)).to_numpy(np.float32)[:, None]
    is_own = beats["label"].to_numpy(str)[:, None] == np.array(CLASSES)
    probabilities = np.zeros((len(beats), ARTEFACT + 1), np.float32)
    probabilities[:, :ARTEFACT] = np.where(is_own, confidence, (1 - confidence) / (len(CLASSES) - 1))
    return probabilities


def _rows_in(evidence: Evidence | None, labels: Labels) -> np.ndarray | None:
    samples = labels.beats["sample"].to_numpy(np.int64)
    if evidence is None:
        return None
    if np.array_equal(samples, evidence.samples):
        return np.arange(len(samples))
    return np.searchsorted(evidence.samples, samples) if np.isin(samples, evidence.samples).all() else None


def _underlying_from_table(rhythms: pd.DataFrame) -> list[Episode]:
    """Bigeminy and trigeminy lie over sinus rhythm, and a run over the rhythm on both its sides if that is one."""
    episodes = [Episode(*row) for row in rhythms[["start", "stop", "rhythm", "confidence"]].itertuples(index=False)]
    for number, episode in enumerate(episodes):
        if episode.name in (VENTRICULAR_BIGEMINY, VENTRICULAR_TRIGEMINY):
            episodes[number] = Episode(episode.start, episode.stop, SINUS)
    for number, (before, episode, after) in enumerate(zip(episodes, episodes[1:], episodes[2:], strict=False), 1):
        if episode.name in (VENTRICULAR_RUN, SUPRAVENTRICULAR_RUN) and before.name == after.name:
            episodes[number] = before._replace(start=episode.start, stop=episode.stop)
    return join_neighbours(episodes, *rhythms["rhythm"].unique(), SINUS)
