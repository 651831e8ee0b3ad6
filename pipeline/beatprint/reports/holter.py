"""What a Holter report counts: each hour's beats and events, and the longest and fastest event of each kind."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import LabelTables
from beatprint.core.recording import Recording
from beatprint.core.rhythms import AF_RHYTHMS, SUPRAVENTRICULAR_RUN, VENTRICULAR_RUN
from beatprint.measures.events import (
    BLOCKED_P,
    BRADYCARDIA,
    COUPLETS,
    EVENTS,
    PAUSE,
    RUNS,
    SUPRAVENTRICULAR_COUPLET,
    TACHYCARDIA,
    VENTRICULAR_COUPLET,
)
from beatprint.measures.heart_rate import rate_trend
from beatprint.reports.format import display_name

HOUR_S = 3600
LEAD_IN_S = 4.0  # a long event is shown from its start
HOURLY_EVENTS = {
    SUPRAVENTRICULAR_COUPLET: "S couplets",
    SUPRAVENTRICULAR_RUN: "S runs",
    VENTRICULAR_COUPLET: "V couplets",
    VENTRICULAR_RUN: "V runs",
    PAUSE: "Pauses",
    BLOCKED_P: "Blocked P",
}


@dataclass(frozen=True)
class Tally:
    """One kind of event: its count, and the rows of the `listing` that are the longest and the most extreme."""

    name: str
    count: int
    longest: dict[str, Any] | None
    extreme: dict[str, Any] | None
    extreme_word: str


def start_clock_s(recording: Recording) -> float | None:
    """The seconds from midnight to the first sample, if they are known."""
    start = recording.start_time
    return None if start is None else HOUR_S * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6


def listing(labels: LabelTables, events: pd.DataFrame) -> pd.DataFrame:
    """Return the events, the other rhythm episodes and the unusable segments in one list, in time order.

    `time_s` is where each is best seen. A run has the confidence of the episode that it lies in.
    """
    rhythms = labels.rhythms
    holders = np.searchsorted(rhythms["start"], events["start"], "right") - 1
    in_own_episode = np.append(rhythms["rhythm"].to_numpy(), "")[holders] == events["event"].to_numpy()
    confidence = np.where(in_own_episode, np.append(rhythms["confidence"].to_numpy(), np.nan)[holders], np.nan)
    episodes = rhythms[~rhythms["rhythm"].isin(RUNS)].rename(columns={"rhythm": "event"})
    unusable = labels.unusable.assign(event="unusable: " + labels.unusable["reason"])
    columns = ["start", "stop", "event", "beats", "rate_bpm", "confidence"]
    parts = [part.reindex(columns=columns) for part in (events.assign(confidence=confidence), episodes, unusable)]
    table = pd.concat(parts).sort_values("start", kind="stable", ignore_index=True)
    start_s = table["start"] / labels.recording.fs
    seconds = (table["stop"] - table["start"]) / labels.recording.fs
    return table.assign(start_s=start_s, seconds=seconds, time_s=start_s + np.minimum(seconds / 2, LEAD_IN_S))


def tally_events(listed: pd.DataFrame) -> list[Tally]:
    """Return a tally for each kind of event. The longest run is the one of most beats."""
    tallies = []
    for name in EVENTS:
        own = listed[listed["event"] == name]
        longest = extreme = None
        if len(own) and name not in (*COUPLETS, BLOCKED_P):
            longest = own.iloc[own["beats" if name in RUNS else "seconds"].argmax()].to_dict()
        if len(own) and name in (*COUPLETS, *RUNS, TACHYCARDIA):
            extreme = own.iloc[own["rate_bpm"].argmax()].to_dict()
        if len(own) and name == BRADYCARDIA:
            extreme = own.iloc[own["rate_bpm"].argmin()].to_dict()
        word = "Slowest" if name == BRADYCARDIA else "Fastest"
        tallies.append(Tally(display_name(name), len(own), longest, extreme, word))  # type: ignore[arg-type]
    return tallies


def notable_moments(tallies: list[Tally]) -> dict[float, str]:
    """Return the time of each longest and most extreme event, with a caption."""
    moments: dict[float, str] = {}
    for tally in tallies:
        if tally.longest:
            moments[tally.longest["time_s"]] = f"Longest {tally.name}"
        if tally.extreme:
            moments.setdefault(tally.extreme["time_s"], f"{tally.extreme_word} {tally.name}")
    return moments


def fibrillation_burden(summary: dict[str, Any]) -> float | None:
    """The share of the usable time that is atrial fibrillation or flutter."""
    usable_s = summary["duration_s"] * summary["usable_share"]
    irregular_s = sum(summary["rhythms"][name]["total_s"] for name in AF_RHYTHMS if name in summary["rhythms"])
    return min(irregular_s / usable_s, 1) if usable_s else None


def rhythm_confidences(rhythms: pd.DataFrame) -> dict[str, float]:
    """Each rhythm's mean confidence, weighted by the length of its episodes."""
    known = rhythms[rhythms["confidence"].notna()]
    lengths = known["stop"] - known["start"]
    means = (known["confidence"] * lengths).groupby(known["rhythm"]).sum() / lengths.groupby(known["rhythm"]).sum()
    return {str(name): float(mean) for name, mean in means.items()}


def hourly_table(labels: LabelTables, events: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row for each hour of the clock, or of the recording if its start is unknown; none for under an hour."""
    recording = labels.recording
    fs = recording.fs
    duration_s = len(recording.signal) / fs
    if duration_s < HOUR_S:
        return []
    into_hour_s = (start_clock_s(recording) or 0) % HOUR_S
    edges_s = np.append(np.arange(-into_hour_s, duration_s, HOUR_S).clip(0), duration_s)
    hours = pd.RangeIndex(len(edges_s) - 1)

    def hour_of(samples: pd.Series) -> np.ndarray:
        return np.searchsorted(edges_s, samples / fs, "right") - 1

    def count(samples: pd.Series) -> np.ndarray:
        return np.bincount(hour_of(samples), minlength=len(hours))

    beats = labels.beats
    by_hour = beats.assign(trend=rate_trend(beats)).groupby(hour_of(beats["sample"]))
    usable_s = np.diff(edges_s) - _seconds_between(edges_s, labels.unusable, fs)
    irregular_s = _seconds_between(edges_s, labels.rhythms[labels.rhythms["rhythm"].isin(AF_RHYTHMS)], fs)
    columns = {
        "start_s": edges_s[:-1],
        "usable_share": (usable_s / np.diff(edges_s)).round(9),
        "quality": by_hour["quality"].mean(),
        "beats": count(beats["sample"]),
        "min_bpm": by_hour["trend"].min(),
        "mean_bpm": 60_000 / by_hour["rr_ms"].mean(),
        "max_bpm": by_hour["trend"].max(),
        **{label: count(beats["sample"][beats["label"] == label]) for label in "SVF"},
        **{name: count(events["start"][events["event"] == name]) for name in HOURLY_EVENTS},
        "burden": (irregular_s / np.where(usable_s > 1 / fs, usable_s, np.nan)).round(9),
    }
    rows = pd.DataFrame(columns, index=hours).to_dict("records")
    return [{str(name): None if pd.isna(value) else value for name, value in row.items()} for row in rows]


def _seconds_between(edges_s: np.ndarray, spans: pd.DataFrame, fs: float) -> np.ndarray:
    """Return how long sorted, disjoint spans last between each two edges."""
    times_s = np.append(0, spans[["start", "stop"]].to_numpy().ravel() / fs)
    inside = np.arange(len(times_s) - 1) % 2
    elapsed_s = np.append(0, np.cumsum(np.diff(times_s) * inside))
    return np.diff(np.interp(edges_s, times_s, elapsed_s))
