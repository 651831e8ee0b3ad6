"""Move the onsets, peaks and offsets that a person gave, and measure those waves again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from beatprint.core.answers import WAVE_POINTS, Answer
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, assign_waves_to_beats
from beatprint.core.label_tables import wave_points
from beatprint.core.recording import Recording
from beatprint.core.spans import Span, in_spans
from beatprint.observe.waves.amplitudes import MEASURES, measure_waves
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.results.result import Result
from beatprint.results.stored_signal import MissingSignalError
from beatprint.review.placement import SAME_BEAT_S

_READ_SAMPLES = 2**16
_OUT_OF_ORDER = (
    "a wave needs a peak, its onset and offset on either side and at least 20 ms apart, "
    "and room beside the QRS complexes in usable signal"
)


class Beats(NamedTuple):
    """The listed beats' samples and families; the spans without beats, and those in which only a person sees a P."""

    samples: np.ndarray
    families: np.ndarray
    breaks: list[Span]
    without_p: list[Span]


class Move(NamedTuple):
    """An answer, and its beat's sample. For a family: its number, and where the model has the point on that beat."""

    answer: Answer
    sample: int
    family: float = np.nan
    before: float = np.nan


class Moved(NamedTuple):
    """The waves, which of them a person placed, and the answers that could not be followed, each with the reason."""

    fiducials: Fiducials
    reviewed: np.ndarray
    unfit: dict[Answer, str]


def move_waves(fiducials: Fiducials, moves: Sequence[Move], beats: Beats, recording: Recording) -> Moved:
    """Return the waves with these moves. The model's P and T waves give way to a person's."""
    fs = recording.fs
    rows = wave_rows(fiducials, fs, beats.breaks)
    before = _points_at(fiducials, rows)
    points, own = _wanted_points(before, moves, beats)
    is_own = np.zeros(rows.shape, bool)
    for kind, beat, _ in own:
        is_own[kind, beat] = True
    is_possible = _is_in_order(points)
    is_possible[QRS] &= np.abs(points[QRS, :, PEAK] - beats.samples) <= SAME_BEAT_S * fs
    is_placed = (is_own | _in_answered_family(moves, beats.families) & (rows >= 0)) & is_possible
    is_placed[P] &= is_own[P] | ~in_spans(points[P, :, PEAK], beats.without_p)

    placed = _with_points(fiducials, rows, points, is_placed)
    kept = np.ones(len(fiducials.kinds), bool)
    kept[rows[is_placed & (rows >= 0)]] = False
    kept &= (fiducials.kinds != P) | ~in_spans(fiducials.points[:, PEAK], beats.without_p)
    together = Fiducials.join([_giving_way(fiducials.take(kept), placed), placed])
    moved = enforce_wave_order(together, len(recording.signal), fs, beats.breaks)

    new_rows = wave_rows(moved, fs, beats.breaks)
    after = _points_at(moved, new_rows)
    failed = {place[1]: answer for place, answer in own.items() if after[place] != answer.stop}
    if failed:  # the last such answer of each beat is left out, as it may be what spoils the others
        unfit = dict.fromkeys(failed.values(), _OUT_OF_ORDER)
        rest = move_waves(fiducials, [move for move in moves if move.answer not in unfit], beats, recording)
        return rest._replace(unfit=rest.unfit | unfit)
    reviewed = np.zeros(len(moved.kinds), bool)
    reviewed[new_rows[is_placed & (new_rows >= 0)]] = True
    return Moved(moved, reviewed, {})


def wave_rows(fiducials: Fiducials, fs: float, breaks: Sequence[Span] = ()) -> np.ndarray:
    """Return the row of each beat's P, QRS and T wave, or −1: shape (3, beats)."""
    owners = assign_waves_to_beats(fiducials, fs, breaks)
    rows = np.full((3, np.count_nonzero(fiducials.kinds == QRS)), -1)
    owned = np.flatnonzero(owners >= 0)
    rows[fiducials.kinds[owned], owners[owned]] = owned
    return rows


def _points_at(fiducials: Fiducials, rows: np.ndarray) -> np.ndarray:
    """Return the onset, peak and offset at each of the `wave_rows`; NaN where there is no wave."""
    return np.vstack([fiducials.points, np.full(3, np.nan)]).take(rows, axis=0)


def _wanted_points(
    before: np.ndarray, moves: Sequence[Move], beats: Beats
) -> tuple[np.ndarray, dict[tuple[int, int, int], Answer]]:
    """Return the points with the moves, and in the order given the answers that hold for a point of their own beat.

    A family's point moves as far as that of the answered beat. If that beat lacked it, those that lack it gain it.
    """
    points = before.copy()
    own: dict[tuple[int, int, int], Answer] = {}
    for move in moves:
        kind, point = WAVE_POINTS[move.answer.label]
        place = move.answer.stop or 0
        if np.isfinite(move.family):
            members = beats.families == move.family
            theirs = before[kind, members, point]
            gained = np.where(np.isnan(theirs), beats.samples[members] + place - move.sample, theirs)
            points[kind, members, point] = gained if np.isnan(move.before) else theirs + place - move.before
        beat = int(np.searchsorted(beats.samples, move.sample))
        if move.sample in beats.samples[beat : beat + 1]:
            own.pop((kind, beat, point), None)
            own[kind, beat, point] = move.answer
    for place_of_point, answer in own.items():
        points[place_of_point] = answer.stop
    return points, own


def _in_answered_family(moves: Sequence[Move], families: np.ndarray) -> np.ndarray:
    answered = np.zeros((3, len(families)), bool)
    for kind, family in {(WAVE_POINTS[move.answer.label][0], move.family) for move in moves if move.family >= 0}:
        answered[kind] |= families == family
    return answered


def _is_in_order(points: np.ndarray) -> np.ndarray:
    onset, peak, offset = np.moveaxis(points, -1, 0)
    return np.isfinite(peak) & ~(onset > peak) & ~(offset < peak)


def _with_points(fiducials: Fiducials, rows: np.ndarray, points: np.ndarray, chosen: np.ndarray) -> Fiducials:
    """Return the chosen waves at their new points, unmeasured. A wave that its beat lacked has the lead of its QRS."""
    sources = np.where(rows >= 0, rows, rows[QRS])[chosen]
    waves = Fiducials.unmeasured(np.nonzero(chosen)[0], points[chosen], fiducials.leads[sources])
    waves = replace(waves, fractions=fiducials.fractions[sources])
    return waves.take(np.argsort(waves.points[:, PEAK], kind="stable"))


def _giving_way(others: Fiducials, placed: Fiducials) -> Fiducials:
    """Trim the P and T waves where they overlap a placed P or T wave, and drop those that peak in one."""
    onsets, peaks, offsets = placed.points[placed.kinds != QRS].T
    following = np.searchsorted(peaks, others.points[:, PEAK])
    earliest = np.append(-np.inf, np.fmax(peaks, offsets))[following]
    latest = np.append(np.fmin(onsets, peaks), np.inf)[following]
    is_qrs = others.kinds == QRS
    points = others.points.copy()
    points[:, ONSET] = np.where(is_qrs, points[:, ONSET], np.maximum(points[:, ONSET], earliest))
    points[:, OFFSET] = np.where(is_qrs, points[:, OFFSET], np.minimum(points[:, OFFSET], latest))
    return replace(others, points=points).take(is_qrs | (points[:, PEAK] > earliest) & (points[:, PEAK] < latest))


def with_measures(labels: Result, earlier: pd.DataFrame) -> Result:
    """Give the waves that lack them their amplitude and gradients: those of `earlier` waves, or else from the signal.

    Without the signal they stay missing.
    """
    waves = labels.waves
    measures = waves[list(MEASURES)].to_numpy(float, copy=True)
    points = wave_points(waves)
    rows = np.flatnonzero(np.isnan(measures).all(axis=1) & np.isfinite(points[:, [ONSET, OFFSET]]).any(axis=1))
    if not len(rows):
        return labels
    copy_measures(measures, points, wave_points(earlier), earlier[list(MEASURES)].to_numpy(float))
    rows = rows[np.isnan(measures[rows]).all(axis=1)]

    unmeasured = Fiducials.unmeasured(np.zeros(len(waves), int), points, waves["lead"].to_numpy())
    with suppress(MissingSignalError):
        for group in np.split(rows, np.flatnonzero(np.diff(points[rows, PEAK] // _READ_SAMPLES)) + 1):
            if len(group):
                start = int(np.nanmin(points[group]))
                signal = labels.recording.signal[start : int(np.nanmax(points[group])) + 1]
                measures[group] = measure_waves(
                    unmeasured.take(group).shifted(-start), signal, labels.recording.fs
                ).measures
    return replace(labels, waves=waves.assign(**dict(zip(MEASURES, measures.T, strict=True))))


def copy_measures(measures: np.ndarray, points: np.ndarray, known_points: np.ndarray, known: np.ndarray) -> None:
    """Fill in, in place, the measures of the waves that have the very points of a known one. Both are in time order."""
    if len(known):
        rows = np.searchsorted(known_points[:, PEAK], points[:, PEAK]).clip(max=len(known) - 1)
        is_same = (np.nan_to_num(known_points[rows], nan=-1) == np.nan_to_num(points, nan=-1)).all(axis=1)
        is_same &= np.isnan(measures).all(axis=1)
        measures[is_same] = known[rows[is_same]]
