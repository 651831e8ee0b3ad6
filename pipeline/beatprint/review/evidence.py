"""Find the evidence and the profiles of a result's beats: those that it kept, or else new ones from its signal."""

from dataclasses import replace

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.rhythms import (
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_RUN,
    VENTRICULAR_TRIGEMINY,
)
from beatprint.core.spans import Span, join_neighbours
from beatprint.interpret.beats.classes import ARTEFACT
from beatprint.model.model import load_model
from beatprint.observe.observer import Leads, observe
from beatprint.results.evidence import Evidence
from beatprint.results.result import Result, kept_evidence
from beatprint.runtime.cores import usable_cores

_MOST_THREADS = 2


def with_evidence(original: Result) -> tuple[Result, Evidence]:
    """Return a model-labelled result that has evidence about its beats, and that evidence.

    If it kept none, that is worked out from its tables and its signal.
    """
    evidence = kept_evidence(original)
    if evidence is not None:
        return original, evidence
    beats = original.beats
    evidence = Evidence(
        samples=beats["sample"].to_numpy(np.int64),
        rr_ms=beats["rr_ms"].to_numpy(float),
        probabilities=probabilities_from_table(beats),
        underlying=_underlying_from_table(original.rhythms),
        described=profiles_of(original),
    )
    return replace(original, evidence=evidence), evidence


def profiles_of(labels: Result) -> np.ndarray:
    """Return the profiles of a result's beats. Unless it kept them, the shipped model observes the signal anew."""
    samples = labels.beats["sample"].to_numpy(np.int64)
    evidence = labels.evidence and labels.evidence.about(samples)
    if evidence and isinstance(evidence.described, np.ndarray):
        return evidence.described
    leads = Leads(labels.recording.signal, labels.recording.fs, samples)
    (observed,) = observe([leads], load_model().delineator, min(usable_cores(), _MOST_THREADS))
    return observed.profiles


def probabilities_from_table(beats: pd.DataFrame) -> np.ndarray:
    """Give each beat's class its confidence, and share the rest among the other classes."""
    confidence = beats["confidence"].fillna(1 / len(CLASSES)).to_numpy(np.float32)[:, None]
    is_own = beats["label"].to_numpy(str)[:, None] == np.array(CLASSES)
    probabilities = np.zeros((len(beats), ARTEFACT + 1), np.float32)
    probabilities[:, :ARTEFACT] = np.where(is_own, confidence, (1 - confidence) / (len(CLASSES) - 1))
    return probabilities


def _underlying_from_table(rhythms: pd.DataFrame) -> list[Span]:
    """Bigeminy and trigeminy lie over sinus rhythm, and a run over the rhythm on both its sides if that is one."""
    episodes = [Span(*row) for row in rhythms[["start", "stop", "rhythm", "confidence"]].itertuples(index=False)]
    for number, episode in enumerate(episodes):
        if episode.name in (VENTRICULAR_BIGEMINY, VENTRICULAR_TRIGEMINY):
            episodes[number] = Span(episode.start, episode.stop, SINUS)
    for number, (before, episode, after) in enumerate(zip(episodes, episodes[1:], episodes[2:], strict=False), 1):
        if episode.name in (VENTRICULAR_RUN, SUPRAVENTRICULAR_RUN) and before.name == after.name:
            episodes[number] = before._replace(start=episode.start, stop=episode.stop)
    return join_neighbours(episodes, *rhythms["rhythm"].unique(), SINUS)
