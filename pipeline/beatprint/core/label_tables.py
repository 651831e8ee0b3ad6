"""What the reports need to know of a labelled recording."""

from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES, WAVES, Annotations
from beatprint.core.recording import Recording
from beatprint.core.rhythms import VENTRICULAR_FIBRILLATION
from beatprint.core.spans import Span

DOUBTFUL_CONFIDENCE = 0.7
PROBABILITY_DECIMALS = 4
MAX_LEADS_SHOWN = 12
UNCLASSIFIED = "?"  # how a Q without a confidence is shown, so that Q always means paced
SHOWN_CLASSES = (*CLASSES, UNCLASSIFIED)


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
    """Return the annotations in the tables, as plain arrays."""
    points = wave_points(labels.waves)
    kinds = labels.waves["wave"].to_numpy()
    rhythms = spans_in_table(labels.rhythms, "rhythm")
    return Annotations(
        beats=labels.beats["sample"].to_numpy(np.int64),
        classes=labels.beats["label"].to_numpy().astype("U1"),
        waves={wave: points[kinds == wave] for wave in WAVES},
        rhythms=rhythms,
        ignored=tuple(span for span in rhythms if span.name == VENTRICULAR_FIBRILLATION),
    )


def shown_annotations(labels: LabelTables) -> Annotations:
    """Return the annotations to draw, whose classes are the `shown_classes`."""
    return replace(annotations_of(labels), classes=shown_classes(labels.beats).to_numpy().astype("U1"))


def spans_in_table(table: pd.DataFrame, name_column: str) -> tuple[Span, ...]:
    """Return the rows of the table of rhythms, or of unusable segments."""
    return tuple(map(Span, table["start"], table["stop"], table[name_column])) if len(table) else ()


def is_unclassified(labels: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Return which beats are a Q without a confidence, whose class could not be told."""
    return (labels == "Q") & np.isnan(confidence)


def shown_classes(beats: pd.DataFrame) -> pd.Series:
    """Return each beat's class, with `UNCLASSIFIED` in place of a Q that has no confidence."""
    labels = beats["label"].to_numpy(object)
    unclassified = is_unclassified(labels, beats["confidence"].to_numpy(float))
    return pd.Series(np.where(unclassified, UNCLASSIFIED, labels), beats.index, object, "label")


def wave_points(waves: pd.DataFrame) -> np.ndarray:
    """Rows of (onset, peak, offset), NaN where missing."""
    return np.column_stack([waves[column].to_numpy(float, na_value=np.nan) for column in ("onset", "peak", "offset")])


def leads_by_use(labels: LabelTables) -> list[int]:
    """The signal's columns, starting with the one on which most waves were measured."""
    uses = np.bincount(labels.waves["lead"].to_numpy().clip(0), minlength=len(labels.recording.leads))
    return np.argsort(-uses, kind="stable").tolist()


def read_leads(recording: Recording, start: int, stop: int, columns: list[int]) -> np.ndarray:
    """A segment of some leads as floats, NaN wherever there is no finite sample."""
    samples = np.asarray(recording.signal[start:stop][:, columns], float)
    return np.where(np.isfinite(samples), samples, np.nan)


def finite_median(values: np.ndarray) -> np.ndarray:
    """The median down each column, without its NaNs; NaN for a column that has nothing else."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered = np.sort(values.T)  # which puts the NaNs last, and is many times quicker than `np.nanmedian`
    known = np.count_nonzero(~np.isnan(ordered), axis=1)
    columns = np.arange(len(ordered))
    return ordered[columns, (known - 1) // 2] / 2 + ordered[columns, known // 2] / 2


def with_neighbours(values: np.ndarray, reach: int) -> np.ndarray:
    """Return a column for each value: itself, and those within `reach` places of it, with NaN beyond the ends."""
    padding = np.full(reach, np.nan, values.dtype)
    return np.lib.stride_tricks.sliding_window_view(np.concatenate([padding, values, padding]), len(values))
