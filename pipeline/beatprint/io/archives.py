"""Zip archives, which count as folders. A recording in one is unpacked into a temporary folder while it is in use."""

import os
import shutil
import tempfile
import weakref
import zipfile
from functools import lru_cache
from pathlib import Path, PurePosixPath, PureWindowsPath

from beatprint.io.formats.bids import companions
from beatprint.io.formats.libraries import check_expansion, refusing_damage
from beatprint.io.formats.source import UnreadableError
from beatprint.io.formats.wfdb_header import NOTHING, read_header

MAX_UNPACKED_BYTES = 16 << 30  # for one recording

_KIND = "a zip archive"
_ENCRYPTED = 0x1


def is_archive(path: Path) -> bool:
    """Whether a path names a zip archive."""
    return path.suffix.lower() == ".zip" and os.path.isfile(path)  # noqa: PTH113, which raises nothing


def split_archive_path(path: Path) -> tuple["Archive", PurePosixPath] | None:
    """The archive and the member that a path such as ``export.zip/ecg/1.csv`` names; None for any other path."""
    container = next(filter(is_archive, path.parents), None)
    if container is None:
        return None
    return open_archive(container), PurePosixPath(path.relative_to(container).as_posix())


def open_archive(path: Path) -> "Archive":
    """Open an archive. The last one is kept open, since its list of members may be long and is needed for each."""
    status = path.stat()
    return _open_archive(path, os.path.realpath(path), status.st_size, status.st_mtime_ns, os.getpid())


@lru_cache(maxsize=1)
def _open_archive(path: Path, *identity: object) -> "Archive":
    return Archive(path)


class Archive:
    """The files in an archive, by their paths in it. One whose path would lead out of it is among the `escaping`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with refusing_damage(_KIND):
            self._zip = zipfile.ZipFile(path)
        weakref.finalize(self, self._zip.close)
        self.members: dict[PurePosixPath, zipfile.ZipInfo] = {}
        self.escaping: list[str] = []
        for member in self._zip.infolist():
            spelt = PureWindowsPath(member.filename)  # which takes either slash
            if spelt.anchor or ".." in spelt.parts:
                self.escaping.append(member.filename)
            elif spelt.parts and not member.filename.endswith(("/", "\\")):
                self.members[PurePosixPath(*spelt.parts)] = member
        self.sidecars = [name for name in self.members if name.name.endswith((".json", "events.tsv"))]

    def start_of(self, name: PurePosixPath, size: int) -> bytes:
        """The first bytes of a member."""
        with refusing_damage(_KIND), self._open(name) as stream:
            return stream.read(size)

    def copy(self, name: PurePosixPath, target: Path) -> None:
        """Unpack a member. `zipfile` gives no more bytes than the member declares, and checks their CRC."""
        member = self.members[name]
        check_expansion(member.compress_size, member.file_size)
        target.parent.mkdir(parents=True, exist_ok=True)
        if member.file_size > shutil.disk_usage(target.parent).free:
            raise UnreadableError(f"there is no room to unpack {name.name}; set TMPDIR to a folder that has some")
        with target.open("wb") as copy, refusing_damage(_KIND), self._open(name) as stream:
            shutil.copyfileobj(stream, copy)

    def _open(self, name: PurePosixPath) -> zipfile.ZipExtFile:
        if self.members[name].flag_bits & _ENCRYPTED:
            raise UnreadableError("is protected by a password; unpack the archive first")
        try:
            return self._zip.open(self.members[name])  # type: ignore[return-value]
        except NotImplementedError:
            raise UnreadableError("is compressed by a method that Python lacks; unpack the archive first") from None


class Unpacked:
    """A copy of a member, with the files that it is read from. They are deleted with this object."""

    def __init__(self, archive: Archive, name: PurePosixPath, *, with_signals: bool = True) -> None:
        self._archive = archive
        self._folder = Path(tempfile.mkdtemp(prefix="beatprint-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._bytes = 0
        self._with_signals = with_signals
        self.parts: set[PurePosixPath] = set()
        self.path = self._unpack(name)
        for companion in companions(name, archive.sidecars):
            self._unpack(companion)
        if name.suffix.lower() == ".hea":
            self._unpack_record(name, may_have_segments=True)

    def _unpack(self, name: PurePosixPath) -> Path:
        target = self._folder.joinpath(*name.parts)
        if name not in self.parts:
            self.parts.add(name)
            self._bytes += self._archive.members[name].file_size
            if self._bytes > MAX_UNPACKED_BYTES:
                raise UnreadableError(f"is over {MAX_UNPACKED_BYTES >> 30} GB when unpacked; unpack the archive first")
            self._archive.copy(name, target)
        return target

    def _unpack_record(self, name: PurePosixPath, may_have_segments: bool) -> None:
        header = read_header(self._unpack(name))
        for file in {signal.file for signal in header.signals} - {NOTHING}:
            if (member := self._beside(name, file)) and self._with_signals:
                self._unpack(member)
            elif member:
                self.parts.add(member)
        for segment, _ in header.segments if may_have_segments else ():
            if member := self._beside(name, f"{segment}.hea"):
                self._unpack_record(member, may_have_segments=False)

    def _beside(self, header: PurePosixPath, file: str) -> PurePosixPath | None:
        spelt = PureWindowsPath(file)
        candidates = (header.parent.joinpath(*spelt.parts), header.parent / spelt.name)
        return next((candidate for candidate in candidates if candidate in self._archive.members), None)
