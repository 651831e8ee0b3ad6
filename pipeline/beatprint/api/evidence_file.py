"""Save what a result needs to be corrected later: its evidence, its answers, and the tables as they were before them.

The file is a NumPy archive of plain arrays.
"""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatprint.api.describing import kept_evidence
from beatprint.api.evidence import Basis, Evidence
from beatprint.api.labels import Labels
from beatprint.beats.classes import ARTEFACT
from beatprint.beats.embedding import Embedding
from beatprint.core.answers import Answer, answers_to_json
from beatprint.core.errors import BeatprintError
from beatprint.core.tables import COLUMNS, build_table, span_table
from beatprint.core.text_safety import printable
from beatprint.rhythm.episodes import Episode

EVIDENCE_FILE = "beats.evidence"
_FORMAT_VERSION = 1
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


def write_evidence(labels: Labels, path: Path) -> None:
    """Write the file, if the result has any evidence."""
    basis = labels._basis
    evidence = kept_evidence(basis.original or labels)
    if evidence is None:
        return
    arrays: dict[str, Any] = {
        "format_version": _FORMAT_VERSION,
        "answers": answers_to_json(basis.answers).encode(),
        "samples": evidence.samples,
        "probabilities": evidence.probabilities,
        "shape": evidence.embedding.shape,
        "context": evidence.embedding.context,
        **_table_arrays("written", labels.beats[["sample", "label"]]),
        **_table_arrays("underlying", span_table("rhythms", evidence.underlying)),
    }
    for name in COLUMNS if basis.original else ():
        arrays |= _table_arrays(name, getattr(basis.original, name))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            # Unlike `np.savez`, this gives the same bytes at any time of day.
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_basis(path: Path, labels: Labels) -> Basis:
    """Return what the file says that the saved tables rest on."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            if arrays["format_version"] > _FORMAT_VERSION:
                raise BeatprintError(printable(f"{path}: is from a later release; upgrade beatprint"))
            return _basis(arrays, labels)
    except _DAMAGE:
        raise BeatprintError(printable(f"{path}: is damaged; label the recording again")) from None


def applied_answers(path: Path) -> tuple[Answer, ...]:
    """Return the answers that the tables beside the file hold; none if it cannot be read."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            return _answers(arrays)
    except _DAMAGE:
        return ()


def written_classes(path: Path) -> dict[int, str]:
    """Return the class of each beat by its sample, as the table beside the file was written; none if it is unknown."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            samples = arrays["written.sample"].astype(np.int64)
            return dict(zip(samples.tolist(), arrays["written.label"].tolist(), strict=True))
    except _DAMAGE:
        return {}


def _basis(arrays: Mapping[str, np.ndarray], labels: Labels) -> Basis:
    samples = arrays["samples"]
    underlying = _table("underlying", "rhythms", arrays)
    evidence = Evidence(
        samples=samples,
        rr_ms=np.full(len(samples), np.nan),  # only the embedding needs them
        probabilities=arrays["probabilities"].reshape(len(samples), ARTEFACT + 1),
        underlying=[Episode(*row) for row in underlying.itertuples(index=False)],
        described=Embedding(arrays["shape"], arrays["context"]),
    )
    answers = _answers(arrays)
    basis = replace(labels._basis, evidence=evidence, answers_at_axis=answers)
    if not answers:
        return basis
    tables = {name: _table(name, name, arrays) for name in COLUMNS}
    return replace(basis, original=Labels(**tables, recording=labels.recording, _basis=basis), answers=answers)


def _answers(arrays: Mapping[str, np.ndarray]) -> tuple[Answer, ...]:
    return tuple(Answer(*row) for row in json.loads(arrays["answers"].item()))


def _table_arrays(prefix: str, table: pd.DataFrame) -> dict[str, np.ndarray]:
    arrays = {}
    for column, values in table.items():
        is_number = pd.api.types.is_numeric_dtype(values)
        arrays[f"{prefix}.{column}"] = values.to_numpy(float, na_value=np.nan) if is_number else values.to_numpy(str)
    return arrays


def _table(prefix: str, name: str, arrays: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return build_table(name, {column: arrays[f"{prefix}.{column}"] for column in COLUMNS[name]})
