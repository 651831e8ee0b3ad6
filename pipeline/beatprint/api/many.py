"""Label many inputs at once, and hand their results over in order."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from beatprint.api.inputs import to_recording
from beatprint.api.labels import Labels
from beatprint.api.model import Model, load_model
from beatprint.api.plausibility import find_doubts
from beatprint.api.steps import run_steps
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import check_fs
from beatprint.core.text_safety import printable
from beatprint.runtime.cores import usable_cores


def label_many(
    signals: Iterable[Any], fs: float | None = None, *, model: Model | str | PathLike[str] | None = None
) -> Iterator[Labels]:
    """Label each of many inputs, on every core, and yield the results in the order of the inputs.

    Only one input for each core is taken ahead, so a cohort need not fit in memory. An input that cannot be labelled
    raises its error in its turn, and ends the iteration.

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
    cores = usable_cores()
    numbered = enumerate(signals)
    running: deque[Future[tuple[Labels, list[str]]]] = deque()
    pool = ThreadPoolExecutor(cores)
    try:
        while True:
            for number, signal in islice(numbered, cores + 1 - len(running)):
                running.append(pool.submit(_label_one, number, signal, fs, model))
            if not running:
                return
            labels, doubts = running.popleft().result()
            for doubt in doubts:
                warnings.warn(doubt, BeatprintWarning, stacklevel=2)
            yield labels
    finally:
        pool.shutdown(cancel_futures=True)


def _label_one(number: int, signal: Any, fs: float | None, model: Model) -> tuple[Labels, list[str]]:
    """Return the result and its warnings. These, and any error, say which input they are about."""
    name = printable(signal) if isinstance(signal, str | PathLike) else f"input {number}"
    try:
        steps = run_steps(to_recording(signal, fs), model, threads=1)
    except BeatprintError as error:
        if name in str(error):
            raise
        raise BeatprintError(f"{name}: {error}") from None
    doubts = find_doubts(steps.labels, steps.delineated.left_out, detected=True)
    return steps.labels, [f"{name}: {doubt}" for doubt in doubts]
