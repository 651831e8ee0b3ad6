"""Label a stream of recordings in this process, the short ones several at a time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from beatprint.core.recording import Recording
from beatprint.engine.steps import label_recordings
from beatprint.model.model import Model
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.results.result import Result


class Outcome(NamedTuple):
    """A recording's result, or why it has none; and the warnings that the result deserves."""

    result: Result | Exception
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
        return [Outcome(*labelled) for labelled in label_recordings(recordings, model, threads=threads)]
    except Exception as error:
        if len(recordings) == 1:
            return [Outcome(error, [])]
    return [outcome for recording in recordings for outcome in _label_batch([recording], model, threads)]
