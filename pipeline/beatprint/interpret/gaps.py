"""Tell a stopped heart from a lost signal, wherever beats are missing.

A heart that stops leaves the baseline's noise as it was, and often its P waves. A lead that comes off or is knocked
changes the noise. A drop in gain leaves small beats. A small MLP learns these signs, a few seconds at a time.
"""

from typing import NamedTuple

import numpy as np

from beatprint.core.fiducials import PEAK, P
from beatprint.core.rhythms import NOISE, UNDETERMINED
from beatprint.core.spans import Span, in_spans, merge_spans, span_rows
from beatprint.interpret.joined import at_times
from beatprint.interpret.rhythm.states import POOR
from beatprint.learning.onnx_model import Features, OnnxModel, log_odds
from beatprint.observe.cells import CELL_S, LOG_ODDS, RANGE, ROUGHNESS, STEEPNESS
from beatprint.observe.frames import FRAME_S
from beatprint.observe.observations import Observations
from beatprint.observe.preprocessing.windows import LOG_ODDS_SCALE, stack_features
from beatprint.observe.profiles import COLUMN
from beatprint.observe.waves.no_ecg import AFTER_BEAT, BEFORE_BEAT, LONGEST_RR_S, NO_ECG
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import Ragged, running_median

# An interval is judged if it could be listed as a pause, or is long enough to hide a beat.
_ALWAYS_JUDGED_S = 2.0
_SUSPECT_RATIO = 1.7  # to the median interval around it
_MEDIAN_BEATS = 6
_CLEAR_OF_BEATS_S = (0.3, 0.15)  # after the beat that opens a gap, and before the one that closes it
_PIECE_CELLS = 15
_REFERENCE_CELLS = 40  # on each side of a gap
_EDGE_CELLS = 12  # at its start, where a lead that comes off jolts
_MAX_LOG_RATIO = 6.0
_MAX_SECONDS = 30.0
_GOOD_LEAD_SHARE = 0.5  # of the best lead's quality at the beats on either side
_CHANGE_LOG_ODDS = -2.0  # that a heart stops and its signal is then lost too, against one of the two
_KEPT_SHARES = (0.45, 0.3)  # at most, of a lost interval, that stay with the beats on its two sides


class Gaps(NamedTuple):
    """Spans of live signal without a beat. `earlier` and `later` are the rows of the beats that bound each, or −1.

    Each is cut into `pieces`, whose rows of first and last cell are `cells`.
    """

    starts: np.ndarray
    stops: np.ndarray
    earlier: np.ndarray
    later: np.ndarray
    usual_s: np.ndarray
    pieces: Ragged
    cells: np.ndarray


def find_gaps(observed: Observations) -> Gaps:
    """Return the gaps that are worth judging."""
    fs = observed.fs
    beats = observed.fiducials.qrs_peaks
    edges = np.concatenate([[0], span_rows(observed.unusable).ravel(), [observed.samples]])
    points = np.append(edges, beats)
    order = np.argsort(points, kind="stable")
    points = points[order]
    rows = np.maximum(order - len(edges), -1)
    lengths_s = np.diff(points) / fs
    is_interval = (rows[:-1] >= 0) & (rows[1:] >= 0)
    usual_s = np.nan_to_num(running_median(np.where(is_interval, lengths_s, np.nan), _MEDIAN_BEATS), nan=1.0)
    is_judged = lengths_s > (LONGEST_RR_S if observed.beats_given else _ALWAYS_JUDGED_S)
    is_judged |= is_interval & (lengths_s > _SUSPECT_RATIO * usual_s) & (not observed.beats_given)
    is_judged |= (rows[:-1] < 0) & (rows[1:] < 0) & (lengths_s > 0)
    chosen = np.flatnonzero(is_judged & ~in_spans((points[:-1] + points[1:]) / 2, observed.unusable))
    starts, stops, earlier, later = points[chosen], points[chosen + 1], rows[chosen], rows[chosen + 1]

    after_s, before_s = _CLEAR_OF_BEATS_S
    first = np.rint((starts / fs + after_s * (earlier >= 0)) / CELL_S)
    last = np.maximum(np.floor((stops / fs - before_s * (later >= 0)) / CELL_S), first + 1)
    pieces = Ragged(np.ceil((last - first) / _PIECE_CELLS))
    shares = (pieces.places[:, None] + np.arange(2)) / pieces.sizes[pieces.numbers, None]
    cells = np.rint(first[pieces.numbers, None] + shares * (last - first)[pieces.numbers, None]).astype(np.int64)
    return Gaps(starts, stops, earlier, later, usual_s[chosen], pieces, cells)


def gap_features(observed: Observations, gaps: Gaps, states: np.ndarray) -> Features:
    """Return a row for each piece in each lead, lead after lead. `states` has the rhythm model's for each frame."""
    leads = len(observed.cells)
    of_gap = gaps.pieces.numbers
    first_cells, last_cells = (gaps.cells[gaps.pieces.edges[:-1], 0], gaps.cells[gaps.pieces.edges[1:] - 1, 1])
    before = _levels(_window(observed.cells, first_cells - _REFERENCE_CELLS, first_cells, _REFERENCE_CELLS))
    after = _levels(_window(observed.cells, last_cells, last_cells + _REFERENCE_CELLS, _REFERENCE_CELLS))
    before[:, gaps.earlier < 0] = np.nan
    after[:, gaps.later < 0] = np.nan
    reference = np.where(np.isnan(before), after, before)
    opening = _window(observed.cells, first_cells, np.minimum(first_cells + _EDGE_CELLS, last_cells), _EDGE_CELLS)
    piece = _window(observed.cells, gaps.cells[:, 0], gaps.cells[:, 1], _PIECE_CELLS)
    sizes = np.concatenate(
        [
            _quantiles(piece[..., :LOG_ODDS], (0, 0.3, 0.6, 0.85, 1)) - reference[:, of_gap, 0, None],
            _quantiles(piece[..., :LOG_ODDS], (0.2,)) - reference[:, of_gap, 1, None],
            (_quantiles(opening[..., :LOG_ODDS], (1,)) - reference[:, :, 0, None])[:, of_gap],
            (after - before)[:, of_gap],
            np.diff(reference, axis=2)[:, of_gap],
        ],
        axis=2,
    )
    odds = _quantiles(piece[..., LOG_ODDS:], (0.7, 0.85, 0.93, 1))[..., 0]
    beat_odds = np.pad(observed.profiles[..., COLUMN["log_odds"]], ((0, 0), (0, 1)))
    bounding = np.stack([beat_odds[:, rows[of_gap]] for rows in (gaps.earlier, gaps.later)], axis=2)
    middles_s = gaps.cells.mean(axis=1) * CELL_S
    return {
        "sizes": np.nan_to_num(sizes).clip(-_MAX_LOG_RATIO, _MAX_LOG_RATIO).reshape(leads * len(of_gap), -1),
        "detector": np.nan_to_num(np.dstack([odds, bounding])).reshape(leads * len(of_gap), -1) / LOG_ODDS_SCALE,
        "timing": np.tile(_timing(observed, gaps, middles_s), (leads, 1)),
        "states": np.tile(np.sqrt(at_times(states, middles_s)), (leads, 1)),
    }


def _window(cells: np.ndarray, starts: np.ndarray, stops: np.ndarray, length: int) -> np.ndarray:
    """Return the cells from each start up to its stop, padded with NaN: shape (leads, windows, length, measures)."""
    places = starts[:, None] + np.arange(length)
    inside = (places >= 0) & (places < np.minimum(stops, cells.shape[1])[:, None])
    return np.where(inside[..., None], cells.take(places, axis=1, mode="clip").astype(np.float32), np.nan)


def _quantiles(windows: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    """Return quantiles of each window's known cells, in place of the cells."""
    counts = np.isfinite(windows[..., :1]).sum(axis=2, keepdims=True)
    ranks = np.rint(np.array(shares)[:, None] * (counts - 1).clip(0)).astype(np.int64)
    return np.take_along_axis(np.sort(windows, axis=2), ranks, axis=2)


def _levels(windows: np.ndarray) -> np.ndarray:
    """Return how large the beats are in each window, and how quiet it is between them."""
    return _quantiles(windows[..., [STEEPNESS, ROUGHNESS, RANGE]], (0.9, 0.2))


def _timing(observed: Observations, gaps: Gaps, middles_s: np.ndarray) -> np.ndarray:
    of_gap = gaps.pieces.numbers
    starts_s = gaps.starts[of_gap] / observed.fs
    lengths_s = gaps.stops[of_gap] / observed.fs - starts_s
    multiples = lengths_s / gaps.usual_s[of_gap].clip(CELL_S)
    is_p = observed.fiducials.kinds == P
    p_evidence = np.append(0, observed.fiducials.log_odds[is_p].clip(0, LOG_ODDS_SCALE).cumsum()) / LOG_ODDS_SCALE
    p_waves = np.diff(p_evidence[observed.fiducials.points[is_p, PEAK].searchsorted(gaps.cells * CELL_S * observed.fs)])
    columns = {
        "opens": gaps.earlier[of_gap] >= 0,
        "closes": gaps.later[of_gap] >= 0,
        "length": np.log(lengths_s.clip(CELL_S, _MAX_SECONDS)),
        "elapsed": np.log((middles_s - starts_s).clip(CELL_S, _MAX_SECONDS)),
        "multiple": np.log(multiples.clip(1, _MAX_SECONDS)),
        "off_beat": np.abs(multiples - np.rint(multiples)),
        "p_waves": np.sqrt(p_waves.ravel().clip(0)),
    }
    return stack_features(columns)


def find_lost(observed: Observations, states: np.ndarray, judge: OnnxModel) -> list[Span]:
    """Return the spans that may hide a beat. A silence counts only if it goes on from a beat, or fills its gap."""
    gaps = find_gaps(observed)
    if not len(gaps.starts):
        return []
    lost, silent = judge(gap_features(observed, gaps, states)).T
    by_lead = log_odds(silent, lost).reshape(len(observed.cells), -1)
    # One good lead that is quiet is enough.
    quality = np.pad(observed.profiles[..., COLUMN["quality"]], ((0, 0), (0, 1)))
    quality = np.maximum(quality[:, gaps.earlier], quality[:, gaps.later])[:, gaps.pieces.numbers]
    is_live = np.isfinite(observed.cells[:, :, RANGE].take(gaps.cells.mean(axis=1).astype(int), axis=1, mode="clip"))
    is_good = (quality >= _GOOD_LEAD_SHARE * quality.max(axis=0)) & (is_live | ~is_live.any(axis=0))
    silence = np.where(is_good, by_lead, -_MAX_LOG_RATIO).max(axis=0)
    spans = (_lost_part(gaps, gap, own, observed.fs) for gap, own in enumerate(gaps.pieces.split(silence)))
    return [span for span in spans if span]


def _lost_part(gaps: Gaps, gap: int, silence: np.ndarray, fs: float) -> Span | None:
    """Return what follows the likeliest end of a gap's silence, given each piece's log odds of being silent."""
    opens = gaps.earlier[gap] >= 0
    closes = gaps.later[gap] >= 0
    scores = np.append(0, silence.cumsum())
    scores[1:-1] += _CHANGE_LOG_ODDS
    silent_pieces = int(scores.argmax())
    if silent_pieces == len(silence) and (opens or closes):
        return None
    start = gaps.starts[gap]
    stop = gaps.stops[gap]
    kept_after, kept_before = np.minimum(
        np.array([AFTER_BEAT, BEFORE_BEAT]) * fs / FS, np.multiply(_KEPT_SHARES, stop - start)
    )
    if opens and silent_pieces:
        start = gaps.cells[gaps.pieces.edges[gap] + silent_pieces, 0] * CELL_S * fs
    elif opens:
        start += kept_after
    return Span(int(start), int(stop - kept_before * closes), NO_ECG)


def with_readable_silences(observed: Observations, states: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """Return the frames' states, without noise in a long gap that is not lost. Scaled up, silence looks like noise."""
    edges = np.concatenate([[0], observed.peaks, [observed.samples]])
    long = np.column_stack([edges[:-1], edges[1:]])[np.diff(edges) > LONGEST_RR_S * observed.fs]
    silent = long[~in_spans(long[:, 0] + LONGEST_RR_S * observed.fs / 2, observed.unusable)]
    if not len(silent):
        return states
    frame = FRAME_S * observed.fs
    rows = in_spans((np.arange(len(states)) + 0.5) * frame, merge_spans(silent + np.array([-frame, frame]) / 2))
    unreadable = np.isin(names, [POOR, NOISE])
    states = states.copy()
    states[rows, names.index(UNDETERMINED)] += states[rows][:, unreadable].sum(axis=1)
    states[np.ix_(rows, unreadable)] = 0
    return states
