"""The whole recording at a glance: heart rate, episodes and the Poincaré plot, in a size that does not grow with it."""

from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import SHOWN_CLASSES, UNCLASSIFIED, LabelTables, shown_classes
from beatprint.core.spans import merge_spans
from beatprint.interpret.rhythm.states import POOR_QUALITY
from beatprint.measures.heart_rate import rate_trend
from beatprint.reports.format import class_title, display_name, to_json_list
from beatprint.reports.palette import CLASS_COLOURS, GREEN, GREY, INK, ORANGE, RHYTHM_COLOURS

RATE_POINTS = 1440
FEWEST_BEATS_PER_POINT = 8
LANE_BINS = 480
POINCARE_CELLS = 300  # along each axis
POINCARE_PARTS = 12  # along each axis, of which a long recording's report shows an example
POINCARE_TOP_MS = (1200, 3000)
POINCARE_STEP_MS = 200  # the top is a multiple of this
POINCARE_ORDER = f"N{UNCLASSIFIED}QFSV"  # a pair of intervals takes the last class that its three beats have


def rate_curve(beats: pd.DataFrame, duration_s: float) -> dict[str, list]:
    """The rate at each beat or, where there are too many, its mean, lowest and highest in equal bins."""
    time_s = beats["time_s"].to_numpy()
    trend = rate_trend(beats)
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


def lanes(labels: LabelTables, episodes: pd.DataFrame, duration_s: float) -> list[dict[str, Any]]:
    """Return a row of bars (start, stop, height up to 1) for each kind of episode and of unusual beat that occurs."""
    fs = labels.recording.fs
    step_s = duration_s / LANE_BINS
    rows = []
    for rhythm, table in labels.rhythms.groupby("rhythm"):
        spans_s = table[["start", "stop"]].to_numpy() / fs
        rows.append((display_name(str(rhythm)), RHYTHM_COLOURS.get(str(rhythm), GREY), _span_bars(spans_s, step_s)))
    for kind, table in episodes.groupby("kind"):
        spans_s = table[["start_s", "stop_s"]].to_numpy()
        rows.append((str(kind), INK if kind == "pause" else ORANGE, _span_bars(spans_s, step_s)))
    unusable_s = labels.unusable[["start", "stop"]].to_numpy() / fs
    rows.append(("unusable", GREY, _span_bars(unusable_s, step_s)))

    time_s = labels.beats["time_s"].to_numpy()
    rows.append(("poor signal", GREY, _count_bars(time_s[labels.beats["quality"] < POOR_QUALITY], step_s)))
    rows.append(("reviewed", GREEN, _count_bars(time_s[labels.beats["reviewed"]], step_s)))
    classes = shown_classes(labels.beats).to_numpy()
    for label in SHOWN_CLASSES[1:]:
        rows.append((class_title(label), CLASS_COLOURS[label], _count_bars(time_s[classes == label], step_s)))
    return [{"name": name, "colour": colour, "bars": to_json_list(bars, 2)} for name, colour, bars in rows if len(bars)]


def poincare(beats: pd.DataFrame, is_shown: np.ndarray) -> dict[str, Any]:
    """Return each RR interval against the next, on a grid up to `top` ms.

    Each class has rows of (RR, next RR, pairs, time), where the time is that of a pair that is shown, or None.
    """
    rows, pairs, top_ms = _rr_pairs(beats)
    beat_ranks = pd.Index(list(POINCARE_ORDER)).get_indexer(pd.Index(shown_classes(beats)))
    ranks = np.maximum.reduce([beat_ranks[rows - 1], beat_ranks[rows], beat_ranks[rows + 1]])
    times_s = np.where(is_shown, beats["time_s"], np.nan)[rows]
    cell_ms = top_ms / POINCARE_CELLS
    side = POINCARE_CELLS + 1
    cells = np.minimum((pairs / cell_ms).round().astype(int), POINCARE_CELLS) @ [side, 1]

    classes = {}
    shown_first = np.argsort(times_s, kind="stable")
    for rank in np.unique(ranks):
        own = shown_first[ranks[shown_first] == rank]
        taken, firsts, counts = np.unique(cells[own], return_index=True, return_counts=True)
        points = np.column_stack([taken // side * cell_ms, taken % side * cell_ms, counts]).round().astype(int).tolist()
        times = to_json_list(times_s[own[firsts]], 2)
        classes[POINCARE_ORDER[rank]] = [[*point, time] for point, time in zip(points, times, strict=True)]
    return {"top": top_ms, "classes": classes}


def poincare_examples(beats: pd.DataFrame) -> np.ndarray:
    """Return the time of one pair of intervals from each part of the Poincaré plot that has any."""
    rows, pairs, top_ms = _rr_pairs(beats)
    parts = np.minimum(pairs / top_ms * POINCARE_PARTS, POINCARE_PARTS - 1).astype(int) @ [POINCARE_PARTS, 1]
    return beats["time_s"].to_numpy()[rows[np.unique(parts, return_index=True)[1]]]


def _rr_pairs(beats: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the beats that lie between two known intervals, those intervals, and where the plot's axes end."""
    rr_ms = beats["rr_ms"].to_numpy()
    rows = 1 + np.flatnonzero(np.isfinite(rr_ms[1:-1] + rr_ms[2:]))
    pairs = np.column_stack([rr_ms[rows], rr_ms[rows + 1]])
    rounded_up_ms = np.ceil(pairs.max(initial=0) / POINCARE_STEP_MS) * POINCARE_STEP_MS
    return rows, pairs, float(np.clip(rounded_up_ms, *POINCARE_TOP_MS))


def _span_bars(spans_s: np.ndarray, step_s: float) -> np.ndarray:
    merged = merge_spans(spans_s, step_s / 2)
    return np.column_stack([merged, np.ones(len(merged))])


def _count_bars(time_s: np.ndarray, step_s: float) -> np.ndarray:
    bins, counts = np.unique(time_s // step_s, return_counts=True)
    return np.column_stack([bins * step_s, (bins + 1) * step_s, counts / counts.max(initial=1)])
