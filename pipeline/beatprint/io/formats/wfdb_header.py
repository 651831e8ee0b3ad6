"""WFDB headers. Only the fields that reading needs are parsed, so odd dates do no harm and comments go nowhere."""

import math
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from beatprint.io.formats.signatures import wfdb_lines
from beatprint.io.formats.source import MAX_CHANNELS, UnreadableError

MAX_HEADER_BYTES = 16 << 20
NOTHING = "~"  # stands for the file of a signal, or the name of a segment, that has no samples
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(rf"[^\s/]+(?:/(\d+))?\s+(\d+)(?:\s+({_NUMBER})(?:/\S*)?(?:\s+(\d+)(?:\.0*)?(?:\s.*)?)?)?")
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


@dataclass(frozen=True)
class Header:
    """A record of signals, or of segments as (name, frames). `frames` is 0 where the header does not say."""

    path: Path
    fs: float
    frames: int
    signals: tuple[SignalSpec, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()

    def beside(self, name: str) -> Path:
        """The path of a file that this header names, which must lie in its folder."""
        spelt = PureWindowsPath(name)
        folder = self.path.parent
        escapes = bool(spelt.anchor) or ".." in spelt.parts or "://" in name or "\0" in name
        # In a data set that is kept as links, such as by git-annex, the header is a link too.
        if escapes or not (self.path.is_symlink() or (folder / name).resolve().is_relative_to(folder.resolve())):
            raise UnreadableError(f"the header names {name}, which lies outside its folder; put the file beside it")
        return folder / name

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


def _parse(path: Path, record: re.Match[str], lines: list[str]) -> Header:
    segments = int(record[1] or 0)
    signals = int(record[2])
    frames = int(record[4] or 0)
    fs = float(record[3] or _DEFAULT_FS)
    promised = segments or signals
    if len(lines) < promised:
        raise ValueError(f"it promises {promised} {'segments' if segments else 'signals'} and lists {len(lines)}")
    if signals > MAX_CHANNELS:
        raise ValueError(f"it has more than {MAX_CHANNELS} signals")
    if segments:
        return Header(path, fs, frames, segments=tuple(map(_parse_segment, lines[:segments])))
    return Header(path, fs, frames, signals=tuple(map(_parse_signal, lines[:signals])))


def _parse_segment(line: str) -> tuple[str, int]:
    match = re.fullmatch(r"(\S+)\s+(\d+)", line)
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
