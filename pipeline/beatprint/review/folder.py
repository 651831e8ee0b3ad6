"""A folder of results that may hold a person's answers."""

import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from beatprint.core.answers import Answer
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import Recording
from beatprint.core.text_safety import printable
from beatprint.io.corrections import CORRECTIONS_FILE, read_corrections
from beatprint.results.folder import load_saved
from beatprint.results.outputs import SUMMARY_FILE
from beatprint.results.result import Result
from beatprint.results.stored_signal import MissingSignalError
from beatprint.review.correcting import apply_answers


def load_reviewed(folder: Path, source: Any = None) -> Result:
    """Return the results in a folder, as they are with the answers that it has now."""
    labels = load_saved(folder, source)
    answers = stored_answers(folder, labels.recording)
    if answers == labels.answers or not (folder / CORRECTIONS_FILE).exists():
        return labels
    try:
        return apply_answers(labels, answers)
    except MissingSignalError as error:
        warnings.warn(f"{CORRECTIONS_FILE} is not applied. {error}", BeatprintWarning, stacklevel=3)
        return labels


def stored_answers(folder: Path, recording: Recording) -> tuple[Answer, ...]:
    """Return the answers in a folder of results, which must be those of this recording."""
    path = folder / CORRECTIONS_FILE
    if not path.exists():
        return ()
    samples = len(recording.signal)
    with suppress(OSError, ValueError, KeyError, TypeError):  # answers may be written before any result is
        summary = json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))
        then = round(summary["duration_s"] * summary["fs"])
        if (summary["name"], then) != (recording.name, samples):
            raise BeatprintError(
                printable(
                    f"{path}: holds answers about another recording ({summary['name']}, {then:,} samples); "
                    "move it, or choose another folder"
                )
            )
    return read_corrections(path, samples, recording.fs)
