"""Save what a result needs to be corrected later: its evidence, its answers, and the tables as they were before them.

The file is a NumPy archive of plain arrays.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.answers import Answer, answers_to_json
from beatprint.core.errors import BeatprintError
from beatprint.core.spans import Span
from beatprint.core.tables import COLUMNS, build_table, span_table
from beatprint.core.text_safety import printable
from beatprint.interpret.beats.classes import ARTEFACT
from beatprint.results.embedding import Embedding
from beatprint.results.evidence import Evidence, Uncovered
from beatprint.results.identity import lead_digests
from beatprint.results.result import Result, kept_evidence
from beatprint.results.stored_signal import StoredSignal

EVIDENCE_FILE = "beats.evidence"
_FORMAT_VERSION = 1
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, StopIteration, zipfile.BadZipFile, zlib.error)


def write_evidence(labels: Result, path: Path) -> None:
    """Write the file, if the result has any evidence."""
    evidence = kept_evidence(labels)
    if evidence is None:
        return
    signal = labels.recording.signal
    arrays: dict[str, Any] = {
        "format_version": _FORMAT_VERSION,
        "answers": answers_to_json(labels.answers).encode(),
        "digests": signal.identity.digests if isinstance(signal, StoredSignal) else lead_digests(signal),
        "samples": evidence.samples,
        "probabilities": evidence.probabilities,
        "doubts_short": evidence.doubts_short,
        "shape": evidence.embedding.shape,
        "context": evidence.embedding.context,
    }
    tables = {"written": labels.beats[["sample", "label"]], "underlying": span_table("rhythms", evidence.underlying)}
    if labels.original:
        tables |= {name: getattr(labels.original, name) for name in COLUMNS}
        arrays |= {f"uncovered.{name}": array for name, array in labels.uncovered._asdict().items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in chain(arrays.items(), _columns(tables)):
            # Unlike `np.savez`, this gives the same bytes at any time of day.
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def with_stored_evidence(labels: Result, path: Path) -> Result:
    """Return the saved tables with what the file says that they rest on."""
    try:
        with _opened(path) as arrays:
            if arrays["format_version"] > _FORMAT_VERSION:
                raise BeatprintError(printable(f"{path}: is from a later release; upgrade beatprint"))
            return _with_evidence(labels, arrays)
    except _DAMAGE:
        raise BeatprintError(printable(f"{path}: is damaged; label the recording again")) from None


def applied_answers(path: Path) -> tuple[Answer, ...]:
    """Return the answers that the tables beside the file hold; none if it cannot be read."""
    with suppress(*_DAMAGE), _opened(path) as arrays:
        return _answers(arrays)
    return ()


def written_classes(path: Path) -> dict[int, str]:
    """Return the class of each beat by its sample, as the table beside the file was written; none if it is unknown."""
    with suppress(*_DAMAGE), _opened(path) as arrays:
        samples = arrays["written.sample"].astype(np.int64)
        return dict(zip(samples.tolist(), arrays["written.label"].tolist(), strict=True))
    return {}


def digests_and_beats(path: Path) -> tuple[tuple[str, ...], np.ndarray] | None:
    """Return the digests of the leads, and the samples of the model-labelled beats; None if it cannot be read."""
    with suppress(*_DAMAGE), _opened(path) as arrays:
        return tuple(map(str, arrays.get("digests", ()))), arrays["samples"]
    return None


@contextmanager
def _opened(path: Path) -> Iterator[Mapping[str, np.ndarray]]:
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        yield arrays


def _with_evidence(labels: Result, arrays: Mapping[str, np.ndarray]) -> Result:
    samples = arrays["samples"]
    underlying = _table("underlying", "rhythms", arrays)
    evidence = Evidence(
        samples=samples,
        rr_ms=np.full(len(samples), np.nan),  # only the embedding needs them
        probabilities=arrays["probabilities"].reshape(len(samples), ARTEFACT + 1),
        underlying=[Span(*row[:4]) for row in underlying.itertuples(index=False)],
        described=Embedding(arrays["shape"], arrays["context"]),
        doubts_short=bool(arrays.get("doubts_short", False)),
    )
    answers = _answers(arrays)
    labels = replace(labels, evidence=evidence, saved_answers=answers)
    if not answers:
        return labels
    tables: dict[str, Any] = {name: _table(name, name, arrays) for name in COLUMNS}
    uncovered = Uncovered(**_named("uncovered", arrays))
    return replace(labels, original=replace(labels, **tables), answers=answers, uncovered=uncovered)


def _answers(arrays: Mapping[str, np.ndarray]) -> tuple[Answer, ...]:
    return tuple(Answer(*row) for row in json.loads(arrays["answers"].item()))


def _columns(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, np.ndarray]]:
    for name, table in tables.items():
        for column, values in table.items():
            is_number = pd.api.types.is_numeric_dtype(values)
            yield f"{name}.{column}", values.to_numpy(float, na_value=np.nan) if is_number else values.to_numpy(str)


def _table(prefix: str, name: str, arrays: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return build_table(name, _named(prefix, arrays))


def _named(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {key.removeprefix(f"{prefix}."): arrays[key] for key in arrays if key.startswith(f"{prefix}.")}
