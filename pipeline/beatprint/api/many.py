"""Label many inputs at once, and hand their results over in order."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from beatprint.api.labels import Labels
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import check_fs
from beatprint.core.text_safety import printable
from beatprint.engine.many import Opener, label_in_order
from beatprint.io.inputs import to_recording
from beatprint.model.model import Model, as_model


def label_many(
    signals: Iterable[Any],
    fs: float | None = None,
    *,
    model: Model | str | PathLike[str] | None = None,
    encoding: str | None = None,
) -> Iterator[Labels]:
    """Label each of many inputs, on every core, and yield the results in the order of the inputs.

    Short recordings go through the steps together, and each gets what `label` would give it. After the first few
    seconds a process runs on each core. Only a few seconds' work is taken ahead, so a cohort need not fit in memory.
    An input that cannot be labelled raises its error in its turn, and ends the iteration.

    Parameters
    ----------
    signals : iterable
        Of anything that `label` takes.
    fs, model, encoding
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
    return _in_order(signals, partial(to_recording, fs=fs, encoding=encoding), as_model(model))


def _in_order(signals: Iterable[Any], open_input: Opener, model: Model) -> Iterator[Labels]:
    """Inputs are taken ahead, so an error in making one is kept until those before it are labelled."""
    names: deque[str] = deque()
    faults: list[Exception] = []

    def taken() -> Iterator[Any]:
        try:
            for number, signal in enumerate(signals):
                names.append(printable(signal) if isinstance(signal, str | PathLike) else f"input {number}")
                yield signal
        except Exception as error:
            faults.append(error)

    with closing(label_in_order(taken(), open_input, model)) as outcomes:
        for result, messages in outcomes:
            name = names.popleft()
            for message in messages:
                warnings.warn(_named(name, message), BeatprintWarning, stacklevel=2)
            if isinstance(result, Exception):
                raise BeatprintError(_named(name, result)) if isinstance(result, BeatprintError) else result
            yield Labels.of(result)
    if faults:
        raise faults[0]


def _named(name: str, message: object) -> str:
    return str(message) if name in str(message) else f"{name}: {message}"
