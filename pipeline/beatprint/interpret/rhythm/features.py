"""The rhythm model's features: a lead's frames and beats, averaged over several spans of time around each frame."""

from typing import NamedTuple

import numpy as np

from beatprint.interpret.beats.classes import N, S
from beatprint.interpret.beats.classifier import BeatProbabilities
from beatprint.interpret.beats.features import BeatFeatures
from beatprint.interpret.rhythm.rr_statistics import STATISTICS, rr_statistics
from beatprint.learning.onnx_model import Features
from beatprint.observe.frames import FRAME_S, GROUP, VALID
from beatprint.observe.preprocessing.windows import LOG_ODDS_SCALE, QRS_LOG_ODDS_RANGE, stack_features
from beatprint.transforms.running import Ragged, window_sums

Windows = tuple[tuple[float, float], ...]

# Windows, in seconds from the middle of a frame.
_CENTRED_S = ((-1.5, 1.5), (-5.0, 5.0), (-15.0, 15.0))
_ONE_SIDED_S = ((-9.0, 0.0), (0.0, 9.0))
_RR_WINDOWS_S = ((-2.5, 3.0), (-6.0, 6.5))
_LONG_RR_WINDOW_S = (-20.0, 20.5)
_LONG_RR_STEP = 4  # frames, that share one such window
_HISTORY_FRAMES = (15, 60)  # half-windows
_ENOUGH_FRAMES = 15
_LEAD_MS = 2**40
_MAX_PR_STEP_S = 0.15
_EMPTY_WEIGHT = 0.1  # draws the mean of a window with few beats towards zero


class LeadBeats(NamedTuple):
    """The beats that some leads show: their times from their lead's first frame, and what is known of them."""

    times_s: np.ndarray
    rr_s: np.ndarray
    features: BeatFeatures
    first_pass: BeatProbabilities


class _Timeline(NamedTuple):
    """The whole milliseconds of some rows, and of each frame's middle, with the leads far apart."""

    rows_ms: np.ndarray
    middles_ms: np.ndarray

    def windows(self, window_s: tuple[float, float]) -> list[np.ndarray]:
        """Return the start and the stop of a window around each frame."""
        return [self.middles_ms + round(edge_s * 1000) for edge_s in window_s]

    def means(self, values: np.ndarray, windows_s: Windows, weights: np.ndarray | None = None) -> list[np.ndarray]:
        """Return, for each window, the weighted mean of the rows that lie in it around each frame."""
        weights = np.ones(len(values), np.float32) if weights is None else weights
        weighted = np.column_stack([values * weights[:, None], weights])
        means = []
        for window_s in windows_s:
            sums = window_sums(weighted, *map(self.rows_ms.searchsorted, self.windows(window_s)))
            means.append(sums[:, :-1] / np.maximum(sums[:, -1:], _EMPTY_WEIGHT))
        return means


def frame_features(frames: np.ndarray, by_lead: Ragged, beats: LeadBeats) -> Features:
    """Return named blocks with a row for each of the frames, which come lead after lead, as the beats do."""
    frames = frames.astype(np.float32)
    middles_ms = by_lead.numbers * _LEAD_MS + (2 * by_lead.places + 1) * FRAME_S * 500
    timeline = _Timeline(middles_ms, middles_ms)
    valid = frames[:, VALID]

    near, far = timeline.means(frames, _CENTRED_S[1:], valid)
    features = {name: np.hstack([part[:, columns] for part in (frames, near, far)]) for name, columns in GROUP.items()}
    signs_of_noise = frames[:, GROUP["moments"].start : GROUP["detector"].stop]
    features["adjacent"] = np.hstack([by_lead.shifted(signs_of_noise, by) for by in (-1, 1)])
    log_frames = np.log(np.minimum(by_lead.stops - by_lead.starts, _ENOUGH_FRAMES))
    features["coverage"] = np.column_stack([*timeline.means(valid[:, None], _CENTRED_S[:1]), log_frames])

    beats_ms = beats.features.by_lead.numbers * _LEAD_MS + np.floor(beats.times_s * 1000).astype(np.int64)
    return {**features, **_beat_groups(beats, _Timeline(beats_ms, middles_ms), by_lead)}


def _beat_groups(beats: LeadBeats, timeline: _Timeline, frames: Ragged) -> Features:
    classes, rhythms = beats.first_pass
    means = timeline.means(np.hstack([classes, rhythms]), _CENTRED_S + _ONE_SIDED_S)

    # Only the intervals between two conducted beats tell of the atria, and those between two normal ones of the sinus.
    def between(probability: np.ndarray) -> np.ndarray:
        both = np.minimum(probability, beats.features.by_lead.shifted(probability, -1))
        return np.where(both > 0.5, beats.rr_s, np.nan)

    statistics = [rr_statistics(timeline.rows_ms, beats.rr_s, *timeline.windows(window)) for window in _RR_WINDOWS_S]
    steps = np.minimum(frames.places // _LONG_RR_STEP * _LONG_RR_STEP + 1 + frames.starts, frames.stops - 1)
    long_windows = [edges[steps] for edges in timeline.windows(_LONG_RR_WINDOW_S)]
    for rr_s in (beats.rr_s, between(classes[:, N] + classes[:, S]), between(classes[:, N])):
        statistics.append(rr_statistics(timeline.rows_ms, rr_s, *long_windows))
    context = {
        name: beats.features.fixed_groups[name] for name in ("history", "waveform.atria", "swing", "atrial_pace")
    }
    return {
        "first_pass": np.sqrt(np.hstack(means).clip(0)),
        "beats": np.hstack(timeline.means(_beat_measures(beats.features), _CENTRED_S)),
        **{name: timeline.means(block, _CENTRED_S[1:2])[0] for name, block in context.items()},
        "rr": np.hstack(statistics),
        "rate_history": _rate_history(statistics[0], frames),
    }


def _rate_history(statistics: np.ndarray, frames: Ragged) -> np.ndarray:
    """Return how much slower the heart is in the minutes around each frame, and how suddenly its rate changes there.

    A sinus tachycardia builds up; an ectopic one starts within a beat.
    """
    log_rr = np.where(
        statistics[:, STATISTICS.index("log_count")] > 0, statistics[:, STATISTICS.index("median")], np.nan
    )
    jumps = np.abs(frames.shifted(log_rr, 1) - frames.shifted(log_rr, -1))
    columns = {}
    for half_window in _HISTORY_FRAMES:
        columns[f"slower_{half_window}"] = frames.running_quantile(log_rr, half_window, 0.95) - log_rr
        columns[f"jump_{half_window}"] = frames.running_quantile(jumps, half_window, 1.0)
    return np.nan_to_num(stack_features(columns))


def _beat_measures(beats: BeatFeatures) -> np.ndarray:
    """Return what each beat shows of the atria, of conduction and of noise."""
    has_p = beats.column("has_p")
    pr_s = beats.column("pr_s")
    paired = has_p * beats.by_lead.shifted(has_p, -1)
    pr_step = np.sqrt(np.abs(pr_s - beats.by_lead.shifted(pr_s, -1)).clip(max=_MAX_PR_STEP_S) / _MAX_PR_STEP_S)
    measures = {
        "present": np.ones(len(has_p)),
        "log_odds": beats.column("log_odds").clip(*QRS_LOG_ODDS_RANGE) / LOG_ODDS_SCALE,
        "doubtful": beats.column("log_odds") < 2,
        "qrs_distance": np.sqrt(1.001 - beats.column("qrs_correlation")),
        "same_cluster": beats.clusters.numbers == beats.by_lead.shifted(beats.clusters.numbers, -1),
        "qrs_width": beats.column("qrs_width_s").clip(0.04, 0.3) * 10,
        "noise_before": np.sqrt(beats.column("noise_before")),
        "noise_after": np.sqrt(beats.column("noise_after")),
        "p_correlation": beats.column("p_correlation"),
        "has_p": has_p,
        "p_log_odds": beats.column("p_log_odds") / LOG_ODDS_SCALE,
        "lone_p": beats.column("p_count") > has_p,
        "lone_p_log_odds": beats.column("lone_p_log_odds") / LOG_ODDS_SCALE,
        "pr": pr_s * 5,
        "steady_pr": paired * (1 - pr_step),
        "unsteady_pr": paired * pr_step,
        "has_t": beats.column("has_t"),
    }
    return stack_features(measures)
