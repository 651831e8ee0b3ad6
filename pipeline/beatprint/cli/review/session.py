"""A folder of results under review. Its ``corrections.csv`` is the one record of the answers."""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from beatprint.api.saving import write_outputs
from beatprint.cli.cohort.index import update_index_above
from beatprint.core.answers import STRETCH_LABELS, Answer, make_answer
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.io.atomic import atomic_dir
from beatprint.io.corrections import CORRECTIONS_FILE, read_corrections, write_corrections
from beatprint.reports.excerpts import plan_for_review
from beatprint.reports.format import describe_changes, pluralise
from beatprint.reports.recording_page import recording_page
from beatprint.reports.review_data import episode_list, window
from beatprint.results.evidence_file import EVIDENCE_FILE, written_classes
from beatprint.results.folder import load_saved
from beatprint.results.outputs import OBSOLETE, REPORT_FILE, stored_trends
from beatprint.results.result import Result
from beatprint.results.summary import summarize
from beatprint.review.changes import changed_beats
from beatprint.review.correcting import add_answers, apply_answers, choose_beats, original_of
from beatprint.review.evidence import with_evidence
from beatprint.review.folder import stored_answers, unfit_rows
from beatprint.review.moving import with_measures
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
        self._undone: list[Answer] = []
        self._lock = threading.RLock()
        self._shown = self.labels  # as the page last heard of them
        self._follow()
        if self.labels.answers and self.is_saved:
            self._store(self.labels.answers)  # saved tables do not say which of their answers did not fit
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

    def episodes(self) -> dict[str, Any]:
        """Every episode of the recording."""
        return episode_list(self.labels)

    def answer(self, sample: object, label: object, family: object = False, stop: object = None) -> dict[str, Any]:
        """Add an answer, which is on disk when this returns."""
        with self._lock:
            answer = make_answer(sample, label, len(self.labels.recording.signal), whole_family=bool(family), stop=stop)
            self._follow()
            self._keep(add_answers(self.labels, [answer], measure=False))
            self._undone.clear()
            return self._state(about=answer)

    def undo(self) -> dict[str, Any]:
        """Take back the last answer."""
        with self._lock:
            self._follow()
            if not self.labels.answers:
                raise BeatprintError("there is no answer to undo")
            *earlier, last = self.labels.answers
            self._store(earlier)
            self._undone.append(last)
            return self._state(about=last)

    def redo(self) -> dict[str, Any]:
        """Give the answer again that was last taken back."""
        with self._lock:
            self._follow()
            if not self._undone:
                raise BeatprintError("there is no answer to redo")
            self._store([*self.labels.answers, self._undone[-1]])
            return self._state(about=self._undone.pop())

    def next(self, skip: object = None) -> dict[str, Any]:
        """Return the state, with a beat to check other than those that were skipped."""
        with self._lock:
            if isinstance(skip, int):
                self._skipped.add(skip)
            self._follow()
            return self._state()

    def check(self) -> dict[str, Any]:
        """Take up any edits to the file of answers, and return the revision."""
        with self._lock:
            self._follow()
            return {"revision": self._revision}

    def save(self) -> dict[str, Any]:
        """Write the tables, and the report if there was one."""
        with self._lock:
            self._follow()
            self.write()
            return self._state()

    def news(self) -> str:
        """Say what has become of the beats since the page last heard of them."""
        return describe_changes(changed_beats(self._shown, self.labels))

    def write(self) -> None:
        """Write the outputs as they are with the answers so far."""
        with self._lock:
            self.labels = with_measures(self.labels, original_of(self.labels).waves)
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
        self._keep(apply_answers(self.labels, answers, measure=False))

    def _keep(self, corrected: Result) -> None:
        if corrected.answers != self._stored():
            write_corrections(corrected.answers, self.folder / CORRECTIONS_FILE)
        self.labels = corrected
        self._revision += 1

    def _follow(self) -> None:
        answers = self._stored()
        if answers == self.labels.answers:
            self.labels = replace(self.labels, answers=answers)  # with the remarks as they are now
        else:
            self.labels = apply_answers(self.labels, answers, measure=False)
            self._revision += 1

    def _state(self, about: Answer | None = None) -> dict[str, Any]:
        """Tell the page of all that has changed; of the beat that an answer is `about`, it knows already."""
        question = choose_beats(self.labels, 1, self._skipped)["sample"].tolist()
        own_beat = about.sample if about and about.label not in STRETCH_LABELS else None
        changes = changed_beats(self._shown, self.labels, but=own_beat)
        self._shown = self.labels
        return {
            "revision": self._revision,
            "answers": len(self.labels.answers),
            "undone": len(self._undone),
            "saved": self.is_saved,
            "next": question[0] if question else None,
            "about": about and about.sample,
            "changes": sorted(sample for samples in changes.values() for sample in samples),
            "followed": describe_changes(changes, "beat" if own_beat is None else "other beat"),
            "unfit": unfit_rows(self.labels),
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


def _without_edits(saved: Result, written: dict[int, str]) -> tuple[Result, list[Answer]]:
    """Return the results with the classes that were written, and as answers those that a person changed."""
    beats = saved.beats
    classes = beats["sample"].map(written).astype(object).fillna(beats["label"]).astype(object)
    edited = beats[classes != beats["label"]]
    edits = list(map(Answer, edited["sample"].tolist(), edited["label"]))
    return replace(saved, beats=beats.assign(label=classes)), edits
