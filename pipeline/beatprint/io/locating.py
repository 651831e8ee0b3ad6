"""From the path that a user gives to a file, its format and its channels."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.core.text_safety import printable
from beatprint.io.archives import Archive, Unpacked, split_archive_path
from beatprint.io.formats.bids import find_events, find_sidecars, with_events
from beatprint.io.formats.registry import MATLAB, SNIFFED_BYTES, TEXT, WAV, WFDB, Format, has_trusted_suffix, identify
from beatprint.io.formats.source import NoRecordingError, Source, UnreadableError
from beatprint.io.formats.wfdb_header import record_files

HEADER_SUFFIXES = (".hea", ".HEA")


@dataclass(frozen=True)
class Located:
    """The file that stands for a recording, which for a WFDB record is its header. It may lie in an archive."""

    path: Path
    archive: Archive | None = None

    @property
    def member(self) -> PurePosixPath:
        """The path within the archive."""
        return PurePosixPath(self.path.relative_to(self.archive.path if self.archive else self.path).as_posix())

    def start(self) -> bytes:
        """Enough of the first bytes to tell the format."""
        if self.archive:
            return self.archive.start_of(self.member, SNIFFED_BYTES)
        with self.path.open("rb") as stream:
            return stream.read(SNIFFED_BYTES)

    def format(self) -> Format:
        """The file's format."""
        return identify(self.path.name, self.start())

    def files(self) -> list[Path]:
        """This file, and the others that the recording is read from."""
        if self.archive:
            return [self.path, self.archive.path]
        file_format = self.format()
        if file_format is WFDB:
            return record_files(self.path)
        return [self.path, *(find_sidecars(self.path) if file_format is TEXT else ()), *find_events(self.path)]

    def open(self, fs: float | None, encoding: str | None = None) -> tuple[Source, Unpacked | None]:
        """Return the channels, and the copy from an archive that must be kept for as long as they are read."""
        if not self.start():
            raise NoRecordingError("is empty; export the recording again")
        file_format = self.format()
        if lack := file_format.lack():
            raise UnreadableError(lack)
        copy = Unpacked(self.archive, self.member) if self.archive else None
        path = copy.path if copy else self.path
        return with_events(file_format.open(path, fs, encoding), path), copy


def locate(path: Path) -> Located:
    """Find the file that a path means. A WFDB record may be named without a suffix, or by any of its files."""
    if not path.exists() and (inside := split_archive_path(path)):
        return _locate_member(*inside)
    is_file = path.is_file()
    if is_file and has_trusted_suffix(path.name):
        return Located(path)
    headers = [Path(f"{path}{suffix}") for suffix in HEADER_SUFFIXES if path.name]
    if is_file:
        headers += [path.with_suffix(suffix) for suffix in HEADER_SUFFIXES]
    header = next(filter(Path.is_file, headers), None)
    if header and not (is_file and _stands_alone(Located(path))):
        return Located(header)
    if is_file:
        return Located(path)
    if path.is_dir():
        raise UnreadableError("is a folder; name one recording in it")
    if path.exists():
        raise UnreadableError("is not a regular file; save the recording as a file first")
    raise UnreadableError("no such file or WFDB record; check the path")


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one printable line that names it."""
    try:
        with np.errstate(all="ignore"):  # absurd numbers become gaps
            yield
    except (UnreadableError, OSError, MemoryError) as error:
        raise BeatprintError(printable(f"{path}: {describe_fault(error)}")) from None


def describe_fault(error: UnreadableError | OSError | MemoryError) -> str:
    """The cause and the remedy, without the file's name."""
    if isinstance(error, OSError):
        return f"cannot be read: {error.strerror or error}"
    return "does not fit in memory; read fewer leads, or split it" if isinstance(error, MemoryError) else str(error)


def _stands_alone(file: Located) -> bool:
    """Whether a file beside a WFDB header of its name is a recording of another format, and no part of that record."""
    file_format = file.format()
    return file_format.has_suffix(file.path.name) and file_format not in (MATLAB, WAV)


def _locate_member(archive: Archive, member: PurePosixPath) -> Located:
    names = [member]
    if member.suffix.lower() in ("", ".dat", ".mat") or member not in archive.members:
        headers = [
            PurePosixPath(f"{stem}{suffix}") for stem in (member, member.with_suffix("")) for suffix in HEADER_SUFFIXES
        ]
        names = [*headers, member]
    for name in names:
        if name in archive.members:
            return Located(archive.path.joinpath(*name.parts), archive)
    raise UnreadableError("no such file in the archive; check the path")
