"""What the QRS state's emission sees: first an event's surroundings, then the beats around it."""

from typing import NamedTuple

import numpy as np

from beatprint.learning.onnx_model import Features
from beatprint.preprocessing.lead import (
    PAD,
    PreprocessedLead,
    columns,
    context,
    edge_distances,
    non_max_suppression,
    offsets_ms,
)
from beatprint.transforms.conditioning import FS, running_quantile
from beatprint.transforms.kernels import hann_taps, smooth
from beatprint.waves.alignment import centre_beats, correlate_qrs, correlate_window, find_neighbours

SAME_BEAT = int(0.12 * FS)
_RIVAL_REACH, _LEAST_LOG_ODDS = int(0.06 * FS), -5.5
_FINE, _WIDE = offsets_ms((-120, 120, 8)), offsets_ms((-520, -148, 28), (148, 580, 24))
_NEAR, _FAR = offsets_ms((-400, 400, 50)), offsets_ms((-2000, -480, 160), (480, 2000, 160))
_CLOSE = offsets_ms((-300, -120, 90), (-60, 60, 30), (120, 300, 90))
_NEIGHBOURS, _FARTHEST = 7, 8 * FS
_SURE_LOG_ODDS, _SURE_MARGIN = 2.0, 4.5  # a sure beat is above the first, and within the second of the best around it


class QrsCandidates(NamedTuple):
    """Sorted samples at which a QRS may lie, and the log odds that it does."""

    samples: np.ndarray
    log_odds: np.ndarray


def prominent_events(lead: PreprocessedLead) -> np.ndarray:
    """The indices of the events that stand out from their nearest rivals. A QRS always owns one."""
    at = lead.events + PAD
    return non_max_suppression(lead.events, np.abs(lead.detail[at]) + lead.envelope[at], _RIVAL_REACH)


def local_features(lead: PreprocessedLead, chosen: np.ndarray) -> Features:
    """Each chosen event's own features. The waveform is turned so that the event is a peak, whatever the polarity."""
    samples, signs = lead.events[chosen], lead.signs[chosen]
    levels = lead.coarse[samples + PAD]
    slow = smooth(np.ascontiguousarray(lead.envelope[::8]), hann_taps(3))
    return {
        "descriptors": lead.descriptors.take(chosen, 0),
        "hht": lead.hht.take(chosen, 0),
        "waveform.fine": context(lead.band, samples, _FINE, signs, levels),
        "waveform.wide": context(lead.soft, samples, _WIDE, signs, levels),
        "waveform.near_slopes": context(lead.envelope, samples, _NEAR),
        "waveform.near_bends": context(lead.bends, samples, _CLOSE),
        "waveform.far_slopes": context(slow, samples // 8, (_FAR + PAD) // 8 - PAD),
        "edges": edge_distances(lead, samples),
    }


def prune_candidates(lead: PreprocessedLead, evidence: QrsCandidates) -> QrsCandidates:
    """One centred candidate for each place that may hold a QRS."""
    possible = np.flatnonzero(evidence.log_odds > _LEAST_LOG_ODDS)
    possible = possible[non_max_suppression(evidence.samples[possible], evidence.log_odds[possible], SAME_BEAT)]
    samples = centre_beats(lead, evidence.samples[possible])
    order = np.argsort(samples, kind="stable")
    samples, log_odds = samples[order], evidence.log_odds[possible[order]]
    kept = non_max_suppression(samples, log_odds, SAME_BEAT)
    return QrsCandidates(samples[kept], log_odds[kept])


def context_features(lead: PreprocessedLead, local: QrsCandidates, latest: np.ndarray, draft: np.ndarray) -> Features:
    """How each candidate fits the shape and rhythm of the beats that the last decoding chose.

    `latest` holds the log odds that it was given, and `draft` the indices of the candidates that it chose.
    """
    samples = local.samples
    indices, around = find_neighbours(samples, samples[draft], _NEIGHBOURS, SAME_BEAT, _FARTHEST)
    known, others = indices >= 0, np.append(draft, 0)[indices]
    aligned, qrs, log_ratio = correlate_qrs(lead, samples, around)
    whole = correlate_window(lead.soft, samples, aligned, -48, 144)
    after = correlate_window(lead.soft, samples, aligned, 20, 80)
    trust = known / (1 + np.exp(-latest[others] / 2))
    match = qrs * np.exp(-(log_ratio**2)) * np.sqrt(trust)
    ranks, rows = np.argsort(-match, axis=1, kind="stable")[:, [0, 1, 3, 6]], np.arange(len(samples))[:, None]
    size = np.log(lead.envelope[samples + PAD] + 1e-3)
    floor = np.sort(context(lead.envelope, samples, offsets_ms((-800, 800, 100))), axis=1)[:, [2, 8, 13]]
    sharpness = np.log(lead.bends[samples + PAD] + 1e-4)
    own = columns(local.log_odds, latest, size, sharpness, match[rows, ranks[:, :2]].mean(axis=1), floor[:, 1])
    bar = np.maximum(running_quantile(latest[draft], 8, 0.7) - _SURE_MARGIN, _SURE_LOG_ODDS)
    sure = find_neighbours(samples, samples[draft[latest[draft] > bar]], _NEIGHBOURS, SAME_BEAT, _FARTHEST)[1]
    count = known.sum(axis=1, keepdims=True)
    adjacent = slice(_NEIGHBOURS - 1, _NEIGHBOURS + 1)
    doubt = np.append(0, np.cumsum(1 / np.cosh(local.log_odds / 3)))
    reaches = [np.searchsorted(samples, samples[:, None] + np.array([-s, s]) * FS) for s in (1, 5)]
    return {
        "own": np.hstack([own, floor, edge_distances(lead, samples)]),
        "likeness": np.hstack([part[rows, ranks] for part in (qrs, whole, after, log_ratio, trust)]),
        "neighbours": np.hstack(
            [
                count,
                np.einsum("nk,nkf->nf", known.astype(np.float32), own[others]) / np.maximum(count, 1),
                (own[others[:, adjacent]] * known[:, adjacent, None]).reshape(len(samples), 2 * own.shape[1]),
                *(np.diff(doubt[reach]) for reach in reaches),
            ]
        ),
        "rhythm": _rhythm(samples, around),
        "sure_rhythm": _rhythm(samples, sure),
        "coupling": _coupling(lead, samples, sure),
    }


def _coupling(lead: PreprocessedLead, samples: np.ndarray, sure: np.ndarray) -> np.ndarray:
    """Whether a like shape follows other sure beats after the same delay. In bigeminy it does; an artefact does not."""
    last, others = (
        sure[:, [_NEIGHBOURS - 1]],
        np.delete(sure, _NEIGHBOURS - 1, axis=1)[:, _NEIGHBOURS - 4 : _NEIGHBOURS + 2],
    )
    places = others + samples[:, None] - last
    places = np.where((others >= 0) & (last >= 0) & (places < len(lead)), places, -1)
    _, correlation, log_ratio = correlate_qrs(lead, samples, places)
    return np.sort(correlation * np.exp(-(log_ratio**2)), axis=1)[:, [1, 3, 4, 5]]


def _rhythm(samples: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The distances to the nearest beats, in seconds and against the usual interval, and how steady that is."""
    known = around >= 0
    steps = np.delete(np.where(known[:, 1:] & known[:, :-1], np.diff(around) / FS, np.inf), _NEIGHBOURS - 1, axis=1)
    count, rows = np.isfinite(steps).sum(axis=1), np.arange(len(samples))
    steps.sort(axis=1)
    low, usual, high = (np.where(count, steps[rows, count * quarter // 4], 1) for quarter in (1, 2, 3))
    near = slice(_NEIGHBOURS - 2, _NEIGHBOURS + 2)
    distances = np.where(known[:, near], np.minimum(np.abs(around[:, near] - samples[:, None]) / FS, 4), 4)
    ratios = np.log(np.column_stack([distances, distances[:, 1] + distances[:, 2]]) / usual[:, None])
    spread = np.sqrt(np.log(high / low))
    return np.hstack([np.log(distances), ratios, np.sqrt(np.abs(ratios)), columns(np.log(usual), spread)])
