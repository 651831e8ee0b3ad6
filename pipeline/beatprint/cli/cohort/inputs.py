"""From the paths that a user gives to recordings, each with an output folder of its own."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from beatprint.cli.cohort.manifest import read_manifest
from beatprint.cli.cohort.table import COHORT_FILE, INDEX_FILE
from beatprint.core.errors import BeatprintError
from beatprint.io.archives import is_archive
from beatprint.io.discovery import find_recordings
from beatprint.io.formats.registry import format_names
from beatprint.io.reading import source_files

LONGEST_NAME_BYTES = 200


@dataclass(frozen=True)
class Input:
    """A recording as the user named it, the file that stands for it, and why it cannot be read, if that is known."""

    path: Path
    source: Path
    name: str
    error: str = ""


def find_inputs(paths: Iterable[Path], *, fs: float | None = None, lead: Sequence[str] | None = None) -> list[Input]:
    """The recordings that the paths name or hold, in order, and each once however it is spelt."""
    inputs: dict[Path, Input] = {}
    for path in paths:
        for found in _inputs_at(path, fs, lead):
            inputs.setdefault(found.source, found)
    return list(inputs.values())


def assign_output_dirs(inputs: list[Input], out: Path) -> list[Path]:
    """A folder for each input: the one it had before, else the first free of ``name``, ``name-2``, ``name-3``...

    The results of another input are never replaced, even if an earlier run wrote them.
    """
    entries = sorted(out.iterdir()) if out.is_dir() else []
    sources = {entry.name: read_manifest(entry).get("input") for entry in entries}
    earlier = {source: name for name, source in reversed(sources.items()) if source}
    used = [entry.name for entry in entries if sources[entry.name] or not os.path.isdir(entry)]  # noqa: PTH112
    taken = set(map(_folded, [*used, COHORT_FILE, INDEX_FILE]))
    candidates: dict[str, Iterator[str]] = {}
    folders = []
    for item in inputs:
        if not (name := earlier.get(str(item.source))):
            names = candidates.setdefault(item.name, _numbered(item.name))
            name = next(name for name in names if _folded(name) not in taken)
            taken.add(_folded(name))
        folders.append(out / name)
    return folders


def _inputs_at(path: Path, fs: float | None, lead: Sequence[str] | None) -> list[Input]:
    # A WFDB record may have a folder of its own name beside it.
    is_folder = os.path.isdir(path) and not os.path.isfile(f"{path}.hea")  # noqa: PTH112, PTH113
    if not is_folder and not is_archive(path):
        return [_input(path)]
    try:
        found = find_recordings(path, fs=fs, lead=lead)
        error = f"{path}: holds no {format_names()} recording; name files of other suffixes one by one"
    except BeatprintError as damage:
        found = []
        error = str(damage)
    return [*map(_input, found)] or [Input(path, _real(path), _folder_name(path), error)]


def _input(path: Path) -> Input:
    try:
        file = source_files(path)[0]
    except BeatprintError as error:
        return Input(path, _real(path), _folder_name(path), str(error))
    return Input(path, _real(file), _folder_name(file))


def _real(path: Path) -> Path:
    """`Path.resolve` raises for a loop of links."""
    return Path(os.path.realpath(path))


def _folder_name(file: Path) -> str:
    stem = Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem
    name = "".join(character if character.isprintable() else "_" for character in re.sub(r"^\.", "_", stem))
    return name.encode()[:LONGEST_NAME_BYTES].decode(errors="ignore").rstrip(". ") or "recording"


def _numbered(name: str) -> Iterator[str]:
    return itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))


def _folded(name: str) -> str:
    """Some file systems do not tell these spellings apart."""
    return unicodedata.normalize("NFC", name).casefold()
