"""Mark the waves of one block of signal, from all its leads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.core.spans import Span, segment_index
from beatprint.preprocessing.bad_segments import FilledSignal, bridge, find_bad_segments
from beatprint.preprocessing.lead import FrontEndSettings, PreprocessedLead, preprocess_lead
from beatprint.preprocessing.outliers import mask_outliers
from beatprint.transforms.conditioning import FS
from beatprint.waves.alignment import centre_beats
from beatprint.waves.amplitudes import measure_waves
from beatprint.waves.boundaries import BoundaryRegressor
from beatprint.waves.constraints import enforce_wave_order
from beatprint.waves.lead_fusion import fuse_candidates, lead_quality, nearest
from beatprint.waves.no_ecg import NO_ECG, bad_in_all_leads, credible, find_no_ecg, merge_unusable
from beatprint.waves.per_lead import LeadDelineation, fuse_delineations
from beatprint.waves.qrs_features import SAME_BEAT, QrsCandidates
from beatprint.waves.segmenter import Segmenter, decode_qrs
from beatprint.waves.template import average_beats

_NEAR_MISS_S = 0.012  # by which a QRS is widened to take in a given beat
_UNSEEN = -6.0  # the log odds of a beat for which a lead has no candidate


class Delineation(NamedTuple):
    """A block's waves and unusable stretches in its own samples.

    `rows` has for each QRS among the marks its row in the readings, or −1 for a given beat that could not be read.
    """

    marks: Fiducials
    unusable: list[Span]
    readings: list[LeadDelineation]
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Delineator:
    """The parts of a model that mark waves."""

    transform: FrontEndSettings
    segmenter: Segmenter
    boundaries: BoundaryRegressor

    def __call__(self, signal: np.ndarray, fs: float, first: float = 0, given: np.ndarray | None = None) -> Delineation:
        """Mark a signal of shape (samples, leads) from its fractional sample `first` on; `given` are sorted beats."""
        signal = mask_outliers(signal, fs)
        dead = [find_bad_segments(column, fs) for column in signal.T]
        live = [n for n, spans in enumerate(dead) if sum(stop - start for start, stop, _ in spans) < len(signal)]
        raws = [bridge(signal[:, n], dead[n]) for n in live]
        leads = [
            preprocess_lead(raw.samples, fs, self.transform, first=first, dead=tuple(dead[n]))
            for n, raw in zip(live, raws, strict=True)
        ]
        evidence = [self.segmenter.score_qrs(lead) for lead in leads]
        beats = _found_beats(leads, evidence)
        beatless = first + find_no_ecg(leads, beats) * fs / FS if leads else np.empty((0, 2))
        unusable = _unusable(dead, beatless, len(signal), fs)
        beats, rows = _readable(beats if given is None else (given - first) * FS / fs, unusable, first, fs)
        readings = []
        if len(beats):
            beats = beats.clip(0, len(leads[0]) - 1)
            weights = lead_quality(leads, evidence, beats).T
            readings = [self._read(*parts, beats) for parts in zip(live, raws, leads, evidence, weights, strict=True)]
        marks = fuse_delineations(readings, evidence, fs, first)
        if given is not None:
            marks = _at_given_beats(marks, given, rows, fs)
        else:
            rows = np.argsort(marks.points[marks.kinds == QRS, PEAK], kind="stable")
            marks, rows = _without_unusable_beats(marks, rows, unusable)
        marks = measure_waves(enforce_wave_order(marks, len(signal), fs, unusable), signal, fs)
        return Delineation(marks, unusable, readings, rows)

    def _read(
        self,
        column: int,
        raw: FilledSignal,
        lead: PreprocessedLead,
        evidence: QrsCandidates,
        weights: np.ndarray,
        beats: np.ndarray,
    ) -> LeadDelineation:
        closest, distance = nearest(beats, evidence.samples)
        seen = distance <= SAME_BEAT / 2
        centres = np.append(evidence.samples, 0)[closest]
        centres[~seen] = centre_beats(lead, beats[~seen]).clip(*(beats[~seen] + k * SAME_BEAT // 2 for k in (-1, 1)))
        echo = average_beats(lead, centres)
        kinds, samples = self.segmenter.wave_centres(lead, echo)
        around = {P: samples[kinds == P], QRS: centres, T: samples[kinds == T]}
        points = {kind: self.boundaries(lead, echo, kind, middles) for kind, middles in around.items()}
        log_odds = np.where(seen, np.append(evidence.log_odds, 0)[closest], _UNSEEN)
        return LeadDelineation(column, raw, lead, echo, log_odds, weights, points)


def _found_beats(leads: Sequence[PreprocessedLead], evidence: Sequence[QrsCandidates]) -> np.ndarray:
    if not leads:
        return np.empty(0, np.int64)
    pooled = fuse_candidates(leads, evidence)
    chosen = QrsCandidates(*(part[decode_qrs(pooled)] for part in pooled))
    return chosen.samples[credible(chosen)]


def _unusable(dead: Sequence[Sequence[Span]], beatless: np.ndarray, samples: int, fs: float) -> list[Span]:
    slack = int(np.ceil(2 * fs / FS)) + 1  # what rounding between the two rates may leave
    starts, stops = np.rint(beatless).T
    rows = zip(np.where(starts < slack, 0, starts), np.where(stops > samples - slack, samples, stops), strict=True)
    return merge_unusable([*bad_in_all_leads(dead, samples), *(Span(int(a), int(b), NO_ECG) for a, b in rows)], slack)


def _usable(samples: np.ndarray, unusable: Sequence[Span]) -> np.ndarray:
    return segment_index(samples, unusable) % 2 == 0


def _readable(beats: np.ndarray, unusable: Sequence[Span], first: float, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The beats that lie in usable signal and apart from each other; and each beat's row among them, or −1."""
    kept = _usable(np.rint(first + beats * fs / FS), unusable) & (np.diff(beats, prepend=-np.inf) > SAME_BEAT)
    return np.rint(beats[kept]).astype(np.int64), np.where(kept, np.cumsum(kept) - 1, -1)


def _without_unusable_beats(
    marks: Fiducials, rows: np.ndarray, unusable: Sequence[Span]
) -> tuple[Fiducials, np.ndarray]:
    """Drop the found beats whose peak fell into an unusable stretch, or onto the peak of the beat before."""
    qrs = np.flatnonzero(marks.kinds == QRS)
    peaks = marks.points[qrs[rows], PEAK]
    rows = rows[_usable(peaks, unusable) & (np.diff(peaks, prepend=-1) > 0)]
    return marks.take(np.append(np.flatnonzero(marks.kinds != QRS), qrs[rows])), rows


def _at_given_beats(marks: Fiducials, given: np.ndarray, rows: np.ndarray, fs: float) -> Fiducials:
    """Exactly one QRS for each given beat, with its peak there; without boundaries if the beat misses its QRS."""
    read = marks.take(marks.kinds == QRS)
    points = np.vstack([read.points, np.full(3, np.nan)])[rows]
    points[np.fmax(points[:, ONSET] - given, given - points[:, OFFSET]) > _NEAR_MISS_S * fs] = np.nan
    points[:, PEAK] = given
    beats = Fiducials(np.full(len(given), QRS), points, np.append(read.leads, 0)[rows], np.full(points.shape, np.nan))
    return Fiducials.join([marks.take(marks.kinds != QRS), beats])
