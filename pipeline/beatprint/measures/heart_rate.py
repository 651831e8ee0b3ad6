"""Heart rate, episodes of tachycardia and bradycardia, and pauses.

`rr_ms` is the interval before each beat, which is missing after an unusable segment.
"""

import numpy as np

from beatprint.core.spans import find_runs

TACHYCARDIA_BPM = 100.0
BRADYCARDIA_BPM = 60.0
PAUSE_S = 2.0
MIN_EPISODE_S = 5.0
_MIN_EPISODE_INTERVALS = 3
_WINDOW_INTERVALS = 6  # holds whole cycles of bigeminy and of trigeminy
_ONE_IN = 3  # of an episode's intervals, at least one in so many is itself beyond the limit
_MS_PER_MINUTE = 60_000
_TREND_DECIMALS = 3  # rounded, so that a steady 60 a minute is not below 60


def rate_trend(rr_ms: np.ndarray) -> np.ndarray:
    """For each beat, the rate in beats a minute over the six intervals around it; NaN where it has no interval.

    The window never reaches across an unusable segment: it shifts, and shrinks only where there are too few beats.
    """
    known = np.flatnonzero(rr_ms > 0)
    starts, stops = find_runs(rr_ms > 0).T
    run_start = np.repeat(starts, stops - starts)  # of the unbroken run that each known interval lies in
    run_stop = np.repeat(stops, stops - starts)
    window_start = np.maximum(np.minimum(known - _WINDOW_INTERVALS // 2, run_stop - _WINDOW_INTERVALS), run_start)
    window_stop = np.minimum(window_start + _WINDOW_INTERVALS, run_stop)

    elapsed_ms = np.append(0, np.nancumsum(rr_ms))
    window_ms = elapsed_ms[window_stop] - elapsed_ms[window_start]
    trend = np.full(len(rr_ms), np.nan)
    trend[known] = np.round(_MS_PER_MINUTE * (window_stop - window_start) / window_ms, _TREND_DECIMALS)
    return trend


def heart_rate(rr_ms: np.ndarray) -> dict[str, float | None]:
    """`mean_bpm` over all intervals, and `min_bpm` and `max_bpm` of the trend; None without an interval."""
    trend = rate_trend(rr_ms)
    known = np.isfinite(trend)
    if not known.any():
        return dict.fromkeys(("mean_bpm", "min_bpm", "max_bpm"))
    mean_bpm = _MS_PER_MINUTE / rr_ms[known].mean()
    return {"mean_bpm": float(mean_bpm), "min_bpm": float(trend[known].min()), "max_bpm": float(trend[known].max())}


def find_rate_episodes(time_s: np.ndarray, rr_ms: np.ndarray) -> dict[str, np.ndarray]:
    """Return the starts and stops in seconds, and the rates, of each kind of episode: shape (3, episodes).

    An episode is a trend above 100, or below 60, for at least five seconds and three intervals. A pause is one
    interval of more than two seconds.
    """
    rr_s = rr_ms / 1000
    trend = rate_trend(rr_ms)
    pauses = np.flatnonzero(rr_s > PAUSE_S)
    found = {
        "pause": (pauses, pauses),
        "tachycardia": _find_episodes(trend > TACHYCARDIA_BPM, rr_s < 60 / TACHYCARDIA_BPM, time_s, rr_s),
        "bradycardia": _find_episodes(trend < BRADYCARDIA_BPM, rr_s > 60 / BRADYCARDIA_BPM, time_s, rr_s),
    }
    episodes = {}
    for kind, (first, last) in found.items():
        start_s = time_s[first] - rr_s[first]
        episodes[kind] = np.array([start_s, time_s[last], 60 * (last - first + 1) / (time_s[last] - start_s)])
    return episodes


def _find_episodes(
    trend_beyond: np.ndarray, interval_beyond: np.ndarray, time_s: np.ndarray, rr_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first and last beat of each run of the trend, grown or trimmed to the intervals that are beyond the limit.

    A third of its intervals must be, or one long pause would make its neighbours a bradycardia.
    """
    streak = np.cumsum(~interval_beyond)  # the same all along a run of such intervals
    touches_trend = np.isin(streak, streak[trend_beyond & interval_beyond])
    runs = find_runs(trend_beyond | (interval_beyond & touches_trend))
    starts = runs[:, 0]
    stops = runs[:, 1]

    beyond = np.flatnonzero(interval_beyond)
    low = np.searchsorted(beyond, starts)
    high = np.searchsorted(beyond, stops)
    count = high - low
    enough = (count >= _MIN_EPISODE_INTERVALS) & (_ONE_IN * count >= stops - starts)
    first = beyond[low[enough]]
    last = beyond[high[enough] - 1]
    lasting = time_s[last] - time_s[first] + rr_s[first] >= MIN_EPISODE_S
    return first[lasting], last[lasting]
