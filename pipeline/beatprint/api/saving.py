"""Save a result into a folder that may hold a person's answers, which are never lost."""

import json
import warnings
from contextlib import suppress
from pathlib import Path

from beatprint.api.correcting import apply_answers
from beatprint.api.export import OBSOLETE, SUMMARY_FILE, write_outputs
from beatprint.api.labels import Labels
from beatprint.core.answers import Answer
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import Recording
from beatprint.core.text_safety import printable
from beatprint.io.atomic import atomic_dir
from beatprint.io.corrections import CORRECTIONS_FILE, read_corrections, write_corrections


def save_labels(labels: Labels, folder: Path, *, report: bool) -> None:
    """Write the outputs, with the answers that the folder has and then those of the result."""
    stored = stored_answers(folder, labels.recording)
    answers = labels._basis.answers
    own = set(answers)
    if others := [answer for answer in stored if answer not in own]:
        answers = (*others, *answers)
        labels = apply_answers(labels, answers)
        message = f"{folder / CORRECTIONS_FILE}: has {len(others):,} more answer(s), and what is saved follows them too"
        warnings.warn(printable(message), BeatprintWarning, stacklevel=3)
    with atomic_dir(folder, obsolete=OBSOLETE) as staging:
        write_outputs(labels, staging, report=report)
    if answers != stored:
        with_remarks = {answer: answer for answer in stored}
        write_corrections([with_remarks.get(answer, answer) for answer in answers], folder / CORRECTIONS_FILE)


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
