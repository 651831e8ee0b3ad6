"""Beat-by-beat comparison by the rules of ANSI/AAMI EC57.

A confusion matrix has a row for each reference class and a column for each of ours, in the order of `AXIS`. Matrices
add up over records: ``beat_rates(sum(beat_confusion(reference, found, fs) for ...))`` gives the gross figures.
"""

from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES, Annotations
from beatprint.core.spans import in_spans
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, left_over, match_annotations, rates, ratio

NO_BEAT = "none"
AXIS = (*CLASSES, NO_BEAT)
_EXCUSED = {"V": ("F", "Q"), "S": ("Q",)}  # reference classes on which EC57 does not count such a claim as false


class BeatPairs(NamedTuple):
    """A row for each beat that either side marked, in time order."""

    sample: np.ndarray
    marked: np.ndarray  # the reference's class as an index into AXIS
    claimed: np.ndarray  # ours
    row: np.ndarray  # index into our beats; UNPAIRED for a missed beat


def pair_beats(reference: Annotations, found: Annotations, fs: float) -> BeatPairs:
    """Pair the beats that lie outside the reference's episodes of ventricular flutter."""
    theirs, ours = (np.flatnonzero(~in_spans(side.beats, reference.ignored)) for side in (reference, found))
    partners = match_annotations(reference.beats[theirs], found.beats[ours], MATCH_WINDOW_MS * fs / 1000)
    extra = ours[left_over(partners, len(ours))]
    row = np.append(np.append(ours, UNPAIRED)[partners], extra)
    sample = np.append(reference.beats[theirs], found.beats[extra])
    marked = _indices(np.append(reference.classes[theirs], np.full(len(extra), NO_BEAT)))
    claimed = _indices(np.append(found.classes, NO_BEAT)[row])
    order = np.argsort(sample, kind="stable")
    return BeatPairs(sample[order], marked[order], claimed[order], row[order])


def count_pairs(pairs: BeatPairs) -> np.ndarray:
    """The confusion matrix of paired beats."""
    size = len(AXIS)
    return np.bincount(pairs.marked * size + pairs.claimed, minlength=size**2).reshape(size, size)


def beat_confusion(reference: Annotations, found: Annotations, fs: float) -> np.ndarray:
    """The confusion matrix of one record."""
    return count_pairs(pair_beats(reference, found, fs))


def beat_rates(confusion: np.ndarray) -> dict[str, dict[str, float]]:
    """`n`, `se`, `ppv` and `f1` for "QRS" and for each class, and under "all" the accuracy.

    Missed and extra beats count against the classes and the accuracy.
    """
    scores = {"QRS": rates(int(confusion[:-1, :-1].sum()), int(confusion[:-1].sum()), int(confusion[:, :-1].sum()))}
    for index, label in enumerate(CLASSES):
        excused = [AXIS.index(other) for other in _EXCUSED.get(label, ())]
        claimed = confusion[:, index].sum() - confusion[excused, index].sum()
        scores[label] = rates(int(confusion[index, index]), int(confusion[index].sum()), int(claimed))
    return scores | {"all": {"accuracy": ratio(np.trace(confusion), confusion.sum())}}


def _indices(labels: np.ndarray) -> np.ndarray:
    return (np.asarray(labels, str)[:, None] == np.array(AXIS)).argmax(axis=1)
