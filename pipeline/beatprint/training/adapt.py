"""Adapt a model to a few annotated records, and measure the gain on annotations that were held out."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from beatprint.core.errors import BeatprintError, BeatprintWarning, UsageError
from beatprint.evaluation.references import AnnotatedRecord, find_own_records
from beatprint.interpret.interpreter import FusingInterpreter
from beatprint.io.atomic import atomic_dir
from beatprint.model.model import Model, new_model, write_model
from beatprint.model.records import ADAPTATION_PART, TrainingRecords
from beatprint.runtime.cores import in_threads, usable_cores
from beatprint.runtime.progress import print_status, progress_bar
from beatprint.training.adapt_beats import adapt_beats
from beatprint.training.adapt_conventions import adapt_boundaries, adapt_rhythms
from beatprint.training.lessons import Gain, Lesson, read_lessons

_ERRORS = {
    "beat_errors": "Wrong beats",
    "rhythm_errors_s": "Seconds of a wrong rhythm",
    "boundary_error_ms": "Error of the waves' ends in ms",
}


def adapt(paths: Iterable[str | Path], parent: Model, out: Path | None) -> Model:
    """Return the parent as it is after learning from the records, and write it into `out`, if there is one."""
    if not isinstance(interpreter := parent.interpreter, FusingInterpreter):
        raise UsageError("this model is of an earlier format, which cannot be adapted; adapt the shipped one instead")
    with atomic_dir(out, obsolete=["*.onnx"]) if out else nullcontext() as folder:
        records = find_own_records(paths)
        lessons = _read(records, parent)
        gain: Gain = {}
        for step in (adapt_rhythms, adapt_boundaries, adapt_beats):
            interpreter, own = step(interpreter, lessons)
            gain |= own
        if "beat_errors" not in gain and not _has_gained(gain):
            raise BeatprintError(
                "the records have beats of only one class, so there is nothing to tell apart; "
                "add records with beats of another class"
            )
        by_part = dict(parent.training_records.by_part)
        by_part[ADAPTATION_PART] = (*by_part.get(ADAPTATION_PART, ()), *(record.id for record in records))
        config = parent.config | {"adaptation": {"parent": parent.digest, "held_out": gain}}
        model = new_model(parent.delineator, interpreter, TrainingRecords(by_part), config)
        if folder:
            write_model(model, folder)
    _report(gain)
    return model


def _read(records: Sequence[AnnotatedRecord], parent: Model) -> list[Lesson]:
    lessons = []
    with progress_bar("Reading records", len(records)) as advance_to:
        by_record = in_threads(partial(read_lessons, delineator=parent.delineator), records, usable_cores())
        for done, own in enumerate(by_record, 1):
            lessons += own
            advance_to(done)
    return lessons


def _has_gained(gain: Gain) -> bool:
    return any(after < before for name, (before, after) in gain.items() if name in _ERRORS)


def _report(gain: Gain) -> None:
    lines = ["On annotations that were held out:"]
    for name, (before, after) in gain.items():
        figure = _ERRORS.get(name) or f"F1 of {name.removesuffix('_f1')}"
        lines.append(f"  {figure}: {before:g} before, {after:g} after")
    print_status("\n".join(lines))
    if not _has_gained(gain):
        message = "adapting gave no gain on what was held out; keep the parent model, or annotate more of its errors"
        warnings.warn(message, BeatprintWarning, stacklevel=4)
