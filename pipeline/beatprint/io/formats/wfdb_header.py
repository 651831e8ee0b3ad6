"""WFDB headers. Only the fields that reading needs are parsed, so odd dates do no harm and comments go nowhere."""

import math
import os
import re
from dataclasses import dataclass
from datetime import time
from pathlib import Path, PureWindowsPath

from beatprint.io.formats.signatures import wfdb_lines
from beatprint.io.formats.source import MAX_CHANNELS, UnreadableError, time_of_day

MAX_HEADER_BYTES = 16 << 20
NOTHING = "~"  # stands for the file of a signal, or the name of a segment, that has no samples
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"\S+?(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S*)?(?:\s+(?P<frames>\d+)(?:\.0*)?(?P<base_time>\s.*)?)?)?"
)
_SEGMENT = re.compile(r"(\S+)\s+(\d+)")
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/?(\S*))?")
_WHOLE_FIELDS = 5  # resolution, zero, first value, checksum and block size; those at the end may be left out


@dataclass(frozen=True)
class SignalSpec:
    """One signal line."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str
    first: int
    checksum: int | None
    name: str

    @property
    def is_stored(self) -> bool:
        """Whether a file holds its samples."""
        return self.file != NOTHING and self.format != 0


@dataclass(frozen=True)
class Header:
    """A record of signals, or of segments as (name, frames). `frames` is 0 where the header does not say."""

    path: Path
    fs: float
    frames: int
    states_fs: bool
    start_time: time | None
    signals: tuple[SignalSpec, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()

    def beside(self, name: str) -> Path:
        """The path of a file that this header names, which is looked for in the header's own folder only.

        Some writers put the folder in which they worked before the name. Unless that is a folder below the header's,
        and holds the file, it is dropped.
        """
        folder = self.path.parent
        spelt = PureWindowsPath(name)
        outside = UnreadableError(f"the header names {name}, which lies outside its folder; put the file beside it")
        if "://" in name or "\0" in name or spelt.name in ("", ".."):
            raise outside
        is_below = not spelt.anchor and ".." not in spelt.parts and folder.joinpath(*spelt.parts).is_file()
        path = folder.joinpath(*spelt.parts) if is_below else folder / spelt.name
        # In a data set that is kept as links, such as by git-annex, the header is a link too.
        if not self.path.is_symlink() and not Path(os.path.realpath(path)).is_relative_to(folder.resolve()):
            raise outside
        return path

    def segment(self, name: str) -> "Header":
        """The header of one of the segments."""
        path = self.beside(f"{name}.hea")
        if not path.is_file():
            raise UnreadableError(f"its segment {path.name} is missing; put it beside the header")
        header = read_header(path)
        if header.segments:
            raise UnreadableError(f"its segment {path.name} has segments of its own, which WFDB does not allow")
        return header


def read_header(path: Path) -> Header:
    """Parse a header file."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise UnreadableError(f"{path.name} is over {MAX_HEADER_BYTES >> 20} MB, so it is not a WFDB header")
    lines = wfdb_lines(path.read_bytes())
    record = _RECORD.fullmatch(lines[0]) if lines else None
    if not record:
        cause = "does not start with a name, a number of signals and a rate" if lines else "is empty"
        raise UnreadableError(f"the WFDB header {path.name} {cause}; get a complete copy")
    try:
        return _parse(path, record, lines[1:])
    except (ValueError, OverflowError) as error:
        raise UnreadableError(f"the WFDB header {path.name} is damaged: {error}; get a complete copy") from None


def record_files(path: Path) -> list[Path]:
    """A header, and every file that it names."""
    header = read_header(path)
    files = []
    for part in (header, *(header.segment(name) for name, _ in header.segments if name != NOTHING)):
        names = dict.fromkeys(spec.file for spec in part.signals if spec.is_stored)
        files += [part.path, *map(part.beside, names)]
    return list(dict.fromkeys(files))


def _parse(path: Path, record: re.Match[str], lines: list[str]) -> Header:
    signals = int(record["signals"])
    segments = int(record["segments"] or 0)
    if lines and _is_signal_line(lines[0]):
        segments = 0  # the record is a number with a folder before it, such as data/100
    promised = segments or signals
    if len(lines) < promised:
        raise ValueError(f"it promises {promised} {'segments' if segments else 'signals'} and lists {len(lines)}")
    if signals > MAX_CHANNELS:
        raise ValueError(f"it has more than {MAX_CHANNELS} signals")
    return Header(
        path,
        fs=float(record["fs"] or _DEFAULT_FS),
        frames=int(record["frames"] or 0),
        states_fs=bool(record["fs"]),
        start_time=time_of_day(record["base_time"] or ""),
        signals=() if segments else tuple(map(_parse_signal, lines[:signals])),
        segments=tuple(map(_parse_segment, lines[:segments])),
    )


def _is_signal_line(line: str) -> bool:
    fields = line.split()
    return len(fields) > 2 or fields[0].lower().endswith((".dat", ".mat"))


def _parse_segment(line: str) -> tuple[str, int]:
    match = _SEGMENT.fullmatch(line)
    if not match:
        raise ValueError("a segment lacks its name or its length")
    return match[1], int(match[2])


def _parse_signal(line: str) -> SignalSpec:
    file, *fields = line.split()
    layout = _FORMAT.fullmatch(fields[0]) if fields else None
    scale = _GAIN.fullmatch(fields[1] if len(fields) > 1 else "0")
    if not layout or not scale or not math.isfinite(float(scale[1]) + float(scale[2] or 0)):
        raise ValueError("a signal lacks a valid format or gain")
    words = fields[2:]
    wholes = list[int]()
    while words and len(wholes) < _WHOLE_FIELDS and re.fullmatch(_NUMBER, words[0]):
        wholes.append(int(float(words.pop(0))))
    zero = wholes[1] if len(wholes) > 1 else 0
    gain = float(scale[1])
    return SignalSpec(
        file=file,
        format=int(layout[1]),
        per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=float(scale[2] or zero),
        unit=(scale[3] or "mV") if gain else "",  # a gain of zero marks a signal as uncalibrated
        first=wholes[2] if len(wholes) > 2 else zero,
        checksum=wholes[3] if len(wholes) > 3 else None,
        name=" ".join(words),
    )
