"""The whole recording at a glance: heart rate, episodes and the Poincaré plot, in a size that does not grow with it."""

from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import SHOWN_CLASSES, UNCLASSIFIED, LabelTables, shown_classes
from beatprint.core.spans import merge_spans
from beatprint.reports.format import class_title, display_name, to_json_list
from beatprint.reports.palette import CLASS_COLOURS, GREY, INK, ORANGE, RHYTHM_COLOURS
from beatprint.rhythm.heart_rate import rate_trend

RATE_POINTS = 1440
FEWEST_BEATS_PER_POINT = 8
LANE_BINS = 480
POINCARE_CELLS = 300  # along each axis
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
    classes = shown_classes(labels.beats).to_numpy()
    for label in SHOWN_CLASSES[1:]:
        rows.append((class_title(label), CLASS_COLOURS[label], _count_bars(time_s[classes == label], step_s)))
    return [{"name": name, "colour": colour, "bars": to_json_list(bars, 2)} for name, colour, bars in rows if len(bars)]


def poincare(beats: pd.DataFrame) -> dict[str, Any]:
    """Return each RR interval against the next: for each class, rows of (RR, next RR, pairs) on a grid to `top` ms."""
    rr_ms = beats["rr_ms"].to_numpy()
    pairs = np.column_stack([rr_ms[1:-1], rr_ms[2:]])
    beat_ranks = pd.Index(list(POINCARE_ORDER)).get_indexer(pd.Index(shown_classes(beats)))
    ranks = np.maximum.reduce([beat_ranks[:-2], beat_ranks[1:-1], beat_ranks[2:]])
    known = np.isfinite(pairs).all(axis=1)
    pairs = pairs[known]
    ranks = ranks[known]

    rounded_up_ms = np.ceil(pairs.max(initial=0) / POINCARE_STEP_MS) * POINCARE_STEP_MS
    top_ms = float(np.clip(rounded_up_ms, *POINCARE_TOP_MS))
    cell_ms = top_ms / POINCARE_CELLS
    side = POINCARE_CELLS + 1
    rows, columns = np.minimum((pairs / cell_ms).round().astype(int), POINCARE_CELLS).T
    cells = rows * side + columns

    classes = {}
    for rank in np.unique(ranks):
        taken, counts = np.unique(cells[ranks == rank], return_counts=True)
        points = np.column_stack([taken // side * cell_ms, taken % side * cell_ms, counts])
        classes[POINCARE_ORDER[rank]] = points.round().astype(int).tolist()
    return {"top": top_ms, "classes": classes}


def _span_bars(spans_s: np.ndarray, step_s: float) -> np.ndarray:
    merged = merge_spans(spans_s, step_s / 2)
    return np.column_stack([merged, np.ones(len(merged))])


def _count_bars(time_s: np.ndarray, step_s: float) -> np.ndarray:
    bins, counts = np.unique(time_s // step_s, return_counts=True)
    return np.column_stack([bins * step_s, (bins + 1) * step_s, counts / counts.max(initial=1)])
