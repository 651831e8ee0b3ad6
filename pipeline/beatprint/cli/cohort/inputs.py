"""From the paths that a user gives to recordings, each with an output folder of its own."""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from beatprint.cli.cohort.table import COHORT_FILE, INDEX_FILE
from beatprint.cli.flags import Reading
from beatprint.core.errors import BeatprintError
from beatprint.io.archives import is_archive
from beatprint.io.discovery import find_recordings
from beatprint.io.formats.registry import format_names
from beatprint.io.reading import source_files
from beatprint.results.manifest import read_manifest

LONGEST_NAME_BYTES = 200


@dataclass(frozen=True, slots=True)
class Input:
    """A recording as the user named it, the file that stands for it, and the name of its results.

    `error` says why it cannot be read, if that is known.
    """

    path: Path
    source: Path
    name: str
    error: str = ""


def find_inputs(paths: Iterable[Path], reading: Reading) -> list[Input]:
    """The recordings that the paths name or hold, in order, and each once however it is spelt."""
    inputs: dict[Path, Input] = {}
    for path in paths:
        for found in _inputs_at(path, reading):
            inputs.setdefault(found.source, found)
    return list(inputs.values())


def assign_output_dirs(inputs: list[Input], out: Path) -> list[Input]:
    """Name each input after its folder: the one it had before, else the first free of ``name``, ``name-2``...

    The results of another input are never replaced, even if an earlier run wrote them.
    """
    entries = sorted(out.iterdir()) if out.is_dir() else []
    sources = {entry.name: read_manifest(entry).get("input") for entry in entries}
    earlier = {source: name for name, source in reversed(sources.items()) if source}
    used = [entry.name for entry in entries if sources[entry.name] or not os.path.isdir(entry)]  # noqa: PTH112
    own = [earlier.get(str(item.source), "") for item in inputs]
    return assign_names(inputs, own, taken=[*used, COHORT_FILE, INDEX_FILE])


def assign_names(inputs: Sequence[Input], earlier: Sequence[str], taken: Iterable[str]) -> list[Input]:
    """Give each input its earlier name, unless that is empty; else a name that is not taken."""
    folded = set(map(_folded, taken))
    numbers: dict[str, int] = {}  # the last that each shared name was given
    named = []
    for item, name in zip(inputs, earlier, strict=True):
        if not name:
            name = item.name
            while _folded(name) in folded:
                numbers[item.name] = numbers.get(item.name, 1) + 1
                name = f"{item.name}-{numbers[item.name]}"
            folded.add(_folded(name))
        named.append(replace(item, name=name))
    return named


def _inputs_at(path: Path, reading: Reading) -> list[Input]:
    # A WFDB record may have a folder of its own name beside it.
    is_folder = os.path.isdir(path) and not os.path.isfile(f"{path}.hea")  # noqa: PTH112, PTH113
    if not is_folder and not is_archive(path):
        return [input_at(path)]
    try:
        found = find_recordings(path, **reading)
        error = f"{path}: holds no {format_names()} recording; name files of other suffixes one by one"
    except BeatprintError as damage:
        found = []
        error = str(damage)
    return [*map(input_at, found)] or [Input(path, _real(path), _folder_name(path), error)]


def input_at(path: Path) -> Input:
    """The one recording that a path names."""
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


def _folded(name: str) -> str:
    """Some file systems do not tell these spellings apart."""
    return unicodedata.normalize("NFC", name).casefold()
