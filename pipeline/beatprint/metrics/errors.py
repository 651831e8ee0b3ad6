"""Find the segment of a signal on which we and the reference disagree most."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.recording import Recording
from beatprint.metrics.compare import Comparison
from beatprint.metrics.wave_scores import BOUNDARIES

STRIP_S = 6.0
_CONTEXT_S = 1.0  # of a strip, kept free of the errors that it is chosen for


@dataclass(frozen=True, eq=False)
class Mistake:
    """A segment of one lead that starts at sample `start`, with both sides' annotations and where they disagree."""

    lead: str
    unit: str
    fs: float
    start: int
    samples: np.ndarray
    errors: np.ndarray
    reference: Annotations
    found: Annotations


def error_positions(comparison: Comparison) -> np.ndarray:
    """Where a beat is missed, extra or of the wrong class, or a boundary fails the strict tolerance; sorted."""
    errors = [np.empty(0)]
    if (beats := comparison.beats) is not None:
        errors.append(beats.sample[beats.marked != beats.claimed])
    for name, (marked, errors_ms, false) in comparison.boundaries.items():
        errors += [marked[~(np.abs(errors_ms) <= BOUNDARIES[name].strict_ms)], false]
    return np.sort(np.concatenate(errors))


def worst_segment(
    recording: Recording, reference: Annotations, found: Annotations, comparison: Comparison
) -> Mistake | None:
    """The `STRIP_S` seconds of the first lead that hold the most errors; None if there is none."""
    errors = error_positions(comparison)
    length = round(STRIP_S * recording.fs)
    if not len(errors):
        return None
    ends = np.searchsorted(errors, errors + length - _CONTEXT_S * recording.fs)
    n_within = ends - np.arange(len(errors))
    first = n_within.argmax()
    middle = (errors[first] + errors[ends[first] - 1]) / 2
    latest_start = len(recording.signal) - length
    start = int(max(min(middle - length / 2, latest_start), 0))
    stop = start + length
    return Mistake(
        recording.leads[0],
        recording.units[0],
        recording.fs,
        start,
        recording.signal[start:stop][:, 0].copy(),
        errors[(errors >= start) & (errors < stop)],
        annotations_between(reference, start, stop),
        annotations_between(found, start, stop),
    )


def annotations_between(annotations: Annotations, start: int, stop: int) -> Annotations:
    """The beats and waves that overlap a segment."""
    inside = (annotations.beats >= start) & (annotations.beats < stop)
    waves = {}
    for wave, rows in annotations.waves.items():
        overlaps = (rows >= start).any(axis=1) & (rows < stop).any(axis=1)
        waves[wave] = rows[overlaps]
    return Annotations(annotations.beats[inside], annotations.classes[inside], waves)
