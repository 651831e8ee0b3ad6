"""Pool the records' tallies into figures, with intervals from a bootstrap over records."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from beatprint.metrics.beat_scores import beat_rates
from beatprint.metrics.calibration import calibration_error
from beatprint.metrics.compare import Tallies
from beatprint.metrics.interval_scores import interval_rates
from beatprint.metrics.rhythm_scores import rhythm_rates
from beatprint.metrics.wave_scores import wave_rates

INTERVAL_PERCENTILES = (2.5, 97.5)

Scores = dict[str, dict[str, dict[str, Any]]]  # by kind, item and measure: scores["beats"]["V"]["f1"]


def add_up(records: Iterable[Tallies]) -> Tallies:
    """The sum of each kind of tally, over the records that have it."""
    total: Tallies = {}
    for tallies in records:
        for kind, tally in tallies.items():
            total[kind] = total.get(kind, 0) + tally
    return total


def scores_of(tallies: Tallies) -> Scores:
    """Every figure that the tallies give."""
    scores = {}
    if "confusion" in tallies:
        scores["beats"] = beat_rates(tallies["confusion"])
        scores["beats"]["all"]["calibration_error"] = calibration_error(tallies["calibration"])
    for kind, rates in (("waves", wave_rates), ("intervals", interval_rates), ("rhythms", rhythm_rates)):
        if kind in tallies:
            scores[kind] = rates(tallies[kind])
    return scores


def each_score(scores: Scores) -> Iterator[tuple[tuple[str, str, str], Any]]:
    """Each figure as ((kind, item, measure), value)."""
    for kind, items in scores.items():
        for item, measures in items.items():
            for measure, value in measures.items():
                yield (kind, item, measure), value


def bootstrap(records: Sequence[Tallies], resamples: int, seed: int) -> Scores:
    """A 95% interval [low, high] for each figure, from drawing as many records again with replacement.

    A single record gives no intervals. A draw in which a figure is undefined does not count for that figure.
    """
    if len(records) < 2:
        return {}
    drawn = defaultdict(list)
    for chosen in np.random.default_rng(seed).integers(len(records), size=(resamples, len(records))):
        for key, value in each_score(scores_of(add_up(records[index] for index in chosen))):
            if key[-1] != "n" and np.isfinite(value):
                drawn[key].append(value)
    intervals: Scores = {}
    for (kind, item, measure), values in drawn.items():
        intervals.setdefault(kind, {}).setdefault(item, {})[measure] = np.percentile(
            values, INTERVAL_PERCENTILES
        ).tolist()
    return intervals
