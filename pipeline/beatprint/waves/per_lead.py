"""Each lead's delineation of a block, and the one list of waves that is fused from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import no_waves
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.preprocessing.bad_segments import FilledSignal
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.preprocessing.windows import PAD
from beatprint.transforms.conditioning import FS
from beatprint.waves.lead_fusion import has_quorum, lead_quality, match_across_leads, median_across_leads
from beatprint.waves.peaks import main_deflections, nearest_extrema
from beatprint.waves.qrs_features import QrsCandidates
from beatprint.waves.template import LocalTemplate

_SAME_WAVE = {P: int(0.1 * FS), T: int(0.16 * FS)}  # how far apart two leads may place one wave
_PEAK_HALF_WINDOW_S = {P: 0.024, QRS: 0.012, T: 0.036}


class LeadDelineation(NamedTuple):
    """One live lead's own delineation of the block's beats, at `FS`.

    `points` holds rows of (onset, peak, offset) for each kind of wave. Those of the QRS, like `log_odds` and `quality`,
    have a row for each beat.
    """

    column: int
    raw: FilledSignal
    lead: PreprocessedLead
    template: LocalTemplate
    log_odds: np.ndarray
    quality: np.ndarray
    points: dict[int, np.ndarray]


def fuse_delineations(
    per_lead: Sequence[LeadDelineation], candidates: Sequence[QrsCandidates], fs: float, first: float
) -> Fiducials:
    """Return the waves on which the leads agree, kind by kind, with their peaks on the lead that measures them."""
    if not per_lead:
        return Fiducials.from_waves(no_waves())
    parts = []
    for kind in (P, QRS, T):
        points, measured_on = _fuse_waves(per_lead, candidates, kind)
        samples = np.rint(first + points * fs / FS)
        columns = np.empty(len(points), np.int64)
        for number, delineation in enumerate(per_lead):
            own = measured_on == number
            samples[own, PEAK] = _locate_peaks(delineation, kind, points[own], fs, first)
            columns[own] = delineation.column
        parts.append(Fiducials.unmeasured(np.full(len(samples), kind), samples, columns))
    return Fiducials.join(parts)


def _fuse_waves(
    per_lead: Sequence[LeadDelineation], candidates: Sequence[QrsCandidates], kind: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the fused points of one kind of wave, and the lead that is to measure each."""
    waves = [delineation.points[kind] for delineation in per_lead]
    if len(per_lead) == 1:
        return waves[0], np.zeros(len(waves[0]), np.int64)
    if kind == QRS:  # every lead has a row for every beat
        quality = np.column_stack([delineation.quality for delineation in per_lead])
        return median_across_leads(np.stack(waves, axis=1), quality)
    points = match_across_leads(waves, _SAME_WAVE[kind])
    peaks = np.fmax.reduce(points[..., PEAK], axis=1).astype(np.int64)
    quality = lead_quality([delineation.lead for delineation in per_lead], candidates, peaks)
    kept = has_quorum(points, quality)
    return median_across_leads(points[kept], quality[kept])


def _locate_peaks(delineation: LeadDelineation, kind: int, points: np.ndarray, fs: float, first: float) -> np.ndarray:
    """A QRS peaks on the lead's own samples. P and T, which are small beside the noise, peak on the smoothed lead."""
    lead = delineation.lead
    half_window_s = _PEAK_HALF_WINDOW_S[kind]
    indices = np.rint(points).astype(np.int64).clip(-PAD // 2, len(lead) + PAD // 2) + PAD

    if kind == QRS:
        raw = delineation.raw.samples
        spans = np.ascontiguousarray(indices[:, [ONSET, OFFSET]])
        peaks, signs = main_deflections(delineation.template.bandpassed, spans)
        samples = np.rint(first + (peaks - PAD) * fs / FS).astype(np.int64).clip(0, len(raw) - 1)
        return nearest_extrema(raw, samples, signs, int(np.ceil(half_window_s * fs)))

    at_onset, at_peak, at_offset = delineation.template.lowpassed[indices].T
    signs = 2 * at_peak - at_onset - at_offset
    peaks = nearest_extrema(lead.lowpass_20hz, np.ascontiguousarray(indices[:, PEAK]), signs, int(half_window_s * FS))
    return np.rint(first + (peaks - PAD) * fs / FS)
