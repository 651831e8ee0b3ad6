"""Open the results that `Labels.save` or the command wrote, in any release."""

import json
from contextlib import suppress
from datetime import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES, WAVES
from beatprint.core.answers import NO_BEAT
from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording, check_fs, marker_table
from beatprint.core.tables import COLUMNS, JOIN, build_table
from beatprint.core.text_safety import printable
from beatprint.io.corrections import CORRECTIONS_FILE
from beatprint.measures.summary import FORMAT_VERSION
from beatprint.results.evidence_file import EVIDENCE_FILE, digests_and_beats, with_stored_evidence
from beatprint.results.identity import Identity
from beatprint.results.outputs import MARKERS_FILE, SUMMARY_FILE
from beatprint.results.result import Result
from beatprint.results.stored_signal import StoredSignal

# What stands in for the columns that release 0.1.0 did not write.
_LATER_COLUMNS = {"beats": {"quality": np.nan}, "rhythms": {"confidence": np.nan}}
_VOCABULARY = {"label": CLASSES, "wave": WAVES}


def load_saved(folder: Path, source: Any = None, encoding: str | None = None) -> Result:
    """Return the results as they were saved, without any answers given since."""
    summary = read_summary(folder)
    tables: dict[str, Any] = {name: _read_table(folder / f"{name}.csv", name) for name in COLUMNS}
    recording = _recording(folder, summary, tables["unusable"], source, encoding)
    labels = Result(**tables, recording=recording, saved_axis=summary.get("axis"))
    if (folder / EVIDENCE_FILE).exists():
        labels = with_stored_evidence(labels, folder / EVIDENCE_FILE)
    return labels


def read_identity(folder: Path) -> Identity:
    """Return all that a folder says of its recording, also if it is damaged."""
    identity = Identity("", 0, (), (), np.empty(0, np.int64))
    with suppress(BeatprintError, ValueError, KeyError, TypeError, OverflowError):
        summary = read_summary(folder)
        samples = round(summary["duration_s"] * summary["fs"])
        identity = identity._replace(name=str(summary["name"]), samples=samples, leads=tuple(summary["leads"]))
    if stored := digests_and_beats(folder / EVIDENCE_FILE):
        return identity._replace(digests=stored[0], beats=stored[1])
    with suppress(BeatprintError):
        identity = identity._replace(beats=_read_table(folder / "beats.csv", "beats")["sample"].to_numpy())
    return identity


def read_summary(folder: Path) -> dict[str, Any]:
    """Return the summary in a folder of results."""
    path = folder / SUMMARY_FILE
    if not path.is_file():
        inner = next(iter(sorted(folder.glob(f"*/{SUMMARY_FILE}"))), None)
        remedy = f"name one recording's folder, such as {inner.parent}" if inner else "name a folder that label wrote"
        cause = f"holds no {SUMMARY_FILE}" if folder.is_dir() else "no such folder"
        raise BeatprintError(printable(f"{folder}: {cause}; {remedy}"))
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        is_later = summary["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise _damaged(path, "is not a summary") from None
    if is_later:
        raise BeatprintError(printable(f"{folder}: is from a later release; upgrade beatprint"))
    return summary


def _recording(
    folder: Path, summary: dict[str, Any], unusable: pd.DataFrame, source: Any, encoding: str | None
) -> Recording:
    identity = read_identity(folder)
    try:
        fs = check_fs(summary["fs"])
        units = tuple(summary["units"])
        start_time = time.fromisoformat(summary["start_time"]) if summary.get("start_time") else None
        if not identity.samples:
            raise ValueError
    except (BeatprintError, ValueError, KeyError, TypeError):
        raise _damaged(folder / SUMMARY_FILE, "does not describe a recording") from None
    signal = StoredSignal(folder.absolute(), identity, fs, source, encoding)
    if source is not None:
        signal.read(0, 1)  # so that a wrong source is refused at once
    joins = unusable.loc[unusable["reason"] == JOIN, "stop"].tolist()
    markers = _read_markers(folder / MARKERS_FILE)
    return Recording(signal, fs, identity.leads, units, identity.name, start_time, tuple(joins), markers)


def _read_markers(path: Path) -> pd.DataFrame:
    if not path.exists():
        return marker_table()
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        return marker_table(zip(table["start_s"], table["stop_s"], table["text"], strict=True))
    except (OSError, ValueError, KeyError):
        raise _damaged(path, "is not a table of markers") from None


def _read_table(path: Path, name: str) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=_stored_types(name))
    except OSError as error:
        raise _damaged(path, f"cannot be read: {error.strerror or error}") from None
    except (ValueError, TypeError, OverflowError):
        raise _damaged(path, "has a cell that is empty or of the wrong kind") from None
    table = table.assign(**{key: value for key, value in _LATER_COLUMNS.get(name, {}).items() if key not in table})
    if lacking := [column for column in COLUMNS[name] if column not in (*table, "reviewed")]:
        raise _damaged(path, f"lacks the column {lacking[0]}")
    if name == "beats" and (table["label"] == NO_BEAT).any():
        remedy = f"put its class back, and remove the beat by a row in {CORRECTIONS_FILE}"
        raise BeatprintError(printable(f"{path}: has the label {NO_BEAT}; {remedy}"))
    for column in _VOCABULARY.keys() & COLUMNS[name].keys():
        if not table[column].isin(_VOCABULARY[column]).all():
            raise _damaged(path, f"has a {column} that is not one of {', '.join(_VOCABULARY[column])}")
    if name == "beats" and not table["sample"].is_monotonic_increasing:
        raise _damaged(path, "is not in time order")
    return build_table(name, {str(column): table[column].to_numpy(copy=True) for column in table})


def _stored_types(name: str) -> dict[Any, str]:
    return {column: "float64" if kind == "Int64" else kind for column, kind in COLUMNS[name].items()}


def _damaged(path: Path, fault: str) -> BeatprintError:
    return BeatprintError(printable(f"{path}: {fault}; label the recording again"))
