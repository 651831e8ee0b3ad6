"""Recordings from the objects of other libraries: a pandas DataFrame, and an MNE Raw."""

import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.recording import MILLIVOLT, UNSCALED, Recording, as_recording
from beatprint.core.text_safety import printable
from beatprint.io.channel_names import ECG_WORDS, ChannelType, channel_type, millivolts_per, normalise_text, split_unit
from beatprint.io.formats.source import Channel, Marker, Timeline, UnreadableError, time_of_day
from beatprint.io.formats.tables.columns import open_table
from beatprint.io.formats.tables.notes import read_notes
from beatprint.io.formats.tables.table import Heading, RawTable, blocks_of
from beatprint.io.formats.tables.timestamps import is_monotonic
from beatprint.io.formats.triggers import MAX_CHANGING_SHARE, find_markers, slices_of
from beatprint.io.leads import lead_names
from beatprint.io.marking import with_notes

_MILLIVOLTS_PER_VOLT = 1000
_NEEDS_FS = "a DataFrame without a column or an index of times needs fs, its sampling rate in Hz: label(frame, fs)"
_MIN_RISES = 100  # in a row, which no ECG has
_MAX_MISSING_RATIO = 1000  # of the samples in gaps to those in the table

_Note = tuple[Heading, np.ndarray]


def recording_from_raw(raw: Any) -> Recording:
    """Return the ECG channels of an MNE Raw that are not marked bad, in mV."""
    if not hasattr(raw, "first_time"):
        raise BeatprintError(f"of MNE's objects only a Raw can be labelled; got {type(raw).__name__}")
    names = list(raw.ch_names)
    picks = [
        number for number in _ecg_channels(names, raw.get_channel_types()) if names[number] not in raw.info["bads"]
    ]
    if not picks:
        raise BeatprintError("the Raw has no good ECG channel; name one with raw.set_channel_types({NAME: 'ecg'})")
    checked = as_recording(raw.get_data(picks).T * _MILLIVOLTS_PER_VOLT, raw.info["sfreq"])
    file = next(iter(raw.filenames), None)
    measured = raw.info["meas_date"]
    recording = Recording(
        signal=checked.signal,
        fs=checked.fs,
        leads=tuple(printable(names[number]) for number in picks),
        units=(MILLIVOLT,) * len(picks),
        name=Path(file).stem if file else checked.name,
        start_time=time_of_day(str((measured + timedelta(seconds=raw.first_time)).time())) if measured else None,
    )
    return with_notes(recording, (), _markers_of_raw(raw))


def recording_from_frame(frame: pd.DataFrame | pd.Series, fs: float | None) -> Recording:
    """Return the leads of a table. Its times give the rate and the gaps; `fs` is used if it has none."""
    table = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if table.empty:
        raise BeatprintError("signal is empty")
    columns = [table.iloc[:, number] for number in range(table.shape[1])]
    clocks = filter(_is_clock, [*columns, _index_as_column(table.index)])
    clock = max(clocks, key=pd.Series.nunique, default=None)  # a column of dates may come before the times
    levels = [pd.Series(table.index.get_level_values(level)) for level in range(table.index.nlevels)]
    notes = [_as_note(column) for column in columns + levels if _is_note(column)]
    leads = _choose_leads([column for column in columns if not _is_clock(column) and not _is_note(column)])
    headings = [_heading(lead) for lead in leads]
    values = pd.concat(leads, axis=1).to_numpy()

    rate = fs
    if clock is None:
        readers = [slices_of(cells) for _, cells in notes]
        joins, markers, remarks = read_notes([heading for heading, _ in notes], readers, Timeline.unbroken(len(table)))
    else:
        values, channel, remarks = _place_in_time(values, clock, notes, fs)
        joins, markers, rate = channel.joins, channel.markers, channel.fs or fs
    for remark in remarks:
        warnings.warn(printable(f"the DataFrame: {remark}".replace("--fs", "fs")), BeatprintWarning, stacklevel=4)
    if rate is None:
        raise BeatprintError(_NEEDS_FS)
    checked = as_recording(values, rate)
    scales = [millivolts_per(heading.unit) for heading in headings]
    is_stamped = clock is not None and pd.api.types.is_datetime64_any_dtype(clock) and clock.notna().any()
    recording = Recording(
        signal=checked.signal * np.array([scale or 1 for scale in scales]) if any(scales) else checked.signal,
        fs=checked.fs,
        leads=tuple(lead_names([Channel(heading.name, "", rate, 0) for heading in headings])),
        units=tuple(MILLIVOLT if scale else UNSCALED for scale in scales),
        start_time=time_of_day(str(clock.dropna().iloc[0].time())) if clock is not None and is_stamped else None,
    )
    return with_notes(recording, joins, markers)


def _markers_of_raw(raw: Any) -> list[Marker]:
    """Its annotations, which count from before any cropping, and the codes on its stimulus channels; in samples."""
    fs = raw.info["sfreq"]
    markers = []
    for note in getattr(raw, "annotations", ()):
        start_s = note["onset"] - raw.first_time
        markers.append(Marker(start_s, start_s + note["duration"], str(note["description"])).moved(fs))
    for number, kind in enumerate(raw.get_channel_types()):
        if kind == "stim":
            codes = raw.get_data([number])[0]
            markers += find_markers(slices_of(codes), len(codes), {})
    return markers


def _ecg_channels(names: list[str], kinds: list[str]) -> list[int]:
    """Go by the channels' types, or else by their names, since MNE calls every channel of an EDF file EEG."""
    if "ecg" in kinds:
        return [number for number, kind in enumerate(kinds) if kind == "ecg"]
    types = [channel_type(name) for name in names]
    if ChannelType.ECG in types:
        return [number for number, kind in enumerate(types) if kind in (ChannelType.ECG, ChannelType.SHORT_LEAD)]
    return [0] if len(names) == 1 else []


def _heading(column: pd.Series) -> Heading:
    """Numbers are no names: they are what pandas calls the columns of an array."""
    return Heading(*split_unit(column.name)) if isinstance(column.name, str) else Heading()


def _index_as_column(index: pd.Index) -> pd.Series:
    name = "time" if index.name is None and index.dtype.kind == "f" else index.name
    return pd.Series(index.to_flat_index(), name=name)


def _is_clock(column: pd.Series) -> bool:
    if column.dtype.kind in "mM":
        return True
    heading = _heading(column)
    if heading.type is not ChannelType.TIME:
        return False
    may_be_ecg = column.dtype.kind in "fiu" and ECG_WORDS.search(normalise_text(heading.name))  # such as ecg_ts
    return not may_be_ecg or is_monotonic(column.to_numpy(float, na_value=np.nan))


def _is_note(column: pd.Series) -> bool:
    """Whether a column marks rows or tells records apart, and is no signal that happens to be called `recording`."""
    heading = _heading(column)
    if not heading.is_note or _is_constant(column):
        return False
    if heading.type is ChannelType.OTHER or column.dtype.kind not in "fiu":
        return True
    steps = np.diff(column.dropna().to_numpy(float))
    return bool(np.count_nonzero(steps) < MAX_CHANGING_SHARE * len(column))


def _is_constant(column: pd.Series) -> bool:
    return len(pd.unique(column.astype(str) if column.dtype == object else column)) == 1


def _as_note(column: pd.Series) -> _Note:
    heading = _heading(column).with_codes()
    if column.dtype.kind in "fiub":
        return heading, column.to_numpy(float, na_value=np.nan)
    positions, distinct = pd.factorize(column.astype(str).where(column.notna(), ""))
    return heading, heading.encode(list(distinct))[positions]


def _choose_leads(columns: list[pd.Series]) -> list[pd.Series]:
    """Leave out counters, and with a warning what is text, only rises, or is named as another signal."""
    columns = [column for column in columns if _heading(column).type is not ChannelType.COUNTER]
    numeric = [column for column in columns if pd.api.types.infer_dtype(column) not in ("string", "categorical")]
    numeric = [column for column in numeric if column.dtype.kind != "b" and not _only_rises(column)]
    numeric = [column for column in numeric if not (_heading(column).is_note and _is_constant(column))]
    leads = [column for column in numeric if _heading(column).type is not ChannelType.OTHER] or numeric[:1]
    if not leads or (len(numeric) > 1 and _heading(leads[0]).type is ChannelType.OTHER):
        raise BeatprintError("the DataFrame has no column of ECG samples; give one column of numbers for each lead")
    if others := [str(column.name) for column in columns if not any(column is lead for lead in leads)]:
        message = f"these columns are not taken for ECG leads, and are left out: {', '.join(others)}"
        warnings.warn(printable(message), BeatprintWarning, stacklevel=5)
    return leads


def _only_rises(column: pd.Series) -> bool:
    return len(column) > _MIN_RISES and column.is_monotonic_increasing and column.is_unique


def _place_in_time(
    values: np.ndarray, clock: pd.Series, notes: list[_Note], fs: float | None
) -> tuple[np.ndarray, Channel, tuple[str, ...]]:
    """Return the rows at even steps with NaN in the gaps, their time axis, and remarks, as for a file."""
    times, unit = _as_numbers(clock)
    columns = [times, np.asarray(as_recording(values, fs or 1000).signal), *(cells for _, cells in notes)]
    headings = [Heading("time", unit), *[Heading("ECG")] * values.shape[1], *(heading for heading, _ in notes)]
    try:
        source = open_table(RawTable(headings, blocks_of(columns), has_channels_in_columns=True), fs)
    except UnreadableError as error:
        raise BeatprintError(printable(f"the DataFrame: {error}".replace("--fs", "fs"))) from None
    if len(source.channels) < values.shape[1]:
        raise BeatprintError("the DataFrame has a column that counts or keeps time beside its times; drop that column")
    channel = source.channels[0]
    first = len(source.channels) - values.shape[1]
    if channel.missing > _MAX_MISSING_RATIO * len(values):
        raise BeatprintError("the DataFrame's time jumps by far more than it records; correct it, or split the table")
    return source.read(range(first, len(source.channels)), 0, channel.samples), channel, source.remarks


def _as_numbers(clock: pd.Series) -> tuple[np.ndarray, str]:
    if clock.dtype.kind in "mM":
        return (clock - clock.min()).dt.total_seconds().to_numpy(float), "s"
    try:
        return clock.to_numpy(float, na_value=np.nan), _heading(clock).unit
    except (TypeError, ValueError):
        raise BeatprintError(
            printable(f"the column {clock.name} holds text; convert it with pd.to_datetime or pd.to_numeric")
        ) from None
