"""Each lead's delineation of a block, and the one list of waves that is fused from them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.observe.preprocessing.bad_segments import FilledSignal
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD
from beatprint.observe.waves.boundaries import DOUBTS, MAX_DOUBT, POINTS
from beatprint.observe.waves.lead_fusion import (
    LeadVotes,
    fuse_points,
    has_quorum,
    match_across_leads,
    mean_log_odds,
)
from beatprint.observe.waves.peaks import main_deflections, nearest_extrema, parabolic_extrema
from beatprint.observe.waves.template import LeadTemplate
from beatprint.transforms.conditioning import FS

_NEGLIGIBLE_NOISE = 0.005  # of a beat's amplitude
_SAME_WAVE = {P: int(0.1 * FS), T: int(0.16 * FS)}  # how far apart two leads may place one wave
_PEAK_HALF_WINDOW_S = {P: 0.024, QRS: 0.012, T: 0.036}


class LeadDelineation(NamedTuple):
    """One live lead's own delineation of the block's beats, at `FS`.

    `points` holds rows of `POINTS` and `DOUBTS` for each kind of wave. Those of the QRS, like `log_odds` and `quality`,
    have a row for each beat. `wave_log_odds` has the segmenter's evidence for each P and T wave. `raw` is free of
    interference.
    """

    column: int
    raw: FilledSignal
    lead: PreprocessedLead
    template: LeadTemplate
    log_odds: np.ndarray
    quality: np.ndarray
    points: dict[int, np.ndarray]
    wave_log_odds: dict[int, np.ndarray]


def fuse_delineations(
    per_lead: Sequence[LeadDelineation], votes: LeadVotes, outer_share: float, fs: float, first: float
) -> Fiducials:
    """Return the waves on which the leads agree, kind by kind. A QRS peaks on the lead that measures it.

    A point is the median over the leads. But a part of the QRS or T is flat in some, so the QRS starts when the
    `outer_share` of them have started, and the QRS and T end when all but that share have ended.
    """
    shares = {P: (0.5, 0.5, 0.5), QRS: (outer_share, 0.5, 1 - outer_share), T: (0.5, 0.5, 1 - outer_share)}
    order = _measuring_order(per_lead)
    per_lead = [per_lead[number] for number in order]
    parts = []
    for kind in (P, QRS, T):
        fused, measured_on, log_odds = _fuse_waves(
            per_lead, lambda samples: votes.quality(samples)[:, order], kind, shares[kind]
        )
        points = fused[:, POINTS]
        exact = first + points * fs / FS
        samples = np.rint(exact)
        waves = Fiducials.unmeasured(np.full(len(samples), kind), samples, np.empty(len(points), np.int64))
        waves.log_odds[:] = log_odds
        fractions = (exact - samples).round(3)  # finer digits depend on the lead's company
        waves.fractions[:] = np.where(np.isnan(exact), 0, fractions)
        for number in np.bincount(measured_on).nonzero()[0]:
            own = measured_on == number
            delineation = per_lead[number]
            waves.leads[own] = delineation.column
            if kind == QRS:
                samples[own, PEAK], waves.fractions[own, PEAK] = _locate_qrs_peaks(delineation, points[own], fs, first)
            elif len(per_lead) == 1:
                samples[own, PEAK] = _locate_peaks(delineation, kind, points[own], fs, first)
                waves.fractions[own, PEAK] = 0
        is_doubtful = fused[:, DOUBTS] > MAX_DOUBT
        is_doubtful[:, PEAK] = False
        samples[is_doubtful] = np.nan
        parts.append(waves)
    return Fiducials.join(parts)


def _measuring_order(per_lead: Sequence[LeadDelineation]) -> np.ndarray:
    """Return the leads from the least noisy on, so that their order in the recording changes nothing."""
    if len(per_lead) == 1:
        return np.zeros(1, np.int64)
    quality = np.array([delineation.quality for delineation in per_lead])
    residuals = np.array([delineation.template.residual_rms for delineation in per_lead])
    return np.argsort(_typical_noise(residuals, quality), kind="stable")


def _typical_noise(residuals: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return the median by which each lead departs from its template, over its mean quality, where it has any."""
    shown = quality > 0
    counts = shown.sum(axis=1)
    ranked = np.sort(np.where(shown[..., None], residuals, np.inf).reshape(len(shown), -1), axis=1)
    leads = np.arange(len(shown))
    medians = (ranked[leads, counts - 1] + ranked[leads, counts]) / 2  # a beat has two sides
    return (medians + _NEGLIGIBLE_NOISE) * np.maximum(counts, 1) / (quality.sum(axis=1) + 1e-12)


def _fuse_waves(
    per_lead: Sequence[LeadDelineation],
    quality_at: Callable[[np.ndarray], np.ndarray],
    kind: int,
    shares: tuple[float, ...],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the fused points of one kind of wave, the lead that is to measure each, and their log odds."""
    waves = [delineation.points[kind] for delineation in per_lead]
    odds = [delineation.log_odds if kind == QRS else delineation.wave_log_odds[kind] for delineation in per_lead]
    if len(per_lead) == 1:
        return waves[0], np.zeros(len(waves[0]), np.int64), odds[0]
    if kind == QRS:  # every lead has a row for every beat
        quality = np.column_stack([delineation.quality for delineation in per_lead])
        return *fuse_points(np.stack(waves, axis=1), quality, shares), mean_log_odds(np.column_stack(odds), quality)
    matched = match_across_leads(list(map(np.column_stack, zip(waves, odds, strict=True))), _SAME_WAVE[kind])
    points = matched[..., :-1]
    peaks = np.fmax.reduce(points[..., PEAK], axis=1).astype(np.int64)
    quality = quality_at(peaks)
    kept = has_quorum(points, quality)
    return *fuse_points(points[kept], quality[kept], shares), mean_log_odds(matched[kept, :, -1], quality[kept])


def _trace_indices(lead: PreprocessedLead, points: np.ndarray) -> np.ndarray:
    return np.rint(points).astype(np.int64).clip(-PAD // 2, len(lead) + PAD // 2) + PAD


def _locate_qrs_peaks(
    delineation: LeadDelineation, points: np.ndarray, fs: float, first: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each QRS's peak on the lead's own samples, and the part of a sample by which the true peak follows it.

    The true peak is that of the conditioned lead, which is interpolated between the samples.
    """
    lead = delineation.lead
    raw = delineation.raw.samples
    half_window_s = _PEAK_HALF_WINDOW_S[QRS]
    spans = np.ascontiguousarray(_trace_indices(lead, points)[:, [ONSET, OFFSET]])
    peaks, signs = main_deflections(delineation.template.bandpassed, spans)
    samples = np.rint(first + (peaks - PAD) * fs / FS).astype(np.int64).clip(0, len(raw) - 1)
    samples = nearest_extrema(raw, samples, signs, int(np.ceil(half_window_s * fs)))
    peaks = nearest_extrema(lead.bandpassed, peaks, signs, int(half_window_s * FS))
    exact = first + (parabolic_extrema(lead.bandpassed, peaks) - PAD) * fs / FS
    return samples, np.clip(exact - samples, -0.5, 0.5)


def _locate_peaks(delineation: LeadDelineation, kind: int, points: np.ndarray, fs: float, first: float) -> np.ndarray:
    """P and T, which are small beside the noise, peak on the smoothed lead."""
    lead = delineation.lead
    indices = _trace_indices(lead, points)
    at_onset, at_peak, at_offset = delineation.template.lowpassed[indices].T
    signs = 2 * at_peak - at_onset - at_offset
    half_window = int(_PEAK_HALF_WINDOW_S[kind] * FS)
    peaks = nearest_extrema(lead.lowpass_20hz, np.ascontiguousarray(indices[:, PEAK]), signs, half_window)
    return np.rint(first + (peaks - PAD) * fs / FS)
