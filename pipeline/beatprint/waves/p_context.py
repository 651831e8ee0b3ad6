"""The features by which the second pass rescores an event as a P wave.

Atria that beat leave a P wave of one shape, at a steady pace and mostly at a steady PR interval. A flutter wave, a U
wave or the end of a T wave does not fit that pattern, while a faint or blocked P wave does.
"""

import numpy as np

from beatprint.learning.onnx_model import Features
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.preprocessing.windows import Columns, non_max_suppression, stack_features
from beatprint.transforms.conditioning import FS, running_median, running_quantile
from beatprint.transforms.kernels import hann_taps, smooth
from beatprint.waves.alignment import correlate_around, find_neighbours, nearest
from beatprint.waves.template import LocalTemplate

MIN_LOG_ODDS = -6.5  # in the first pass; an event below it is not rescored
_MAX_LOG_ODDS = 8.0
_LOG_ODDS_SCALE = 4.0
_SAME_P = int(0.14 * FS)
_P_HALF_WIDTH = int(0.072 * FS)
_MAX_LAG = int(0.02 * FS)
_BASELINE_SMOOTHING = int(0.12 * FS)  # takes out most of a T wave's slope
_MAX_DISTANCE = 10 * FS
_MAX_PP_S = 3.0
_PR_RANGE = (int(0.06 * FS), int(0.45 * FS))
_BIN = 4  # samples, in the trace of log odds
_ALIGNED_BEATS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_FLUTTER_PERIOD = int(0.24 * FS)
_FLUTTER_SLACK = int(0.08 * FS)
_OWN_BLOCKS = ("descriptors", "hht", "waveform.echo_fine", "waveform.own", "timing", "beats", "edges", "amplitude")


def p_context_features(
    lead: PreprocessedLead,
    template: LocalTemplate,
    samples: np.ndarray,
    first_features: Features,
    p_log_odds: np.ndarray,
    t_log_odds: np.ndarray,
) -> tuple[np.ndarray, Features]:
    """Return which events might be P waves, and their features against the first pass's P waves.

    `samples`, the first pass's features and its log odds have a row for each event between the template's beats.
    """
    rows = np.flatnonzero(p_log_odds > MIN_LOG_ODDS)
    own = samples[rows]
    odds = p_log_odds[rows].clip(max=_MAX_LOG_ODDS)
    peaks = non_max_suppression(own, odds, _SAME_P)
    likely = peaks[odds[peaks] > 0]
    atrial = lead.lowpass_20hz - smooth(lead.lowpass_7hz, hann_taps(_BASELINE_SMOOTHING))
    closest, distance = nearest(own, own[peaks])
    evidence = {
        "own": odds,
        "as_t": t_log_odds[rows].clip(MIN_LOG_ODDS, _MAX_LOG_ODDS),
        "of_wave": odds[peaks][closest],
        **_interval_evidence(template.beats, own, odds),
        **_aligned_evidence(template.beats, own, odds, len(lead)),
    }
    return rows, {
        **{name: first_features[name].take(rows, 0) for name in _OWN_BLOCKS},
        "evidence": stack_features(evidence) / _LOG_ODDS_SCALE,
        "atrial_pace": stack_features({"from_peak": distance / _SAME_P, **_pace_features(own, own[likely])}),
        "similarity": stack_features(_similarity_features(atrial, template.beats, own, own[likely], len(lead))),
    }


def _interval_evidence(beats: np.ndarray, samples: np.ndarray, odds: np.ndarray) -> Columns:
    """Return the best log odds of a conducted P wave in each event's RR interval, and in the intervals around."""
    interval = np.searchsorted(beats, samples)
    until = np.append(beats, np.inf)[interval] - samples
    conducted = (until > _PR_RANGE[0]) & (until < _PR_RANGE[1])
    best = np.full(len(beats) + 1, MIN_LOG_ODDS, np.float32)
    np.maximum.at(best, interval[conducted], odds[conducted])
    whole = best.copy()
    whole[[0, -1] if len(beats) > 1 else [-1]] = np.nan  # the edges cut these intervals short
    columns = {"best_conducted": best[interval]}
    for half_window, share in ((2, 0.5), (6, 0.25), (6, 0.75), (14, 0.5)):
        columns[f"quantile_{half_window}_{share}"] = running_quantile(whole, half_window, share)[interval]
    return columns


def _aligned_evidence(beats: np.ndarray, samples: np.ndarray, odds: np.ndarray, length: int) -> Columns:
    """Return the log odds at the same time before the neighbouring beats, and at the same time after them."""
    trace = np.full(length // _BIN + 3, MIN_LOG_ODDS, np.float32)
    for shift in range(3):
        np.maximum.at(trace, samples // _BIN + shift, odds)
    columns = {}
    following = np.searchsorted(beats, samples)
    for name, anchor in (("before", following), ("after", following - 1)):
        places = _at_other_beats(beats, samples, anchor, _ALIGNED_BEATS, length)
        exists = places >= 0
        values = trace[places // _BIN + 1]
        columns[f"mean_{name}"] = (values * exists).sum(axis=1) / (exists.sum(axis=1) + 0.5)
        columns[f"best_{name}"] = np.where(exists, values, MIN_LOG_ODDS).max(axis=1)
    return columns


def _at_other_beats(
    beats: np.ndarray, samples: np.ndarray, anchor: np.ndarray, steps: np.ndarray, length: int
) -> np.ndarray:
    """Return the samples that lie as far from other beats as each sample does from its anchor beat; −1 for none."""
    others = anchor[:, None] + steps
    shifts = beats.take(others, mode="clip") - beats.take(anchor, mode="clip")[:, None]
    places = samples[:, None] + shifts
    exists = (others >= 0) & (others < len(beats)) & (places >= 0) & (places < length)
    exists &= (np.abs(shifts) < _MAX_DISTANCE) & ((anchor >= 0) & (anchor < len(beats)))[:, None]
    return np.where(exists, places, -1)


def _pace_features(samples: np.ndarray, p_waves: np.ndarray) -> Columns:
    """Return how well each event keeps the pace of the likely P waves on its two sides."""
    indices, neighbours = find_neighbours(samples, p_waves, 2, _SAME_P, _MAX_DISTANCE)
    distances_s = np.where(indices >= 0, np.abs(neighbours - samples[:, None]) / FS, _MAX_PP_S).clip(max=_MAX_PP_S)
    second_before, before, after, second_after = np.log(distances_s).T
    log_pp = np.log(np.clip(np.diff(p_waves, append=np.inf) / FS, None, _MAX_PP_S))
    log_pp = np.append(log_pp, np.log(_MAX_PP_S))  # a last row, for events with no P wave before them
    at = np.searchsorted(p_waves, samples)
    usual = running_quantile(log_pp, 5, 0.35)[at]
    unsteadiness = running_median(np.abs(np.diff(log_pp, prepend=log_pp[0])), 5)[at]
    errors = {"before": before - usual, "after": after - usual, "midway": before - after}
    return {
        "usual": usual,
        "unsteadiness": np.sqrt(unsteadiness),
        "second_before": second_before - before,
        "second_after": second_after - after,
        **errors,
        **{f"{name}_error": np.sqrt(np.abs(error)) for name, error in errors.items()},
    }


def _similarity_features(
    atrial: np.ndarray, beats: np.ndarray, samples: np.ndarray, p_waves: np.ndarray, length: int
) -> Columns:
    """Correlate each event with likely P waves, with what follows other beats, and with a flutter period away."""
    _, neighbours = find_neighbours(samples, p_waves, 2, _SAME_P, _MAX_DISTANCE)
    previous = np.searchsorted(beats, samples) - 1
    after_others = _at_other_beats(beats, samples, previous, np.array([-2, -1, 1, 2]), length)
    columns = {}
    for name, places in (("p", neighbours), ("u", after_others)):
        _, correlation, log_ratio = correlate_around(atrial, samples, places, _P_HALF_WIDTH, _MAX_LAG)
        count = np.maximum((places >= 0).sum(axis=1), 1)
        match = correlation * np.exp(-(log_ratio**2))
        columns[f"{name}_correlation"] = correlation.sum(axis=1) / count
        columns[f"{name}_log_ratio"] = log_ratio.sum(axis=1).clip(-8, 8) / count
        columns[f"{name}_best_match"] = match.max(axis=1)
        columns[f"{name}_mean_match"] = match.sum(axis=1) / count
    places = samples[:, None] + np.array([-_FLUTTER_PERIOD, _FLUTTER_PERIOD])
    _, correlation, log_ratio = correlate_around(atrial, samples, places, _P_HALF_WIDTH, _FLUTTER_SLACK)
    columns["earlier_match"], columns["later_match"] = (correlation * np.exp(-(log_ratio**2))).T
    return columns
