"""Each lead's reading of a block, and the one list of waves that is made from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import no_waves
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.preprocessing.bad_segments import FilledSignal
from beatprint.preprocessing.lead import PAD, PreprocessedLead
from beatprint.transforms.conditioning import FS
from beatprint.waves.lead_fusion import carried, lead_quality, match_across_leads, typical
from beatprint.waves.peaks import main_deflections, nearest_extrema
from beatprint.waves.qrs_features import QrsCandidates
from beatprint.waves.template import LocalTemplate

_SAME_WAVE = {P: int(0.1 * FS), T: int(0.16 * FS)}
_PEAK_REACH_S = {P: 0.024, QRS: 0.012, T: 0.036}


class LeadDelineation(NamedTuple):
    """One live lead's own view of the block's beats, at `FS`.

    `points` holds rows of (onset, peak, offset) for each kind of wave; those of the QRS, like `log_odds` and `weights`,
    have a row for each beat.
    """

    column: int
    raw: FilledSignal
    lead: PreprocessedLead
    echo: LocalTemplate
    log_odds: np.ndarray
    weights: np.ndarray
    points: dict[int, np.ndarray]


def fuse_delineations(
    readings: Sequence[LeadDelineation], evidence: Sequence[QrsCandidates], fs: float, first: float
) -> Fiducials:
    """The waves on which the leads agree, kind by kind, with their peaks on the lead that measures them."""
    parts = [Fiducials.from_waves(no_waves())]
    for kind in (P, QRS, T) if readings else ():
        points, speakers = _agree(readings, evidence, kind)
        own, columns = np.rint(first + points * fs / FS), np.empty(len(points), np.int64)
        for number, reading in enumerate(readings):
            spoken = speakers == number
            own[spoken, PEAK], columns[spoken] = _peaks(reading, kind, points[spoken], fs, first), reading.column
        parts.append(Fiducials(np.full(len(own), kind), own, columns, np.full(own.shape, np.nan)))
    return Fiducials.join(parts)


def _agree(
    readings: Sequence[LeadDelineation], evidence: Sequence[QrsCandidates], kind: int
) -> tuple[np.ndarray, np.ndarray]:
    waves = [reading.points[kind] for reading in readings]
    if len(readings) == 1:
        return waves[0], np.zeros(len(waves[0]), np.int64)
    if kind == QRS:
        return typical(np.stack(waves, axis=1), np.column_stack([reading.weights for reading in readings]))
    points = match_across_leads(waves, _SAME_WAVE[kind])
    peaks = np.fmax.reduce(points[..., PEAK], axis=1).astype(np.int64)
    weights = lead_quality([reading.lead for reading in readings], evidence, peaks)
    kept = carried(points, weights)
    return typical(points[kept], weights[kept])


def _peaks(reading: LeadDelineation, kind: int, points: np.ndarray, fs: float, first: float) -> np.ndarray:
    """A QRS peaks on the lead's own samples. P and T, which are small beside the noise, peak on the smoothed lead."""
    lead, reach_s = reading.lead, _PEAK_REACH_S[kind]
    at = np.rint(points).astype(np.int64).clip(-PAD // 2, len(lead) + PAD // 2) + PAD
    if kind == QRS:
        peaks, signs = main_deflections(reading.echo.band, np.ascontiguousarray(at[:, [ONSET, OFFSET]]))
        own = np.rint(first + (peaks - PAD) * fs / FS).astype(np.int64).clip(0, len(reading.raw.samples) - 1)
        return nearest_extrema(reading.raw.samples, own, signs, int(np.ceil(reach_s * fs)))
    onset, peak, offset = reading.echo.soft[at].T
    peaks = nearest_extrema(lead.soft, np.ascontiguousarray(at[:, PEAK]), 2 * peak - onset - offset, int(reach_s * FS))
    return np.rint(first + (peaks - PAD) * fs / FS)
