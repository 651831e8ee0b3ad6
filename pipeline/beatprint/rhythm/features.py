"""The rhythm model's features: a lead's frames and beats, averaged over several spans of time around each frame."""

from typing import NamedTuple

import numpy as np

from beatprint.beats.classes import N, S
from beatprint.beats.classifier import BeatProbabilities
from beatprint.beats.features import BeatFeatures
from beatprint.beats.sequences import shifted
from beatprint.learning.onnx_model import Features
from beatprint.preprocessing.windows import stack_features
from beatprint.rhythm.frames import BLOCK, FRAME_S, VALID
from beatprint.rhythm.rr_statistics import STATISTICS, rr_statistics
from beatprint.transforms.conditioning import running_quantile

# Windows, in seconds from the middle of a frame.
_CENTRED_S = ((-1.5, 1.5), (-5.0, 5.0), (-15.0, 15.0))
_ONE_SIDED_S = ((-9.0, 0.0), (0.0, 9.0))
_RR_WINDOWS_S = ((-2.5, 3.0), (-6.0, 6.5), (-15.0, 15.5))
_HISTORY_FRAMES = (15, 60)  # half-windows
_LOG_ODDS_SCALE = 4.0
_MAX_PR_STEP_S = 0.15
_EMPTY_WEIGHT = 0.1  # draws the mean of a window with few beats towards zero


class LeadBeats(NamedTuple):
    """The beats that one lead shows: their times from the first frame's start, and what is known of them."""

    times_s: np.ndarray
    rr_s: np.ndarray
    features: BeatFeatures
    first_pass: BeatProbabilities


def frame_features(frames: np.ndarray, beats: LeadBeats | None, first_pass_width: int) -> Features:
    """Return named blocks with a row for each of a lead's frames.

    `first_pass_width` is the number of probabilities that the beat classifier's first pass gives a beat.
    """
    frames = frames.astype(np.float32)
    middles_s = (np.arange(len(frames)) + 0.5) * FRAME_S
    valid = frames[:, VALID]
    near, far = _window_means(middles_s, frames, valid, middles_s, _CENTRED_S[1:])
    features = {name: np.hstack([part[:, columns] for part in (frames, near, far)]) for name, columns in BLOCK.items()}
    signs_of_noise = frames[:, BLOCK["moments"].start : BLOCK["detector"].stop]
    features["adjacent"] = np.hstack([shifted(signs_of_noise, by) for by in (-1, 1)])
    coverage = _window_means(middles_s, valid[:, None], np.ones(len(valid)), middles_s, _CENTRED_S[:1])
    features["coverage"] = np.hstack([*coverage, np.full((len(frames), 1), np.log(min(len(frames), 15)))])
    of_beats = _beat_blocks(beats, middles_s) if beats else _no_beat_blocks(len(frames), first_pass_width)
    return {**features, **of_beats}


def _beat_blocks(beats: LeadBeats, middles_s: np.ndarray) -> Features:
    times_s = beats.times_s
    everyone = np.ones(len(times_s))
    classes, rhythms = beats.first_pass
    probabilities = np.hstack([classes, rhythms])
    conducted = classes[:, N] + classes[:, S]
    means = _window_means(times_s, probabilities, everyone, middles_s, _CENTRED_S + _ONE_SIDED_S)

    # Only the intervals between two conducted beats tell of the atria.
    conducted_rr_s = np.where(np.minimum(conducted, shifted(conducted, -1)) > 0.5, beats.rr_s, np.nan)
    windows = [(beats.rr_s, window) for window in _RR_WINDOWS_S] + [(conducted_rr_s, _RR_WINDOWS_S[-1])]
    statistics = [rr_statistics(times_s, rr_s, middles_s + start, middles_s + stop) for rr_s, (start, stop) in windows]
    return {
        "first_pass": np.sqrt(np.hstack(means).clip(0)),
        "beats": np.hstack(_window_means(times_s, _beat_measures(beats.features), everyone, middles_s, _CENTRED_S)),
        "rr": np.hstack(statistics),
        "rate_history": _rate_history(statistics[0]),
    }


_HISTORY = 4  # columns from `_rate_history`
_MEASURES = 17  # columns from `_beat_measures`


def _no_beat_blocks(frames: int, first_pass_width: int) -> Features:
    widths = {
        "first_pass": first_pass_width * len(_CENTRED_S + _ONE_SIDED_S),
        "beats": _MEASURES * len(_CENTRED_S),
        "rr": len(STATISTICS) * (len(_RR_WINDOWS_S) + 1),
        "rate_history": _HISTORY,
    }
    return {name: np.zeros((frames, width), np.float32) for name, width in widths.items()}


def _rate_history(statistics: np.ndarray) -> np.ndarray:
    """Return how much slower the heart is in the minutes around each frame, and how suddenly its rate changes there.

    A sinus tachycardia builds up; an ectopic one starts within a beat.
    """
    log_rr = np.where(
        statistics[:, STATISTICS.index("log_count")] > 0, statistics[:, STATISTICS.index("median")], np.nan
    )
    jumps = np.abs(shifted(log_rr, 1) - shifted(log_rr, -1))
    columns = {}
    for half_window in _HISTORY_FRAMES:
        columns[f"slower_{half_window}"] = running_quantile(log_rr, half_window, 0.95) - log_rr
        columns[f"jump_{half_window}"] = running_quantile(jumps, half_window, 1.0)
    return np.nan_to_num(stack_features(columns))


def _beat_measures(beats: BeatFeatures) -> np.ndarray:
    """Return what each beat shows of the atria, of conduction and of noise."""
    has_p = beats.column("has_p")
    pr_s = beats.column("pr_s")
    paired = has_p * shifted(has_p, -1)
    pr_step = np.sqrt(np.abs(pr_s - shifted(pr_s, -1)).clip(max=_MAX_PR_STEP_S) / _MAX_PR_STEP_S)
    measures = {
        "present": np.ones(len(has_p)),
        "log_odds": beats.column("log_odds").clip(-6, 10) / _LOG_ODDS_SCALE,
        "doubtful": beats.column("log_odds") < 2,
        "qrs_distance": np.sqrt(1.001 - beats.column("qrs_correlation")),
        "same_cluster": beats.clusters.numbers == shifted(beats.clusters.numbers, -1),
        "qrs_width": beats.column("qrs_width_s").clip(0.04, 0.3) * 10,
        "noise_before": np.sqrt(beats.column("noise_before")),
        "noise_after": np.sqrt(beats.column("noise_after")),
        "p_correlation": beats.column("p_correlation"),
        "has_p": has_p,
        "p_log_odds": beats.column("p_log_odds") / _LOG_ODDS_SCALE,
        "lone_p": beats.column("p_count") > has_p,
        "lone_p_log_odds": beats.column("lone_p_log_odds") / _LOG_ODDS_SCALE,
        "pr": pr_s * 5,
        "steady_pr": paired * (1 - pr_step),
        "unsteady_pr": paired * pr_step,
        "has_t": beats.column("has_t"),
    }
    return stack_features(measures)


def _window_means(
    times_s: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    middles_s: np.ndarray,
    windows_s: tuple[tuple[float, float], ...],
) -> list[np.ndarray]:
    """Return, for each window, the weighted mean of the rows whose sorted times lie in it around each middle."""
    sums = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values * weights[:, None], axis=0, dtype=float, out=sums[1:])
    masses = np.append(0, np.cumsum(weights, dtype=float))
    means = []
    for start_s, stop_s in windows_s:
        first = np.searchsorted(times_s, middles_s + start_s)
        last = np.searchsorted(times_s, middles_s + stop_s)
        mass = np.maximum(masses[last] - masses[first], _EMPTY_WEIGHT)
        means.append(((sums[last] - sums[first]) / mass[:, None]).astype(np.float32))
    return means
