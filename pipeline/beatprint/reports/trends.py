"""The whole recording at a glance: heart rate, episodes and the Poincaré plot, in a size that does not grow with it."""

from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import SHOWN_CLASSES, UNCLASSIFIED, LabelTables, shown_classes
from beatprint.core.spans import merge_spans
from beatprint.core.tables import JOIN
from beatprint.interpret.rhythm.states import POOR_QUALITY
from beatprint.measures.events import PAUSE, RATE_EPISODES
from beatprint.measures.heart_rate import rate_trend
from beatprint.reports.format import class_title, display_name, to_json_list
from beatprint.reports.holter import MARKER
from beatprint.reports.palette import CLASS_COLOURS, GREEN, GREY, INK, MARKER_COLOUR, ORANGE, RHYTHM_COLOURS

RATE_POINTS = 1440
FEWEST_BEATS_PER_POINT = 8
LANE_BINS = 480
POINCARE_CELLS = 300  # along each axis
POINCARE_PARTS = 12  # along each axis, of which a long recording's report shows an example
POINCARE_LEAST_TOP_MS = 1200
POINCARE_LINEAR_MS = 3000  # with a longer interval the axes are logarithmic, so that the others stay apart
POINCARE_STEP_MS = 200  # the top is a multiple of this
POINCARE_ORDER = f"N{UNCLASSIFIED}QFSV"  # a pair of intervals takes the last class that its three beats have


def rate_curve(beats: pd.DataFrame, duration_s: float) -> dict[str, list]:
    """The rate at each beat or, where there are too many, its mean, lowest and highest in equal bins."""
    time_s = beats["time_s"].to_numpy()
    trend = rate_trend(beats["rr_ms"].to_numpy())
    low = high = trend
    if len(beats) > RATE_POINTS:
        count = min(RATE_POINTS, len(beats) // FEWEST_BEATS_PER_POINT)
        bin_of_beat = (time_s / duration_s * count).astype(int)
        bins = pd.Series(trend).groupby(bin_of_beat).agg(["mean", "min", "max"])
        trend, low, high = bins.reindex(range(count)).to_numpy().T
        time_s = (np.arange(count) + 0.5) * duration_s / count
    return {
        "time": to_json_list(time_s, 2),
        "mean": to_json_list(trend, 1),
        "low": to_json_list(low, 1),
        "high": to_json_list(high, 1),
    }


def lanes(labels: LabelTables, listed: pd.DataFrame, duration_s: float) -> list[dict[str, Any]]:
    """Return a row of bars (start, stop, height up to 1) for each kind of episode and of unusual beat that occurs."""
    fs = labels.recording.fs
    step_s = duration_s / LANE_BINS
    rows = []
    for rhythm, table in labels.rhythms.groupby("rhythm"):
        spans_s = table[["start", "stop"]].to_numpy() / fs
        rows.append((display_name(str(rhythm)), RHYTHM_COLOURS.get(str(rhythm), GREY), _span_bars(spans_s, step_s)))
    for kind in RATE_EPISODES:
        spans_s = listed.loc[listed["event"] == kind, ["start", "stop"]].to_numpy(float) / fs
        rows.append((kind, INK if kind == PAUSE else ORANGE, _span_bars(spans_s, step_s)))
    is_join = labels.unusable["reason"].to_numpy() == JOIN
    unusable_s = labels.unusable[["start", "stop"]].to_numpy() / fs
    rows.append(("unusable", GREY, _span_bars(unusable_s[~is_join], step_s)))
    rows.append(("joins", INK, _span_bars(unusable_s[is_join], step_s)))

    time_s = labels.beats["time_s"].to_numpy()
    rows.append(("poor signal", GREY, _count_bars(time_s[labels.beats["quality"] < POOR_QUALITY], step_s)))
    placed_s = labels.waves["peak"][labels.waves["reviewed"]].to_numpy(float) / fs
    named_s = labels.rhythms[["start", "stop"]].to_numpy()[labels.rhythms["reviewed"].to_numpy()] / fs
    rows.append(("reviewed", GREEN, _count_bars(np.append(time_s[labels.beats["reviewed"]], placed_s), step_s)))
    rows.append(("reviewed rhythm", GREEN, _span_bars(named_s, step_s)))
    classes = shown_classes(labels.beats).to_numpy()
    for label in SHOWN_CLASSES[1:]:
        rows.append((class_title(label), CLASS_COLOURS[label], _count_bars(time_s[classes == label], step_s)))
    return [{"name": name, "colour": colour, "bars": to_json_list(bars, 2)} for name, colour, bars in rows if len(bars)]


def marker_lanes(listed: pd.DataFrame, duration_s: float) -> list[dict[str, Any]]:
    """Return the lane of the markers, if there are any. It has `flags` of (time, words) for those that lie apart."""
    markers = listed[listed["event"] == MARKER]
    if not len(markers):
        return []
    step_s = duration_s / LANE_BINS
    starts_s = markers["start_s"].to_numpy()
    bars = _span_bars(np.column_stack([starts_s, starts_s + markers["seconds"]]), step_s)
    apart = np.unique(starts_s // step_s, return_index=True)[1]
    flags = list(zip(to_json_list(starts_s[apart], 2), markers["words"].iloc[apart], strict=True))
    return [{"name": "markers", "colour": MARKER_COLOUR, "bars": to_json_list(bars, 2), "flags": flags}]


def poincare(beats: pd.DataFrame, is_shown: np.ndarray) -> dict[str, Any]:
    """Return each RR interval against the next, on a grid from `low` to `top` ms. It is logarithmic if `low` is not 0.

    Each class has rows of (RR, next RR, pairs, time), where the time is that of a pair that is shown, or None.
    """
    rows, pairs = _rr_pairs(beats)
    low_ms, top_ms = _poincare_limits(pairs)
    beat_ranks = pd.Index(list(POINCARE_ORDER)).get_indexer(pd.Index(shown_classes(beats)))
    ranks = np.maximum.reduce([beat_ranks[rows - 1], beat_ranks[rows], beat_ranks[rows + 1]])
    times_s = np.where(is_shown, beats["time_s"], np.nan)[rows]
    cells = _cells(pairs, POINCARE_CELLS)

    classes = {}
    shown_first = np.argsort(times_s, kind="stable")
    for rank in np.unique(ranks):
        own = shown_first[ranks[shown_first] == rank]
        _, firsts, counts = np.unique(cells[own], return_index=True, return_counts=True)
        points = np.column_stack([pairs[own[firsts]], counts]).round().astype(int).tolist()
        times = to_json_list(times_s[own[firsts]], 2)
        classes[POINCARE_ORDER[rank]] = [[*point, time] for point, time in zip(points, times, strict=True)]
    return {"low": low_ms, "top": top_ms, "classes": classes}


def poincare_examples(beats: pd.DataFrame) -> np.ndarray:
    """Return the time of one pair of intervals from each part of the Poincaré plot that has any."""
    rows, pairs = _rr_pairs(beats)
    return beats["time_s"].to_numpy()[rows[np.unique(_cells(pairs, POINCARE_PARTS), return_index=True)[1]]]


def _rr_pairs(beats: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats that lie between two known intervals, and those intervals."""
    rr_ms = beats["rr_ms"].to_numpy()
    rows = 1 + np.flatnonzero((rr_ms[1:-1] > 0) & (rr_ms[2:] > 0))
    return rows, np.column_stack([rr_ms[rows], rr_ms[rows + 1]])


def _poincare_limits(pairs: np.ndarray) -> tuple[float, float]:
    top_ms = float(np.ceil(pairs.max(initial=POINCARE_LEAST_TOP_MS) / POINCARE_STEP_MS) * POINCARE_STEP_MS)
    return (0 if top_ms <= POINCARE_LINEAR_MS else float(min(pairs.min(), POINCARE_STEP_MS))), top_ms


def _cells(pairs: np.ndarray, count: int) -> np.ndarray:
    """Number the cell that each pair lies in, of a grid with `count` cells along each axis."""
    low_ms, top_ms = _poincare_limits(pairs)
    shares = np.log(pairs / low_ms) / np.log(top_ms / low_ms) if low_ms else pairs / top_ms
    return np.minimum(shares * count, count - 1).astype(int) @ [count, 1]


def _span_bars(spans_s: np.ndarray, step_s: float) -> np.ndarray:
    merged = merge_spans(spans_s, step_s / 2)
    return np.column_stack([merged, np.ones(len(merged))])


def _count_bars(time_s: np.ndarray, step_s: float) -> np.ndarray:
    bins, counts = np.unique(time_s // step_s, return_counts=True)
    return np.column_stack([bins * step_s, (bins + 1) * step_s, counts / counts.max(initial=1)])
