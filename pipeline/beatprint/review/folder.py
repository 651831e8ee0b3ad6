"""A folder of results that may hold a person's answers."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.core.answers import Answer
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import Recording
from beatprint.core.text_safety import printable
from beatprint.io.corrections import CORRECTIONS_FILE, read_corrections
from beatprint.results.folder import load_saved, read_identity
from beatprint.results.identity import is_same_recording
from beatprint.results.result import Result
from beatprint.results.stored_signal import MissingSignalError, StoredSignal
from beatprint.review.correcting import apply_answers, describe_unfit

_MOST_TOLD = 3


def load_reviewed(folder: Path, source: Any = None, encoding: str | None = None) -> Result:
    """Return the results in a folder, as they are with the answers that it has now."""
    labels = load_saved(folder, source, encoding)
    answers = stored_answers(folder, labels.recording)
    if answers == labels.answers or not (folder / CORRECTIONS_FILE).exists():
        return labels
    try:
        return apply_stored(labels, answers)
    except MissingSignalError as error:
        warnings.warn(f"{CORRECTIONS_FILE} is not applied. {error}", BeatprintWarning, stacklevel=3)
        return labels


def apply_stored(labels: Result, answers: tuple[Answer, ...]) -> Result:
    """Return the result with the answers of a file, and warn of those that change nothing."""
    corrected = apply_answers(labels, answers)
    if corrected.unfit:
        warnings.warn(unfit_rows(corrected), BeatprintWarning, stacklevel=4)
    return corrected


def unfit_rows(labels: Result) -> str:
    """Say which answers change nothing; empty if there are none."""
    told = [describe_unfit(*unfit) for unfit in labels.unfit.items()]
    if len(told) > _MOST_TOLD:
        told[_MOST_TOLD:] = [f"nor can {len(told) - _MOST_TOLD:,} more"]
    return f"In {CORRECTIONS_FILE}, {'; '.join(told)}" if told else ""


def stored_answers(folder: Path, recording: Recording) -> tuple[Answer, ...]:
    """Return the answers in a folder of results. They must be about this recording, in any of its leads."""
    path = folder / CORRECTIONS_FILE
    if not path.exists():
        return ()
    stored = read_identity(folder)
    signal = recording.signal
    is_from_here = (
        isinstance(signal, StoredSignal)  # whose samples may no longer be at hand
        and (signal.identity.samples, signal.identity.digests) == (stored.samples, stored.digests)
        and np.array_equal(signal.identity.beats, stored.beats)
    )
    if not (is_from_here or is_same_recording(stored, recording)):
        raise BeatprintError(
            printable(
                f"{path}: holds answers about another recording, whose samples and beats are not those of "
                f"{recording.name}. Nothing was changed; move that file, or choose another folder"
            )
        )
    return read_corrections(path, len(signal), recording.fs)
