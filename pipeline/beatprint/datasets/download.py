"""Fetch records from PhysioNet, file by file, and check each against its database's list of checksums."""

import os
import re
import zipfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.text_safety import printable
from beatprint.datasets import sets
from beatprint.datasets.fetching import MIRROR_VARIABLE, fetch, open_session
from beatprint.datasets.strip_labels import CINC_LABELS, PTBXL_TABLE
from beatprint.io.atomic import atomic_file, file_digest
from beatprint.io.formats.source import warn
from beatprint.io.formats.wfdb_record import checksums_hold
from beatprint.runtime.progress import print_status, progress_bar

if TYPE_CHECKING:
    import requests

VERSIONS = {
    "mitdb": "1.0.0",
    "ludb": "1.0.1",
    "qtdb": "1.0.0",
    "nstdb": "1.0.0",
    "svdb": "1.0.0",
    "vfdb": "1.0.0",
    sets.CINC2017: "1.0.0",
    sets.CHAPMAN: "1.0.0",
    sets.CUDB: "1.0.0",
    sets.CINC2015: "1.0.0",
    sets.PTBXL: "1.0.1",  # later releases drop some of the strips in our sets
}
PHYSIONET = "https://physionet.org/files"

CINC_ARCHIVE = "training2017.zip"
# The 2017 challenge publishes no list of checksums.
CINC_CHECKSUMS = {
    CINC_ARCHIVE: "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255",
    CINC_LABELS: "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b",
}

_RECORD_NAME = re.compile(r"(?:data/|training/|training2017/|records100/\d{5}/|WFDBRecords/\d\d/\d\d\d/)?\w+", re.ASCII)
_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64}) +\*?(\S+)$", re.MULTILINE)
_CONNECTIONS = 4


def download(names: Iterable[str], data: Path) -> list[str]:
    """Fetch databases (the records that we train or test on), sets or single records. Return the records' ids."""
    records = []
    for name in names:
        if chosen := [known for known in sets.SETS if name in _names_for(known)]:
            records += [record for known in chosen for record in sets.record_ids(known)]
        else:
            records.append(name)
    ensure_records(data, records)
    return list(dict.fromkeys(records))


def ensure_records(data: Path, record_ids: Iterable[str]) -> None:
    """Download the files of these records that `data` lacks, and say so on standard error.

    A file that is already there is never replaced, and no connection is made if all are there.
    """
    wanted: dict[str, list[str]] = {}
    for database, record in map(_split, dict.fromkeys(record_ids)):
        wanted.setdefault(database, []).append(record)
    for database, records in wanted.items():
        _Database(database, Path(data, database)).ensure(records)


def _names_for(set_name: str) -> tuple[str, ...]:
    """The names that include a set: its own, its prefix and its database's."""
    return set_name, set_name.split("-")[0], sets.database_of(set_name)


def _split(record_id: str) -> tuple[str, str]:
    database, _, record = record_id.partition("/")
    if database not in VERSIONS or not _RECORD_NAME.fullmatch(record):
        raise UsageError(
            f"cannot download {record_id!r}; name a database ({', '.join(VERSIONS)}), "
            f"a set ({', '.join(sets.SETS)}) or a record such as mitdb/100"
        )
    return database, record


@dataclass(frozen=True)
class _Database:
    name: str
    folder: Path

    @property
    def address(self) -> str:
        return f"{(os.environ.get(MIRROR_VARIABLE) or PHYSIONET).rstrip('/')}/{self.name}/{VERSIONS[self.name]}/"

    @property
    def checksum_file(self) -> str:
        return "training/SHA256SUMS" if self.name == sets.CINC2015 else "SHA256SUMS.txt"

    @cached_property
    def session(self) -> "requests.Session":
        return open_session()

    def ensure(self, records: list[str]) -> None:
        files = list(dict.fromkeys(file for record in records for file in self._files(record)))
        self._warn_of_changes(files)
        lacking = [file for file in files if not (self.folder / file).is_file()]
        if not lacking:
            return
        print_status(f"Downloading {_few(lacking)} into {self.folder}")
        with self.session:
            if self.name == sets.CINC2017:
                self._fetch_from_archive(lacking)
            else:
                self._fetch_one_by_one(lacking)

    def _fetch_one_by_one(self, lacking: list[str]) -> None:
        sums = self._fetch_checksums(lacking)
        # Headers come last: they are checked against the signals, and a record without one is plainly unfinished.
        headers = [file for file in lacking if file.endswith(".hea")]
        others = [file for file in lacking if not file.endswith(".hea")]
        for batch in (others, headers):
            with ThreadPoolExecutor(_CONNECTIONS) as pool, progress_bar(self.name, len(batch)) as advance_to:
                try:
                    fetched = pool.map(lambda file: self._fetch_listed(file, sums[file], lacking), batch)
                    for done, _ in enumerate(fetched, 1):
                        advance_to(done)
                finally:
                    pool.shutdown(cancel_futures=True)
        if stale := [file for file in headers if file_digest(self.folder / file) != sums[file]]:
            warn(self.folder, f"{_few(stale)} differ from their checksums, but fit their signals and are kept")

    def _fetch_from_archive(self, lacking: list[str]) -> None:
        """Fetch the 2017 challenge's labels and its one archive, which is kept, and unpack the lacking strips."""
        members = [file for file in lacking if file != CINC_LABELS]
        needed = [CINC_LABELS, CINC_ARCHIVE] if members else [CINC_LABELS]
        for file in needed:
            if not (self.folder / file).is_file():
                self._fetch_listed(file, CINC_CHECKSUMS[file], needed)
        if members:
            self._unpack(self.folder / CINC_ARCHIVE, members)

    def _unpack(self, path: Path, members: list[str]) -> None:
        if file_digest(path) != CINC_CHECKSUMS[path.name]:
            raise BeatprintError(printable(f"{path}: is damaged; delete it to download it again"))
        with zipfile.ZipFile(path) as archive:
            if unlisted := sorted(set(members) - set(archive.namelist())):
                raise BeatprintError(printable(f"{path} does not hold {_few(unlisted)}; check the name"))
            for member in sorted(members, key=lambda member: member.endswith(".hea")):  # headers last
                with atomic_file(self.folder / member) as copy:
                    copy.write_bytes(archive.read(member))

    def _files(self, record: str) -> list[str]:
        """The files that make up a record and its reference annotations."""
        if self.name == sets.CINC2017:
            return [f"{record}.hea", f"{record}.mat", CINC_LABELS]
        if self.name in (sets.CHAPMAN, sets.CINC2015):
            return [f"{record}.hea", f"{record}.mat"]
        if self.name == sets.PTBXL:
            return [f"{record}.hea", f"{record}.dat", PTBXL_TABLE]
        return [f"{record}.{extension}" for extension in ("hea", "dat", *self._annotators(record))]

    def _annotators(self, record: str) -> tuple[str, ...]:
        if self.name == "ludb":
            return sets.LUDB_LEADS
        if self.name == "qtdb":
            is_for_beats = record in sets.SETS["qtdb-train"] + sets.SETS["qtdb-test-beats"]
            has_beat_labels = not re.fullmatch(r"sel\d\d", record)  # sel30 to sel52 have none
            return ("q1c", "atr") if is_for_beats and has_beat_labels else ("q1c",)
        return () if record in sets.SETS["nstdb-noise"] else ("atr",)

    def _warn_of_changes(self, files: list[str]) -> None:
        sums = self._read_checksums(self.folder / self.checksum_file)
        kept = [file for file in files if file in sums and not file.endswith(".hea") and (self.folder / file).is_file()]
        if changed := [file for file in kept if file_digest(self.folder / file) != sums[file]]:
            warn(self.folder, f"{_few(changed)} differ from their checksums; delete them to download them again")

    def _fetch_checksums(self, lacking: list[str]) -> dict[str, str]:
        self._fetch(self.checksum_file, lambda copy: bool(self._read_checksums(copy)), lacking)
        sums = self._read_checksums(self.folder / self.checksum_file)
        if unlisted := [file for file in lacking if file not in sums]:
            raise BeatprintError(
                printable(f"{self.address}{self.checksum_file} does not list {_few(unlisted)}; check the name")
            )
        return sums

    def _fetch_listed(self, file: str, digest: str, lacking: list[str]) -> None:
        # PhysioNet has edited headers without renewing their listed checksums.
        self._fetch(file, lambda copy: file_digest(copy) == digest or (file.endswith(".hea") and _fits(copy)), lacking)

    def _fetch(self, file: str, is_sound: Callable[[Path], bool], lacking: list[str]) -> None:
        with atomic_file(self.folder / file) as copy:
            if cause := fetch(self.session, self.address + file, copy, is_sound):
                left = [other for other in lacking if not (self.folder / other).is_file()]
                raise BeatprintError(
                    printable(
                        f"cannot download {file}: {cause}. Try again, or copy {_few(left)} by hand "
                        f"from {self.address} into {self.folder}"
                    )
                )

    def _read_checksums(self, path: Path) -> dict[str, str]:
        """Return each file's digest. A list names its files from the folder that it lies in."""
        text = path.read_text("utf-8", "replace") if path.is_file() else ""
        folder = PurePosixPath(self.checksum_file).parent
        return {str(folder / name): digest.lower() for digest, name in _CHECKSUM_LINE.findall(text)}


def _fits(header: Path) -> bool:
    with suppress(BeatprintError):
        return checksums_hold(header)
    return False


def _few(files: list[str]) -> str:
    return ", ".join(files[:3]) + (f" and {len(files) - 3} more files" if len(files) > 3 else "")
