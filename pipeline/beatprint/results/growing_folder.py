"""A folder of results that grows with a stream, and opens as it was at its last checkpoint if the stream is killed.

Files are only added to, so a checkpoint costs no more after a week than after a minute.
"""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.recording import UNSCALED
from beatprint.core.tables import COLUMNS
from beatprint.io.atomic import MANIFEST, atomic_file, file_digest, naming_write_errors
from beatprint.measures.summary import FORMAT_VERSION
from beatprint.results.manifest import write_manifest
from beatprint.results.outputs import SUMMARY_FILE, write_json

SAMPLES_FILE = "samples.npy"
_SAMPLE_TYPE = "<f4"


class GrowingFolder:
    """The samples and the tables of a stream. The summary has only what is needed to open them."""

    def __init__(self, folder: Path, fs: float) -> None:
        self.path = folder
        self._fs = fs
        self._tables = {name: _GrowingTable(folder / f"{name}.csv") for name in COLUMNS}
        self._chunks: list[np.ndarray] = []
        self._saved = 0
        self.unsaved_s = 0.0

    def add_samples(self, chunk: np.ndarray) -> None:
        """Keep the next samples, of shape (samples, leads), for the next checkpoint."""
        self._chunks.append(chunk)
        self.unsaved_s += len(chunk) / self._fs

    def add_rows(self, update: Any) -> None:
        """Keep an update's final rows for the next checkpoint."""
        for name, table in self._tables.items():
            table.add(getattr(update, name))

    def checkpoint(self, provisional: Any) -> None:
        """Write what was kept, and after it an update's rows that the next checkpoint replaces."""
        samples = np.concatenate(self._chunks).astype(_SAMPLE_TYPE)
        leads = [str(lead + 1) for lead in range(samples.shape[1])]
        summary = {
            "format_version": FORMAT_VERSION,
            "name": self.path.resolve().name,
            "fs": self._fs,
            "duration_s": (self._saved + len(samples)) / self._fs,
            "leads": leads,
            "units": [UNSCALED] * len(leads),
        }
        with naming_write_errors(self.path):
            if not self._saved:
                write_manifest(self.path, self.path / SAMPLES_FILE, labelled={"fs": self._fs, "lead": leads})
            self._append_samples(samples)
            self._write_json(summary, SUMMARY_FILE)
            digests = {table.path.name: table.write(getattr(provisional, name)) for name, table in self._tables.items()}
            # What is listed here may be replaced by later results. The samples never are.
            self._write_json(digests | {SUMMARY_FILE: file_digest(self.path / SUMMARY_FILE)}, MANIFEST)

    def _append_samples(self, samples: np.ndarray) -> None:
        """NumPy's header has room for the length to grow. It is written last, so that it never promises too much."""
        path = self.path / SAMPLES_FILE
        leads = samples.shape[1]
        header = {"descr": _SAMPLE_TYPE, "fortran_order": False, "shape": (self._saved, leads)}
        with path.open("r+b" if self._saved else "wb") as stream:
            np.lib.format.write_array_header_1_0(stream, header)
            stream.seek(self._saved * leads * samples.itemsize, os.SEEK_CUR)
            stream.write(samples.tobytes())
            stream.flush()
            os.fsync(stream.fileno())
            stream.seek(0)
            np.lib.format.write_array_header_1_0(stream, header | {"shape": (self._saved + len(samples), leads)})
            stream.flush()
            os.fsync(stream.fileno())
        self._saved += len(samples)
        self._chunks = [samples[:0]]
        self.unsaved_s = 0.0

    def _write_json(self, content: dict[str, Any], name: str) -> None:
        with atomic_file(self.path / name) as staging:
            write_json(content, staging)


class _GrowingTable:
    """A CSV file of final rows, followed by provisional ones."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._unsaved = (",".join(COLUMNS[path.stem]) + "\n").encode()
        self._final_size = 0
        self._final_digest = hashlib.sha256()

    def add(self, rows: pd.DataFrame) -> None:
        self._unsaved += _as_csv(rows)

    def write(self, provisional: pd.DataFrame) -> str:
        """Return the digest of the whole file."""
        ending = _as_csv(provisional)
        with self.path.open("ab") as stream:
            stream.truncate(self._final_size)
            stream.write(self._unsaved + ending)
            stream.flush()
            os.fsync(stream.fileno())
        self._final_size += len(self._unsaved)
        self._final_digest.update(self._unsaved)
        self._unsaved = b""
        digest = self._final_digest.copy()
        digest.update(ending)
        return digest.hexdigest()


def _as_csv(rows: pd.DataFrame) -> bytes:
    return rows.to_csv(index=False, header=False, lineterminator="\n").encode() if len(rows) else b""
