"""From whatever a user hands over to a checked Recording."""

import math
import operator
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording, as_recording, check_fs

_SAME_RATE = 1e-3  # the relative difference that rounding a rate may leave


def to_recording(signal: Any, fs: float | None, encoding: str | None = None) -> Recording:
    """Return a checked recording. `fs` may not contradict an input that states its rate. `encoding` is a file's."""
    fs = None if fs is None else check_fs(fs)
    if isinstance(signal, str | PathLike):
        recording = _read(signal, fs, encoding)
        remedy = "leave fs out, or overrule the file with beatprint.read(path, fs=...)"
    elif isinstance(signal, Recording):
        recording = _check_recording(signal)
        remedy = "leave fs out"
    elif isinstance(signal, pd.DataFrame | pd.Series):
        from beatprint.io.frames import recording_from_frame

        recording = recording_from_frame(signal, fs)
        remedy = "leave fs out, or leave out the times"
    elif _is_from_mne(signal):
        from beatprint.io.frames import recording_from_raw

        recording = recording_from_raw(signal)
        remedy = "leave fs out"
    elif fs is None:
        raise BeatprintError("an array needs fs, its sampling rate in Hz: label(signal, fs)")
    else:
        return as_recording(signal, fs)
    if fs is not None and not math.isclose(fs, recording.fs, rel_tol=_SAME_RATE):
        raise BeatprintError(f"fs={fs:g} contradicts the recording's own rate of {recording.fs:g} Hz; {remedy}")
    return recording


def _is_from_mne(signal: object) -> bool:
    return all(hasattr(signal, name) for name in ("info", "ch_names", "get_data", "get_channel_types"))


def _read(path: str | PathLike[str], fs: float | None, encoding: str | None) -> Recording:
    """Read a file at its own rate. `fs` is used only if the file cannot be read without it."""
    from beatprint.io.reading import read

    try:
        return read(path, encoding=encoding)
    except BeatprintError:
        if fs is None:
            raise
    return read(path, fs=fs, encoding=encoding)


def _check_recording(recording: Recording) -> Recording:
    """A Recording may have been made by hand, so it passes the checks of an array."""
    checked = as_recording(recording.signal, recording.fs)
    leads = len(checked.leads)
    if len(recording.leads) != leads or len(recording.units) != leads:
        raise BeatprintError(f"the Recording's signal has {leads} leads; give one name and one unit for each")
    if not isinstance(recording.markers, pd.DataFrame) or not set(checked.markers) <= set(recording.markers):
        raise BeatprintError("the Recording's markers must be a DataFrame with the columns start_s, stop_s and text")
    try:
        joins = sorted(set(map(operator.index, recording.joins)))
    except TypeError:
        raise BeatprintError("the Recording's joins must be whole numbers: the first sample of each part") from None
    inner_joins = tuple(join for join in joins if 0 < join < len(checked.signal))  # the signal may have been cut
    return replace(recording, signal=checked.signal, fs=checked.fs, joins=inner_joins)
