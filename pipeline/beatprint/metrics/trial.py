"""Gather the comparisons of one trial."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beatprint.metrics.aggregate import Key, Scores, add_up, scores_of
from beatprint.metrics.beat_scores import AXIS
from beatprint.metrics.bootstrap import Estimate, interval, resample
from beatprint.metrics.compare import Comparison, Counts
from beatprint.metrics.errors import Mistake
from beatprint.metrics.rhythm_scores import CLAIMED, MARKED
from beatprint.metrics.strip_scores import STRIP_CLASSES

MISTAKES_KEPT = 6


@dataclass(eq=False)
class TrialResult:
    """Counts for each record, the single errors behind them, and the worst segment of the worst records."""

    counts: dict[str, Counts] = field(default_factory=dict)
    patients: dict[str, str] = field(default_factory=dict)  # of each record
    errors_ms: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    intervals: list[np.ndarray] = field(default_factory=list)
    mistakes: dict[str, Mistake] = field(default_factory=dict)

    def add(self, record: str, patient: str, comparison: Comparison, mistake: Mistake | None) -> None:
        """Count one comparison. The leads of a record add up, because they are of one patient."""
        self.counts[record] = add_up([self.counts.get(record, {}), comparison.counts])
        self.patients[record] = patient
        for name, pairs in comparison.boundaries.items():
            self.errors_ms[name].append(pairs.errors_ms[np.isfinite(pairs.errors_ms)])
        if comparison.intervals is not None:
            self.intervals.append(comparison.intervals)
        worst_so_far = self.mistakes.get(record)
        if mistake and (worst_so_far is None or len(mistake.errors) > len(worst_so_far.errors)):
            ranked = sorted((self.mistakes | {record: mistake}).items(), key=lambda entry: -len(entry[1].errors))
            self.mistakes = dict(ranked[:MISTAKES_KEPT])

    def figures(self, left_out: Collection[str], resamples: int, seed: int) -> dict[str, Any]:
        """The gross figures, those without the `left_out` records if any are here, and each record's."""
        figures = {"gross": self._pooled(self.counts, resamples, seed)}
        kept = [record for record in self.counts if record not in left_out]
        if 0 < len(kept) < len(self.counts):
            names = [record for record in self.counts if record in left_out]
            figures["without"] = {"left_out": names} | self._pooled(kept, resamples, seed)
        return figures | {"records": {record: _described(counts) for record, counts in self.counts.items()}}

    def estimates(self, records: Collection[str], resamples: int, seed: int) -> dict[Key, Estimate]:
        """Resample these records' patients."""
        of_patient = defaultdict(list)
        for record in records:
            of_patient[self.patients[record]].append(self.counts[record])
        return resample(list(map(add_up, of_patient.values())), resamples, seed)

    def _pooled(self, records: Collection[str], resamples: int, seed: int) -> dict[str, Any]:
        intervals: Scores = {}
        for key, estimate in self.estimates(records, resamples, seed).items():
            if ends := interval(key, estimate):
                kind, item, measure = key
                intervals.setdefault(kind, {}).setdefault(item, {})[measure] = ends
        return _described(add_up(self.counts[record] for record in records)) | {"ci95": intervals}


def _described(counts: Counts) -> dict[str, Any]:
    """Return the scores, and the matrices behind them."""
    described: dict[str, Any] = {"scores": scores_of(counts)}
    if "confusion" in counts:
        described["confusion"] = _by_name(counts["confusion"], AXIS, AXIS)
    if "rhythms" in counts:
        described["rhythm_overlap_s"] = _by_name(counts["rhythms"], MARKED, CLAIMED)
    if "verdicts" in counts:
        verdicts = _by_name(counts["verdicts"][: len(STRIP_CLASSES)], STRIP_CLASSES, CLAIMED)
        described["strip_verdicts"] = {name: row for name, row in verdicts.items() if any(row.values())}
    return described


def _by_name(matrix: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> dict[str, dict[str, float]]:
    named_rows = [dict(zip(columns, row, strict=True)) for row in matrix.tolist()]
    return dict(zip(rows, named_rows, strict=True))
