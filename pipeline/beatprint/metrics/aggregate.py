"""Pool the records' counts into figures, with intervals from a bootstrap over records."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from beatprint.metrics.beat_scores import beat_metrics
from beatprint.metrics.calibration import calibration_error
from beatprint.metrics.compare import Counts
from beatprint.metrics.declined import declined_metrics
from beatprint.metrics.episode_scores import RUN_KINDS, episode_metrics
from beatprint.metrics.interval_scores import interval_metrics
from beatprint.metrics.rhythm_scores import RHYTHM_GROUPS, rhythm_metrics
from beatprint.metrics.strip_scores import strip_metrics
from beatprint.metrics.wave_scores import wave_metrics

INTERVAL_PERCENTILES = (2.5, 97.5)
COUNTS = ("n", "claimed")  # the measures that are no estimates, and so have no interval

Scores = dict[str, dict[str, dict[str, Any]]]  # by kind, item and measure: scores["beats"]["V"]["f1"]


def add_up(records: Iterable[Counts]) -> Counts:
    """Return the sum of each kind of counts, over the records that have it."""
    total: Counts = {}
    for record in records:
        for kind, counts in record.items():
            total[kind] = total.get(kind, 0) + counts
    return total


def scores_of(counts: Counts) -> Scores:
    """Return every figure that the counts give."""
    scores = {}
    if "confusion" in counts:
        scores["beats"] = beat_metrics(counts["confusion"])
        scores["beats"]["all"]["calibration_error"] = calibration_error(counts["calibration"])
    if "runs" in counts:
        scores["runs"] = episode_metrics(counts["runs"], RUN_KINDS)
    if "waves" in counts:
        scores["waves"] = wave_metrics(counts["waves"])
        scores["intervals"] = interval_metrics(counts["intervals"])
    if "rhythms" in counts:
        scores["rhythms"] = rhythm_metrics(counts["rhythms"])
        scores["episodes"] = episode_metrics(counts["episodes"], RHYTHM_GROUPS)
    if "verdicts" in counts:
        scores["strips"] = strip_metrics(counts["verdicts"], counts["findings"])
    if "rhythm_calibration" in counts:
        by_duration, by_episode = counts["rhythm_calibration"]
        scores["rhythm_confidence"] = {
            "by_duration": {"n": float(by_duration[:, 0].sum()), "calibration_error": calibration_error(by_duration)},
            "by_episode": {"n": int(by_episode[:, 0].sum()), "calibration_error": calibration_error(by_episode)},
        }
    if "claimed_s" in counts:
        scores["declined"] = declined_metrics(counts["claimed_s"], counts["unclassified"])
    return scores


def each_score(scores: Scores) -> Iterator[tuple[tuple[str, str, str], Any]]:
    """Each figure as ((kind, item, measure), value)."""
    for kind, items in scores.items():
        for item, measures in items.items():
            for measure, value in measures.items():
                yield (kind, item, measure), value


def bootstrap(records: Sequence[Counts], resamples: int, seed: int) -> Scores:
    """Return a 95% interval [low, high] for each figure, by the percentile bootstrap over records.

    A single record gives no intervals. A draw in which a figure is undefined does not count for that figure.

    References
    ----------
    Efron (1979). Bootstrap methods: another look at the jackknife. https://doi.org/10.1214/aos/1176344552
    """
    if len(records) < 2:
        return {}
    stacks = _stack(records)
    rng = np.random.default_rng(seed)
    drawn = defaultdict(list)
    for chosen in rng.integers(len(records), size=(resamples, len(records))):
        repeats = np.bincount(chosen, minlength=len(records))
        counts = {kind: stack @ repeats for kind, stack in stacks.items()}
        for (kind, item, measure), value in each_score(scores_of(counts)):
            if measure not in COUNTS and np.isfinite(value):
                drawn[kind, item, measure].append(value)

    intervals: Scores = {}
    for (kind, item, measure), values in drawn.items():
        measures = intervals.setdefault(kind, {}).setdefault(item, {})
        measures[measure] = np.percentile(values, INTERVAL_PERCENTILES).tolist()
    return intervals


def _stack(records: Sequence[Counts]) -> Counts:
    """Give each kind of counts a last axis over the records, with zeros for those that lack it."""
    stacks = {}
    for kind, total in add_up(records).items():
        absent = np.zeros_like(total)
        stacks[kind] = np.stack([record.get(kind, absent) for record in records], axis=-1)
    return stacks
