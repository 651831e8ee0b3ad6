"""A recording, and the checks that every signal passes before it is analysed."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import time
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from beatprint.core.errors import BeatprintError

if TYPE_CHECKING:
    import pandas as pd

MIN_FS = 50.0
MAX_FS = 50_000.0
MAX_LEADS = 256
MAX_DAYS = 62
DAY_S = 86_400
MAINS_HZ = (50.0, 60.0)
STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
MILLIVOLT = "mV"
UNSCALED = "unscaled"


class LazySignal(ABC):
    """Samples that stay on disk until a stretch is asked for: ``signal[start:stop]``.

    Stretches may be asked for from several threads at once.
    """

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of samples, and of leads."""

    @abstractmethod
    def read(self, start: int, stop: int) -> np.ndarray:
        """Floats of shape (stop - start, leads), NaN in gaps."""

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, stretch: slice) -> np.ndarray:
        start, stop, _ = stretch.indices(len(self))
        return self.read(start, stop) if stop > start else np.empty((0, self.shape[1]))

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


Signal = np.ndarray | LazySignal


def marker_table(markers: Iterable[tuple[float, float, str]] = ()) -> "pd.DataFrame":
    """Return rows of start, stop and text as the table of `Recording.markers`, in the order of time."""
    import pandas as pd

    table = pd.DataFrame(list(markers), columns=["start_s", "stop_s", "text"])
    table = table.astype({"start_s": float, "stop_s": float, "text": str})
    return table.sort_values("start_s", kind="stable", ignore_index=True)


_empty_marker_table = cache(marker_table)  # a copy costs far less than a new table


@dataclass(frozen=True, eq=False)
class Recording:
    """The ECG leads of one recording.

    Attributes
    ----------
    signal : array of shape (samples, leads)
        NaN in gaps.
    fs : float
        Sampling rate in Hz.
    leads : tuple of str
        The name of each lead.
    units : tuple of str
        For each lead ``"mV"``, or ``"unscaled"`` where the file gives no unit.
    name : str
        The file's name without its suffix.
    start_time : datetime.time or None
        The time of day at the first sample, if the file states it. The date is never kept.
    joins : tuple of int
        Where parts that were recorded apart are read end to end, the first sample of each part after the first.
    markers : DataFrame
        The file's own annotations and triggers: `start_s` and `stop_s`, in seconds from the first sample, and `text`.
        A marker of an instant stops where it starts. The text may name a person, so it is not part of the repr.
    """

    signal: Signal
    fs: float
    leads: tuple[str, ...]
    units: tuple[str, ...]
    name: str = "recording"
    start_time: time | None = None
    joins: tuple[int, ...] = ()
    markers: "pd.DataFrame" = field(default_factory=lambda: _empty_marker_table().copy(deep=False), repr=False)


def check_fs(fs: object) -> float:
    """Return the sampling rate as a float, or say what is wrong with it."""
    if isinstance(fs, bool) or not isinstance(fs, Real) or not MIN_FS <= cast(float, fs) <= MAX_FS:
        raise BeatprintError(f"fs must be the sampling rate in Hz, from {MIN_FS:g} to {MAX_FS:g}; got {fs!r:.40}")
    return float(fs)


def as_recording(signal: ArrayLike | LazySignal, fs: float) -> Recording:
    """Check a user's array and rate, and wrap them without copying where that is possible."""
    fs = check_fs(fs)
    checked = signal if isinstance(signal, LazySignal) else _as_columns(signal)
    samples, leads = checked.shape
    if leads > MAX_LEADS or (leads > 1 and leads > samples):
        raise BeatprintError(
            f"signal has shape {checked.shape}, but must be (samples, leads) with at most {MAX_LEADS} leads; "
            "transpose it if each row is a lead"
        )
    if samples > MAX_DAYS * DAY_S * fs:
        raise BeatprintError(f"signal lasts more than {MAX_DAYS} days at fs={fs:g}; check fs, or split the signal")
    return Recording(checked, fs, tuple(str(lead + 1) for lead in range(leads)), (UNSCALED,) * leads)


def _as_columns(signal: ArrayLike) -> np.ndarray:
    try:
        if isinstance(signal, np.ma.MaskedArray):
            signal = np.ma.filled(signal.astype(float), np.nan)
        array = np.asarray(signal)
        if array.dtype.kind == "O" and array.ndim:
            import pandas as pd

            array = np.where(pd.isna(array), np.nan, array).astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise BeatprintError(f"signal must be an array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise BeatprintError(f"signal must be an array of real numbers; got {type(signal).__name__} of {array.dtype}")
    if array.ndim not in (1, 2):
        raise BeatprintError(f"signal must have shape (samples,) or (samples, leads); got {array.shape}")
    if not array.size:
        raise BeatprintError("signal is empty")
    return array.reshape(len(array), -1)


def alias_hz(hz: float, fs: float) -> float:
    """Return the frequency at which a tone appears when it is sampled at `fs`."""
    return abs(hz - fs * round(hz / fs))
