"""The features by which the later passes of the QRS detector rescore a candidate.

They say how well it fits the shape and the rhythm of the beats that the pass before chose.
"""

import numpy as np

from beatprint.learning.onnx_model import Features
from beatprint.observe.preprocessing.lead import PreprocessedLead, amplitude_context, edge_distances
from beatprint.observe.preprocessing.windows import PAD, offsets_ms, sample_windows, stack_features
from beatprint.observe.waves.alignment import correlate_qrs, correlate_window, find_neighbours
from beatprint.observe.waves.qrs_features import SAME_BEAT, QrsCandidates
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import window_sums

_NEIGHBOURS = 7  # on each side
_MAX_DISTANCE = 8 * FS
_PREVIOUS = _NEIGHBOURS - 1  # the places of the two nearest beats among the neighbours
_NEXT = _NEIGHBOURS

_WHOLE_BEAT = (-48, 144)  # the start and width, in samples, of a window from the P wave to the T wave
_ST_T = (20, 80)
_MATCH_RANKS = [0, 1, 3, 6]  # the neighbours that are reported, counted from the most similar
_BEST_MATCHES = 2

_BACKGROUND_WINDOW = offsets_ms((-800, 800, 100))
_BACKGROUND_RANKS = [2, 8, 13]  # of those 17 samples: low, median and high
_AMBIGUOUS_LOG_ODDS = 3  # the scale around zero within which a candidate is ambiguous
_AMBIGUITY_HALF_WINDOWS_S = (1, 5)

# A confident beat is above a fixed level, and within a margin of the better beats around it.
_TRUSTED_LOG_ODDS = 2.0
_CONFIDENT_MARGIN = 4.5
_BETTER_BEATS = (8, 0.7)  # the half-window in beats, and the quantile

_COUPLING_BEATS = 3  # on each side of the previous beat
_COUPLING_RANKS = [1, 3, 4, 5]  # of those six, counted from the least similar
_MAX_RR_S = 4
_DEFAULT_RR_S = 1


def context_features(
    lead: PreprocessedLead, first_pass: QrsCandidates, log_odds: np.ndarray, chosen: np.ndarray, rows: np.ndarray
) -> Features:
    """Return the features of some `rows` of the candidates, given the latest log odds and which ones were chosen."""
    samples, first_log_odds = first_pass
    own_samples = samples[rows]
    indices, neighbours = find_neighbours(own_samples, samples[chosen], _NEIGHBOURS, SAME_BEAT, _MAX_DISTANCE)
    exists = indices >= 0
    neighbour_rows = np.append(chosen, 0)[indices]
    confidence = exists / (1 + np.exp(-log_odds[neighbour_rows] / 2))
    similarity, own_best_match = _similarity_features(_correlations(lead, own_samples, neighbours), confidence)
    best_match = np.ones(len(samples), np.float32)  # the others are beyond doubt
    best_match[rows] = own_best_match

    background = np.sort(sample_windows(lead.slope_envelope, samples, _BACKGROUND_WINDOW), axis=1)[:, _BACKGROUND_RANKS]
    _, median_background, _ = background.T
    own = stack_features(
        {
            "first_log_odds": first_log_odds,
            "latest_log_odds": log_odds,
            "log_slope": np.log(lead.slope_envelope[samples + PAD] + 1e-3),
            "log_curvature": np.log(lead.curvature_envelope[samples + PAD] + 1e-4),
            "best_match": best_match,
            "background": median_background,
        }
    )
    beats = _confident_beats(lead, samples, log_odds, chosen)
    _, confident = find_neighbours(own_samples, beats, _NEIGHBOURS, SAME_BEAT, _MAX_DISTANCE)
    ambiguity = _ambiguity(first_pass, own_samples)
    return {
        "own": np.hstack([own[rows], background[rows], edge_distances(lead, own_samples)]),
        "likeness": similarity,
        "neighbours": np.hstack([*_neighbour_features(own, neighbour_rows, exists), *ambiguity]),
        "rhythm": _rhythm_features(own_samples, neighbours),
        "sure_rhythm": _rhythm_features(own_samples, confident),
        "coupling": _coupling_features(lead, own_samples, confident),
        "amplitude": amplitude_context(lead, own_samples),
    }


def _match(correlation: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
    """Discount a correlation by the difference in size."""
    return correlation * np.exp(-(log_ratio**2))


def _correlations(lead: PreprocessedLead, samples: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return the correlation of the QRS, the whole beat and the ST-T, and the log size ratio, with each neighbour."""
    aligned, qrs, log_ratio = correlate_qrs(lead, samples, neighbours)
    whole_beat = correlate_window(lead.lowpass_20hz, samples, aligned, *_WHOLE_BEAT)
    st_t = correlate_window(lead.lowpass_20hz, samples, aligned, *_ST_T)
    return np.stack([qrs, whole_beat, st_t, log_ratio], axis=1)


def _similarity_features(correlations: np.ndarray, confidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the correlations with a few neighbours, from the most similar on; and the mean match of the best."""
    qrs, whole_beat, st_t, log_ratio = correlations.swapaxes(0, 1)
    match = _match(qrs, log_ratio) * np.sqrt(confidence)

    rows = np.arange(len(match))[:, None]
    ranking = np.argsort(-match, axis=1, kind="stable")
    reported = ranking[:, _MATCH_RANKS]
    features = np.hstack([values[rows, reported] for values in (qrs, whole_beat, st_t, log_ratio, confidence)])
    return features, match[rows, ranking[:, :_BEST_MATCHES]].mean(axis=1)


def _neighbour_features(own: np.ndarray, neighbour_rows: np.ndarray, exists: np.ndarray) -> list[np.ndarray]:
    """Return the number of neighbours, the mean of their own features, and those of the previous and the next."""
    count = exists.sum(axis=1, keepdims=True)
    mean = np.einsum("nk,nkf->nf", exists.astype(np.float32), own[neighbour_rows]) / np.maximum(count, 1)
    adjacent = [own[neighbour_rows[:, place]] * exists[:, [place]] for place in (_PREVIOUS, _NEXT)]
    return [count, mean, *adjacent]


def _ambiguity(candidates: QrsCandidates, samples: np.ndarray) -> list[np.ndarray]:
    """Return soft counts of the ambiguous candidates around each sample, which are many in noise."""
    ambiguity = 1 / np.cosh(candidates.log_odds[:, None] / _AMBIGUOUS_LOG_ODDS)
    find = candidates.samples.searchsorted
    return [
        window_sums(ambiguity, find(samples - reach_s * FS), find(samples + reach_s * FS))
        for reach_s in _AMBIGUITY_HALF_WINDOWS_S
    ]


def _confident_beats(
    lead: PreprocessedLead, samples: np.ndarray, log_odds: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    better = lead.layout.by_lead(samples[chosen]).running_quantile(log_odds[chosen], *_BETTER_BEATS)
    threshold = np.maximum(better - _CONFIDENT_MARGIN, _TRUSTED_LOG_ODDS)
    return samples[chosen[log_odds[chosen] > threshold]]


def _coupling_features(lead: PreprocessedLead, samples: np.ndarray, confident: np.ndarray) -> np.ndarray:
    """Return how well the candidate's shape recurs at the same coupling interval after other confident beats.

    In bigeminy it does, and an artefact does not.
    """
    previous = confident[:, [_PREVIOUS]]
    earlier = confident[:, _PREVIOUS - _COUPLING_BEATS : _PREVIOUS]
    later = confident[:, _NEXT : _NEXT + _COUPLING_BEATS]
    others = np.hstack([earlier, later])
    places = others + samples[:, None] - previous
    _, stops = lead.layout.bounds(samples)
    places = np.where((others >= 0) & (previous >= 0) & (places < stops[:, None]), places, -1)
    _, correlation, log_ratio = correlate_qrs(lead, samples, places)
    return np.sort(_match(correlation, log_ratio), axis=1)[:, _COUPLING_RANKS]


def _rhythm_features(samples: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return the distances to the two beats on each side, also against the median RR interval, and the RR spread."""
    exists = neighbours >= 0
    rr_s = np.where(exists[:, 1:] & exists[:, :-1], np.diff(neighbours) / FS, np.inf)
    rr_s = np.delete(rr_s, _PREVIOUS, axis=1)  # the interval that holds the candidate itself
    rr_s.sort(axis=1)
    count = np.isfinite(rr_s).sum(axis=1)
    rows = np.arange(len(samples))
    low, median, high = (np.where(count, rr_s[rows, count * quartile // 4], _DEFAULT_RR_S) for quartile in (1, 2, 3))

    near = slice(_PREVIOUS - 1, _NEXT + 2)
    distances_s = np.minimum(np.abs(neighbours[:, near] - samples[:, None]) / FS, _MAX_RR_S)
    distances_s = np.where(exists[:, near], distances_s, _MAX_RR_S)
    _, to_previous, to_next, _ = distances_s.T
    log_ratios = np.log(np.column_stack([distances_s, to_previous + to_next]) / median[:, None])
    regularity = stack_features({"log_median_rr": np.log(median), "spread": np.sqrt(np.log(high / low))})
    return np.hstack([np.log(distances_s), log_ratios, np.sqrt(np.abs(log_ratios)), regularity])
