"""Find the recordings in a folder or a zip archive, and pass over whatever else lies there."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PurePosixPath

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.io.archives import Archive, Unpacked, is_archive, open_archive
from beatprint.io.atomic import written_before
from beatprint.io.formats import bids
from beatprint.io.formats.libraries import ExpansionError
from beatprint.io.formats.registry import FORMATS, MATLAB, has_trusted_suffix, identify
from beatprint.io.formats.source import NoRecordingError, UnreadableError, warn
from beatprint.io.formats.wfdb_header import record_files
from beatprint.io.leads import holds_ecg
from beatprint.io.locating import HEADER_SUFFIXES, Located, describe_fault, naming_errors
from beatprint.io.selection import Leads, select

_HIDDEN = (".", "__MACOSX", "~$")  # the last is Excel's mark on an open workbook
_PAPERWORK = re.compile(r"(readme|licen[cs]e|sha256sums|md5sums|records|annotators|summary)\.(txt|csv)", re.IGNORECASE)
_RESULT_TABLES = ("beats", "waves", "rhythms", "unusable", "events", "corrections", "markers", "trends")
_RESULT_FILES = (*(f"{name}.csv" for name in _RESULT_TABLES), "nn_ms.txt")
_RESULT_MARK = "summary.json"


def find_recordings(
    folder: str | os.PathLike[str], *, fs: float | None = None, lead: Leads | None = None, encoding: str | None = None
) -> list[Path]:
    """Return the recordings in a folder or a zip archive and below it: each once, and none of our own results.

    A file in a format that may hold anything is opened, with the user's options. It is passed over if it holds
    no ECG, and with a warning if it cannot be read. A recording in an archive has a path such as ``export.zip/1.csv``.
    """
    search = _Search(fs, lead, encoding)
    path = Path(folder)
    if not is_archive(path):
        return sorted(search.in_folder(path))
    with naming_errors(path):
        return sorted(search.in_archive(open_archive(path), skips_unpacked=False))


@dataclass
class _Search:
    fs: float | None
    lead: Leads | None
    encoding: str | None
    told: set[str] = field(default_factory=set)

    def in_folder(self, root: Path) -> Iterator[Path]:
        for parent, folders, names in os.walk(root, onerror=_warn_unlisted):
            folders[:] = sorted(name for name in folders if not name.startswith(_HIDDEN))
            folder = Path(os.path.abspath(parent))  # noqa: PTH100, since a data set may be kept as links
            in_data_set = any(os.path.isfile(above / bids.DESCRIPTION) for above in (folder, *folder.parents))  # noqa: PTH113
            files = [Path(parent, name) for name in _without_paperwork(names, in_data_set)]
            parts = _parts_of_records(files)
            ours = written_before(Path(parent))
            for file in (file for file in files if file not in parts):
                if has_trusted_suffix(file.name):
                    # BIDS keeps signals of every kind under one suffix.
                    if not (in_data_set or bids.is_physio(file)) or self._is_recording(Located(file), fails=True):
                        yield file
                elif is_archive(file):
                    yield from self._in_archive_beside_others(file)
                elif (
                    file.name not in ours
                    and _may_be_recording(file)
                    and file.is_file()
                    and self._is_recording(Located(file))
                ):
                    yield file

    def in_archive(self, archive: Archive, *, skips_unpacked: bool) -> Iterator[Path]:
        if archive.escaping:
            warn(archive.path, f"{len(archive.escaping):,} file(s) have paths that lead out of it, and are passed over")
        by_folder: dict[PurePosixPath, list[str]] = {}
        for member in archive.members:
            if not any(part.startswith(_HIDDEN) for part in member.parent.parts):
                by_folder.setdefault(member.parent, []).append(member.name)
        for folder, names in by_folder.items():
            in_data_set = any(above / bids.DESCRIPTION in archive.members for above in (folder, *folder.parents))
            members = [folder / name for name in _without_paperwork(names, in_data_set)]
            if skips_unpacked:
                members = [member for member in members if not _lies_unpacked(archive, member)]
            parts = _parts_in_archive(archive, members)
            for member in members:
                file = Located(archive.path.joinpath(*member.parts), archive)
                if member not in parts and _may_be_recording(member) and self._is_recording(file):
                    yield file.path

    def _in_archive_beside_others(self, path: Path) -> list[Path]:
        try:
            return list(self.in_archive(open_archive(path), skips_unpacked=True))
        except (UnreadableError, OSError) as error:
            warn(path, f"is passed over: {describe_fault(error)}")
            return []

    def _is_recording(self, file: Located, *, fails: bool = False) -> bool:
        """With `fails`, a file that cannot be read counts, so that it is refused with the cause when it is labelled."""
        try:
            with np.errstate(all="ignore"):
                return self._try(file)
        except NoRecordingError:
            return False
        except (UnreadableError, OSError, MemoryError) as error:
            if fails or isinstance(error, ExpansionError):
                return True
            warn(file.path, f"is passed over: {describe_fault(error)}")
            return False

    def _try(self, file: Located) -> bool:
        start = file.start()
        file_format = identify(file.path.name, start)
        is_named_so = has_trusted_suffix(file.path.name) if file_format.trusts_suffix else bool(file.path.suffix)
        if file_format.marks_ecg and not file_format.marks_ecg(start):
            return False
        if not file_format.marks_ecg and not is_named_so:
            return False
        if lack := file_format.lack():
            if lack not in self.told:
                warn(file.path, f"is passed over, as are any others like it: {lack}")
            self.told.add(lack)
            return False
        if file_format.marks_ecg:
            return True  # if it is damaged, it is refused when it is read
        source, _copy = file.open(self.fs, self.encoding)
        if not holds_ecg(source, self.fs):
            return False
        select(source, self.fs, self.lead)
        return True


def _without_paperwork(names: list[str], in_data_set: bool) -> list[str]:
    results = _RESULT_FILES if _RESULT_MARK in names else ()
    shown = (name for name in sorted(names) if not name.startswith(_HIDDEN) and name not in results)
    return [name for name in shown if not _PAPERWORK.fullmatch(name) and not bids.is_other_table(name, in_data_set)]


def _may_be_recording(file: PurePath) -> bool:
    """DICOM files often have no suffix, or are named by a row of numbers with points between."""
    return not file.suffix or file.suffix[1:].isdigit() or any(row.has_suffix(file.name) for row in FORMATS)


def _parts_of_records(files: list[Path]) -> set[Path]:
    """The files that WFDB headers name, and the MAT-files that share a header's name."""
    parts: set[Path] = set()
    for header in (file for file in files if file.suffix in HEADER_SUFFIXES):
        parts.update(header.with_suffix(suffix) for suffix in MATLAB.suffixes)
        with suppress(BeatprintError, OSError):  # a damaged record is listed, and refused when it is read
            parts.update(record_files(header)[1:])
    return parts


def _parts_in_archive(archive: Archive, members: list[PurePosixPath]) -> set[PurePosixPath]:
    parts: set[PurePosixPath] = set()
    for header in (member for member in members if member.suffix in HEADER_SUFFIXES):
        parts.update(header.with_suffix(suffix) for suffix in MATLAB.suffixes)
        with suppress(BeatprintError, OSError):
            parts |= Unpacked(archive, header, with_signals=False).parts - {header}
    return parts


def _lies_unpacked(archive: Archive, member: PurePosixPath) -> bool:
    """Whether a file of a member's name and size lies where unpacking would put it, and so is found there."""
    for folder in (archive.path.parent, archive.path.with_suffix("")):
        with suppress(OSError):
            if folder.joinpath(*member.parts).stat().st_size == archive.members[member].file_size:
                return True
    return False


def _warn_unlisted(error: OSError) -> None:
    warn(Path(error.filename), f"cannot be listed: {error.strerror}")
