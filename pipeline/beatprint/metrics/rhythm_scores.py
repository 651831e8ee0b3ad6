"""Scores for rhythms by duration.

An overlap matrix holds seconds, with a row for each of `MARKED` and a column for each of `CLAIMED`. Matrices add up
over records.
"""

from collections.abc import Sequence

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import (
    AF_RHYTHMS,
    NOISE,
    OTHER_RHYTHM,
    RHYTHM_NAMES,
    SCORED_RHYTHMS,
    SINUS,
    UNDETERMINED,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import Span
from beatprint.metrics.matching import detection_metrics, ratio

UNUSABLE = "unusable"
DECLINED = (UNDETERMINED, UNUSABLE)
# On both sides, time without any rhythm is undetermined.
MARKED = RHYTHM_NAMES
CLAIMED = (*SCORED_RHYTHMS, OTHER_RHYTHM, *DECLINED)
JUDGED = (*SCORED_RHYTHMS, OTHER_RHYTHM)  # the references against which a name is right or wrong

FIBRILLATION_OR_FLUTTER = "fibrillation_or_flutter"
VT_OR_VF = "vt_or_vf"
# What is scored: each rhythm alone, and two pairs within which either name is right for either rhythm.
RHYTHM_GROUPS = {
    FIBRILLATION_OR_FLUTTER: AF_RHYTHMS,
    VT_OR_VF: (VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION),
    **{name: (name,) for name in SCORED_RHYTHMS},
}


def rhythm_overlap(reference: Annotations, found: Annotations, fs: float) -> np.ndarray:
    """Return the overlap matrix of one record."""
    claims = _claims(found)
    edges = np.unique([edge for span in (*reference.rhythms, *claims) for edge in (span.start, span.stop)])
    rows = _names_between(edges, reference.rhythms, MARKED)
    columns = _names_between(edges, claims, CLAIMED)
    samples = np.zeros((len(MARKED), len(CLAIMED)))
    np.add.at(samples, (rows, columns), np.diff(edges))
    return samples / fs


def claimed_seconds(found: Annotations, samples: int, fs: float) -> np.ndarray:
    """Return the seconds that we give each of `CLAIMED`, in a signal that is `samples` long."""
    whole = Annotations(rhythms=(Span(0, samples, OTHER_RHYTHM),))
    return rhythm_overlap(whole, found, fs)[MARKED.index(OTHER_RHYTHM)]


def rhythm_metrics(overlap: np.ndarray) -> dict[str, dict[str, float]]:
    """Return `n` (marked seconds) and the rates of each of `RHYTHM_GROUPS`, and where its missed time went.

    Time that the reference calls noise is left out of these, and has a row of its own.
    """

    def seconds(references: Sequence[str], claims: Sequence[str] = CLAIMED) -> float:
        rows = [MARKED.index(name) for name in references]
        columns = [CLAIMED.index(name) for name in claims]
        return float(overlap[rows][:, columns].sum())

    def shares(references: Sequence[str]) -> dict[str, float]:
        marked = seconds(references)
        claims = (SINUS, *DECLINED, VT_OR_VF)
        return {f"as_{name}": ratio(seconds(references, RHYTHM_GROUPS.get(name, [name])), marked) for name in claims}

    scores = {}
    for group, names in RHYTHM_GROUPS.items():
        scores[group] = detection_metrics(seconds(names, names), seconds(names), seconds(JUDGED, names))
        others = [name for name in JUDGED if name not in names]
        scores[group]["specificity"] = 1 - ratio(seconds(others, names), seconds(others))
        scores[group] |= shares(names)
    if seconds([NOISE]):
        scores[NOISE] = {"n": seconds([NOISE])} | shares([NOISE])
    return scores


def _claims(found: Annotations) -> list[Span]:
    return [*found.rhythms, *(Span(span.start, span.stop, UNUSABLE) for span in found.unusable)]


def _names_between(edges: np.ndarray, spans: Sequence[Span], axis: Sequence[str]) -> np.ndarray:
    """Return the index into `axis` of the name between each edge and the next. A later span covers an earlier one."""
    indices = np.full(len(edges[1:]), axis.index(UNDETERMINED))
    for start, stop, name, _ in spans:
        first, last = np.searchsorted(edges, [start, stop])
        indices[first:last] = axis.index(name if name in axis else OTHER_RHYTHM)
    return indices
