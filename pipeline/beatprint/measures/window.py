"""A stretch of a labelled recording. Every figure is measured on one, so a part is measured as the whole is."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.label_tables import LabelTables, wave_points
from beatprint.core.recording import LazySignal, Recording
from beatprint.core.tables import Columns, columns_of
from beatprint.measures.intervals import recent_rr_ms

_MOST_VALUES_AT_HAND = 4_000_000
_MARGIN_S = 1.0  # the waves of a window's beats reach beyond it


@dataclass(frozen=True, eq=False)
class _PartlyRead(LazySignal):
    """A signal whose `values` from sample `start` on have been read already."""

    signal: LazySignal
    start: int
    values: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.signal.shape

    def read(self, start: int, stop: int) -> np.ndarray:
        is_at_hand = self.start <= start and stop <= self.start + len(self.values)
        return self.values[start - self.start : stop - self.start] if is_at_hand else self.signal.read(start, stop)


@dataclass(frozen=True, eq=False)
class Window:
    """The beats from sample `start` up to `stop`, and the episodes and unusable segments that reach in there.

    Attributes
    ----------
    beats : mapping of arrays
        The table's columns, and three more. `points`, of shape (beats, 3, 3), has the onset, peak and offset of each
        beat's P, QRS and T. `recent_rr_ms`, by which its QT is corrected, may rest on beats outside the window.
        `reviewed_waves` counts those of its waves that a person placed.
    """

    recording: Recording
    start: int
    stop: int
    beats: Columns
    rhythms: Columns
    unusable: Columns

    @classmethod
    def whole(cls, labels: LabelTables) -> Self:
        """Return the window that holds all of a recording."""
        beats = dict(columns_of(labels.beats))
        beats["points"] = _points_by_beat(labels)
        owners = labels.waves["beat"][labels.waves["reviewed"]].dropna().to_numpy(np.int64)
        beats["reviewed_waves"] = np.bincount(owners, minlength=len(labels.beats))[: len(labels.beats)]
        beats["recent_rr_ms"] = recent_rr_ms(beats["time_s"], beats["rr_ms"])
        samples = len(labels.recording.signal)
        return cls(labels.recording, 0, samples, beats, columns_of(labels.rhythms), columns_of(labels.unusable))

    def between(self, start_s: float, stop_s: float) -> Self:
        """Return the part between two times. Its first beat has no RR interval, as that begins outside."""
        edges = np.round(np.array([start_s, stop_s]) * self.recording.fs)
        start, stop = edges.clip(self.start, self.stop).astype(int).tolist()
        rows = slice(*np.searchsorted(self.beats["sample"], [start, stop]))
        beats = {name: column[rows] for name, column in self.beats.items()}
        beats["rr_ms"] = beats["rr_ms"].copy()
        beats["rr_ms"][:1] = np.nan
        rhythms = overlapping(self.rhythms, start, stop)
        unusable = overlapping(self.unusable, start, stop)
        return replace(self, start=start, stop=stop, beats=beats, rhythms=rhythms, unusable=unusable)

    def with_signal_at_hand(self) -> Self:
        """Return the window with its samples read from the file once, for several measures; unless they are many."""
        signal = self.recording.signal
        if not isinstance(signal, LazySignal) or (self.stop - self.start) * signal.shape[1] > _MOST_VALUES_AT_HAND:
            return self
        margin = round(_MARGIN_S * self.recording.fs)
        start = max(self.start - margin, 0)
        at_hand = _PartlyRead(signal, start, signal[start : self.stop + margin])
        return replace(self, recording=replace(self.recording, signal=at_hand))

    def samples_in(self, spans: Columns) -> np.ndarray:
        """Return how many samples of each span lie in the window."""
        return np.maximum(np.minimum(spans["stop"], self.stop) - np.maximum(spans["start"], self.start), 0)


def overlapping(spans: Columns, start: int, stop: int) -> Columns:
    """Return the rows whose `start` and `stop` reach in between two samples."""
    rows = np.flatnonzero((spans["start"] < stop) & (spans["stop"] > start))
    return {name: column[rows] for name, column in spans.items()}


def first_rows(spans: Columns, column: str) -> np.ndarray:
    """Return the rows that begin an episode. One whose end a person moved goes on in the next row, under its name."""
    names = spans[column]
    begins = np.ones(len(names), bool)
    begins[1:] = (names[1:] != names[:-1]) | (spans["start"][1:] != spans["stop"][:-1])
    return np.flatnonzero(begins)


def _points_by_beat(labels: LabelTables) -> np.ndarray:
    owners = labels.waves["beat"].to_numpy(np.int64, na_value=-1)
    names = labels.waves["wave"].to_numpy()
    of_waves = wave_points(labels.waves)
    points = np.full((len(labels.beats), len(WAVES), 3), np.nan)
    for kind, name in enumerate(WAVES):
        rows = (names == name) & (owners >= 0) & (owners < len(points))
        points[owners[rows], kind] = of_waves[rows]
    return points
