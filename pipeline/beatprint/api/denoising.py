"""Denoise an array, or a recording on disk."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryFile
from threading import Lock
from typing import IO, Literal

import numpy as np
from numpy.typing import ArrayLike

from beatprint.core.recording import MILLIVOLT, LazySignal, Recording, as_recording
from beatprint.core.text_safety import escape_csv_formula
from beatprint.io.datasets import SETS
from beatprint.transforms.checks import require, require_between, require_choice
from beatprint.transforms.denoisers import DEFAULT_DENOISER, DENOISERS, AnyDenoiser, Denoiser

_CSV_ROWS = 1 << 16


@dataclass(frozen=True)
class Comparison:
    """Which methods are scored, on which records, and under what noise."""

    methods: Mapping[str, AnyDenoiser]
    set: str = "mitdb-ds2"
    seconds: float = 60.0
    noise: Literal["white", "muscle"] = "white"
    snr_db: tuple[float, ...] = (5.0, 10.0, 15.0)
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("comparison.set", self.set, [name for name in SETS if name.startswith(("mitdb", "qtdb"))])
        require_between("comparison.seconds", self.seconds, 10, 600)
        require(self.methods and self.snr_db, "comparison.methods and comparison.snr_db must not be empty")
        require(self.seed >= 0, f"comparison.seed must be at least 0; got {self.seed}")
        for snr_db in self.snr_db:
            require_between("each of comparison.snr_db", snr_db, -20, 100)


@dataclass(frozen=True)
class DenoiseConfig:
    """The settings of ``beatprint denoise``."""

    method: AnyDenoiser = DEFAULT_DENOISER
    format: Literal["wfdb", "csv"] = "wfdb"
    comparison: Comparison | None = None


def denoise(signal: ArrayLike, fs: float, *, method: str | Denoiser | None = None) -> np.ndarray:
    """Take baseline wander, mains hum and broad-band noise out of an ECG.

    Parameters
    ----------
    signal : array of shape (samples,) or (samples, leads)
        In any unit, with NaN in gaps. Each lead is denoised alone.
    fs : float
        Sampling rate in Hz.
    method : {"nonlocal", "wpt-hht", "fswt", "wavelet", "emd", "aimf"} or a denoiser, optional
        By default "nonlocal", the most accurate. For other settings pass, say, ``transforms.FswtDenoiser(k=4)``.

    Returns
    -------
    array of floats
        In the signal's shape and unit, about a baseline of zero, with NaN in the same gaps.
    """
    if method is not None and not isinstance(method, Denoiser):
        require_choice("method", method, DENOISERS)
        method = DENOISERS[method]
    recording = as_recording(signal, fs)
    clean = np.empty(recording.signal.shape)
    for start, rows in _denoised_rows(recording, method or DEFAULT_DENOISER):
        clean[start : start + len(rows)] = rows
    return clean[:, 0] if np.ndim(signal) == 1 else clean


def write_denoised(
    config: DenoiseConfig,
    path: Path,
    *,
    out: Path,
    fs: float | None = None,
    lead: Sequence[str] | None = None,
    name: str | None = None,
) -> Path:
    """Write a recording's denoised leads and the settings into ``out/<name>/``, and return the new recording's path."""
    from beatprint.io.atomic import atomic_dir
    from beatprint.io.reading import open_recording, source_files
    from beatprint.io.writing import record_name, write_record
    from beatprint.runtime.config import save_config
    from beatprint.runtime.progress import progress_bar

    recording = open_recording(path, fs=fs, lead=lead)
    folder, stem = out / (name or recording.name), record_name(recording.name)
    earlier = [f"{stem}.{suffix}" for suffix in ("hea", "dat", "csv")]
    with atomic_dir(folder, inputs=source_files(path), obsolete=earlier) as draft, TemporaryFile(dir=draft) as file:
        with progress_bar(f"Denoising {recording.name}", len(recording.signal)) as advance_to:
            for done, rows in _denoised_rows(recording, config.method):
                file.write(rows.tobytes())
                advance_to(done + len(rows))
        clean = replace(recording, signal=_Spooled(file, recording.signal.shape), name=stem)
        written = (_write_csv if config.format == "csv" else write_record)(clean, draft)
        save_config(config, draft)
    return folder / written.name


def _denoised_rows(recording: Recording, denoiser: Denoiser) -> Iterator[tuple[int, np.ndarray]]:
    """Consecutive stretches of all the leads, each with its first sample."""
    signal, start = recording.signal, 0

    def pieces(column: int) -> Iterator[np.ndarray]:
        return denoiser.blocks(lambda first, stop: signal[first:stop][:, column], len(signal), recording.fs)

    for leads in zip(*map(pieces, range(signal.shape[1])), strict=True):
        yield start, np.column_stack(leads)
        start += len(leads[0])


class _Spooled(LazySignal):
    """Rows of floats in an open file: a WFDB record's gain depends on all its samples, which may not fit in memory."""

    def __init__(self, file: IO[bytes], shape: tuple[int, int]) -> None:
        self._file, self._shape, self._lock = file, shape, Lock()

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def read(self, start: int, stop: int) -> np.ndarray:
        row_bytes = self._shape[1] * np.dtype(float).itemsize
        with self._lock:
            self._file.seek(start * row_bytes)
            return np.frombuffer(self._file.read((stop - start) * row_bytes)).reshape(stop - start, -1)


def _write_csv(recording: Recording, folder: Path) -> Path:
    """A time column and the leads, with an empty cell for each missing sample."""
    import pandas as pd

    path, signal = folder / f"{recording.name}.csv", recording.signal
    units = (" (mV)" if unit == MILLIVOLT else "" for unit in recording.units)
    header = ["time_s", *(escape_csv_formula(lead + unit) for lead, unit in zip(recording.leads, units, strict=True))]
    with path.open("w", encoding="utf-8", newline="") as stream:
        for start in range(0, len(signal), _CSV_ROWS):
            table = pd.DataFrame(signal[start : start + _CSV_ROWS])
            table.insert(0, "time_s", np.char.mod("%.7f", (start + np.arange(len(table))) / recording.fs))
            table.to_csv(
                stream, header=False if start else header, index=False, float_format="%.6g", lineterminator="\n"
            )
    return path
