"""A marked lead: the unit that training draws, alters and splices."""

from dataclasses import dataclass, field, replace

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span


def no_spans() -> np.ndarray:
    """No rows of (start, stop)."""
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Example:
    """One lead whose beats are about 1 high, and its marks.

    An unmarked beat is absent only within the rows (start, stop) of `all_beats`, and an unmarked P or T wave only
    within those of `all_waves`. Elsewhere it may just be unmarked. A beat of unknown class has the class "".
    """

    signal: np.ndarray
    fs: float
    marks: Annotations
    all_beats: np.ndarray = field(default_factory=no_spans)
    all_waves: np.ndarray = field(default_factory=no_spans)

    @property
    def seconds(self) -> float:
        """The lead's duration."""
        return len(self.signal) / self.fs

    def crop(self, start: int, stop: int) -> "Example":
        """A stretch of the lead, with the beats and waves whose peaks lie in it."""
        marks, length = self.marks, min(stop, len(self.signal)) - start
        beats = (marks.beats >= start) & (marks.beats < start + length)

        def moved(spans: tuple[Span, ...]) -> tuple[Span, ...]:
            return tuple(Span(a - start, b - start, name) for a, b, name in spans if b > start and a < stop)

        waves = {wave: rows[(rows[:, 1] >= start) & (rows[:, 1] < stop)] - start for wave, rows in marks.waves.items()}
        marks = Annotations(
            marks.beats[beats] - start, marks.classes[beats], waves, moved(marks.rhythms), moved(marks.ignored)
        )
        all_beats, all_waves = (np.clip(spans - start, 0, length) for spans in (self.all_beats, self.all_waves))
        return replace(self, signal=self.signal[start:stop], marks=marks, all_beats=all_beats, all_waves=all_waves)


def beat_height(signal: np.ndarray, fs: float) -> float:
    """The median peak-to-peak height of two-second windows."""
    windows = np.array_split(signal, max(int(len(signal) / fs / 2), 1))
    return max(float(np.median([np.ptp(window) for window in windows])), 1e-12)
