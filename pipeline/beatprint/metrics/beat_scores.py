"""Beat-by-beat comparison by the rules of ANSI/AAMI EC57.

A confusion matrix has a row for each reference class and a column for each of ours, in the order of `AXIS`. Matrices
add up over records: ``beat_metrics(sum(beat_confusion(reference, found, fs) for ...))`` gives the gross figures.
"""

from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import CLASSES, Annotations
from beatprint.core.spans import in_spans
from beatprint.metrics.matching import MATCH_WINDOW_MS, UNPAIRED, detection_metrics, match_annotations, ratio, unmatched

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
    theirs = np.flatnonzero(~in_spans(reference.beats, reference.ignored))
    ours = np.flatnonzero(~in_spans(found.beats, reference.ignored))
    partners = match_annotations(reference.beats[theirs], found.beats[ours], MATCH_WINDOW_MS * fs / 1000)
    extra = ours[unmatched(partners, len(ours))]

    # UNPAIRED is -1, and so picks the value that is appended.
    partner_rows = np.append(ours, UNPAIRED)[partners]
    row = np.append(partner_rows, extra)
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


def beat_metrics(confusion: np.ndarray) -> dict[str, dict[str, float]]:
    """Return `n`, `se`, `ppv` and `f1` for "QRS" and for each class, and under "all" the accuracy.

    Missed and extra beats count against the classes and the accuracy. A class also has a `specificity`, which is one
    less EC57's false positive rate: of our beats that are not of the class, the share that we do not call so.
    """
    paired = int(confusion[:-1, :-1].sum())
    marked = confusion.sum(axis=1)
    claimed = confusion.sum(axis=0)
    scores = {"QRS": detection_metrics(paired, int(marked[:-1].sum()), int(claimed[:-1].sum()))}
    for index, label in enumerate(CLASSES):
        excused_rows = [AXIS.index(other) for other in _EXCUSED.get(label, ())]
        charged = claimed[index] - confusion[excused_rows, index].sum()
        scores[label] = detection_metrics(int(confusion[index, index]), int(marked[index]), int(charged))
        others = np.delete(confusion[:, :-1], index, axis=0)
        true_negatives = np.delete(others, index, axis=1).sum()
        false_claims = charged - confusion[index, index]
        scores[label]["specificity"] = ratio(true_negatives, true_negatives + false_claims)
    scores["all"] = {"accuracy": ratio(np.trace(confusion), confusion.sum())}
    return scores


def _indices(labels: np.ndarray) -> np.ndarray:
    return (np.asarray(labels, str)[:, None] == np.array(AXIS)).argmax(axis=1)
