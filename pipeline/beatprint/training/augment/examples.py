"""An annotated lead: the unit that training draws, alters and splices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.fiducials import PEAK
from beatprint.core.spans import Span, span_rows
from beatprint.transforms.conditioning import FS

_HEIGHT_WINDOW_S = 2
_NOISE_GAINS = (0.4, 1.2)  # of a resting line, against the lead's own noise


def no_spans() -> np.ndarray:
    """Return no rows of (start, stop)."""
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Example:
    """One lead whose beats are about 1 high, and its annotations. A beat of unknown class has the class "".

    `all_beats` holds the rows of (start, stop) in which every beat is annotated, and `all_waves` those in which every P
    and T wave is. Elsewhere, what has no annotation may still be there. In `beating` the heart is known
    not to have stopped. `without_ectopy` says that the beats are
    known to be normal, though they are not annotated, and `ectopy` has the classes that a strip's label says are
    there. `noise` is what augmentation has added, if anything.
    `assumes_sinus` says that sinus rhythm is only what was left when no other was named: nobody vouches for it.
    `laid_p_waves` holds the rows of (start, stop) in which splicing laid a P wave that has no annotation; there is none
    elsewhere.
    """

    signal: np.ndarray
    fs: float
    annotations: Annotations
    all_beats: np.ndarray = field(default_factory=no_spans)
    all_waves: np.ndarray = field(default_factory=no_spans)
    beating: np.ndarray = field(default_factory=no_spans)
    without_ectopy: bool = False
    ectopy: str = ""
    noise: np.ndarray | None = None
    laid_p_waves: np.ndarray | None = None
    assumes_sinus: bool = False

    @property
    def seconds(self) -> float:
        """The lead's duration."""
        return len(self.signal) / self.fs

    def crop(self, start: int, stop: int) -> "Example":
        """Return a segment of the lead, with the beats and waves whose peaks lie in it."""
        whole = self.annotations
        length = min(stop, len(self.signal)) - start
        kept = (whole.beats >= start) & (whole.beats < start + length)

        def crop_waves(rows: np.ndarray) -> np.ndarray:
            return rows[(rows[:, PEAK] >= start) & (rows[:, PEAK] < stop)] - start

        def crop_spans(spans: tuple[Span, ...]) -> tuple[Span, ...]:
            overlapping = (span for span in spans if span.stop > start and span.start < stop)
            return tuple(Span(span.start - start, span.stop - start, span.name) for span in overlapping)

        annotations = Annotations(
            beats=whole.beats[kept] - start,
            classes=whole.classes[kept],
            waves={wave: crop_waves(rows) for wave, rows in whole.waves.items()},
            rhythms=crop_spans(whole.rhythms),
            ignored=crop_spans(whole.ignored),
        )
        return replace(
            self,
            signal=self.signal[start:stop],
            annotations=annotations,
            all_beats=np.clip(self.all_beats - start, 0, length),
            all_waves=np.clip(self.all_waves - start, 0, length),
            beating=np.clip(self.beating - start, 0, length),
            laid_p_waves=None if self.laid_p_waves is None else self.laid_p_waves - start,
        )

    def moved(self, signal: np.ndarray, move: Callable[[np.ndarray], np.ndarray]) -> "Example":
        """Return another signal, in which what lay at some samples lies where `move` puts them."""
        old = self.annotations

        def move_spans(spans: tuple[Span, ...]) -> tuple[Span, ...]:
            rows = np.rint(move(span_rows(spans))).astype(int).tolist()
            return tuple(Span(start, stop, span.name) for (start, stop), span in zip(rows, spans, strict=True))

        annotations = Annotations(
            beats=np.minimum(np.rint(move(old.beats)).astype(np.int64), len(signal) - 1),
            classes=old.classes,
            waves={wave: move(rows) for wave, rows in old.waves.items()},
            rhythms=move_spans(old.rhythms),
            ignored=move_spans(old.ignored),
        )
        return replace(
            self,
            signal=signal.astype(np.float32),
            annotations=annotations,
            all_beats=move(self.all_beats),
            all_waves=move(self.all_waves),
            beating=move(self.beating),
            laid_p_waves=None if self.laid_p_waves is None else move(self.laid_p_waves),
        )


def join_examples(examples: Sequence[Example], starts: np.ndarray) -> Example:
    """Return the examples' beats and waves at `FS`, each moved to its start. The signals are left out."""

    def join(rows_of: Callable[[Example], np.ndarray]) -> np.ndarray:
        return np.concatenate(
            [rows_of(each) * FS / each.fs + start for each, start in zip(examples, starts, strict=True)]
        )

    ignored = join(lambda each: span_rows(each.annotations.ignored).clip(0, len(each.signal)))
    annotations = Annotations(
        beats=join(lambda each: each.annotations.beats),
        classes=np.concatenate([each.annotations.classes for each in examples]),
        waves={wave: join(partial(_waves, wave)) for wave in WAVES},
        ignored=tuple(Span(int(start), int(stop), "") for start, stop in ignored),
    )
    return Example(np.empty(0), FS, annotations, join(attrgetter("all_beats")), join(attrgetter("all_waves")))


def _waves(wave: str, example: Example) -> np.ndarray:
    return example.annotations.waves[wave]


def beat_height(signal: np.ndarray, fs: float) -> float:
    """Return the median peak-to-peak height of two-second windows."""
    windows = np.array_split(signal, max(int(len(signal) / fs / _HEIGHT_WINDOW_S), 1))
    return max(float(np.median([np.ptp(window) for window in windows])), 1e-12)


def resting_noise(signal: np.ndarray, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return noise that is about as rough as a lead is between its waves."""
    noise = gaussian_filter1d(rng.standard_normal(samples + 2), sigma=rng.uniform(0.3, 0.9))
    return (noise * rng.uniform(*_NOISE_GAINS) * _roughness(signal) / _roughness(noise))[:samples]


def _roughness(signal: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(signal, n=2))))
