"""Score the denoisers on real ECGs with known noise added."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from beatprint.core.errors import BeatprintError
from beatprint.datasets.download import ensure_records
from beatprint.datasets.sets import SETS, record_ids
from beatprint.io.reading import open_recording
from beatprint.io.writing import write_table
from beatprint.runtime.progress import progress_bar
from beatprint.simulation.noise import lead_noise
from beatprint.simulation.settings import SimulationSettings
from beatprint.transforms.checks import require, require_between, require_choice
from beatprint.transforms.denoisers import AnyDenoiser
from beatprint.transforms.denoisers.interference import remove_interference

_BAND_HZ = (0.67, 45.0)
_BAND_ORDER = 4
_SETTLING_S = 5.0  # a record's own wander and hum must not count as ECG
_UNSCORED_S = 2.0  # at each end
_HUM_SHARE = 0.2  # hum and wander together have the ECG's power
_BASELINES: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "wander and hum only": remove_interference,
    "none": lambda signal, fs: signal,
}
_COLUMNS = {"snr_db": ("SNR (dB)", ".1f"), "mse": ("MSE (0.001 mV²)", ".2f"), "correlation": ("Correlation", ".3f")}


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


def compare_denoisers(comparison: Comparison, *, data: Path, folder: Path) -> str:
    """Write the scores for each record (CSV) and their means (Markdown) into a folder, and return the means."""
    records = record_ids(comparison.set)
    ensure_records(data, records)
    rows = []
    with progress_bar("Comparing the denoisers", len(records)) as advance_to:
        for number, record in enumerate(records):
            rows += [{"record": record} | row for row in _score_record(data / record, number, comparison)]
            advance_to(number + 1)

    scores = pd.DataFrame(rows)
    table = _table(scores)
    write_table(scores, folder / "scores.csv")
    (folder / "table.md").write_text(table + "\n", encoding="utf-8")
    return table


def fidelity(clean: np.ndarray, estimate: np.ndarray) -> dict[str, float]:
    """Return the SNR in dB, the mean square error and the correlation of an estimate."""
    mse = float(np.mean((estimate - clean) ** 2))
    snr_db = 10 * np.log10(clean.var() / mse)
    correlation = np.corrcoef(clean, estimate)[0, 1]
    return {"snr_db": snr_db, "mse": mse, "correlation": correlation}


def _score_record(path: Path, number: int, comparison: Comparison) -> Iterator[dict[str, Any]]:
    clean, fs = _reference(path, comparison.seconds)
    scored = slice(round(_UNSCORED_S * fs), -round(_UNSCORED_S * fs))
    methods: Mapping[str, Callable[[np.ndarray, float], np.ndarray]] = {**comparison.methods, **_BASELINES}
    for input_db in comparison.snr_db:
        levels: dict[str, Any] = {f"{comparison.noise}_mv": 10 ** (-input_db / 20)}
        levels = {"white_mv": 0, "mains_mv": _HUM_SHARE**0.5, "wander_mv": (1 - _HUM_SHARE) ** 0.5} | levels
        settings = SimulationSettings(seconds=len(clean) / fs, fs=fs, **levels)
        noisy = clean + clean.std() * lead_noise(settings, np.random.default_rng([comparison.seed, number]))
        for name, method in methods.items():
            began = time.process_time()
            estimate = method(noisy, fs)
            s_per_minute = (time.process_time() - began) * 60 / settings.seconds
            scores = fidelity(clean[scored], estimate[scored])
            yield {"method": name, "input_snr_db": input_db, **scores, "s_per_minute": s_per_minute}


def _reference(path: Path, seconds: float) -> tuple[np.ndarray, float]:
    recording = open_recording(path)
    fs = recording.fs
    margin = round(_SETTLING_S * recording.fs)
    wanted = round(seconds * fs) + 2 * margin
    raw = recording.signal[:wanted][:, 0]
    if len(raw) < wanted or not np.isfinite(raw).all():
        raise BeatprintError(f"{path}: has no {wanted / fs:g} s without a gap at its start; lower comparison.seconds")
    bandpass = butter(_BAND_ORDER, _BAND_HZ, "bandpass", fs=fs, output="sos")
    return sosfiltfilt(bandpass, raw)[margin:-margin], fs


def _table(scores: pd.DataFrame) -> str:
    """A row for each method; a cell has the mean over the records at each input SNR."""
    scores = scores.assign(mse=1000 * scores["mse"])
    inputs = " / ".join(f"{snr_db:g}" for snr_db in scores["input_snr_db"].unique())
    rows = [[f"Method, at {inputs} dB in", *(title for title, _ in _COLUMNS.values()), "CPU s a minute"]]
    rows.append(["---"] * len(rows[0]))
    for name, own in scores.groupby("method", sort=False):
        means = own.groupby("input_snr_db", sort=False)[list(_COLUMNS)].mean()
        cells = (" / ".join(format(value, spec) for value in means[key]) for key, (_, spec) in _COLUMNS.items())
        rows.append([str(name), *cells, f"{own['s_per_minute'].median():.2f}"])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
