"""What the reports need to know of a labelled recording."""

from typing import Protocol

import numpy as np
import pandas as pd

from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.recording import Recording
from beatprint.core.spans import Span

DOUBTFUL_CONFIDENCE = 0.7
MAX_LEADS_SHOWN = 12


class LabelTables(Protocol):
    """The tables of `Labels`, and its recording."""

    @property
    def beats(self) -> pd.DataFrame: ...
    @property
    def waves(self) -> pd.DataFrame: ...
    @property
    def rhythms(self) -> pd.DataFrame: ...
    @property
    def unusable(self) -> pd.DataFrame: ...
    @property
    def recording(self) -> Recording: ...


def annotations_of(labels: LabelTables) -> Annotations:
    """The marks in the tables, as plain arrays."""
    points = wave_points(labels.waves)
    kinds = labels.waves["wave"].to_numpy()
    return Annotations(
        labels.beats["sample"].to_numpy(np.int64),
        labels.beats["label"].to_numpy().astype("U1"),
        {wave: points[kinds == wave] for wave in WAVES},
        tuple(map(Span, labels.rhythms["start"], labels.rhythms["stop"], labels.rhythms["rhythm"])),
    )


def wave_points(waves: pd.DataFrame) -> np.ndarray:
    """Rows of (onset, peak, offset), NaN where missing."""
    return np.column_stack([waves[column].to_numpy(float, na_value=np.nan) for column in ("onset", "peak", "offset")])


def leads_by_use(labels: LabelTables) -> list[int]:
    """The signal's columns, starting with the one on which most waves were measured."""
    uses = np.bincount(labels.waves["lead"].to_numpy().clip(0), minlength=len(labels.recording.leads))
    return np.argsort(-uses, kind="stable").tolist()


def read_leads(recording: Recording, start: int, stop: int, columns: list[int]) -> np.ndarray:
    """A stretch of some leads as floats, NaN wherever there is no finite sample."""
    samples = np.asarray(recording.signal[start:stop][:, columns], float)
    return np.where(np.isfinite(samples), samples, np.nan)


def finite_median(values: np.ndarray) -> np.ndarray:
    """The median down each column, without its NaNs; NaN for a column that has nothing else."""
    known = np.isfinite(values).any(axis=0)
    medians = np.full(values.shape[1], np.nan)
    if known.any():
        medians[known] = np.nanmedian(values[:, known], axis=0)
    return medians
