"""Statistics of the RR intervals in windows of time: the rate, and how and how much it varies."""

import numpy as np

from beatprint.transforms.kernels import kernel
from beatprint.transforms.vectors import LANES, load, spread, store, where_less

STATISTICS = (
    *("log_count", "median", "shortest", "longest", "spread", "skew"),
    *("low_step", "median_step", "high_step", "step_two_apart", "step_three_apart", "least_step"),
    *("turning_points", "matches", "entropy"),
)
_TOLERANCE = 0.04  # two log intervals that differ by less match


def rr_statistics(times: np.ndarray, rr_s: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return the `STATISTICS` of the known intervals that end within each window; zeros where there is none.

    Intervals are logarithms, so that variation is relative to the rate. The entropy is the sample entropy of templates
    of one interval, which is high in atrial fibrillation.
    """
    known = rr_s > 0
    times = times[known]
    log_rr = np.concatenate([np.log(rr_s[known]), np.zeros(LANES)], dtype=np.float32)  # room for a last vector
    return _statistics(log_rr, np.searchsorted(times, starts), np.searchsorted(times, stops))


@kernel
def _sort(values: np.ndarray, count: int, ranks: np.ndarray, out: np.ndarray) -> None:
    """Sort by counting the smaller values. For so few that beats a general sort, as it has no branch to mispredict."""
    for k in range(count):
        out[k] = -np.inf
    for start in range(0, count, LANES):
        own = load(values, start)
        smaller = spread(0)
        for k in range(count):
            smaller = where_less(spread(values[k]), own, smaller + spread(1), smaller)
        store(ranks, start, smaller)
    for k in range(count):
        out[int(ranks[k])] = values[k]
    for k in range(1, count):  # equal values share a rank
        out[k] = max(out[k], out[k - 1])


@kernel
def _statistics(log_rr: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    out = np.zeros((len(starts), len(STATISTICS)), np.float32)
    work = np.empty(len(log_rr), np.float32)
    steps = np.empty(len(log_rr), np.float32)
    ranks = np.empty(len(log_rr), np.float32)
    for n in range(len(starts)):
        part = log_rr[starts[n] : stops[n]]
        count = len(part)
        if not count:
            continue
        if n and starts[n] == starts[n - 1] and stops[n] == stops[n - 1]:
            for k in range(len(STATISTICS)):
                out[n, k] = out[n - 1, k]
            continue
        _sort(part, count, ranks, work)
        median = work[count // 2]
        low = work[count // 4]
        high = work[3 * count // 4]
        out[n, 0] = np.log(1 + count)
        out[n, 1] = median
        out[n, 2] = np.sqrt(median - work[0])
        out[n, 3] = np.sqrt(work[count - 1] - median)
        out[n, 4] = np.sqrt(high - low)
        out[n, 5] = (high + low - 2 * median) / (high - low + _TOLERANCE)

        # A repeating pattern, such as bigeminy, has small steps at its own period.
        for lag in range(1, min(4, count)):
            for k in range(count - lag):
                steps[k] = abs(part[k + lag] - part[k])
            _sort(steps, count - lag, ranks, work)
            out[n, 6 + lag + (lag > 1)] = np.sqrt(work[(count - lag) // 2])
            if lag == 1:
                out[n, 6] = np.sqrt(work[(count - 1) // 4])
                out[n, 8] = np.sqrt(work[3 * (count - 1) // 4])
        for k in range(count - 3):
            last = part[k + 3]
            steps[k] = min(abs(last - part[k]), abs(last - part[k + 1]), abs(last - part[k + 2]))
        _sort(steps, count - 3, ranks, work)
        out[n, 11] = np.sqrt(work[(count - 3) // 2]) if count > 3 else out[n, 7]

        turns = 0
        for k in range(count - 2):
            turns += (part[k + 1] - part[k]) * (part[k + 2] - part[k + 1]) < 0
        single = double = 0
        for i in range(count - 1):
            for j in range(i):
                match = abs(part[i] - part[j]) < _TOLERANCE
                single += match
                double += match & (abs(part[i + 1] - part[j + 1]) < _TOLERANCE)
        out[n, 12] = (turns + 0.5) / (max(count - 2, 0) + 1)
        out[n, 13] = (single + 0.5) / ((count - 1) * (count - 2) / 2 + 1)
        out[n, 14] = np.log((single + 2) / (double + 1))
    return out
