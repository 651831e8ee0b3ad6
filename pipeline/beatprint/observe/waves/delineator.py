"""Delineate blocks of signal: detect each block's beats from all its leads, then find each lead's waves.

Short leads go through the segmenter together, whichever block they are of. None affects another's result there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.core.annotations import no_waves
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.core.spans import Span, in_spans
from beatprint.observe.preprocessing.blocks import LiveLead, PreparedBlock, SignalBlock, in_batches, prepare_block
from beatprint.observe.preprocessing.lead import FrontEndSettings, PreprocessedLead, join_leads
from beatprint.observe.waves.alignment import centre_beats, nearest
from beatprint.observe.waves.amplitudes import measure_waves
from beatprint.observe.waves.beat_list import BeatList, list_beats
from beatprint.observe.waves.boundaries import BOUNDARY_COLUMNS, POINTS, BoundaryRegressor
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.observe.waves.per_lead import LeadDelineation, fuse_delineations
from beatprint.observe.waves.qrs_features import SAME_BEAT, QrsCandidates
from beatprint.observe.waves.segmenter import Segmenter
from beatprint.observe.waves.template import LocalTemplate, average_beats
from beatprint.transforms.conditioning import FS

_NEAR_MISS_S = 0.012  # by which a QRS is widened to take in a given beat
_UNSEEN_LOG_ODDS = -6.0  # of a beat for which a lead has no candidate


class _LeadBeats(NamedTuple):
    """The beats of a lead's block, and the lead's quality at each."""

    samples: np.ndarray
    quality: np.ndarray


_NO_BEATS = _LeadBeats(np.empty(0, np.int64), np.empty(0))


class JoinedDelineation(NamedTuple):
    """The delineation of the `members` on the shared time axis of the template's lead; see `LeadDelineation`."""

    members: list[LiveLead]
    candidates: QrsCandidates
    template: LocalTemplate
    log_odds: np.ndarray
    quality: np.ndarray
    points: dict[int, np.ndarray]
    wave_log_odds: dict[int, np.ndarray]

    def split(self) -> list[LeadDelineation]:
        """Return each member's part, in its own samples."""
        layout = self.template.lead.layout
        beats = self.template.by_lead
        points = {}
        odds = {}
        for kind, rows in self.points.items():
            by_lead = layout.by_lead(rows[:, PEAK])
            own = rows.copy()
            own[:, POINTS] -= layout.starts[by_lead.numbers, None]
            points[kind] = by_lead.split(own)
            if kind != QRS:
                odds[kind] = by_lead.split(self.wave_log_odds[kind])
        templates = self.template.split()
        log_odds = beats.split(self.log_odds)
        quality = beats.split(self.quality)
        return [
            LeadDelineation(
                column=live.column,
                raw=live.raw,
                lead=live.lead,
                template=templates[number],
                log_odds=log_odds[number],
                quality=quality[number],
                points={kind: rows[number] for kind, rows in points.items()},
                wave_log_odds={kind: values[number] for kind, values in odds.items()},
            )
            for number, live in enumerate(self.members)
        ]


class Delineation(NamedTuple):
    """A block's waves and unusable segments in its own samples, and the leads that they come from.

    `per_lead` has each of the `leads`' own delineation. `rows` has for each QRS among the fiducials its row in those,
    or −1 for a given beat that could not be read. `left_out` has the columns of the leads that do not beat with the
    others. `cycles` are as `find_cycles` gives them.
    """

    fiducials: Fiducials
    unusable: list[Span]
    cycles: np.ndarray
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

    def __call__(self, blocks: Sequence[SignalBlock]) -> tuple[list[Delineation], list[JoinedDelineation]]:
        """Return each block's delineation, and that of each batch of leads."""
        prepared = [prepare_block(block, self.front_end) for block in blocks]
        batches = self._batch([live for each in prepared for live in each.leads])
        leads = [join_leads([live.lead for live in members]) for members in batches]

        scored = [self.segmenter.score_qrs(lead) for lead in leads]
        candidates: dict[LiveLead, QrsCandidates] = {}
        for members, lead, own in zip(batches, leads, scored, strict=True):
            candidates.update(zip(members, own.split(lead.layout), strict=True))
        beat_lists = [
            list_beats(each, [candidates[live] for live in each.leads], self.without_ecg) for each in prepared
        ]

        beats = {
            live: _LeadBeats(listed.beats, quality)
            for listed in beat_lists
            if listed.votes
            for live, quality in zip(listed.leads, listed.votes.quality(listed.beats).T, strict=True)
        }
        joined = [self._find_waves(*batch, beats) for batch in zip(batches, leads, scored, strict=True)]
        per_lead = {live: own for each in joined for live, own in zip(each.members, each.split(), strict=True)}
        share = self.boundaries.outer_share
        return [_fuse_leads(*pair, per_lead, share) for pair in zip(prepared, beat_lists, strict=True)], joined

    def without_ecg(self, leads: Sequence[PreprocessedLead], beats: np.ndarray, beatless: np.ndarray) -> np.ndarray:
        """Return the `beatless` segments that are unusable from the start: none, as the interpreter judges them."""
        return beatless[:0]

    def _batch(self, leads: list[LiveLead]) -> list[list[LiveLead]]:
        if not self.segmenter.joins_leads:
            return [[live] for live in leads]
        return list(in_batches((live, len(live.lead) / FS, 1) for live in leads))

    def _find_waves(
        self,
        members: list[LiveLead],
        lead: PreprocessedLead,
        candidates: QrsCandidates,
        beats: Mapping[LiveLead, _LeadBeats],
    ) -> JoinedDelineation:
        samples, quality = zip(*(beats.get(live, _NO_BEATS) for live in members), strict=True)
        centres, log_odds = _own_centres(lead, candidates, lead.layout.join(samples))
        template = average_beats(lead, centres)

        points = dict.fromkeys((P, QRS, T), np.empty((0, BOUNDARY_COLUMNS)))
        wave_odds = dict.fromkeys((P, T), np.empty(0))
        if len(centres):
            kinds, middles, odds = self.segmenter.wave_centres(lead, template)
            for kind in points:
                points[kind] = self.boundaries(lead, template, kind, centres if kind == QRS else middles[kinds == kind])
            wave_odds = {kind: odds[kinds == kind] for kind in wave_odds}
        return JoinedDelineation(members, candidates, template, log_odds, np.concatenate(quality), points, wave_odds)


def _own_centres(lead: PreprocessedLead, candidates: QrsCandidates, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put each beat at the lead's own candidate, or else at its centre of slope energy nearby. Also return its odds."""
    closest, distance = nearest(beats, candidates.samples)
    seen = distance <= SAME_BEAT / 2
    centres = np.append(candidates.samples, 0)[closest]
    unseen = beats[~seen]
    centres[~seen] = centre_beats(lead, unseen).clip(unseen - SAME_BEAT // 2, unseen + SAME_BEAT // 2)
    return centres, np.where(seen, np.append(candidates.log_odds, 0)[closest], _UNSEEN_LOG_ODDS)


def _fuse_leads(
    prepared: PreparedBlock, listed: BeatList, found: Mapping[LiveLead, LeadDelineation], outer_share: float
) -> Delineation:
    signal, fs, first, given = prepared.block
    per_lead = [found[live] for live in listed.leads]
    if listed.votes and len(listed.beats):
        fiducials = fuse_delineations(per_lead, listed.votes, outer_share, fs, first)
    else:
        fiducials = Fiducials.from_waves(no_waves())

    if given is None:
        fiducials, rows = _drop_unusable_beats(fiducials, listed.unusable)
    else:
        rows = listed.rows
        fiducials = _move_to_given_beats(fiducials, given, rows, fs)
    fiducials = enforce_wave_order(fiducials, len(signal), fs, listed.unusable)
    left_out = [live.column for live in prepared.leads if live not in listed.leads]
    fiducials = measure_waves(fiducials, signal, fs)
    return Delineation(fiducials, listed.unusable, listed.cycles, listed.leads, per_lead, rows, left_out)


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
