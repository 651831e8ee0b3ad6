"""Compare two models that were scored on the same records."""

import numpy as np
import pandas as pd

from beatprint.metrics.aggregate import overall_score, scores_of
from beatprint.metrics.bootstrap import difference
from beatprint.metrics.trial import TrialResult

DIFFERENCE_COLUMNS = ["kind", "item", "measure", "baseline_value", "value", "difference", "ci95_low", "ci95_high"]
CHANGE_COLUMNS = ["record", "measure", "baseline_value", "value", "difference"]


def paired_differences(baseline: TrialResult, other: TrialResult, resamples: int, seed: int) -> pd.DataFrame:
    """Return a row for each pooled figure that both models have. Each draw takes the same patients for both."""
    before = baseline.estimates(baseline.counts, resamples, seed)
    after = other.estimates(baseline.counts, resamples, seed)
    rows = []
    for key in filter(after.__contains__, before):
        change, ends = difference(key, before[key], after[key])
        if np.isfinite(change):
            rows.append((*key, before[key].value, after[key].value, change, *(ends or (np.nan, np.nan))))
    return pd.DataFrame(rows, columns=DIFFERENCE_COLUMNS)


def record_changes(baseline: TrialResult, other: TrialResult) -> pd.DataFrame:
    """Return a row for each record's overall score, from the greatest gain to the greatest loss."""
    rows = []
    for record, counts in baseline.counts.items():
        measure, before = overall_score(scores_of(counts))
        _, after = overall_score(scores_of(other.counts[record]))
        if np.isfinite(after - before):
            rows.append((record, measure, before, after, after - before))
    return pd.DataFrame(rows, columns=CHANGE_COLUMNS).sort_values("difference", ascending=False, kind="stable")
