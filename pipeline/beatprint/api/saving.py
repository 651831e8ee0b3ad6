"""Save a result into a folder that may hold a person's answers, which are never lost."""

import warnings
from pathlib import Path

from beatprint.core.errors import BeatprintWarning
from beatprint.core.text_safety import printable
from beatprint.io.atomic import atomic_dir
from beatprint.io.corrections import CORRECTIONS_FILE, write_corrections
from beatprint.io.locking import locked
from beatprint.results.outputs import OBSOLETE, REPORT_FILE, stored_trends, write_results
from beatprint.results.result import Result
from beatprint.review.folder import apply_stored, stored_answers


def save_labels(labels: Result, folder: Path, *, report: bool, marker_text: bool) -> None:
    """Write the outputs, with the answers that the folder has and then those of the result."""
    path = folder / CORRECTIONS_FILE
    with locked(folder):
        stored = stored_answers(folder, labels.recording)
        answers = labels.answers
        own = set(answers)
        if others := [answer for answer in stored if answer not in own]:
            answers = (*others, *answers)
            labels = apply_stored(labels, answers)
            message = f"{path}: has {len(others):,} more answer(s), and what is saved follows them too"
            warnings.warn(printable(message), BeatprintWarning, stacklevel=3)
        with atomic_dir(folder, obsolete=OBSOLETE) as staging:
            write_outputs(labels, staging, report=report, trends=stored_trends(folder), marker_text=marker_text)
        if answers != stored:
            with_remarks = {answer: answer for answer in stored}
            write_corrections([with_remarks.get(answer, answer) for answer in answers], path)


def write_outputs(
    labels: Result, folder: Path, *, report: bool = True, trends: float | str | None = None, marker_text: bool = False
) -> None:
    """Write every output of a recording into a folder that exists."""
    summary = write_results(labels, folder, trends=trends, marker_text=marker_text)
    if report:
        from beatprint.reports.recording_page import recording_page

        (folder / REPORT_FILE).write_bytes(recording_page(labels, summary, marker_text=marker_text))
