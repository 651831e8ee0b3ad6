"""Label many inputs, the short ones several at a time. One that fails does not stop the rest."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording
from beatprint.engine.steps import label_recordings
from beatprint.model.model import Model
from beatprint.observe.preprocessing.blocks import in_batches
from beatprint.results.result import Result
from beatprint.runtime.cores import usable_cores
from beatprint.runtime.warnings import collected_warnings
from beatprint.runtime.workers import WorkerDied, run_in_processes

Opener = Callable[[Any], Recording]

_START_S = 4.0  # about what it takes to start a worker
_GROUP_S = 3.0  # of work that is taken at a time
_GROWTH = 4  # of the number of inputs that are taken at a time
_LARGEST_GROUP = 32

_models: dict[str, Model] = {}  # by digest; a worker readies each once


class Outcome(NamedTuple):
    """An input's result, or why it has none; and its warnings."""

    result: Result | Exception
    warnings: list[str]


def label_each(inputs: Iterable[Any], open_input: Opener, model: Model, **options: Any) -> Iterator[Outcome]:
    """Yield an outcome for each input, in order, from this process. `options` are those of `label_recordings`."""
    for batch in in_batches(_open(open_input, each) for each in inputs):
        recordings = [opened for opened, _ in batch if isinstance(opened, Recording)]
        labelled = iter(_label_batch(recordings, model, options) if recordings else ())
        for opened, remarks in batch:
            result, doubts = next(labelled) if isinstance(opened, Recording) else (opened, [])
            yield Outcome(result, [*remarks, *doubts])


def label_in_order(inputs: Iterator[Any], open_input: Opener, model: Model) -> Generator[Outcome, None, None]:
    """As `label_each`, but go on in a process for each core once the work has lasted longer than their start would."""
    cores = usable_cores()
    yield from label_each(islice(inputs, 1), open_input, model)  # not timed, as it also loads the kernels
    done = 0
    spent_s = 0.0
    size = 1
    while cores == 1 or spent_s <= _START_S:
        began = time.perf_counter()
        outcomes = list(label_each(islice(inputs, size), open_input, model))
        if not outcomes:
            return
        spent_s += time.perf_counter() - began
        done += len(outcomes)
        size = max(1, min(int(_GROUP_S * done / spent_s), _GROWTH * size, _LARGEST_GROUP))
        yield from outcomes
    yield from _label_in_processes(inputs, partial(_label_in_worker, open_input, model), size, cores)


def _label_in_processes(inputs: Iterator[Any], work: Callable, size: int, cores: int) -> Iterator[Outcome]:
    """Outcomes that are early wait for their turn, and no more than a group for each core is taken ahead."""
    numbered = enumerate(inputs)
    early: dict[int, Outcome] = {}
    due = 0
    groups = ([] if early else list(islice(numbered, size)) for _ in count())
    for (number, _), outcome in run_in_processes(work, groups, cores):
        early[number] = Outcome(BeatprintError(outcome.reason), []) if isinstance(outcome, WorkerDied) else outcome
        while due in early:
            yield early.pop(due)
            due += 1


def _label_in_worker(open_input: Opener, model: Model, numbered: list[tuple[int, Any]]) -> list[Outcome]:
    model = _models.setdefault(model.digest, model)
    return list(label_each((each for _, each in numbered), open_input, model, threads=1))


def _open(open_input: Opener, each: Any) -> tuple[tuple[Recording | Exception, list[str]], float, int]:
    """Return the recording or the error, with the warnings; and its seconds and leads."""
    with collected_warnings() as remarks:
        try:
            recording = open_input(each)
        except Exception as error:
            return (error, remarks), 0.0, 0
    return (recording, remarks), len(recording.signal) / recording.fs, len(recording.leads)


def _label_batch(recordings: list[Recording], model: Model, options: dict[str, Any]) -> list[Outcome]:
    """If the batch fails, each recording is tried alone, so that only the one at fault fails."""
    try:
        return [Outcome(*labelled) for labelled in label_recordings(recordings, model, **options)]
    except Exception as error:
        if len(recordings) == 1:
            return [Outcome(error, [])]
    return [outcome for recording in recordings for outcome in _label_batch([recording], model, options)]
