"""Scores for rhythm episodes, in which each counts once however long it is.

A marked episode is found, and one of ours is true, if it overlaps one of its kind on the other side. The counts of a
kind are (marked, found, claimed, true), and add up over records.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import SCORED_RHYTHMS, VENTRICULAR_RUN
from beatprint.core.spans import Span, find_runs, merge_spans, span_rows
from beatprint.metrics.calibration import bin_by_confidence
from beatprint.metrics.matching import ratio
from beatprint.metrics.rhythm_scores import JUDGED, RHYTHM_GROUPS
from beatprint.metrics.run_scores import VENTRICULAR_CLASSES

_RUN_BEATS = 3
_MAJORITY = 0.5


def count_episodes(reference: Annotations, found: Annotations) -> np.ndarray:
    """Return the counts of each of `RHYTHM_GROUPS`. An episode of ours wholly in unscored time is left out."""
    judged = _joined(reference.rhythms, JUDGED)
    counts = []
    for names in RHYTHM_GROUPS.values():
        ours = _joined(found.rhythms, names)
        ours = ours[_shared_samples(ours, judged) > 0]
        counts.append(_count_overlaps(_joined(reference.rhythms, names), ours))
    return np.array(counts)


def count_run_overlap(reference: Annotations, found: Annotations) -> np.ndarray:
    """Return one row of counts, for our episodes of `ventricular_run` against three or more V or F beats in a row.

    Those that touch the reference's ventricular flutter are left out. For EC57's comparison, see `run_scores`.
    """
    first, after = find_runs(np.isin(reference.classes, VENTRICULAR_CLASSES), longer_than=_RUN_BEATS - 1).T
    marked = np.column_stack([reference.beats[first], reference.beats[after - 1] + 1])
    flutter = merge_spans(span_rows(reference.ignored))
    return np.array([_count_overlaps(marked, span_rows(found.rhythms, VENTRICULAR_RUN), flutter)])


def count_episode_confidence(
    reference: Sequence[Span], episodes: Sequence[Span], confidence: np.ndarray, fs: float
) -> np.ndarray:
    """Bin our named episodes by their confidence twice: weighted by their scored seconds, and each counted once.

    Counted once, an episode is right if the reference agrees for most of its scored time.
    """
    rows = span_rows(episodes)
    names = np.array([episode.name for episode in episodes], str)
    judged = _shared_samples(rows, _joined(reference, JUDGED))
    agreed = np.zeros(len(rows))
    for name in SCORED_RHYTHMS:
        agreed[names == name] = _shared_samples(rows[names == name], _joined(reference, [name]))

    kept = np.isin(names, SCORED_RHYTHMS) & (judged > 0)
    share_right = agreed[kept] / judged[kept]
    by_duration = bin_by_confidence(confidence[kept], share_right, judged[kept] / fs)
    by_episode = bin_by_confidence(confidence[kept], share_right > _MAJORITY)
    return np.stack([by_duration, by_episode])


def episode_metrics(counts: np.ndarray, kinds: Iterable[str]) -> dict[str, dict[str, float]]:
    """Return `n` (marked), `claimed`, `se`, `ppv` and `f1` for the kind that each row of counts stands for."""
    scores = {}
    for kind, (marked, found, claimed, true) in zip(kinds, counts.tolist(), strict=True):
        se = ratio(found, marked)
        ppv = ratio(true, claimed)
        f1 = 2 * se * ppv / (se + ppv) if found and true else ratio(0, marked + claimed)
        scores[kind] = {"n": marked, "claimed": claimed, "se": se, "ppv": ppv, "f1": f1}
    return scores


def _joined(spans: Sequence[Span], names: Sequence[str]) -> np.ndarray:
    """Return rows of (start, stop) for the spans with any of the names, with those that touch made one."""
    rows = span_rows(spans, *names)
    return merge_spans(rows[rows[:, 1] > rows[:, 0]])


def _count_overlaps(marked: np.ndarray, ours: np.ndarray, left_out: np.ndarray | None = None) -> list[int]:
    found = _shared_samples(marked, ours) > 0
    true = _shared_samples(ours, marked) > 0
    if left_out is not None:
        found = found[_shared_samples(marked, left_out) == 0]
        true = true[_shared_samples(ours, left_out) == 0]
    return [len(found), int(found.sum()), len(true), int(true.sum())]


def _shared_samples(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how much of each row of (start, stop) the `others` cover, which are sorted and do not overlap."""
    if not len(others):
        return np.zeros(len(rows))
    lengths = others[:, 1] - others[:, 0]
    covered_before = np.cumsum(lengths) - lengths
    latest = np.maximum(np.searchsorted(others[:, 0], rows, "right") - 1, 0)
    covered = covered_before[latest] + np.clip(rows - others[latest, 0], 0, lengths[latest])
    return covered[:, 1] - covered[:, 0]
