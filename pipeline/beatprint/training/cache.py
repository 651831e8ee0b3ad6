"""Keep the slow steps of training in the user's cache folder, so that another classifier is tried in seconds."""

import glob
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

import beatprint
from beatprint.api.model_io import decode, encode
from beatprint.io.datasets import record_paths
from beatprint.runtime.progress import print_status
from beatprint.training.corpus import Corpus

Part = TypeVar("Part")
Arrays = dict[str, np.ndarray]

_KEPT = 8  # entries; the one that was used longest ago goes first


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


def cached(
    what: str, key: str | None, kind: type[Part], make: Callable[[], tuple[Part, Arrays]]
) -> tuple[Part, Arrays]:
    """A part of a model and its arrays from the cache, or else newly made. Without a key the cache is not used."""
    if key is None:
        return make()
    from pooch import os_cache

    entry = os_cache("beatprint") / "training" / key
    with suppress(OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile):  # absent or damaged: make it anew
        part = decode(json.loads((entry / "part.json").read_bytes()), kind, entry)
        with np.load(entry / "arrays.npz", allow_pickle=False) as stored:
            arrays = dict(stored)
        os.utime(entry)
        print_status(f"Using the cached {what}.")
        return part, arrays
    part, arrays = make()
    try:
        _store(entry, part, arrays)
    except OSError as error:
        print_status(f"Could not cache the {what} in {entry.parent}: {error.strerror}.")
    return part, arrays


def _store(entry: Path, part: Any, arrays: Arrays) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    for old in sorted(entry.parent.iterdir(), key=os.path.getmtime)[: 1 - _KEPT]:
        shutil.rmtree(old, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
        staging = Path(scratch) / "entry"
        graphs: dict[str, bytes] = {}
        staging.mkdir()
        (staging / "part.json").write_text(json.dumps(encode(part, "part", graphs)), encoding="utf-8")
        for name, graph in graphs.items():
            (staging / name).write_bytes(graph)
        np.savez(staging / "arrays.npz", allow_pickle=False, **arrays)
        shutil.rmtree(entry, ignore_errors=True)
        staging.rename(entry)
