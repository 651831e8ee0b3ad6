"""The local template of a lead: each beat replaced by the weighted mean of the similar beats around it.

This is signal averaging after alignment by cross-correlation (Woody 1967, doi:10.1007/BF02474247). What keeps time
with the QRS survives the mean; noise, fibrillation and dissociated P waves fade. Set beside the lead itself, the
template shows faint P and T waves and denies false ones.

A beat's two sides are averaged apart, since the P wave depends on the RR interval before the beat, and the T wave on
the one after it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD, offsets_ms, signed_sqrt, stack_features
from beatprint.observe.waves.alignment import BeatCorrelation, correlate_qrs, correlate_window, find_neighbours
from beatprint.transforms.conditioning import FS
from beatprint.transforms.kernels import hann_taps, inlined, kernel, smooth
from beatprint.transforms.running import Ragged, row_maxima, row_sums
from beatprint.transforms.vectors import LANES, load, spread, store

BEFORE, AFTER = range(2)  # the sides of a beat

_NEIGHBOURS = 8  # on each side
_MAX_DISTANCE = 10 * FS
_RR_RANGE_S = (0.1, 2.0)
_DEFAULT_RR_S = 1.0

# A neighbour's weight.
_MIN_CORRELATION = 0.55  # from which it rises
_CORRELATION_RAMP = 0.25  # and over which it does
_CORRELATION_SCALE = 0.12  # it falls by a factor e for so much less correlation than the best neighbour's
_SIZE_PENALTY = 4  # on the squared log ratio of the sizes
_RR_SCALE = 0.15  # of the log ratio of the RR intervals
_OTHER_RR_WEIGHT = 0.08  # what is left to a beat of very different timing
_LONG_RR_S = 1.1  # longer intervals leave the waves equally clear of each other

# A beat's extent, in samples.
_MAX_BEFORE = int(0.48 * FS)
_MAX_AFTER = int(0.64 * FS)
_AFTER_SHARE = 0.6  # of a short RR interval
_FADE = 8  # on each side of a join
_QRS_HALF_WIDTH = 12  # left out of the residual: the QRS is steep, and departs by mere misalignment
_SMOOTHING = 3

_P_WINDOW = (-68, 48)  # the start and width, in samples
_P_NEIGHBOURS = 3  # on each side
_SIMILAR_QRS = 0.6  # a correlation

_LOCAL_BEATS = 6  # the half-window of running medians
_ENOUGH_BEATS = 8
_QRS_WINDOW = offsets_ms((-96, 96, 16))
_BASELINE_OFFSET = 25  # samples before a beat


class RrIntervals(NamedTuple):
    """The intervals before, between and after each lead's beats. The two outer ones repeat their neighbours' length.

    `earlier` and `later` are the beats on an interval's two sides, if it has them. `before` has each beat's interval.
    """

    by_lead: Ragged
    seconds: np.ndarray
    earlier: np.ndarray
    later: np.ndarray
    before: np.ndarray


class LeadTemplate(NamedTuple):
    """One lead's part of a `LocalTemplate`, in that lead's own samples."""

    beats: np.ndarray
    bandpassed: np.ndarray
    lowpassed: np.ndarray
    residual_rms: np.ndarray


@dataclass(frozen=True, eq=False)
class LocalTemplate:
    """The averaged traces, padded as a lead's are, and for each beat what it was made from.

    Attributes
    ----------
    beats, by_lead : int array, Ragged
        The beats' samples, and how they divide among the leads.
    bandpassed, lowpassed : traces
        The template in the band of the lead, and smoothed.
    n_effective : array of shape (beats, 2)
        The effective number of beats in the mean, `BEFORE` and `AFTER` the beat.
    residual_rms : array of shape (beats, 2)
        The root mean square by which the lead departs from the mean, on each side.
    qrs_correlation : array of shape (beats,)
        With the most similar neighbour.
    p_correlation : array of shape (beats,)
        The mean correlation of the segment before the QRS with that of the similar beats, whatever their timing.
    """

    lead: PreprocessedLead
    beats: np.ndarray
    by_lead: Ragged
    bandpassed: np.ndarray
    lowpassed: np.ndarray
    intervals: RrIntervals
    n_effective: np.ndarray
    residual_rms: np.ndarray
    qrs_correlation: np.ndarray
    p_correlation: np.ndarray

    def split(self) -> list[LeadTemplate]:
        """Return each lead's part."""
        layout = self.lead.layout
        traces = list(map(slice, layout.starts, layout.stops + 2 * PAD))
        beats = self.by_lead.split(layout.own(self.beats))
        residuals = self.by_lead.split(self.residual_rms)
        return [
            LeadTemplate(own, self.bandpassed[trace], self.lowpassed[trace], residual)
            for own, trace, residual in zip(beats, traces, residuals, strict=True)
        ]

    def has_beats(self, samples: np.ndarray) -> np.ndarray:
        """Return whether each sample's lead has a beat."""
        return self.by_lead.sizes[self.lead.layout.numbers(samples)] > 0

    def interval_at(self, samples: np.ndarray) -> np.ndarray:
        """Return the RR interval that each sample lies in. A beat starts one."""
        return self.beats.searchsorted(samples, "right") + self.lead.layout.numbers(samples)

    @cached_property
    def rr_features(self) -> np.ndarray:
        """A row for each RR interval: the rhythm around it, and the beats on its two sides."""
        return _rr_features(self)

    @cached_property
    def qrs_areas(self) -> np.ndarray:
        """For each RR interval, a measure of the signed area of the QRS that starts it."""
        trace = self.lead.lowpass_7hz
        areas = signed_sqrt(trace[self.beats + PAD] - trace[self.beats + PAD - _BASELINE_OFFSET])
        return areas[self.intervals.earlier]


def average_beats(lead: PreprocessedLead, beats: np.ndarray) -> LocalTemplate:
    """Average each of the sorted, centred beats with its neighbours of similar shape and similar timing."""
    by_lead = lead.layout.by_lead(beats)
    intervals = _rr_intervals(beats, by_lead)
    indices, samples = find_neighbours(beats, beats, _NEIGHBOURS, 1, _MAX_DISTANCE)
    neighbours = correlate_qrs(lead, beats, samples)
    best_correlation = neighbours.correlation.max(axis=1, initial=0)
    weights = _shape_weights(lead, neighbours, best_correlation) * _timing_weights(intervals, indices)

    # Each beat is the first member of its own mean. Weights have the shape (sides, beats, members).
    member_samples = np.column_stack([beats, neighbours.samples])
    member_rows = np.column_stack([np.arange(len(beats)), indices])
    weights = np.concatenate([np.ones((2, len(beats), 1), np.float32), weights.astype(np.float32)], axis=2)

    # A first mean shows how noisy each beat is, and the second weights the members by their inverse variance.
    extents = _beat_extents(beats)
    residual = _residual_rms(lead.bandpassed, member_samples, weights, extents)
    member_residual = residual.take(member_rows, axis=1)
    floor = np.minimum(residual, row_sums(weights * member_residual) / row_sums(weights))
    weights /= (member_residual**2 + floor[..., None] ** 2 + 1e-6).astype(np.float32)
    weights /= row_sums(weights)[..., None]
    averaged = lead.bandpassed.copy()
    _overlap_add(lead.bandpassed, member_samples, weights, extents, averaged)

    return LocalTemplate(
        lead=lead,
        beats=beats,
        by_lead=by_lead,
        bandpassed=averaged,
        lowpassed=smooth(averaged, hann_taps(_SMOOTHING)),
        intervals=intervals,
        n_effective=(1 / row_sums(weights**2)).T,
        residual_rms=residual.T,
        qrs_correlation=best_correlation,
        p_correlation=_p_correlation(lead, beats, neighbours),
    )


def _rr_intervals(beats: np.ndarray, by_lead: Ragged) -> RrIntervals:
    intervals = Ragged(by_lead.sizes + 1)
    first = by_lead.edges[intervals.numbers]
    last = first + by_lead.sizes[intervals.numbers] - 1
    ending = first + intervals.places  # the beat that ends each interval, if there is one
    measured = np.minimum(np.maximum(ending, first + 1), last)
    lengths_s = np.diff(beats, prepend=0, append=0)[measured] / FS
    return RrIntervals(
        by_lead=intervals,
        seconds=np.where(last > first, lengths_s.clip(*_RR_RANGE_S), _DEFAULT_RR_S),
        earlier=np.minimum(np.maximum(ending - 1, first), last),
        later=np.minimum(ending, last),
        before=np.arange(len(beats)) + by_lead.numbers,
    )


def _shape_weights(lead: PreprocessedLead, neighbours: BeatCorrelation, best_correlation: np.ndarray) -> np.ndarray:
    """Weight each neighbour by its QRS's similarity in shape and size: shape (beats, neighbours)."""
    ramp = np.clip((neighbours.correlation - _MIN_CORRELATION) / _CORRELATION_RAMP, 0, 1)
    against_best = (neighbours.correlation - best_correlation[:, None]) / _CORRELATION_SCALE
    weights = ramp * np.exp(against_best - _SIZE_PENALTY * neighbours.log_ratio**2)
    weights *= lead.valid[lead.layout.clip(neighbours.samples)]
    return weights


def _timing_weights(intervals: RrIntervals, indices: np.ndarray) -> np.ndarray:
    """Weight each neighbour by the similarity of its RR interval on each side: shape (sides, beats, neighbours)."""
    sides_s = np.minimum(intervals.seconds[intervals.before + np.array([[0], [1]])], _LONG_RR_S).astype(np.float32)
    log_ratio = np.log(sides_s.take(indices, axis=1) / sides_s[..., None])
    return _OTHER_RR_WEIGHT + np.exp(-((log_ratio / _RR_SCALE) ** 2))


def _beat_extents(beats: np.ndarray) -> np.ndarray:
    """Return how many samples each beat owns before and after itself: shape (sides, beats)."""
    intervals = np.diff(beats)
    after = np.minimum(_AFTER_SHARE * intervals, _MAX_AFTER).astype(np.int64)
    before = np.minimum(intervals - after, _MAX_BEFORE)
    return np.stack([np.append(_MAX_BEFORE, before), np.append(after, _MAX_AFTER)])[:, : len(beats)]


def _p_correlation(lead: PreprocessedLead, beats: np.ndarray, neighbours: BeatCorrelation) -> np.ndarray:
    near = slice(_NEIGHBOURS - _P_NEIGHBOURS, _NEIGHBOURS + _P_NEIGHBOURS)
    aligned = np.ascontiguousarray(neighbours.samples[:, near])
    correlation = correlate_window(lead.lowpass_20hz - lead.lowpass_7hz, beats, aligned, *_P_WINDOW)
    weights = (neighbours.correlation[:, near] > _SIMILAR_QRS) + np.float32(1e-3)
    return row_sums(correlation * weights) / row_sums(weights)


def _rr_features(template: LocalTemplate) -> np.ndarray:
    intervals, rr_s, earlier, later, before = template.intervals
    beats = template.by_lead
    log_rr = np.log(rr_s)
    median_rr = intervals.running_median(log_rr, _LOCAL_BEATS)
    irregularity = intervals.running_median(np.abs(log_rr - intervals.shifted(log_rr, -1)), _LOCAL_BEATS)
    noise = np.sqrt(template.residual_rms)
    features = {
        "log_rr": log_rr,
        "relative_rr": log_rr - median_rr,
        "previous_rr": log_rr[before[earlier]] - median_rr,
        "next_rr": log_rr[before[later] + 1] - median_rr,
        "irregularity": np.sqrt(irregularity),
        "local_noise": beats.running_median(noise[:, BEFORE], _LOCAL_BEATS)[later],
        "local_p_correlation": beats.running_median(template.p_correlation, _LOCAL_BEATS)[later],
        "p_correlation": template.p_correlation[later],
        "log_beat_count": np.log(beats.sizes.clip(1, _ENOUGH_BEATS))[intervals.numbers],
    }

    slopes = template.lead.slope_envelope.take(template.beats[:, None] + (PAD + _QRS_WINDOW))
    steepest = row_maxima(slopes)
    width = row_sums(slopes) / (steepest + 1e-6)
    for name, beat, side in (("earlier", earlier, AFTER), ("later", later, BEFORE)):
        features |= {
            f"{name}_width": width[beat],
            f"{name}_size": np.sqrt(steepest)[beat],
            f"{name}_correlation": template.qrs_correlation[beat],
            f"{name}_log_n_effective": np.log(template.n_effective[:, side])[beat],
            f"{name}_noise": noise[beat, side],
        }
    return np.ascontiguousarray(stack_features(features))


@inlined
def _mean_minus_own(trace: np.ndarray, members: np.ndarray, weights: np.ndarray, start: int, out: np.ndarray) -> None:
    """Fill `out` with the weighted mean of the segments at `start` from each member, less the first member's own."""
    mass = np.float32(0)
    for weight in weights:
        mass += weight
    for k in range(0, len(out), LANES):
        sums = spread(0)
        for m in range(len(members)):
            sums += spread(weights[m]) * load(trace, members[m] + PAD + start + k)
        store(out, k, sums * spread(1 / mass) - load(trace, members[0] + PAD + start + k))


@kernel
def _residual_rms(trace: np.ndarray, members: np.ndarray, weights: np.ndarray, extents: np.ndarray) -> np.ndarray:
    """Return the standard deviation of each side of each beat about its mean: shape (sides, beats)."""
    out = np.empty(extents.shape, np.float32)
    work = np.empty(_MAX_AFTER, np.float32)
    for side in range(2):
        for n in range(len(members)):
            residual = work[: max(extents[side, n] - _QRS_HALF_WIDTH, 2)]
            start = _QRS_HALF_WIDTH if side == AFTER else -_QRS_HALF_WIDTH - len(residual)
            _mean_minus_own(trace, members[n], weights[side, n], start, residual)
            summed = np.float32(0)
            squares = np.float32(0)
            for k in range(len(residual)):
                summed += residual[k]
                squares += residual[k] * residual[k]
            out[side, n] = np.sqrt(abs(squares / len(residual) - (summed / len(residual)) ** 2))
    return out


@kernel
def _overlap_add(
    trace: np.ndarray, members: np.ndarray, weights: np.ndarray, extents: np.ndarray, out: np.ndarray
) -> None:
    """In a copy of the trace, replace each side of each beat by its mean, cross-faded at the joins."""
    work = np.empty(_MAX_AFTER + 2 * _FADE, np.float32)
    for n in range(len(members)):
        for side in range(2):
            start = -_FADE if side == AFTER else -extents[BEFORE, n] - _FADE
            correction = work[: extents[side, n] + 2 * _FADE]
            _mean_minus_own(trace, members[n], weights[side, n], start, correction)
            for k in range(2 * _FADE):
                ramp = np.float32((k + 0.5) / (2 * _FADE))
                correction[k] *= ramp
                correction[len(correction) - 1 - k] *= ramp
            target = out[members[n, 0] + PAD + start :]
            for k in range(len(correction)):
                target[k] += correction[k]
