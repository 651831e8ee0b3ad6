"""Decide which of the segmenter's P waves are real, once the rhythm and the beats' classes are known.

The segmenter keeps faint candidates. In sinus rhythm most of them are P waves; in flutter, in a tachycardia or before a
paced beat most are something else. A small MLP learns how much evidence each case needs.
"""

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, assign_waves_to_beats
from beatprint.learning.onnx_model import Features
from beatprint.observe.cells import CELL_S, RANGE, STEEPNESS
from beatprint.observe.preprocessing.windows import LOG_ODDS_SCALE, stack_features
from beatprint.transforms.running import Ragged, running_median

_NO_P_LOG_ODDS = -4.0
_MAX_DISTANCE_S = 1.5
_NEAR_BEATS = (2, 8)
_FLOOR = 1e-3
_AROUND_P_S = np.arange(-2, 4) * CELL_S
_LOG_SIZE_RANGE = (-4, 2)
_LARGE_LOG_SIZE = 20


def disturbance_features(cells: np.ndarray, p_waves_s: np.ndarray, beats_s: np.ndarray) -> np.ndarray:
    """Return how large the quietest lead is around each P wave, against its beats. A knock may hide a P wave's QRS."""
    sizes = np.nan_to_num(cells[..., [STEEPNESS, RANGE]].astype(np.float32), nan=_LARGE_LOG_SIZE)

    def at(times_s: np.ndarray) -> np.ndarray:
        return sizes.take((times_s / CELL_S).astype(np.int64), axis=1, mode="clip")

    beat_sizes = at(beats_s).mean(axis=1)[:, None, None]
    around = at(p_waves_s[:, None] + _AROUND_P_S) - beat_sizes
    return np.hstack(around.min(axis=0).clip(*_LOG_SIZE_RANGE).transpose(2, 0, 1))


def p_wave_features(
    fiducials: Fiducials, classes: np.ndarray, states: np.ndarray, fs: float, max_p_to_qrs_s: float
) -> Features:
    """Return the features of each P wave among the fiducials, of which at least one is a QRS.

    `classes` has the probabilities of the classes for each QRS, and `states` those of the rhythm model for each P wave.
    """
    is_p = fiducials.kinds == P
    p = fiducials.points[is_p] / fs
    qrs = fiducials.points[fiducials.kinds == QRS] / fs
    odds = fiducials.log_odds[is_p]
    owners = assign_waves_to_beats(fiducials, fs, max_p_to_qrs_s=max_p_to_qrs_s)[is_p]
    conducted = owners >= 0
    following = np.searchsorted(qrs[:, PEAK], p[:, PEAK])
    beat = following.clip(max=len(qrs) - 1)
    peaks = np.concatenate([[-np.inf], qrs[:, PEAK], [np.inf]])
    since_s = np.minimum(p[:, PEAK] - peaks[following], _MAX_DISTANCE_S)
    until_s = np.minimum(peaks[following + 1] - p[:, PEAK], _MAX_DISTANCE_S)

    beat_odds = np.full(len(qrs), _NO_P_LOG_ODDS)
    beat_odds[owners[conducted]] = odds[conducted]
    pr_s = np.full(len(qrs), np.nan)
    pr_s[owners[conducted]] = until_s[conducted]
    pr_error = np.sqrt(np.abs(until_s - running_median(pr_s, _NEAR_BEATS[-1])[beat]))
    p_waves = Ragged([len(p)])
    beats = Ragged([len(qrs)])
    columns = {
        "log_odds": odds / LOG_ODDS_SCALE,
        "conducted": conducted,
        "since": np.sqrt(since_s),
        "until": np.sqrt(until_s),
        "width": np.nan_to_num(p[:, OFFSET] - p[:, ONSET]) * 10,
        "pr_segment": np.sqrt(np.nan_to_num(qrs[beat, ONSET] - p[:, OFFSET], nan=0.1).clip(0, 0.2)),
        "pr_error": np.nan_to_num(pr_error, nan=0.5),
        "previous_log_odds": p_waves.shifted(odds, -1) / LOG_ODDS_SCALE,
        "next_log_odds": p_waves.shifted(odds, 1) / LOG_ODDS_SCALE,
        "log_beat_count": np.full(len(p), np.log(min(len(qrs), 10))),
    }
    for half_window in _NEAR_BEATS:
        columns[f"mean_log_odds_{half_window}"] = beats.running_mean(beat_odds, half_window)[beat] / LOG_ODDS_SCALE
        columns[f"share_{half_window}"] = beats.running_mean(np.isfinite(pr_s), half_window)[beat]
        columns[f"pr_error_{half_window}"] = p_waves.running_mean(columns["pr_error"], half_window)
    return {
        "p_wave": stack_features(columns),
        "start": stack_features({"is_first": following == 0, "since": np.sqrt(p[:, PEAK].clip(0, _MAX_DISTANCE_S))}),
        "classes": np.sqrt(np.hstack([classes[beat], classes[(following - 1).clip(0)]])),
        "states": np.hstack([states, np.log(states + _FLOOR) / LOG_ODDS_SCALE]),
    }
