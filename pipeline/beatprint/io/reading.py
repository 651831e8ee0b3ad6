"""Read the ECG of any supported file. The format is told by content first, and by suffix second."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.core.paths import expand_home
from beatprint.core.recording import MILLIVOLT, UNSCALED, LazySignal, Recording, check_fs
from beatprint.core.text_safety import printable
from beatprint.io.archives import Unpacked, is_archive
from beatprint.io.channel_names import millivolts_per
from beatprint.io.discovery import find_recordings
from beatprint.io.formats.source import Source, UnreadableError, warn
from beatprint.io.leads import lead_names
from beatprint.io.locating import Located, locate, naming_errors
from beatprint.io.marking import with_notes
from beatprint.io.selection import Leads, select

_BLOCK_VALUES = 1 << 20

PathLike = str | os.PathLike[str]


def read(
    path: PathLike, *, fs: float | None = None, lead: Leads | None = None, encoding: str | None = None
) -> Recording:
    """Read the ECG leads of a file in any of the formats that the manual lists.

    Parameters
    ----------
    path : str or path
        The file. A WFDB record may be named with or without its suffix. A file in a zip archive is named as if that
        were a folder; an archive with only one recording may be named itself.
    fs : float, optional
        Sampling rate in Hz. It is needed where the file gives none, and overrules the file's own with a warning.
    lead : str or sequence of str, optional
        The leads to read, by name in any case or by number from 1. By default, every channel that is an ECG.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``. By default it is detected.

    Returns
    -------
    Recording
        Its signal has shape (samples, leads), in mV where the file gives a unit, with NaN in gaps. It has the file's
        markers, and a join wherever two parts are read end to end.

    Raises
    ------
    BeatprintError
        If the file cannot be read. The message names the file, the cause and the remedy.

    Examples
    --------
    >>> from pathlib import Path
    >>> import beatprint
    >>> _ = Path("ecg.csv").write_text("time (s),II (uV)\\n0.000,0\\n0.004,250\\n0.008,1000\\n0.012,-100\\n")
    >>> recording = beatprint.read("ecg.csv")
    >>> recording.fs, recording.leads, recording.units
    (250.0, ('II',), ('mV',))
    >>> recording.signal[:, 0].tolist()
    [0.0, 0.25, 1.0, -0.1]
    """
    recording = open_recording(path, fs=fs, lead=lead, encoding=encoding)
    with naming_errors(Path(path)):
        signal = np.empty(recording.signal.shape)
    block = max(1, _BLOCK_VALUES // len(recording.leads))
    for start in range(0, len(signal), block):
        signal[start : start + block] = recording.signal[start : start + block]
    return replace(recording, signal=signal)


def open_recording(
    path: PathLike, *, fs: float | None = None, lead: Leads | None = None, encoding: str | None = None
) -> Recording:
    """As `read`, but the samples stay on disk until a stretch of the signal is asked for."""
    given = _as_path(path)
    fs = None if fs is None else check_fs(fs)
    _check_encoding(encoding)
    with naming_errors(given):
        file = _locate(given, fs, lead, encoding)
        source, copy = file.open(fs, encoding)
        selection = select(source, fs, lead)
    for remark in selection.remarks:
        warn(file.path, remark)
    channels = [source.channels[index] for index in selection.channels]
    names = lead_names(source.channels)
    scales = [millivolts_per(channel.unit) for channel in channels]
    recording = Recording(
        signal=_Leads(given, source, selection.channels, np.array([scale or 1.0 for scale in scales]), copy),
        fs=selection.fs,
        leads=tuple(names[index] for index in selection.channels),
        units=tuple(MILLIVOLT if scale else UNSCALED for scale in scales),
        name=Path(file.path.stem).stem if file.path.suffix.lower() == ".gz" else file.path.stem,
        start_time=channels[0].start_time,
    )
    joins = (join for channel in channels for join in channel.joins)
    markers = (marker for channel in channels for marker in channel.markers)
    return with_notes(recording, joins, markers)


def source_files(path: PathLike) -> list[Path]:
    """Every file that a recording is read from; first the one that stands for it.

    For a recording in an archive that is its path in the archive, which is not on the disk, and then the archive.
    """
    given = _as_path(path)
    with naming_errors(given):
        return _locate(given).files()


@dataclass(frozen=True, eq=False)
class _Leads(LazySignal):
    """The chosen channels of a source, each multiplied by its scale."""

    path: Path
    source: Source
    chosen: tuple[int, ...]
    scales: np.ndarray
    copy: Unpacked | None  # held so that its files stay

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.channels[self.chosen[0]].samples, len(self.chosen)

    def read(self, start: int, stop: int) -> np.ndarray:
        with naming_errors(self.path):
            values = self.source.read(self.chosen, start, stop)
            values *= self.scales
        values[np.isinf(values)] = np.nan
        return values


def _check_encoding(encoding: str | None) -> None:
    try:
        "".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        message = f"encoding must be the name of a text encoding, such as utf-8 or cp1252; got {encoding!r:.40}"
        raise BeatprintError(message) from None


def _as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise BeatprintError(f"path must be the name of a file; got {type(path).__name__}")
    if "://" in str(path):
        raise BeatprintError(printable(f"{path}: only local files are read; download it first"))
    return expand_home(path)


def _locate(path: Path, fs: float | None = None, lead: Leads | None = None, encoding: str | None = None) -> Located:
    if not is_archive(path):
        return locate(path)
    found = find_recordings(path, fs=fs, lead=lead, encoding=encoding)
    if not found:
        raise UnreadableError("is an archive that holds no recording; name a file in it to learn why")
    if len(found) > 1:
        raise UnreadableError(f"is an archive of {len(found):,} recordings; name one, such as {found[0]}")
    return locate(found[0])
