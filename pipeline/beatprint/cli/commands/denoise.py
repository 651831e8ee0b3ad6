"""``beatprint denoise``: write denoised copies of recordings, or compare the denoisers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from threading import Lock
from typing import IO, Literal

import numpy as np
import pandas as pd

from beatprint.api.denoising import denoised_rows
from beatprint.cli.compare_denoisers import Comparison, compare_denoisers
from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.flags import Reading, check_fs_flag
from beatprint.cli.jobs import JobResult, run_job
from beatprint.cli.overrides import CliOverrides
from beatprint.cli.recordings import write_each_recording
from beatprint.core.errors import UsageError
from beatprint.core.recording import MILLIVOLT, LazySignal, Recording
from beatprint.core.text_safety import escape_csv_formula
from beatprint.datasets.location import data_folder
from beatprint.io.atomic import atomic_dir
from beatprint.io.reading import open_recording, source_files
from beatprint.io.writing import record_name, write_record
from beatprint.runtime.config import save_config
from beatprint.runtime.progress import progress_bar
from beatprint.transforms.denoisers import DEFAULT_DENOISER, AnyDenoiser

_CSV_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class DenoiseConfig:
    """The settings of ``beatprint denoise``."""

    method: AnyDenoiser = DEFAULT_DENOISER
    format: Literal["wfdb", "csv"] = "wfdb"
    comparison: Comparison | None = None


SCHEMA = DenoiseConfig


def run(*, overrides: CliOverrides, paths: Sequence[Path], data: Path | None, out: Path, reading: Reading) -> int:
    """Denoise once, or once for each run of a sweep."""
    check_fs_flag(reading["fs"])
    return run_job(overrides, SCHEMA, partial(_denoise, paths, data, reading), out)


def write_denoised(config: DenoiseConfig, path: Path, folder: Path, reading: Reading) -> Path:
    """Write a recording's denoised leads and the settings into a folder, and return the new recording's path."""
    recording = open_recording(path, **reading)
    stem = record_name(recording.name)
    earlier = [f"{stem}.{suffix}" for suffix in ("hea", "dat", "csv")]
    write = _write_csv if config.format == "csv" else write_record

    with atomic_dir(folder, inputs=source_files(path), obsolete=earlier) as staging, TemporaryFile(dir=staging) as file:
        with progress_bar(f"Denoising {recording.name}", len(recording.signal)) as advance_to:
            for start, rows in denoised_rows(recording, config.method):
                file.write(rows.tobytes())
                advance_to(start + len(rows))
        clean = replace(recording, signal=_Spooled(file, recording.signal.shape), name=stem)
        written = write(clean, staging)
        save_config(config, staging)
    return folder / written.name


def _denoise(paths: Sequence[Path], data: Path | None, reading: Reading, config: DenoiseConfig, out: Path) -> JobResult:
    announce_compiling()
    if config.comparison is None:
        return write_each_recording(paths, out, reading, partial(write_denoised, config))
    if paths:
        raise UsageError(f"the comparison uses PhysioNet's records; leave out {paths[0]}, or the experiment")
    with atomic_dir(out / "comparison") as staging:
        table = compare_denoisers(config.comparison, data=data_folder(data), folder=staging)
        save_config(config, staging)
    return JobResult(table)


class _Spooled(LazySignal):
    """Rows of floats in an open file: a WFDB record's gain depends on all its samples, which may not fit in memory."""

    def __init__(self, file: IO[bytes], shape: tuple[int, int]) -> None:
        self._file = file
        self._shape = shape
        self._lock = Lock()

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def read(self, start: int, stop: int) -> np.ndarray:
        row_bytes = self._shape[1] * np.dtype(float).itemsize
        with self._lock:
            self._file.seek(start * row_bytes)
            return np.frombuffer(self._file.read((stop - start) * row_bytes)).reshape(stop - start, -1)


def _write_csv(recording: Recording, folder: Path) -> Path:
    """Write a time column and the leads, with an empty cell for each missing sample."""
    path = folder / f"{recording.name}.csv"
    header = ["time_s"]
    for lead, unit in zip(recording.leads, recording.units, strict=True):
        header.append(escape_csv_formula(f"{lead} (mV)" if unit == MILLIVOLT else lead))

    with path.open("w", encoding="utf-8", newline="") as stream:
        for start in range(0, len(recording.signal), _CSV_ROWS_AT_ONCE):
            table = pd.DataFrame(recording.signal[start : start + _CSV_ROWS_AT_ONCE])
            time_s = (start + np.arange(len(table))) / recording.fs
            table.insert(0, "time_s", np.char.mod("%.7f", time_s))
            table.to_csv(
                stream, header=False if start else header, index=False, float_format="%.6g", lineterminator="\n"
            )
    return path
