"""Gather the comparisons of one trial."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beatprint.metrics.aggregate import add_up, bootstrap, scores_of
from beatprint.metrics.beat_scores import AXIS
from beatprint.metrics.compare import Comparison, Tallies
from beatprint.metrics.errors import Mistake
from beatprint.metrics.rhythm_scores import RHYTHMS

MISTAKES_KEPT = 6


@dataclass(eq=False)
class TrialResult:
    """Tallies for each record, the single errors behind them, and the worst stretch of the worst records."""

    tallies: dict[str, Tallies] = field(default_factory=dict)
    errors_ms: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    intervals: list[np.ndarray] = field(default_factory=list)
    mistakes: dict[str, Mistake] = field(default_factory=dict)

    def add(self, record: str, comparison: Comparison, mistake: Mistake | None) -> None:
        """Count one comparison. The leads of a record add up, because they are of one patient."""
        self.tallies[record] = add_up([self.tallies.get(record, {}), comparison.tallies])
        for name, pairs in comparison.boundaries.items():
            self.errors_ms[name].append(pairs.errors_ms[np.isfinite(pairs.errors_ms)])
        if comparison.intervals is not None:
            self.intervals.append(comparison.intervals)
        if mistake and (record not in self.mistakes or len(mistake.faults) > len(self.mistakes[record].faults)):
            ranked = sorted((self.mistakes | {record: mistake}).items(), key=lambda entry: -len(entry[1].faults))
            self.mistakes = dict(ranked[:MISTAKES_KEPT])

    def figures(self, left_out: Collection[str], resamples: int, seed: int) -> dict[str, Any]:
        """The gross figures, those without the `left_out` records if any are here, and each record's."""
        figures = {"gross": _pooled(list(self.tallies.values()), resamples, seed)}
        kept = [tallies for record, tallies in self.tallies.items() if record not in left_out]
        if 0 < len(kept) < len(self.tallies):
            names = [record for record in self.tallies if record in left_out]
            figures["without"] = {"left_out": names} | _pooled(kept, resamples, seed)
        return figures | {"records": {record: _described(tallies) for record, tallies in self.tallies.items()}}


def _pooled(records: list[Tallies], resamples: int, seed: int) -> dict[str, Any]:
    return _described(add_up(records)) | {"ci95": bootstrap(records, resamples, seed)}


def _described(tallies: Tallies) -> dict[str, Any]:
    described: dict[str, Any] = {"scores": scores_of(tallies)}
    for kind, name, axis in (("confusion", "confusion", AXIS), ("rhythms", "rhythm_overlap_s", RHYTHMS)):
        if kind in tallies:
            rows = [dict(zip(axis, row, strict=True)) for row in tallies[kind].tolist()]
            described[name] = dict(zip(axis, rows, strict=True))
    return described
