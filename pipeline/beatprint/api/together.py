"""Label a stream of recordings in this process, the short ones several at a time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from beatprint.api.labels import Labels
from beatprint.api.model import Model
from beatprint.api.plausibility import find_doubts
from beatprint.api.steps import StepResults, run_steps, run_steps_together
from beatprint.core.recording import Recording
from beatprint.preprocessing.blocks import in_batches


class Outcome(NamedTuple):
    """A recording's labels, or why it has none; and the warnings that the labels deserve."""

    result: Labels | Exception
    doubts: list[str]


def label_each(inputs: Iterable[Recording | Exception], model: Model, threads: int | None) -> Iterator[Outcome]:
    """Yield an outcome for each input, in order. An input that is an error, as from reading a file, is passed on."""
    for batch in in_batches(map(_with_size, inputs)):
        outcomes = iter(_label_batch([each for each in batch if isinstance(each, Recording)], model, threads))
        yield from (next(outcomes) if isinstance(each, Recording) else Outcome(each, []) for each in batch)


def _with_size(each: Recording | Exception) -> tuple[Recording | Exception, float, int]:
    return (each, len(each.signal) / each.fs, len(each.leads)) if isinstance(each, Recording) else (each, 0.0, 0)


def _label_batch(recordings: list[Recording], model: Model, threads: int | None) -> list[Outcome]:
    """If the batch fails, each recording is tried alone, so that only the one at fault fails."""
    try:
        if len(recordings) > 1:
            return list(map(_outcome_of, run_steps_together(recordings, model)))
        return [_outcome_of(run_steps(recording, model, threads=threads)) for recording in recordings]
    except Exception as error:
        if len(recordings) == 1:
            return [Outcome(error, [])]
    return [outcome for recording in recordings for outcome in _label_batch([recording], model, threads)]


def _outcome_of(steps: StepResults) -> Outcome:
    return Outcome(steps.labels, find_doubts(steps.labels, steps.delineated.left_out, detected=True))
