"""Scores for the onsets and offsets of waves.

The counts have a row for each of `BOUNDARIES`, and add up over records:
``wave_metrics(sum(count_waves(reference, found, fs) for ...))`` gives the pooled figures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.fiducials import OFFSET, ONSET, PEAK
from beatprint.core.spans import in_spans
from beatprint.metrics.matching import (
    MATCH_WINDOW_MS,
    UNPAIRED,
    detection_metrics,
    match_annotations,
    mean_and_sd,
    ratio,
    unmatched,
)

P_SEARCH_S = 0.3  # where single beats are marked, a P wave this close before a marked QRS would have been marked
QRS_LEAD_IN_S = 0.05


class Boundary(NamedTuple):
    """One end of a kind of wave, and the error up to which strict F1 counts it as found."""

    wave: str
    column: int
    strict_ms: float


BOUNDARIES = {
    "P_on": Boundary("P", ONSET, 50),
    "P_off": Boundary("P", OFFSET, 50),
    "QRS_on": Boundary("QRS", ONSET, 40),
    "QRS_off": Boundary("QRS", OFFSET, 40),
    "T_on": Boundary("T", ONSET, 50),
    "T_off": Boundary("T", OFFSET, 100),
}


class BoundaryPairs(NamedTuple):
    """How one boundary fared in one record."""

    marked: np.ndarray  # the reference's positions
    errors_ms: np.ndarray  # for each of them ours minus theirs; NaN where missed
    false: np.ndarray  # the middles of the waves that we claim where the reference has none


def pair_boundaries(
    reference: Annotations, found: Annotations, fs: float, *, sparse: bool = False, without_p: bool = False
) -> dict[str, BoundaryPairs]:
    """Pair each kind of boundary that the reference can speak for.

    The reference is taken as complete from its first QRS to its last or, if `sparse` (the QT Database), only around
    each marked beat and without T onsets. `without_p` is for records whose P waves were left unmarked.
    """
    if not len(reference.waves["QRS"]):
        return {}
    return {
        name: _pair(reference, found, fs, boundary, sparse)
        for name, boundary in BOUNDARIES.items()
        if not (sparse and name == "T_on") and not (without_p and boundary.wave == "P")
    }


def count_boundaries(pairs: dict[str, BoundaryPairs]) -> np.ndarray:
    """For each boundary: marked, found, found strictly, false, and the sums of the errors and of their squares."""
    counts = np.zeros((len(BOUNDARIES), 6))
    for row, (name, boundary) in zip(counts, BOUNDARIES.items(), strict=True):
        if name in pairs:
            marked, errors, false = pairs[name]
            errors = errors[np.isfinite(errors)]
            strict = np.count_nonzero(np.abs(errors) <= boundary.strict_ms)
            row[:] = len(marked), len(errors), strict, len(false), errors.sum(), np.square(errors).sum()
    return counts


def count_waves(
    reference: Annotations, found: Annotations, fs: float, *, sparse: bool = False, without_p: bool = False
) -> np.ndarray:
    """Return the counts of one record; see `pair_boundaries`."""
    return count_boundaries(pair_boundaries(reference, found, fs, sparse=sparse, without_p=without_p))


def wave_metrics(counts: np.ndarray) -> dict[str, dict[str, float]]:
    """Return `n`, `se`, `ppv`, `f1`, `mean_ms`, `sd_ms` and `strict_f1` for each boundary; under "all" the mean F1s.

    A wave that the reference never marks is scored if we claim it, and its F1 is then 0.
    """
    rows = dict(zip(BOUNDARIES, counts.tolist(), strict=True))
    marked_waves = {BOUNDARIES[name].wave for name, (marked, *_) in rows.items() if marked}
    scores = {}
    for name, (marked, hits, strict_hits, false, total, squares) in rows.items():
        is_invented = false and BOUNDARIES[name].wave not in marked_waves
        if marked or is_invented:
            claimed = hits + false
            scores[name] = detection_metrics(hits, int(marked), claimed)
            scores[name] |= mean_and_sd(hits, total, squares)
            scores[name]["strict_f1"] = detection_metrics(strict_hits, marked, claimed)["f1"]
    means = {key: ratio(sum(row[key] for row in scores.values()), len(scores)) for key in ("f1", "strict_f1")}
    return scores | {"all": means}


def lead_consensus(leads: Sequence[dict[str, np.ndarray]], fs: float) -> dict[str, np.ndarray]:
    """Return the waves that at least half of the leads mark, each at the median of their annotations."""
    window = MATCH_WINDOW_MS * fs / 1000
    consensus = {}
    for wave in WAVES:
        pooled = np.concatenate([lead[wave] for lead in leads])
        pooled = pooled[pooled[:, PEAK].argsort()]
        breaks = np.flatnonzero(np.diff(pooled[:, PEAK]) > window) + 1
        groups = [group for group in np.split(pooled, breaks) if len(group) >= len(leads) / 2]
        medians = [np.ma.median(np.ma.masked_invalid(group), axis=0).filled(np.nan) for group in groups]
        consensus[wave] = np.reshape(medians, (-1, 3))
    return consensus


def _pair(reference: Annotations, found: Annotations, fs: float, boundary: Boundary, sparse: bool) -> BoundaryPairs:
    marked = _having(reference, boundary)[:, boundary.column]
    ours = _having(found, boundary)
    partners = match_annotations(marked, ours[:, boundary.column], MATCH_WINDOW_MS * fs / 1000)
    paired = partners != UNPAIRED
    errors = np.full(len(marked), np.nan)
    errors[paired] = (ours[partners[paired], boundary.column] - marked[paired]) * 1000 / fs
    middles = np.nanmean(ours[unmatched(partners, len(ours))], axis=1)
    fully_marked = np.column_stack(_fully_marked(reference, boundary.wave, fs, sparse))
    return BoundaryPairs(marked, errors, middles[in_spans(middles, fully_marked, include_stop=True)])


def _having(annotations: Annotations, boundary: Boundary) -> np.ndarray:
    """The waves that have this boundary, in its order."""
    rows = annotations.waves[boundary.wave]
    rows = rows[np.isfinite(rows[:, boundary.column])]
    return rows[rows[:, boundary.column].argsort()]


def _fully_marked(reference: Annotations, wave: str, fs: float, sparse: bool) -> tuple[np.ndarray, np.ndarray]:
    """The first and last samples of the segments where an unmarked wave is an absent one."""
    peaks = reference.waves["QRS"][:, PEAK]
    if not sparse:
        return peaks[:1], peaks[-1:]
    if wave == "P":
        return peaks - P_SEARCH_S * fs, peaks
    ends = reference.waves["T"][:, OFFSET]
    ends = ends[ends > peaks[0]]
    return peaks[np.searchsorted(peaks, ends) - 1] - QRS_LEAD_IN_S * fs, ends
