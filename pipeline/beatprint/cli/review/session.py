"""A folder of results under review. Its ``corrections.csv`` is the one record of the answers."""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from beatprint.api.saving import write_outputs
from beatprint.cli.cohort.index import update_index_above
from beatprint.core.answers import Answer, make_answer
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.io.atomic import atomic_dir
from beatprint.io.corrections import CORRECTIONS_FILE, read_corrections, write_corrections
from beatprint.reports.excerpts import plan_for_review
from beatprint.reports.format import pluralise
from beatprint.reports.recording_page import recording_page, window
from beatprint.results.evidence_file import EVIDENCE_FILE, written_classes
from beatprint.results.folder import load_saved
from beatprint.results.outputs import OBSOLETE, REPORT_FILE, stored_trends
from beatprint.results.result import Result
from beatprint.results.summary import summarize
from beatprint.review.correcting import apply_answers, choose_beats, original_of
from beatprint.review.evidence import with_evidence
from beatprint.review.folder import stored_answers
from beatprint.runtime.progress import print_status

LONGEST_WINDOW_S = 1200


class Session:
    """The answers are read before each change, so a person may edit their file meanwhile. Threads may share it."""

    def __init__(self, folder: Path, source: Path | None = None, encoding: str | None = None) -> None:
        self.folder = folder
        saved = load_saved(folder, source, encoding)
        self.labels, edits = _without_edits(saved, written_classes(folder / EVIDENCE_FILE))
        if self.labels.original is None:
            self.labels, _ = with_evidence(self.labels)
        self._saved_answers = self.labels.answers
        self._plan = plan_for_review(original_of(self.labels))
        self._skipped: set[int] = set()
        self._revision = 0
        self._lock = threading.RLock()
        self._follow(self._stored())
        if edits:
            self._store([*self._stored(), *edits])
            self.write()
            print_status(f"Took {pluralise(len(edits), 'answer')} from the edits to {folder / 'beats.csv'}.")

    @property
    def is_saved(self) -> bool:
        """Whether the tables in the folder follow the answers."""
        return self.labels.answers == self._saved_answers

    def page(self) -> bytes:
        """The report as it is now, with editing on."""
        labels = self.labels
        return recording_page(labels, summarize(labels), editing=self._plan, marker_text=True)

    def window(self, start_s: float, stop_s: float) -> dict[str, Any]:
        """The samples and annotations of a segment, read from the source."""
        labels = self.labels
        fs = labels.recording.fs
        samples = len(labels.recording.signal)
        if not 0 <= start_s < min(stop_s, samples / fs) or not stop_s - start_s <= LONGEST_WINDOW_S:
            raise BeatprintError(f"a window must lie in the recording, and last {LONGEST_WINDOW_S} s at most")
        start = min(int(start_s * fs), samples - 1)
        stop = min(int(stop_s * fs) + 1, samples)
        return window(labels, start, stop, self._plan.columns, self._plan.factor)

    def answer(self, sample: object, label: object, family: object = False, stop: object = None) -> dict[str, Any]:
        """Add an answer, which is on disk when this returns."""
        with self._lock:
            answer = make_answer(sample, label, len(self.labels.recording.signal), whole_family=bool(family), stop=stop)
            before = self.labels
            self._store([*self._stored(), answer])
            followers = count_followers(before, self.labels)
            return self._state(message=f"{pluralise(followers, 'other beat')} followed" if followers else "")

    def undo(self) -> dict[str, Any]:
        """Take back the last answer."""
        with self._lock:
            answers = self._stored()
            if not answers:
                raise BeatprintError("there is no answer to undo")
            self._store(answers[:-1])
            return self._state(undone=answers[-1].sample)

    def next(self, skip: object = None) -> dict[str, Any]:
        """Return the state, with a beat to check other than those that were skipped."""
        with self._lock:
            if isinstance(skip, int):
                self._skipped.add(skip)
            self._follow(self._stored())
            return self._state()

    def save(self) -> dict[str, Any]:
        """Write the tables, and the report if there was one."""
        with self._lock:
            self._follow(self._stored())
            self.write()
            return self._state(message="The tables and the report are up to date")

    def write(self) -> None:
        """Write the outputs as they are with the answers so far."""
        with self._lock:
            has_report = (self.folder / REPORT_FILE).exists()
            trends = stored_trends(self.folder)
            with atomic_dir(self.folder, obsolete=OBSOLETE) as staging:
                # The markers came from the folder, so they have their text only if it was asked for.
                write_outputs(self.labels, staging, report=has_report, trends=trends, marker_text=True)
            update_index_above(self.folder)
            self._saved_answers = self.labels.answers

    def add_file(self, path: Path) -> int:
        """Add the answers in a file after those of the folder, and return how many it has.

        Of an edited ``beats.csv``, only the rows whose class differs from the results' are answers.
        """
        recording = self.labels.recording
        if path.name == CORRECTIONS_FILE and path.exists():  # it may lie among the results of another recording
            answers = stored_answers(path.parent, recording)
        else:
            answers = read_corrections(path, len(recording.signal), recording.fs)
        if self._is_beat_table(answers):
            answers = self._edits_among(answers)
        with self._lock:
            repeated = set(answers)
            earlier = [answer for answer in self._stored() if answer not in repeated]
            self._store([*earlier, *answers])
        return len(answers)

    def _stored(self) -> tuple[Answer, ...]:
        path = self.folder / CORRECTIONS_FILE
        recording = self.labels.recording
        return read_corrections(path, len(recording.signal), recording.fs) if path.exists() else ()

    def _store(self, answers: Sequence[Answer]) -> None:
        corrected = apply_answers(self.labels, answers)  # first, so that an answer that fails is not kept
        if tuple(answers) != self._stored():
            write_corrections(answers, self.folder / CORRECTIONS_FILE)
        self.labels = corrected
        self._revision += 1

    def _follow(self, answers: tuple[Answer, ...]) -> None:
        if answers != self.labels.answers:
            self.labels = apply_answers(self.labels, answers)
            self._revision += 1

    def _state(self, message: str = "", undone: int | None = None) -> dict[str, Any]:
        question = choose_beats(self.labels, 1, self._skipped)["sample"].tolist()
        return {
            "revision": self._revision,
            "answers": len(self.labels.answers),
            "saved": self.is_saved,
            "next": question[0] if question else None,
            "undone": undone,
            "message": message or ("" if question else "No beat is left to check"),
        }

    def _is_beat_table(self, rows: Sequence[Answer]) -> bool:
        """Whether the rows are a copy of ``beats.csv``, and not a few of its rows that a person checked."""
        has_confidence = bool(rows) and "confidence" in dict(rows[0].remarks)
        return has_confidence and len(rows) > len(self.labels.beats) / 2

    def _edits_among(self, rows: Sequence[Answer]) -> tuple[Answer, ...]:
        known = dict(zip(self.labels.beats["sample"].tolist(), self.labels.beats["label"], strict=True))
        edits = tuple(Answer(row.sample, row.label) for row in rows if known.get(row.sample) != row.label)
        if lacking := len(known.keys() - {row.sample for row in rows}):
            message = f"the table lacks {pluralise(lacking, 'beat')}, which stay; give a beat the label X to remove it"
            warnings.warn(message, BeatprintWarning, stacklevel=2)
        return edits


def count_followers(before: Result, after: Result) -> int:
    """Return how many beats that nobody answered have changed their class."""
    both = before.beats[["sample", "label"]].merge(after.beats[["sample", "label", "reviewed"]], on="sample")
    return int(((both["label_x"] != both["label_y"]) & ~both["reviewed"]).sum())


def _without_edits(saved: Result, written: dict[int, str]) -> tuple[Result, list[Answer]]:
    """Return the results with the classes that were written, and as answers those that a person changed."""
    beats = saved.beats
    classes = beats["sample"].map(written).fillna(beats["label"]).astype(object)
    edited = beats[classes != beats["label"]]
    edits = list(map(Answer, edited["sample"].tolist(), edited["label"]))
    return replace(saved, beats=beats.assign(label=classes)), edits
