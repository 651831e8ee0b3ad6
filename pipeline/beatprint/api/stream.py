"""Label an ECG while it is being recorded."""

import copy
from collections.abc import Sequence
from dataclasses import fields
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from beatprint.core.errors import BeatprintError
from beatprint.core.recording import MAX_LEADS, as_recording, check_fs
from beatprint.engine.stream import STEP_S, StreamSteps, Update
from beatprint.model.model import Model, as_model


class Stream:
    """Label an ECG while it is being recorded, in memory that does not grow. It is no monitor for patients.

    Each `push` returns the rows that have become final, as tables with the columns of `Labels`: `beats`, `waves`,
    `rhythms`, `events` and `unusable`. Each row comes once, and positions count from the stream's first sample.
    A beat comes within four seconds, and an episode or event after it has ended. How the samples are cut into chunks
    changes nothing.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    leads : int or sequence of str, optional
        How many leads there are, or their names. By default as many as the first chunk has.
    model : Model or folder, optional
        By default the shipped model.

    Examples
    --------
    >>> import beatprint
    >>> recording, truth = beatprint.simulate(seconds=30, heart_rate=60, variability=0)
    >>> stream = beatprint.Stream(recording.fs)
    >>> len(stream.push(recording.signal).beats), stream.rhythm
    (28, 'sinus')
    >>> len(stream.close().beats)
    2
    """

    def __init__(
        self, fs: float, leads: int | Sequence[str] | None = None, model: Model | str | PathLike[str] | None = None
    ) -> None:
        self._fs = check_fs(fs)
        self._leads = _count_leads(leads)
        self._model = as_model(model)
        self._steps = StreamSteps(self._fs, self._model)
        self._step = round(STEP_S * self._fs)
        self._waiting: list[np.ndarray] = []
        self._samples = 0
        self._is_closed = False

    @property
    def rhythm(self) -> str | None:
        """The rhythm under way some three seconds ago, which may still be revised. None in unusable signal."""
        return self._steps.rhythm

    @property
    def silent_s(self) -> float:
        """The seconds of signal since the last beat that was seen, or since the start. A beat is seen within two."""
        return (self._samples - self._steps.last_beat) / self._fs

    def push(self, samples: ArrayLike) -> Update:
        """Take the next samples, shaped (n,) or (n, leads), with NaN for lost ones. Return what has become final."""
        if self._is_closed:
            raise BeatprintError("the stream is closed; make a new Stream")
        chunk = self._checked(samples)
        updates = []
        while len(chunk):
            part, chunk = np.split(chunk, [self._step - self._samples % self._step])
            self._waiting.append(part.astype(float))  # a copy, as a driver may fill its buffer again
            self._samples += len(part)
            if not self._samples % self._step:
                updates.append(self._steps.take(np.concatenate(self._waiting)))
                self._waiting = []
        return self._joined(updates)

    def close(self) -> Update:
        """End the stream, and return all that is left."""
        was_closed = self._is_closed
        self._is_closed = True
        if was_closed or not self._samples:
            return self._steps.empty
        return self._steps.take(np.concatenate([np.empty((0, self._leads)), *self._waiting]), is_last=True)

    def peek(self) -> Update:
        """Return what `close` would return now, and leave the stream open. These rows are not final."""
        shared = (self._model, self._model.delineator, self._steps.empty)
        return copy.deepcopy(self, {id(part): part for part in shared}).close()

    def _checked(self, samples: ArrayLike) -> np.ndarray:
        try:
            chunk = np.asanyarray(samples)
        except ValueError:
            raise BeatprintError("samples must be an array of numbers, with as many in each row") from None
        if chunk.ndim not in (1, 2):
            raise BeatprintError(f"samples must have shape (n,) or (n, leads); got {chunk.shape}")
        if not len(chunk):
            return chunk
        if type(chunk) is not np.ndarray or chunk.dtype.kind not in "fiu":
            chunk = np.reshape(as_recording(chunk.ravel(), self._fs).signal[:], chunk.shape)
        leads = chunk.size // len(chunk)
        if leads != (self._leads or leads) or not 0 < leads <= MAX_LEADS:
            allowed = self._leads or f"1 to {MAX_LEADS}"
            raise BeatprintError(f"samples must have shape (n, leads), with {allowed} lead(s); got {chunk.shape}")
        self._leads = leads
        return chunk.reshape(-1, leads)

    def _joined(self, updates: list[Update]) -> Update:
        if len(updates) < 2:
            return updates[0] if updates else self._steps.empty
        tables = {field.name: [getattr(update, field.name) for update in updates] for field in fields(Update)}
        return Update(**{name: pd.concat(parts, ignore_index=name != "beats") for name, parts in tables.items()})


def _count_leads(leads: object) -> int:
    """Return the number of leads; 0 if it is not given."""
    if leads is None:
        return 0
    count = 1 if isinstance(leads, str) else len(leads) if hasattr(leads, "__len__") else leads
    if not isinstance(count, int | np.integer) or not 0 < count <= MAX_LEADS:
        raise BeatprintError(f"leads must be the names of 1 to {MAX_LEADS} leads, or their number; got {leads!r:.40}")
    return int(count)
