"""Outputs that appear whole or not at all, and never take the place of a user's own files."""

import errno
import hashlib
import json
import os
import secrets
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.text_safety import printable

MANIFEST = ".beatprint"  # has a digest of each file of a folder that we wrote, and so may replace
EDITED_SUFFIX = ".edited"


@contextmanager
def atomic_file(path: str | Path, *, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a staging path, which becomes `path` if the block ends well. None of `inputs` is ever replaced."""
    path = Path(path)
    staging = path.parent / f"{_staging_name()}{path.suffix}"
    with naming_write_errors(path):
        _spare_inputs([path], inputs)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield staging
            _flush(staging)
            staging.replace(path)
        finally:
            staging.unlink(missing_ok=True)


@contextmanager
def atomic_dir(path: str | Path, *, inputs: Iterable[Path] = (), obsolete: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty staging folder, whose files appear in `path` together if the block ends well.

    Files that an earlier call wrote are replaced by their namesakes, and removed if they match a glob pattern of
    `obsolete`. Everything else in `path` stays. If one of `inputs`, or a file that we did not write, is in the way,
    nothing changes and `BeatprintError` is raised. A file of ours that someone has changed is first copied to
    ``NAME.edited``, with a warning.
    """
    path = Path(path)
    with naming_write_errors(path):
        if path.exists() and not path.is_dir():
            raise BeatprintError(f"{printable(path)}: is a file, not a folder; choose another --out")
        staging = (path if path.is_dir() else path.parent) / _staging_name()
        try:
            staging.mkdir(parents=True)
            yield staging
            _publish(staging, path, list(inputs), list(obsolete))
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _publish(staging: Path, path: Path, inputs: list[Path], obsolete: list[str]) -> None:
    new = {file.relative_to(staging).as_posix() for file in staging.rglob("*") if file.is_file()} - {MANIFEST}
    ours = written_before(path)
    _spare_inputs([path / name for name in new], inputs)
    if foreign := sorted(name for name in new - ours if os.path.lexists(path / name)):
        raise BeatprintError(
            f"{printable(path / foreign[0])}: is in the way, and beatprint did not write it; "
            "move it, or choose another --out"
        )
    stale = {name for name in ours if any(map(Path(name).match, obsolete)) and not _is_among(path / name, inputs)}
    digests = _stored_digests(path, ours)
    arriving = {name: file_digest(staging / name) for name in new}
    listed = {name: digests[name] for name in ours - stale} | arriving
    for name in sorted(ours & new | stale):
        present = file_digest(path / name)
        if present == arriving.get(name):
            listed[name] = digests[name]  # an edit that is loaded and saved again is still an edit
        elif present != digests[name]:
            _keep_edited(path / name)
    (staging / MANIFEST).write_text(json.dumps(listed, sort_keys=True) + "\n", encoding="utf-8")
    for name in (*new, MANIFEST):
        _flush(staging / name)
    if path.is_dir():
        _exchange(staging, path, leaving=ours & new | stale, arriving=new)
    else:
        staging.rename(path)


def _exchange(staging: Path, path: Path, leaving: set[str], arriving: set[str]) -> None:
    """Move the old files out and the new ones in, and undo it all if that is interrupted."""

    def in_order(names: set[str]) -> list[str]:
        # A JSON file marks a result as finished, so it leaves first and arrives last.
        return sorted(names, key=lambda name: (name.endswith(".json"), name))

    earlier = path / _staging_name()
    moves = [(path / name, earlier / name) for name in (*reversed(in_order(leaving)), MANIFEST)]
    moves = [move for move in moves if move[0].exists()]
    moves += [(staging / name, path / name) for name in (MANIFEST, *in_order(arriving))]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        shutil.rmtree(earlier, ignore_errors=True)
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def written_before(path: Path) -> set[str]:
    """The files that we wrote into a folder, and that are still there."""
    with suppress(OSError, ValueError, TypeError):
        names = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        root = path.resolve()
        return {name for name in names if (path / name).is_file() and (path / name).resolve() == root / name}
    return set()


def _stored_digests(path: Path, names: set[str]) -> dict[str, str]:
    """Return the digest that each of our files had when we wrote it; an empty one if it is known only to differ."""
    if not names:
        return {}
    stored = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
    if isinstance(stored, dict):
        return stored
    # Release 0.1.0 listed only the names, and wrote that list last.
    listed_ns = (path / MANIFEST).stat().st_mtime_ns
    return {name: file_digest(path / name) if (path / name).stat().st_mtime_ns <= listed_ns else "" for name in names}


def file_digest(file: Path) -> str:
    """Return the file's SHA-256, in hexadecimal."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _keep_edited(file: Path) -> None:
    numbered = (file.with_name(f"{file.name}{EDITED_SUFFIX}{f'-{n}' if n > 1 else ''}") for n in count(1))
    copy = next(candidate for candidate in numbered if not os.path.lexists(candidate))
    with atomic_file(copy) as staging:
        shutil.copyfile(file, staging)
    message = f"{file}: has changed since beatprint wrote it, so that version is kept as {copy.name}"
    if file.name == "beats.csv":
        message += f". To apply its labels: beatprint review {file.parent} --corrections {copy}"
    warnings.warn(printable(message), BeatprintWarning, stacklevel=2)


def _spare_inputs(targets: list[Path], inputs: Iterable[Path]) -> None:
    inputs = list(inputs)
    for target in targets:
        if _is_among(target, inputs):
            raise BeatprintError(f"{printable(target)}: is an input, and would be overwritten; choose another --out")


def _is_among(file: Path, others: list[Path]) -> bool:
    return file.exists() and any(Path(other).exists() and file.samefile(other) for other in others)


def _staging_name() -> str:
    return f".partial-{secrets.token_hex(6)}"


def _flush(file: Path) -> None:
    """Some file systems report a full disk only now."""
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())


@contextmanager
def naming_write_errors(path: Path) -> Iterator[None]:
    """Turn an error of the system into one that names the path and the remedy."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full; free some space"
        else:
            cause = f"{error.strerror or error}; mend that"
        raise BeatprintError(
            printable(f"{path}: cannot write: {cause}, or choose another folder. Earlier results are intact")
        ) from error
