"""RR-interval features: how each beat's timing compares with the rhythm around it.

They extend the previous, next, local and average RR intervals of de Chazal, O'Dwyer and Reilly (2004,
doi:10.1109/TBME.2004.827359). Intervals are logarithms of seconds, so that a difference is a ratio and does not depend
on the heart rate. Windows are given as the number of beats on each side.
"""

from typing import NamedTuple

import numpy as np

from beatprint.observe.preprocessing.windows import Columns
from beatprint.transforms.kernels import kernel
from beatprint.transforms.running import Ragged

_RR_RANGE_S = (0.15, 4.0)
_DEFAULT_RR_S = 0.8  # where no interval is known

_NEAR_BEATS = 6
_WIDE_BEATS = 100
_SLOW = (16, 0.8)  # a window, and a quantile of the intervals in it
_FAST = (16, 0.2)
_SLOWEST = (100, 0.92)
_SLOWEST_MARGIN = 0.1
_IRREGULARITY_BEATS = 10
_NEAR_IRREGULARITY_BEATS = 3
_SHARE_BEATS = (8, 50)

# Log ratios of two intervals.
_RATE_JUMP = 0.16  # at the edge of an ectopic run
_MUCH_LONGER = 1.5 * _RATE_JUMP
_GRADUAL_STEP = 0.08
_SIMILAR = 0.06
_CLEARLY_PREMATURE = 0.1
_DEFAULT_IRREGULARITY = 0.03
_MIN_IRREGULARITY = 0.01

_LONGEST_RUN = 60  # beats
_SUSTAINED_STRIDE = 5  # beats
_LONGEST_SUSTAINED_RUN = 200  # such strides
_AFTER_ECTOPIC_WEIGHT = 0.02  # of an interval from an ectopic beat to a normal one, where a normal interval has 1
_NORMAL_MEAN_BEATS = 40
_SIDE_BEATS = 7  # from a beat to the middle of a near window that lies wholly on one side of it
_CONDUCTED_BEATS = 10
_DECAY = 0.97  # of the moving average, at an interval of no weight
_DECAY_BY_WEIGHT = 0.27  # by which it is less at one of full weight


class RrFeatures(NamedTuple):
    """Each beat's log interval before and after, the slow end of the intervals around it, and features of these."""

    before: np.ndarray
    after: np.ndarray
    slow: np.ndarray
    columns: Columns
    by_lead: Ragged


def rr_features(rr_s: np.ndarray, by_lead: Ragged | None = None) -> RrFeatures:
    """Describe the intervals before each beat, in seconds, of which the unknown ones are NaN."""
    by_lead = Ragged([len(rr_s)]) if by_lead is None else by_lead
    log_rr = np.log(np.clip(rr_s, *_RR_RANGE_S))
    next_log_rr = np.where(by_lead.stops > np.arange(len(log_rr)) + 1, by_lead.shifted(log_rr, 1), np.nan)
    wide_median = fill_unknown(by_lead.running_median(log_rr, _WIDE_BEATS), np.log(_DEFAULT_RR_S))
    near_median = fill_unknown(by_lead.running_median(log_rr, _NEAR_BEATS), wide_median)
    before = fill_unknown(log_rr, near_median)
    after = fill_unknown(next_log_rr, near_median)
    slow = fill_unknown(by_lead.running_quantile(log_rr, *_SLOW), wide_median)
    fast = fill_unknown(by_lead.running_quantile(log_rr, *_FAST), wide_median)
    slowest = fill_unknown(by_lead.running_quantile(log_rr, *_SLOWEST), wide_median)

    columns = {
        "before": before,
        "near_median": near_median,
        "before_unknown": np.isnan(log_rr),
        "after_unknown": np.isnan(next_log_rr),
        "against_near": before - near_median,
        "against_wide": before - wide_median,
        "against_slow": before - slow,
        "against_fast": before - fast,
        "against_slowest": before - slowest,
        "third_previous": by_lead.shifted(before, -3) - before,
        "second_previous": by_lead.shifted(before, -2) - before,
        "previous": by_lead.shifted(before, -1) - before,
        "next": after - before,
        "second_next": by_lead.shifted(after, 1) - before,
        **_irregularity_features(before, by_lead),
        **_share_features(before, by_lead),
        **_run_features(before, by_lead, _RATE_JUMP, _LONGEST_RUN, 1),
        "log_beat_count": np.log(np.minimum(by_lead.stops - by_lead.starts, _WIDE_BEATS)),
    }
    return RrFeatures(before, after, np.maximum(slow, slowest - _SLOWEST_MARGIN), columns, by_lead)


def fill_unknown(values: np.ndarray, default: np.ndarray | float = 0) -> np.ndarray:
    """Return the values as float32, with the default in place of NaN."""
    return np.where(np.isnan(values), default, values).astype(np.float32, copy=False)


def _irregularity_features(log_rr: np.ndarray, by_lead: Ragged) -> Columns:
    """Bigeminy is regular at a lag of two beats and trigeminy at three; fibrillation is regular at none."""
    lag_1, lag_2, lag_3 = (np.abs(log_rr - by_lead.shifted(log_rr, -lag)) for lag in (1, 2, 3))
    irregularity = {
        "irregularity_lag_1": by_lead.running_median(lag_1, _IRREGULARITY_BEATS),
        "irregularity_lag_2": by_lead.running_median(lag_2, _IRREGULARITY_BEATS),
        "irregularity_lag_3": by_lead.running_median(lag_3, _IRREGULARITY_BEATS),
        "irregularity_any_lag": by_lead.running_median(np.minimum.reduce([lag_1, lag_2, lag_3]), _IRREGULARITY_BEATS),
        "irregularity_quartile": by_lead.running_quantile(lag_1, _IRREGULARITY_BEATS, 0.25),
        "irregularity_near": by_lead.running_median(lag_1, _NEAR_IRREGULARITY_BEATS),
    }
    return {name: np.sqrt(values) for name, values in irregularity.items()}


def _share_features(log_rr: np.ndarray, by_lead: Ragged) -> Columns:
    columns = {}
    for name, half_window in zip(("near", "wide"), _SHARE_BEATS, strict=True):
        longer, similar = np.sqrt(_interval_shares(log_rr, *by_lead.window(half_window)))
        columns[f"longer_share_{name}"] = longer
        columns[f"similar_share_{name}"] = similar
    return columns


@kernel
def _interval_shares(log_rr: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return the shares of the intervals around each one that are much longer, and about as long: shape (2, beats)."""
    out = np.zeros((2, len(log_rr)), np.float32)
    for n, own in enumerate(log_rr):
        around = log_rr[starts[n] : stops[n]]
        longer = 0
        similar = 0
        for k in range(len(around)):
            longer += around[k] > own + _MUCH_LONGER
            similar += abs(around[k] - own) < _SIMILAR
        out[0, n] = longer / len(around)
        out[1, n] = similar / len(around)
    return out


def sustained_run_features(rr: RrFeatures) -> Columns:
    """Return how far off, and how abrupt, the start and the end of a tachycardia of many minutes are."""
    steady = rr.by_lead.running_median(rr.before, _SUSTAINED_STRIDE // 2)
    columns = _run_features(steady, rr.by_lead, _MUCH_LONGER, _LONGEST_SUSTAINED_RUN, _SUSTAINED_STRIDE)
    steps = np.array([columns["run_start_abruptness"], columns["run_end_abruptness"]])
    gradual = (steps > 0) * np.exp(-steps / _GRADUAL_STEP)
    return columns | {"built_up": gradual.max(axis=0), "jumped": np.tanh(steps.max(axis=0) / _RATE_JUMP)}


def _run_features(log_rr: np.ndarray, by_lead: Ragged, least_jump: float, longest: int, stride: int) -> Columns:
    """An ectopic run starts and stops within a beat; a sinus tachycardia creeps."""
    columns = {}
    for name, direction in (("start", -1), ("end", 1)):
        edges = _find_run_edges(log_rr, by_lead.starts, by_lead.stops, least_jump, longest, direction * stride)
        log_distance, jump, abruptness = edges
        columns[f"run_{name}_log_distance"] = log_distance
        columns[f"run_{name}_jump"] = jump
        columns[f"run_{name}_abruptness"] = abruptness
    return columns


@kernel
def _find_run_edges(
    log_rr: np.ndarray, starts: np.ndarray, stops: np.ndarray, least_jump: float, longest: int, stride: int
) -> np.ndarray:
    """Return the log count of strides to a much longer interval, how much longer it is, and its step from the last."""
    out = np.zeros((3, len(log_rr)), np.float32)
    for n, own in enumerate(log_rr):
        out[0, n] = np.log(longest)
        for steps in range(1, longest):
            other = n + stride * steps
            if not starts[n] <= other < stops[n]:
                break
            if log_rr[other] > own + least_jump:
                out[0, n] = np.log(steps)
                out[1, n] = log_rr[other] - own
                out[2, n] = log_rr[other] - log_rr[other - stride]
                break
    return out


def prematurity_features(rr: RrFeatures, normal: np.ndarray, is_dominant: np.ndarray) -> Columns:
    """Compare each beat's intervals with the normal-to-normal intervals around it.

    `normal` is each beat's probability of being normal, and `is_dominant` says whether it has the dominant shape. The
    feature ``prematurity`` is the log ratio of the interval before the beat to the expected one: negative if early.
    """
    by_lead = rr.by_lead
    weights = (normal * by_lead.shifted(normal, -1) + _AFTER_ECTOPIC_WEIGHT * normal + 1e-4).astype(np.float32)
    past, past_mass = _ewma(rr.before, weights, by_lead.numbers, 1)
    # The interval just after the beat is left out, as it may be a compensatory pause.
    future, future_mass = (by_lead.shifted(values, 1) for values in _ewma(rr.before, weights, by_lead.numbers, -1))
    expected = (past * past_mass + future * future_mass) / (past_mass + future_mass)
    wide_mean = by_lead.running_mean(rr.before * weights, _NORMAL_MEAN_BEATS) / by_lead.running_mean(
        weights, _NORMAL_MEAN_BEATS
    )
    prematurity = rr.before - expected

    # Only intervals between beats of the dominant shape tell of the atria.
    conducted = is_dominant & by_lead.shifted(is_dominant, -1) & by_lead.shifted(is_dominant, -2)
    change = np.where(conducted, np.abs(rr.before - by_lead.shifted(rr.before, -1)), np.nan)

    def irregularity(half_window: int, quantile: float) -> np.ndarray:
        return fill_unknown(by_lead.running_quantile(change, half_window, quantile), _DEFAULT_IRREGULARITY)

    near_irregularity = np.sqrt(irregularity(_NEAR_BEATS, quantile=0.5))
    local_irregularity = irregularity(half_window=25, quantile=0.5)
    return {
        "prematurity": prematurity,
        "bounded_prematurity": np.tanh(prematurity / _CLEARLY_PREMATURE),
        "prematurity_over_irregularity": np.arcsinh(prematurity / (local_irregularity + _MIN_IRREGULARITY)),
        "against_past": rr.before - past,
        "against_future": rr.before - future,
        "against_wide": rr.before - wide_mean,
        "pause": rr.after - expected,
        "compensation": np.logaddexp(rr.before, rr.after) - expected,  # log 2 for a full compensatory pause
        "previous_prematurity": by_lead.shifted(prematurity, -1),
        "irregularity_near": near_irregularity,
        "irregularity_local": np.sqrt(local_irregularity),
        "irregularity_quartile": np.sqrt(irregularity(half_window=25, quantile=0.25)),
        "irregularity_wide": np.sqrt(irregularity(half_window=60, quantile=0.5)),
        "irregularity_before": by_lead.shifted(near_irregularity, -_SIDE_BEATS),
        "irregularity_after": by_lead.shifted(near_irregularity, _SIDE_BEATS),
        "conducted_share": by_lead.running_mean(conducted, _CONDUCTED_BEATS),
    }


@kernel
def _ewma(values: np.ndarray, weights: np.ndarray, leads: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the exponentially weighted mean of the values before each one (or after it), and its total weight.

    A value of little weight also ages the mean little, so that the mean outlasts a run of ectopic beats.
    """
    means = np.empty(len(values), np.float32)
    masses = np.empty(len(values), np.float32)
    total = 0.0
    mass = 0.0
    lead = -1
    for step in range(len(values)):
        n = step if direction > 0 else len(values) - 1 - step
        if leads[n] != lead:
            lead = leads[n]
            total = mass = 0.0
        means[n] = (total + 1e-6 * values[n]) / (mass + 1e-6)  # the first value is its own mean
        masses[n] = mass + 1e-6
        decay = _DECAY - _DECAY_BY_WEIGHT * min(weights[n], 1)
        total = decay * total + weights[n] * values[n]
        mass = decay * mass + weights[n]
    return means, masses
