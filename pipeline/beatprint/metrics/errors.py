"""Find the stretch of a signal on which we and the reference disagree most."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.recording import Recording
from beatprint.metrics.compare import Comparison
from beatprint.metrics.wave_scores import BOUNDARIES

STRIP_S = 6.0


@dataclass(frozen=True, eq=False)
class Mistake:
    """A stretch of one lead that starts at sample `start`, with both sides' marks and where they disagree."""

    lead: str
    unit: str
    fs: float
    start: int
    samples: np.ndarray
    faults: np.ndarray
    reference: Annotations
    found: Annotations


def fault_positions(comparison: Comparison) -> np.ndarray:
    """Where a beat is missed, extra or of the wrong class, or a boundary fails the strict tolerance; sorted."""
    faults = [np.empty(0)]
    if (beats := comparison.beats) is not None:
        faults.append(beats.sample[beats.marked != beats.claimed])
    for name, (marked, errors_ms, false) in comparison.boundaries.items():
        faults += [marked[~(np.abs(errors_ms) <= BOUNDARIES[name].strict_ms)], false]
    return np.sort(np.concatenate(faults))


def worst_stretch(
    recording: Recording, reference: Annotations, found: Annotations, comparison: Comparison
) -> Mistake | None:
    """The `STRIP_S` seconds of the first lead that hold the most faults; None if there is no fault."""
    faults = fault_positions(comparison)
    length = round(STRIP_S * recording.fs)
    if not len(faults):
        return None
    ends = np.searchsorted(faults, faults + length - recording.fs)  # a second is left for context
    first = (ends - np.arange(len(faults))).argmax()
    middle = (faults[first] + faults[ends[first] - 1]) / 2
    start = int(max(min(middle - length / 2, len(recording.signal) - length), 0))
    stop = start + length
    return Mistake(
        recording.leads[0],
        recording.units[0],
        recording.fs,
        start,
        recording.signal[start:stop][:, 0].copy(),
        faults[(faults >= start) & (faults < stop)],
        marks_between(reference, start, stop),
        marks_between(found, start, stop),
    )


def marks_between(marks: Annotations, start: int, stop: int) -> Annotations:
    """The beats and waves that reach into a stretch."""
    inside = (marks.beats >= start) & (marks.beats < stop)
    waves = {wave: rows[(rows >= start).any(axis=1) & (rows < stop).any(axis=1)] for wave, rows in marks.waves.items()}
    return Annotations(marks.beats[inside], marks.classes[inside], waves)
