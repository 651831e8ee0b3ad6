"""Keep the slow steps of training in the user's cache folder, so that another classifier is quickly tried.

Entries are pickles, as numba's are. They never leave this machine, and are used only by the code that wrote them.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from joblib import Memory
from pooch import os_cache

import beatprint
from beatprint.datasets.sets import record_paths
from beatprint.runtime.progress import print_status
from beatprint.training.corpus import Corpus

Part = TypeVar("Part")

_KEPT = 4  # entries; the one that was used longest ago goes first


def cache_key(corpus: Corpus, *settings: Any) -> str:
    """A name that changes with the corpus and its files, the settings, our code and scikit-learn's version."""
    noises = record_paths(corpus.noise_folder, "nstdb-noise") if corpus.noise_folder else []
    records = {*(each.path for each in corpus.records), *noises}
    folders = sorted({record.parent for record in records})
    own = [file for folder in folders for file in sorted(folder.iterdir()) if file.with_suffix("") in records]
    files = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in own]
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
    memory = Memory(os_cache("beatprint") / "training", verbose=0)
    remembered = memory.cache(_make, ignore=["make"])
    if remembered.check_call_in_cache(key, make):
        print_status(f"Using the cached {what}.")
    part = remembered(key, make)
    memory.reduce_size(items_limit=_KEPT)
    return part


def _make(key: str, make: Callable[[], Part]) -> Part:
    return make()
