"""Keep the slow steps of training in the user's cache folder, so that another classifier is quickly tried.

Entries are pickles, as numba's are. They never leave this machine, and are used only by the code that wrote them.
"""

import glob
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import beatprint
from beatprint.datasets.sets import record_paths
from beatprint.runtime.progress import print_status
from beatprint.training.corpus import Corpus

Part = TypeVar("Part")

_KEPT = 4  # entries; the one that was used longest ago goes first


def cache_key(corpus: Corpus, *settings: Any) -> str:
    """A name that changes with the corpus and its files, the settings, our code and scikit-learn's version."""
    noises = record_paths(corpus.noise_folder, "nstdb-noise") if corpus.noise_folder else []
    files = [
        (file.name, file.stat().st_size, file.stat().st_mtime_ns)
        for record in (*(each.path for each in corpus.records), *noises)
        for file in sorted(record.parent.glob(f"{glob.escape(record.name)}.*"))
    ]
    folds = [(record.id, record.fold) for record in corpus.records]
    drawn = (folds, corpus.front_end, corpus.amount, corpus.seed)
    described = repr([files, drawn, settings, _code_digest(), version("scikit-learn")])
    return hashlib.sha256(described.encode()).hexdigest()


@cache
def _code_digest() -> str:
    code = (file.read_bytes() for file in sorted(Path(beatprint.__path__[0]).rglob("*.py")))
    return hashlib.sha256(b"".join(code)).hexdigest()


def cached(what: str, key: str | None, make: Callable[[], Part]) -> Part:
    """Return something from the cache, or else newly made. Without a key the cache is not used."""
    if key is None:
        return make()
    from pooch import os_cache

    entry = os_cache("beatprint") / "training" / f"{key}.pickle"
    with suppress(Exception), entry.open("rb") as file:  # absent or damaged: make it anew
        part = pickle.load(file)
        os.utime(entry)
        print_status(f"Using the cached {what}.")
        return part
    part = make()
    try:
        _store(entry, part)
    except OSError as error:
        print_status(f"Could not cache the {what} in {entry.parent}: {error.strerror}.")
    return part


def _store(entry: Path, part: Any) -> None:
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    for old in sorted(entry.parent.glob("*.pickle"), key=os.path.getmtime)[: 1 - _KEPT]:
        old.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
        staging = Path(scratch) / entry.name
        with staging.open("wb") as file:
            pickle.dump(part, file, pickle.HIGHEST_PROTOCOL)
        staging.replace(entry)
