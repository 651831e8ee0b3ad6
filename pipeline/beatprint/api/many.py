"""Label many inputs at once, and hand their results over in order."""

import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from beatprint.api.inputs import to_recording
from beatprint.api.labelling import label_recording
from beatprint.api.labels import Labels
from beatprint.api.model import Model, load_model
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import check_fs
from beatprint.core.text_safety import printable
from beatprint.runtime.cores import usable_cores

_START_S = 4.0  # about what it takes to start a worker
_ROUND_S = 3.0  # of work for each worker at a time
_MOST_AHEAD = 32  # inputs for each worker

_models: dict[str, Model] = {}  # by digest; a worker readies each once


class _Outcome(NamedTuple):
    result: Labels | BeatprintError
    warnings: list[tuple[str, type[Warning]]]


def label_many(
    signals: Iterable[Any], fs: float | None = None, *, model: Model | str | PathLike[str] | None = None
) -> Iterator[Labels]:
    """Label each of many inputs, on every core, and yield the results in the order of the inputs.

    After the first few seconds a process runs on each core. Only a few seconds' work is taken ahead, so a cohort need
    not fit in memory. An input that cannot be labelled raises its error in its turn, and ends the iteration.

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
    return _in_order(iter(signals), fs, model if isinstance(model, Model) else load_model(model))


def _in_order(signals: Iterator[Any], fs: float | None, model: Model) -> Iterator[Labels]:
    for outcome in _outcomes(enumerate(signals), fs, model):
        for message, category in outcome.warnings:
            warnings.warn(message, category, stacklevel=2)
        if isinstance(outcome.result, BeatprintError):
            raise outcome.result
        yield outcome.result


def _outcomes(numbered: Iterator[tuple[int, Any]], fs: float | None, model: Model) -> Iterator[_Outcome]:
    """Begin in this process, and start others only when the work has lasted longer than their start would."""
    cores = usable_cores()
    spent_s = 0.0
    for done, (number, signal) in enumerate(numbered, 1):
        began = time.perf_counter()
        outcome = _label_one(number, signal, fs, model, threads=None)
        took_s = time.perf_counter() - began
        spent_s += took_s * (done > 1)  # the first also loads the kernels
        yield outcome
        if cores > 1 and done > 1 and spent_s >= _START_S:
            break
    else:
        return

    each = int(np.clip(_ROUND_S * (done - 1) / spent_s, 1, _MOST_AHEAD))
    here = Path.cwd()
    with Parallel(cores, backend="loky", max_nbytes=None) as parallel:
        while inputs := list(islice(numbered, cores * each)):
            shares = [inputs[start : start + each] for start in range(0, len(inputs), each)]
            for outcomes in parallel(delayed(_label_in_worker)(share, fs, model, here) for share in shares):
                yield from outcomes


def _label_in_worker(inputs: list[tuple[int, Any]], fs: float | None, model: Model, here: Path) -> list[_Outcome]:
    os.chdir(here)  # a worker outlives the call that started it
    model = _models.setdefault(model.digest, model) if model.digest else model
    return [_label_one(number, signal, fs, model, threads=1) for number, signal in inputs]


def _label_one(number: int, signal: Any, fs: float | None, model: Model, threads: int | None) -> _Outcome:
    """Its warnings, and any error, say which input they are about."""
    name = printable(signal) if isinstance(signal, str | PathLike) else f"input {number}"

    def named(message: object) -> str:
        return str(message) if name in str(message) else f"{name}: {message}"

    result: Labels | BeatprintError
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BeatprintWarning)
        try:
            result = label_recording(to_recording(signal, fs), model=model, threads=threads)
        except BeatprintError as error:
            result = BeatprintError(named(error))
    return _Outcome(result, [(named(warning.message), warning.category) for warning in caught])
