"""Read the ECG of any supported file. The format is told by content first, and by suffix second."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.core.recording import (
    MAX_DAYS,
    MAX_FS,
    MAX_LEADS,
    MILLIVOLT,
    MIN_FS,
    UNSCALED,
    LazySignal,
    Recording,
    check_fs,
)
from beatprint.core.text_safety import printable
from beatprint.io.channel_names import millivolts_per
from beatprint.io.formats.registry import FORMATS, SNIFFED_BYTES, WFDB, Format, identify
from beatprint.io.formats.source import Channel, NoRecordingError, Source, UnreadableError, same_rate, warn
from beatprint.io.formats.wfdb_record import record_files
from beatprint.io.leads import ecg_leads, lead_names, named_leads

# Gaps cost memory and time that the file's size does not show, so they may pass one of these limits but not both.
MAX_GAP_VALUES = 100_000_000
MAX_GAP_RATIO = 20

_BLOCK_VALUES = 1 << 20
_HEADER_SUFFIXES = (".hea", ".HEA")
_NOT_RECORDINGS = ("readme", "license", "licence", "sha256sums", "md5sums", "records", "annotators", "summary")
_RESULT_TABLES = ("beats.csv", "waves.csv", "rhythms.csv", "unusable.csv")

PathLike = str | os.PathLike[str]
Leads = str | int | Sequence[str | int]


def read(path: PathLike, *, fs: float | None = None, lead: Leads | None = None) -> Recording:
    """Read the ECG leads of a file in any of the formats that the manual lists.

    Parameters
    ----------
    path : str or path
        The file. A WFDB record may be named with or without its suffix.
    fs : float, optional
        Sampling rate in Hz. It is needed where the file gives none, and overrules the file's own with a warning.
    lead : str or sequence of str, optional
        The leads to read, by name in any case or by number from 1. By default, every channel that is an ECG.

    Returns
    -------
    Recording
        Its signal has shape (samples, leads), in mV where the file gives a unit, with NaN in gaps.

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
    recording = open_recording(path, fs=fs, lead=lead)
    with _naming(Path(path)):
        signal = np.empty(recording.signal.shape)
    block = max(1, _BLOCK_VALUES // len(recording.leads))
    for start in range(0, len(signal), block):
        signal[start : start + block] = recording.signal[start : start + block]
    return replace(recording, signal=signal)


def open_recording(path: PathLike, *, fs: float | None = None, lead: Leads | None = None) -> Recording:
    """As `read`, but the samples stay on disk until a stretch of the signal is asked for."""
    given = _as_path(path)
    fs = None if fs is None else check_fs(fs)
    with _naming(given):
        file = _locate(given)
        source = _open(file, fs)
        for remark in source.remarks:
            warn(file, remark)
        chosen = _choose(file, source, fs, lead)
        channels = [source.channels[index] for index in chosen]
        rate = _settle_rate(file, channels[0].fs, fs)
        _check_limits(channels, rate)
        for remark in source.inspect(chosen):
            warn(file, remark)
    names = lead_names(source.channels)
    scales = [millivolts_per(channel.unit) for channel in channels]
    return Recording(
        signal=_Leads(given, source, tuple(chosen), np.array([scale or 1.0 for scale in scales])),
        fs=rate,
        leads=tuple(names[index] for index in chosen),
        units=tuple(MILLIVOLT if scale else UNSCALED for scale in scales),
        name=Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem,
        start_time=channels[0].start_time,
    )


def source_files(path: PathLike) -> list[Path]:
    """Every file that a recording is read from; first the one that stands for it."""
    given = _as_path(path)
    with _naming(given):
        file = _locate(given)
        return list(dict.fromkeys(record_files(file))) if _format_of(file) is WFDB else [file]


def find_recordings(folder: PathLike) -> list[Path]:
    """The recordings in a folder and below it, by suffix: each once, and without hidden files or our own results."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=_warn_unlisted):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        results = _RESULT_TABLES if "summary.json" in names else ()
        files = [Path(parent, name) for name in names if _may_be_recording(name) and name not in results]
        parts: set[Path] = set()
        for header in (file for file in files if file.suffix in _HEADER_SUFFIXES):
            with suppress(BeatprintError, OSError):  # a damaged record is listed, and refused when it is read
                parts.update(record_files(header)[1:])
        found += [file for file in files if file not in parts]
    return sorted(found)


@dataclass(frozen=True, eq=False)
class _Leads(LazySignal):
    """The chosen channels of a source, each multiplied by its scale."""

    path: Path
    source: Source
    chosen: tuple[int, ...]
    scales: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.channels[self.chosen[0]].samples, len(self.chosen)

    def read(self, start: int, stop: int) -> np.ndarray:
        with _naming(self.path):
            stretch = self.source.read(self.chosen, start, stop)
            stretch *= self.scales
        stretch[np.isinf(stretch)] = np.nan
        return stretch


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one printable line that names it."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # absurd numbers become gaps
            yield
    except UnreadableError as error:
        raise BeatprintError(printable(f"{path}: {error}")) from None
    except OSError as error:
        raise BeatprintError(printable(f"{path}: cannot be read: {error.strerror or error}")) from None
    except MemoryError:
        raise BeatprintError(printable(f"{path}: does not fit in memory; read fewer leads, or split it")) from None


def _as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise BeatprintError(f"path must be the name of a file; got {type(path).__name__}")
    if "://" in str(path):
        raise BeatprintError(printable(f"{path}: only local files are read; download it first"))
    return Path(path)


def _locate(path: Path) -> Path:
    """The file to open, which for a WFDB record is its header."""
    is_file = path.is_file()
    if is_file and (path.suffix in _HEADER_SUFFIXES or _has_known_suffix(path.name)):
        return path
    for suffix in _HEADER_SUFFIXES if path.name else ():
        for header in (Path(f"{path}{suffix}"), *([path.with_suffix(suffix)] if is_file else [])):
            if header.is_file():
                return header
    if is_file:
        return path
    if path.is_dir():
        raise UnreadableError("is a folder; name one recording in it")
    if path.exists():
        raise UnreadableError("is not a regular file; save the recording as a file first")
    raise UnreadableError("no such file or WFDB record; check the path")


def _has_known_suffix(name: str) -> bool:
    return any(candidate.has_suffix(name) for candidate in FORMATS if candidate is not WFDB)


def _format_of(file: Path) -> Format:
    with file.open("rb") as stream:
        return identify(file.name, stream.read(SNIFFED_BYTES))


def _open(file: Path, fs: float | None) -> Source:
    if not file.stat().st_size:
        raise UnreadableError("is empty; export the recording again")
    return _format_of(file).open(file, fs)


def _choose(file: Path, source: Source, fs: float | None, lead: Leads | None) -> list[int]:
    """The channels to read, which share one time axis."""
    channels = source.channels
    if not any(channel.samples for channel in channels):
        raise NoRecordingError("is empty: it holds no samples")
    if fs is None:
        fastest = max((channel.fs for channel in channels if channel.fs is not None), default=None)
        _settle_rate(file, fastest and min(fastest, MAX_FS), None)
    if lead is None:
        chosen, remarks = ecg_leads(source, fs)
        if question := next((channels[index].question for index in chosen if channels[index].question), None):
            raise UnreadableError(question)
        for remark in remarks:
            warn(file, remark)
    else:
        chosen = named_leads(channels, lead)
    main = max((channels[index] for index in chosen), key=lambda channel: (channel.fs or 0.0, channel.samples))
    apart = [index for index in chosen if not channels[index].shares_time_with(main)]
    if apart:
        names = lead_names(channels)
        is_slower = all(channels[index].fs != main.fs for index in apart)
        how = "has a lower rate than" if is_slower else "was recorded apart from"
        cause = f"{', '.join(names[index] for index in apart)} {how} the other leads"
        if lead is not None:
            raise UnreadableError(f"{cause}; give --lead only leads of one rate and one recording")
        warn(file, f"{cause}, and is left out; choose it with --lead")
    return [index for index in chosen if index not in apart]


def _settle_rate(file: Path, own: float | None, given: float | None) -> float:
    if given is not None:
        if own is not None and not same_rate(given, own):
            warn(file, f"--fs {given:g} contradicts the file, which says {own:g} Hz; using {given:g} Hz")
        return given
    if own is None:
        raise UnreadableError("does not say its sampling rate; give it in Hz with --fs (in Python, fs=)")
    if not MIN_FS <= own <= MAX_FS:
        raise UnreadableError(
            f"its rate of {own:g} Hz is not from {MIN_FS:g} to {MAX_FS:g} Hz; if that rate is wrong, give --fs"
        )
    return own


def _check_limits(channels: list[Channel], fs: float) -> None:
    if len(channels) > MAX_LEADS:
        raise UnreadableError(f"has {len(channels)} leads, and the limit is {MAX_LEADS}; choose some with --lead")
    samples = channels[0].samples
    missing = min(channel.missing for channel in channels)
    if missing * len(channels) > MAX_GAP_VALUES and missing > MAX_GAP_RATIO * (samples - missing):
        raise UnreadableError(
            f"its time jumps by {min(missing, 10**30) / fs / 86_400:,.1f} days in all, far more than it records; "
            "correct the times, or split the file at the jump"
        )
    if samples > MAX_DAYS * 86_400 * fs:
        raise UnreadableError(f"lasts more than {MAX_DAYS} days at {fs:g} Hz; check the rate, or split the file")


def _may_be_recording(name: str) -> bool:
    is_named_so = name.endswith(_HEADER_SUFFIXES) or _has_known_suffix(name)
    is_paperwork = name.lower().endswith((".txt", ".csv")) and Path(name).stem.lower() in _NOT_RECORDINGS
    return is_named_so and not is_paperwork and not name.startswith(".")


def _warn_unlisted(error: OSError) -> None:
    warn(Path(error.filename), f"cannot be listed: {error.strerror}")
