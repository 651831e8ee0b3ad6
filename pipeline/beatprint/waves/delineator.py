"""Delineate one block of signal from all its leads: detect the beats together, then find each lead's waves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.core.spans import Span, in_spans
from beatprint.preprocessing.bad_segments import FilledSignal, find_bad_segments, interpolate_gaps
from beatprint.preprocessing.lead import FrontEndSettings, PreprocessedLead, preprocess_lead, remove_interference
from beatprint.preprocessing.outliers import mask_outliers
from beatprint.transforms.conditioning import FS
from beatprint.waves.alignment import centre_beats, nearest
from beatprint.waves.amplitudes import measure_waves
from beatprint.waves.boundaries import BoundaryRegressor
from beatprint.waves.constraints import enforce_wave_order
from beatprint.waves.lead_fusion import fuse_candidates, lead_quality
from beatprint.waves.lead_groups import largest_group
from beatprint.waves.no_ecg import NO_ECG, bad_in_all_leads, find_no_ecg, has_confident_neighbour, merge_unusable
from beatprint.waves.per_lead import LeadDelineation, fuse_delineations
from beatprint.waves.qrs_features import SAME_BEAT, QrsCandidates
from beatprint.waves.segmenter import Segmenter, decode_qrs
from beatprint.waves.template import average_beats

_NEAR_MISS_S = 0.012  # by which a QRS is widened to take in a given beat
_UNSEEN_LOG_ODDS = -6.0  # of a beat for which a lead has no candidate


class LiveLead(NamedTuple):
    """A lead that is not bad throughout: its column in the signal, its samples, and its QRS candidates."""

    column: int
    raw: FilledSignal
    with_spikes: np.ndarray
    lead: PreprocessedLead
    candidates: QrsCandidates


class Delineation(NamedTuple):
    """A block's waves and unusable segments in its own samples, and the leads that they come from.

    `per_lead` has each of the `leads`' own delineation, or is empty if there is no beat. `rows` has for each QRS among
    the fiducials its row in those, or −1 for a given beat that could not be read. `left_out` has the columns of the
    leads that do not beat with the others.
    """

    fiducials: Fiducials
    unusable: list[Span]
    leads: list[LiveLead]
    per_lead: list[LeadDelineation]
    rows: np.ndarray
    left_out: list[int]


@dataclass(frozen=True, eq=False)
class Delineator:
    """The parts of a model that find waves."""

    front_end: FrontEndSettings
    segmenter: Segmenter
    boundaries: BoundaryRegressor

    def __call__(self, signal: np.ndarray, fs: float, first: float = 0, given: np.ndarray | None = None) -> Delineation:
        """Delineate a signal of shape (samples, leads) from its fractional sample `first` on.

        `given` holds sorted beat positions, which take the place of the detected ones.
        """
        signal = mask_outliers(signal, fs)
        bad_segments = [find_bad_segments(column, fs) for column in signal.T]
        live = self._find_candidates(signal, fs, first, bad_segments)
        group = largest_group([each.candidates for each in live])
        left_out = [each.column for number, each in enumerate(live) if number not in group]
        live = [live[number] for number in group]
        bad_segments = [spans for column, spans in enumerate(bad_segments) if column not in left_out]
        leads = [each.lead for each in live]
        candidates = [each.candidates for each in live]

        beats = _detect_beats(leads, candidates)
        no_ecg = first + find_no_ecg(leads, beats) * fs / FS if leads else np.empty((0, 2))
        unusable = _unusable_segments(bad_segments, no_ecg, len(signal), fs)

        if given is not None:
            beats = (given - first) * FS / fs
        beats, rows = _readable_beats(beats, unusable, first, fs)
        per_lead = []
        if len(beats):
            beats = beats.clip(0, len(leads[0]) - 1)
            quality = lead_quality(leads, candidates, beats)
            per_lead = [self._delineate_lead(each, quality[:, n], beats) for n, each in enumerate(live)]
        fiducials = fuse_delineations(per_lead, candidates, fs, first)

        if given is not None:
            fiducials = _move_to_given_beats(fiducials, given, rows, fs)
        else:
            fiducials, rows = _drop_unusable_beats(fiducials, unusable)
        fiducials = enforce_wave_order(fiducials, len(signal), fs, unusable)
        return Delineation(measure_waves(fiducials, signal, fs), unusable, live, per_lead, rows, left_out)

    def _find_candidates(
        self, signal: np.ndarray, fs: float, first: float, bad_segments: Sequence[list[Span]]
    ) -> list[LiveLead]:
        live = []
        for column, spans in enumerate(bad_segments):
            if sum(span.stop - span.start for span in spans) < len(signal):
                raw = interpolate_gaps(signal[:, column], spans)
                with_spikes, cleaned = remove_interference(raw.samples, fs, self.front_end)
                lead = preprocess_lead(cleaned, fs, self.front_end, first=first, bad_segments=tuple(spans))
                candidates = self.segmenter.score_qrs(lead)
                live.append(LiveLead(column, raw._replace(samples=cleaned), with_spikes, lead, candidates))
        return live

    def _delineate_lead(self, live: LiveLead, quality: np.ndarray, beats: np.ndarray) -> LeadDelineation:
        lead = live.lead
        candidates = live.candidates
        closest, distance = nearest(beats, candidates.samples)
        seen = distance <= SAME_BEAT / 2
        log_odds = np.where(seen, np.append(candidates.log_odds, 0)[closest], _UNSEEN_LOG_ODDS)

        # A beat lies at the lead's own candidate, or else at its centre of slope energy nearby.
        centres = np.append(candidates.samples, 0)[closest]
        unseen = beats[~seen]
        centres[~seen] = centre_beats(lead, unseen).clip(unseen - SAME_BEAT // 2, unseen + SAME_BEAT // 2)

        template = average_beats(lead, centres)
        kinds, samples, odds = self.segmenter.wave_centres(lead, template)
        middles = {P: samples[kinds == P], QRS: centres, T: samples[kinds == T]}
        points = {kind: self.boundaries(lead, template, kind, middles[kind]) for kind in middles}
        wave_odds = {kind: odds[kinds == kind] for kind in (P, T)}
        return LeadDelineation(
            live.column, live.raw, live.with_spikes, lead, template, log_odds, quality, points, wave_odds
        )


def _detect_beats(leads: Sequence[PreprocessedLead], candidates: Sequence[QrsCandidates]) -> np.ndarray:
    if not leads:
        return np.empty(0, np.int64)
    fused = fuse_candidates(leads, candidates)
    chosen = fused.take(decode_qrs(fused))
    return chosen.samples[has_confident_neighbour(chosen)]


def _unusable_segments(
    bad_segments: Sequence[Sequence[Span]], no_ecg: np.ndarray, samples: int, fs: float
) -> list[Span]:
    slack = int(np.ceil(2 * fs / FS)) + 1  # what rounding between the two rates may leave
    starts, stops = np.rint(no_ecg).T
    starts = np.where(starts < slack, 0, starts)
    stops = np.where(stops > samples - slack, samples, stops)
    spans = [Span(int(start), int(stop), NO_ECG) for start, stop in zip(starts, stops, strict=True)]
    return merge_unusable([*bad_in_all_leads(bad_segments, samples), *spans], slack)


def _readable_beats(
    beats: np.ndarray, unusable: Sequence[Span], first: float, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats that lie in usable signal and apart from each other; and each beat's row among them, or −1."""
    usable = ~in_spans(np.rint(first + beats * fs / FS), unusable)
    apart = np.diff(beats, prepend=-np.inf) > SAME_BEAT
    kept = usable & apart
    return np.rint(beats[kept]).astype(np.int64), np.where(kept, np.cumsum(kept) - 1, -1)


def _drop_unusable_beats(fiducials: Fiducials, unusable: Sequence[Span]) -> tuple[Fiducials, np.ndarray]:
    """Drop the beats that peak in an unusable segment or on the beat before. Also return the rows that are left."""
    rows = np.argsort(fiducials.qrs_peaks, kind="stable")
    peaks = fiducials.qrs_peaks[rows]
    distinct = np.diff(peaks, prepend=-1) > 0
    rows = rows[distinct & ~in_spans(peaks, unusable)]
    is_qrs = fiducials.kinds == QRS
    return fiducials.take(np.append(np.flatnonzero(~is_qrs), np.flatnonzero(is_qrs)[rows])), rows


def _move_to_given_beats(fiducials: Fiducials, given: np.ndarray, rows: np.ndarray, fs: float) -> Fiducials:
    """Give each given beat exactly one QRS, with its peak there; without boundaries if the beat misses its QRS."""
    qrs = fiducials.take(fiducials.kinds == QRS)
    points = np.vstack([qrs.points, np.full(3, np.nan)])[rows]  # row −1 picks the NaN
    miss = np.fmax(points[:, ONSET] - given, given - points[:, OFFSET])
    points[miss > _NEAR_MISS_S * fs] = np.nan
    points[:, PEAK] = given
    beats = Fiducials.unmeasured(np.full(len(given), QRS), points, np.append(qrs.leads, 0)[rows])
    return Fiducials.join([fiducials.take(fiducials.kinds != QRS), beats])
