"""The features by which the second pass rescores an event as a P wave.

Atria that beat leave a P wave of one shape, at a steady pace and mostly at a steady PR interval. A flutter wave, a U
wave or the end of a T wave does not fit that pattern, while a faint or blocked P wave does.
"""

from typing import NamedTuple

import numpy as np

from beatprint.learning.onnx_model import Features
from beatprint.observe.preprocessing.layout import Layout
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import LOG_ODDS_SCALE, PAD, Columns, non_max_suppression, stack_features
from beatprint.observe.waves.alignment import BeatCorrelation, correlate_around, find_neighbours, nearest
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.conditioning import FS
from beatprint.transforms.kernels import hann_taps, kernel, smooth
from beatprint.transforms.running import Ragged, row_maxima, row_sums

MIN_LOG_ODDS = -5.0  # in the first pass; an event below it is not rescored
_MAX_LOG_ODDS = 8.0
_SAME_P = int(0.14 * FS)
_MAX_DISTANCE = 10 * FS
_MAX_PP_S = 3.0
_MIN_P_TO_QRS = int(0.06 * FS)
_BIN = 4  # samples, in the trace of log odds
_ALIGNED_BEATS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_FLUTTER_PERIOD = int(0.24 * FS)

# P waves are compared at half the rate. These count its samples.
_P_HALF_WIDTH = 8
_MAX_LAG = 1
_FLUTTER_SLACK = 9
_BASELINE_SMOOTHING = 15  # takes out most of a T wave's slope

_OWN_GROUPS = ("descriptors", "hht", "waveform.echo_fine", "waveform.own", "timing", "beats", "edges", "amplitude")


class _Possible(NamedTuple):
    """The events that the first pass leaves a chance of being a P wave."""

    samples: np.ndarray
    log_odds: np.ndarray


def p_context_features(
    lead: PreprocessedLead,
    template: LocalTemplate,
    samples: np.ndarray,
    first_features: Features,
    p_log_odds: np.ndarray,
    t_log_odds: np.ndarray,
    settled_log_odds: float,
    max_p_to_qrs_s: float,
) -> tuple[np.ndarray, Features]:
    """Return which events might or might not be P waves, and their features against the first pass's P waves.

    `samples`, the first pass's features and its log odds have a row for each event between the template's beats.
    """
    is_possible = p_log_odds > MIN_LOG_ODDS
    possible = _Possible(samples[is_possible], p_log_odds[is_possible].clip(max=_MAX_LOG_ODDS))
    strongest = non_max_suppression(*possible, _SAME_P)
    peaks = _Possible(possible.samples[strongest], possible.log_odds[strongest])
    likely = peaks.samples[peaks.log_odds > 0]
    rows = np.flatnonzero(is_possible & (p_log_odds < settled_log_odds))
    own = samples[rows]
    closest, distance = nearest(own, peaks.samples)
    _, neighbours = find_neighbours(own, likely, 2, _SAME_P, _MAX_DISTANCE)
    pace = _pace_features(lead.layout, own, likely, neighbours)
    evidence = {
        "own": p_log_odds[rows].clip(max=_MAX_LOG_ODDS),
        "as_t": t_log_odds[rows].clip(MIN_LOG_ODDS, _MAX_LOG_ODDS),
        "of_wave": peaks.log_odds[closest],
        **_interval_evidence(template, possible, own, max_p_to_qrs_s),
        **_aligned_evidence(template, possible, own),
    }
    return rows, {
        **{name: first_features[name].take(rows, 0) for name in _OWN_GROUPS},
        "evidence": stack_features(evidence) / LOG_ODDS_SCALE,
        "atrial_pace": stack_features({"from_peak": distance / _SAME_P, **pace}),
        "similarity": stack_features(_similarity_features(template, own, neighbours)),
    }


def _interval_evidence(
    template: LocalTemplate, possible: _Possible, samples: np.ndarray, max_p_to_qrs_s: float
) -> Columns:
    """Return the best log odds of a conducted P wave in each sample's RR interval, and in the intervals around."""
    intervals = template.intervals.by_lead
    until = np.append(template.beats, np.inf)[template.beats.searchsorted(possible.samples)] - possible.samples
    conducted = (until > _MIN_P_TO_QRS) & (until < int(max_p_to_qrs_s * FS))
    best = np.full(len(intervals), MIN_LOG_ODDS, np.float32)
    np.maximum.at(best, template.interval_at(possible.samples[conducted]), possible.log_odds[conducted])
    interval = template.interval_at(samples)
    whole = best.copy()
    whole[intervals.edges[1:] - 1] = np.nan  # the edges cut these intervals short
    whole[intervals.edges[:-1][template.by_lead.sizes > 1]] = np.nan
    columns = {"best_conducted": best[interval]}
    for half_window, share in ((2, 0.5), (6, 0.25), (6, 0.75), (14, 0.5)):
        columns[f"quantile_{half_window}_{share}"] = intervals.running_quantile(whole, half_window, share)[interval]
    return columns


def _aligned_evidence(template: LocalTemplate, possible: _Possible, samples: np.ndarray) -> Columns:
    """Return the log odds at the same time before the neighbouring beats, and at the same time after them."""
    trace = np.full(len(template.lead) // _BIN + 3, MIN_LOG_ODDS, np.float32)
    for shift in range(3):
        np.maximum.at(trace, possible.samples // _BIN + shift, possible.log_odds)
    trace[0] = MIN_LOG_ODDS  # where no place is looked up but −1
    columns = {}
    following = template.beats.searchsorted(samples)
    for name, anchor in (("before", following), ("after", following - 1)):
        places = _at_other_beats(template, samples, anchor, _ALIGNED_BEATS)
        exists = (places >= 0).astype(np.float32)
        values = trace.take(places // _BIN + 1)
        columns[f"mean_{name}"] = row_sums(values * exists) / (row_sums(exists) + 0.5)
        columns[f"best_{name}"] = row_maxima(values)
    return columns


def _at_other_beats(template: LocalTemplate, samples: np.ndarray, anchor: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the samples that lie as far from other beats as each sample does from its anchor beat; −1 for none."""
    return _shift_by_beats(samples, *template.lead.layout.bounds(samples), template.beats, anchor, steps)


@kernel
def _shift_by_beats(
    samples: np.ndarray, starts: np.ndarray, stops: np.ndarray, beats: np.ndarray, anchor: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    places = np.empty((len(samples), len(steps)), np.int64)
    for n in range(len(samples)):
        has_anchor = 0 <= anchor[n] < len(beats) and starts[n] <= beats[anchor[n]] < stops[n]
        for k in range(len(steps)):
            places[n, k] = -1
            if has_anchor and 0 <= anchor[n] + steps[k] < len(beats):
                shift = beats[anchor[n] + steps[k]] - beats[anchor[n]]
                if abs(shift) < _MAX_DISTANCE and starts[n] <= samples[n] + shift < stops[n]:
                    places[n, k] = samples[n] + shift
    return places


def _pace_features(layout: Layout, samples: np.ndarray, p_waves: np.ndarray, neighbours: np.ndarray) -> Columns:
    """Return how well each event keeps the pace of the likely P waves on its two sides."""
    places = np.ascontiguousarray(neighbours.T)
    distances_s = np.where(places >= 0, np.abs(places - samples) / FS, _MAX_PP_S).clip(max=_MAX_PP_S)
    second_before, before, after, second_after = np.log(distances_s)
    log_pp = np.log(np.clip(np.diff(p_waves, append=np.inf) / FS, None, _MAX_PP_S))
    by_lead = layout.by_lead(p_waves)
    log_pp = np.insert(log_pp, by_lead.edges[1:], np.log(_MAX_PP_S))  # for the events after a lead's last P wave
    intervals = Ragged(by_lead.sizes + 1)
    at = p_waves.searchsorted(samples) + layout.numbers(samples)
    usual = intervals.running_quantile(log_pp, 5, 0.35)[at]
    unsteadiness = intervals.running_median(np.abs(log_pp - intervals.shifted(log_pp, -1)), 5)[at]
    errors = {"before": before - usual, "after": after - usual, "midway": before - after}
    return {
        "usual": usual,
        "unsteadiness": np.sqrt(unsteadiness),
        "second_before": second_before - before,
        "second_after": second_after - after,
        **errors,
        **{f"{name}_error": np.sqrt(np.abs(error)) for name, error in errors.items()},
    }


def _similarity_features(template: LocalTemplate, samples: np.ndarray, neighbours: np.ndarray) -> Columns:
    """Correlate each event with likely P waves, with what follows other beats, and with a flutter period away."""
    lead = template.lead
    baseline = smooth(np.ascontiguousarray(lead.lowpass_7hz[::2]), hann_taps(_BASELINE_SMOOTHING))
    atrial = np.concatenate([np.zeros(PAD // 2, np.float32), lead.lowpass_20hz[::2] - baseline])

    def correlate(places: np.ndarray, max_lag: int) -> BeatCorrelation:
        return correlate_around(atrial, samples // 2, places // 2, _P_HALF_WIDTH, max_lag)

    previous = template.beats.searchsorted(samples) - 1
    after_others = _at_other_beats(template, samples, previous, np.array([-2, -1, 1, 2]))
    columns = {}
    for name, places in (("p", neighbours), ("u", after_others)):
        _, correlation, log_ratio = correlate(places, _MAX_LAG)
        count = np.maximum(row_sums((places >= 0).astype(np.float32)), 1)
        match = correlation * np.exp(-(log_ratio**2))
        columns[f"{name}_correlation"] = row_sums(correlation) / count
        columns[f"{name}_log_ratio"] = row_sums(log_ratio).clip(-8, 8) / count
        columns[f"{name}_best_match"] = row_maxima(match)
        columns[f"{name}_mean_match"] = row_sums(match) / count
    places = samples[:, None] + np.array([-_FLUTTER_PERIOD, _FLUTTER_PERIOD])
    starts, _ = lead.layout.bounds(samples)
    places[places < starts[:, None]] = -1
    _, correlation, log_ratio = correlate(places, _FLUTTER_SLACK)
    columns["earlier_match"], columns["later_match"] = (correlation * np.exp(-(log_ratio**2))).T
    return columns
