"""Label many inputs at once, and hand their results over in order."""

import os
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from beatprint.api.labels import Labels
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import Recording, check_fs
from beatprint.core.text_safety import printable
from beatprint.engine.many import label_each
from beatprint.io.inputs import to_recording
from beatprint.model.model import Model, as_model
from beatprint.results.result import Result
from beatprint.runtime.cores import usable_cores

_START_S = 4.0  # about what it takes to start a worker
_ROUND_S = 3.0  # of work for each worker at a time
_GROWTH = 4  # of the number of inputs that are taken at a time
_MOST_AHEAD = 32  # inputs for each worker

_models: dict[str, Model] = {}  # by digest; a worker readies each once


class _Outcome(NamedTuple):
    result: Result | Exception
    warnings: list[tuple[str, type[Warning]]]


def label_many(
    signals: Iterable[Any], fs: float | None = None, *, model: Model | str | PathLike[str] | None = None
) -> Iterator[Labels]:
    """Label each of many inputs, on every core, and yield the results in the order of the inputs.

    Short recordings go through the steps together, and each gets what `label` would give it. After the first few
    seconds a process runs on each core. Only a few seconds' work is taken ahead, so a cohort need not fit in memory.
    An input that cannot be labelled raises its error in its turn, and ends the iteration.

    Parameters
    ----------
    signals : iterable
        Of anything that `label` takes.
    fs, model
        As for `label`, and the same for all.

    Examples
    --------
    >>> import beatprint
    >>> recordings = [beatprint.simulate(seconds=10, heart_rate=rate, variability=0)[0] for rate in (60, 90)]
    >>> [round(labels.summary()["heart_rate"]["mean_bpm"]) for labels in beatprint.label_many(recordings)]
    [60, 90]
    """
    is_one_signal = isinstance(signals, np.ndarray) and signals.dtype.kind in "fiu" and signals.ndim < 2
    if is_one_signal or isinstance(signals, str | pd.DataFrame | Mapping) or not isinstance(signals, Iterable):
        raise BeatprintError(f"label_many takes a list of inputs; got one {type(signals).__name__}. For one, use label")
    fs = None if fs is None else check_fs(fs)
    return _in_order(iter(signals), fs, as_model(model))


def _in_order(signals: Iterator[Any], fs: float | None, model: Model) -> Iterator[Labels]:
    faults: list[Exception] = []
    for outcome in _outcomes(_numbered(signals, faults), fs, model):
        for message, category in outcome.warnings:
            warnings.warn(message, category, stacklevel=2)
        if isinstance(outcome.result, Exception):
            raise outcome.result
        yield Labels.of(outcome.result)
    if faults:
        raise faults[0]


def _numbered(signals: Iterator[Any], faults: list[Exception]) -> Iterator[tuple[int, Any]]:
    """Inputs are taken ahead, so an error in making one is kept until those before it are labelled."""
    try:
        yield from enumerate(signals)
    except Exception as error:
        faults.append(error)


def _outcomes(numbered: Iterator[tuple[int, Any]], fs: float | None, model: Model) -> Iterator[_Outcome]:
    """Begin in this process, and start others only when the work has lasted longer than their start would."""
    cores = usable_cores()
    yield from _label_share(list(islice(numbered, 1)), fs, model, threads=None)  # it also loads the kernels
    done = 0
    spent_s = 0.0
    each = 1
    while cores == 1 or spent_s <= _START_S:
        if not (inputs := list(islice(numbered, each))):
            return
        began = time.perf_counter()
        for outcome in _label_share(inputs, fs, model, threads=None):
            spent_s += time.perf_counter() - began
            yield outcome
            began = time.perf_counter()
        done += len(inputs)
        each = int(np.clip(_ROUND_S * done / spent_s, 1, min(_GROWTH * each, _MOST_AHEAD)))

    here = Path.cwd()
    with Parallel(cores, backend="loky", max_nbytes=None) as parallel:
        while inputs := list(islice(numbered, cores * each)):
            shares = [inputs[start : start + each] for start in range(0, len(inputs), each)]
            for outcomes in parallel(delayed(_label_in_worker)(share, fs, model, here) for share in shares):
                yield from outcomes


def _label_in_worker(inputs: list[tuple[int, Any]], fs: float | None, model: Model, here: Path) -> list[_Outcome]:
    os.chdir(here)  # a worker outlives the call that started it
    model = _models.setdefault(model.digest, model)
    return list(_label_share(inputs, fs, model, threads=1))


def _label_share(
    inputs: list[tuple[int, Any]], fs: float | None, model: Model, threads: int | None
) -> Iterator[_Outcome]:
    """Each warning, and any error, says which input it is about."""
    remarks: deque[list[warnings.WarningMessage]] = deque()

    def opened() -> Iterator[Recording | Exception]:
        for _, signal in inputs:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", BeatprintWarning)
                try:
                    recording: Recording | Exception = to_recording(signal, fs)
                except Exception as error:
                    recording = error
            remarks.append(caught)
            yield recording

    for (number, signal), (result, doubts) in zip(inputs, label_each(opened(), model, threads), strict=True):
        name = printable(signal) if isinstance(signal, str | PathLike) else f"input {number}"
        said = [(_named(name, remark.message), remark.category) for remark in remarks.popleft()]
        said += [(_named(name, doubt), BeatprintWarning) for doubt in doubts]
        yield _Outcome(BeatprintError(_named(name, result)) if isinstance(result, BeatprintError) else result, said)


def _named(name: str, message: object) -> str:
    return str(message) if name in str(message) else f"{name}: {message}"
