"""Scores for rhythm episodes, by duration.

An overlap matrix holds seconds, with a row for each reference rhythm and a column for each of ours, in the order of
`RHYTHMS`. Matrices add up over records.
"""

from collections.abc import Sequence

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import AF_RHYTHMS, OTHER_RHYTHM, RHYTHM_NAMES, SCORED_RHYTHMS
from beatprint.core.spans import Span
from beatprint.metrics.matching import rates

RHYTHMS = RHYTHM_NAMES  # time without any rhythm counts as "other"
FIBRILLATION_OR_FLUTTER = "fibrillation_or_flutter"
_SCORED = {FIBRILLATION_OR_FLUTTER: AF_RHYTHMS} | {name: (name,) for name in SCORED_RHYTHMS}


def rhythm_overlap(reference: Annotations, found: Annotations, fs: float) -> np.ndarray:
    """The overlap matrix of one record."""
    edges = np.unique([edge for span in (*reference.rhythms, *found.rhythms) for edge in span[:2]])
    samples = np.zeros((len(RHYTHMS), len(RHYTHMS)))
    np.add.at(samples, (_rhythm_from(edges, reference.rhythms), _rhythm_from(edges, found.rhythms)), np.diff(edges))
    return samples / fs


def rhythm_rates(overlap: np.ndarray) -> dict[str, dict[str, float]]:
    """`n` (marked seconds), `se`, `ppv` and `f1` for each rhythm, and for fibrillation and flutter as one."""
    scores = {}
    for name, members in _SCORED.items():
        chosen = np.isin(RHYTHMS, members)
        marked = float(overlap[chosen].sum())
        claimed = float(overlap[:, chosen].sum())
        scores[name] = rates(overlap[chosen][:, chosen].sum(), marked, claimed)
    return scores


def _rhythm_from(edges: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """The index of the rhythm between each edge and the next."""
    indices = np.full(len(edges[1:]), RHYTHMS.index(OTHER_RHYTHM))
    for start, stop, name in spans:
        if name in RHYTHMS:
            indices[np.searchsorted(edges, start) : np.searchsorted(edges, stop)] = RHYTHMS.index(name)
    return indices
