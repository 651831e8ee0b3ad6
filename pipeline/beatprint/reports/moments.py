"""The moments of a recording that deserve a look, and the choice among them that a long recording's report shows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from beatprint.core.label_tables import DOUBTFUL_CONFIDENCE, UNCLASSIFIED, LabelTables, shown_classes
from beatprint.core.spans import merge_spans
from beatprint.core.tables import JOIN
from beatprint.measures.events import BLOCKED_P, BRADYCARDIA, COUPLETS, PAUSE, RUNS, TACHYCARDIA
from beatprint.measures.heart_rate import rate_trend
from beatprint.reports.holter import MARKER

STRIP_S = 15.0


@dataclass(frozen=True, eq=False)
class Moments:
    """The times of one kind of event. If `ranked`, the most notable come first; otherwise they are in time order."""

    title: str
    times_s: np.ndarray
    rule: str = "spread over all"
    ranked: bool = False

    def choose(self, count: int) -> np.ndarray:
        """At most `count` of the times."""
        if self.ranked or count >= len(self.times_s):
            return self.times_s[:count]
        return self.times_s[np.linspace(0, len(self.times_s) - 1, count).round().astype(int)]


def find_moments(labels: LabelTables, listed: pd.DataFrame) -> dict[str, Moments]:
    """Return each kind of event; `listed` is the `holter.listing`."""
    beats = labels.beats
    fs = labels.recording.fs
    time_s = beats["time_s"].to_numpy()
    classes = shown_classes(beats).to_numpy()
    moments = {label: Moments(f"{label} beats", time_s[classes == label]) for label in "SVFQ"}
    moments["unclassified"] = Moments("Unclassified beats", time_s[classes == UNCLASSIFIED])

    confidence = beats["confidence"].to_numpy()
    doubtful = np.flatnonzero(confidence < DOUBTFUL_CONFIDENCE)
    least_first = doubtful[confidence[doubtful].argsort()]
    moments["doubtful"] = Moments("Doubtful beats", time_s[least_first], "least confident", ranked=True)

    pauses = listed[listed["event"] == PAUSE]
    moments["pause"] = _longest("Pauses", pauses["time_s"], pauses["seconds"], pauses["event"])
    is_join = labels.unusable["reason"] == JOIN
    moments["unusable"] = _longest_spans("Unusable segments", labels.unusable[~is_join], "reason", fs)
    moments["join"] = Moments("Joins", labels.unusable["stop"][is_join].to_numpy() / fs)
    moments["rhythm"] = _longest_spans("Rhythm episodes", labels.rhythms, "rhythm", fs)

    runs = listed[listed["event"].isin(RUNS)]
    moments["run"] = _longest("Runs", runs["time_s"], runs["beats"], runs["event"])
    moments["couplet"] = Moments("Couplets", listed["time_s"][listed["event"].isin(COUPLETS)].to_numpy())
    moments["blocked"] = Moments("Blocked P waves", listed["time_s"][listed["event"] == BLOCKED_P].to_numpy())
    moments["marker"] = Moments("Markers", listed["time_s"][listed["event"] == MARKER].to_numpy())

    rates = listed[listed["event"].isin([TACHYCARDIA, BRADYCARDIA])]
    moments["rate"] = _longest("Fast or slow episodes", rates["start_s"], rates["seconds"], rates["event"])
    trend = rate_trend(beats["rr_ms"].to_numpy())
    extremes = [np.nanargmin(trend), np.nanargmax(trend)] if np.isfinite(trend).any() else []
    moments["extreme"] = Moments("Lowest and highest rate", time_s[extremes], "both", ranked=True)
    return moments


def choose_segments(moments: list[Moments], duration_s: float, strips: int, required_s: np.ndarray) -> np.ndarray:
    """Rows of (start, stop) in seconds that hold at most `strips` strips, sorted and apart.

    Each required time has one. Each kind of event gets the same number of the rest, and what a rare kind leaves goes
    to the others. Strips at even steps through the recording count as one more kind.
    """
    strips = max(strips - len(required_s), 0)
    kinds = [*moments, Moments("", np.arange(STRIP_S / 2, duration_s, STRIP_S))]
    counts = np.array([len(kind.times_s) for kind in kinds])
    each = max(share for share in range(strips + 1) if np.minimum(counts, share).sum() <= strips)
    middles = np.sort(np.concatenate([required_s, *(kind.choose(each) for kind in kinds)]))
    starts = np.clip(middles - STRIP_S / 2, 0, max(duration_s - STRIP_S, 0))
    stops = np.minimum(starts + STRIP_S, duration_s)
    return merge_spans(np.column_stack([starts, stops]))


def _longest_spans(title: str, table: pd.DataFrame, column: str, fs: float) -> Moments:
    return _longest(title, table["start"] / fs, table["stop"] - table["start"], table[column])


def _longest(title: str, times_s: pd.Series | np.ndarray, lengths: pd.Series, kinds: pd.Series) -> Moments:
    """Ranked so that the longest of every kind comes before the second longest of any."""
    ranks = lengths.groupby(kinds).rank(method="first", ascending=False).to_numpy()
    return Moments(title, np.asarray(times_s, float)[ranks.argsort(kind="stable")], "longest of each kind", True)
