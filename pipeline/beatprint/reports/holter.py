"""What a Holter report counts: each hour's beats and events, and the longest and fastest event of each kind."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import LabelTables
from beatprint.core.recording import Recording
from beatprint.core.rhythms import SINUS, SUPRAVENTRICULAR_RUN, VENTRICULAR_RUN
from beatprint.core.tables import JOIN, columns_of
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
from beatprint.measures.summary import time_shares
from beatprint.measures.window import Window, first_rows
from beatprint.reports.format import display_name

HOUR_S = 3600
MARKER = "marker"
REVIEWED_MARK = "✓"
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


def whole_episodes(rhythms: pd.DataFrame) -> pd.DataFrame:
    """Return the rhythms with a row for each episode. One of several rows is as sure as the least sure of them."""
    columns = columns_of(rhythms)
    firsts = first_rows(columns, "rhythm")
    joins = {"stop": np.maximum, "confidence": np.minimum, "reviewed": np.logical_and}
    joined = {name: join.reduceat(columns[name], firsts) for name, join in joins.items()}
    return rhythms.iloc[firsts].assign(**joined).reset_index(drop=True)


def listing(labels: LabelTables, events: pd.DataFrame, markers: pd.DataFrame) -> pd.DataFrame:
    """Return the events, the rhythm episodes, the unusable segments and the `numbered_markers` in one list by time.

    `time_s` is where each is best seen, and a marker or a person's episode has `words`.
    A run stands for the episode that it lies in.
    """
    fs = labels.recording.fs
    rhythms = whole_episodes(labels.rhythms)
    holders = np.searchsorted(rhythms["start"], events["start"], "right") - 1
    in_own_episode = np.append(rhythms["rhythm"].to_numpy(), "")[holders] == events["event"].to_numpy()
    confidence = np.where(in_own_episode, np.append(rhythms["confidence"].to_numpy(), np.nan)[holders], np.nan)
    episodes = rhythms.drop(rhythms.index[holders[in_own_episode]]).rename(columns={"rhythm": "event"})
    episodes = episodes.assign(words=np.where(episodes["reviewed"], REVIEWED_MARK, ""))
    is_named = in_own_episode & np.append(rhythms["reviewed"].to_numpy(), False)[holders]
    events = events.assign(confidence=confidence, words=np.where(is_named, REVIEWED_MARK, ""))
    reasons = labels.unusable["reason"]
    unusable = labels.unusable.assign(event=reasons.where(reasons == JOIN, "unusable: " + reasons))
    samples = len(labels.recording.signal)
    markers = markers[(markers["stop_s"] >= 0) & (markers["start_s"] * fs <= samples)]
    marked = {
        "start": (markers["start_s"] * fs).clip(0),
        "stop": (markers["stop_s"] * fs).clip(upper=samples),
        "event": MARKER,
        "words": [
            f"{n}: {text}" if text else str(n) for n, text in zip(markers["marker"], markers["text"], strict=True)
        ],
    }
    parts = [events, episodes, unusable, pd.DataFrame(marked)]
    columns = ["start", "stop", "event", "beats", "rate_bpm", "confidence", "words"]
    table = pd.concat(part.reindex(columns=columns).astype({"words": object}) for part in parts)
    table = table.sort_values("start", kind="stable", ignore_index=True)
    start_s = table["start"] / fs
    seconds = (table["stop"] - table["start"]) / fs
    return table.assign(start_s=start_s, seconds=seconds, time_s=start_s + np.minimum(seconds / 2, LEAD_IN_S))


def tally_events(listed: pd.DataFrame, rhythms: Iterable[str]) -> list[Tally]:
    """Return a tally for each kind of event, and each of these rhythms but sinus. The longest run has most beats."""
    tallies = []
    for name in (*EVENTS, *(name for name in rhythms if name not in (SINUS, *EVENTS))):
        own = listed[listed["event"] == name]
        rated = own[own["rate_bpm"].notna()]
        longest = extreme = None
        if len(own) and name not in (*COUPLETS, BLOCKED_P):
            longest = own.iloc[own["beats" if name in RUNS and len(rated) else "seconds"].argmax()].to_dict()
        if len(rated) and name in (*COUPLETS, *RUNS, TACHYCARDIA):
            extreme = rated.iloc[rated["rate_bpm"].argmax()].to_dict()
        if len(rated) and name == BRADYCARDIA:
            extreme = rated.iloc[rated["rate_bpm"].argmin()].to_dict()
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


def rhythm_confidences(rhythms: pd.DataFrame) -> dict[str, float]:
    """Each rhythm's mean confidence, weighted by the length of its episodes."""
    known = rhythms[rhythms["confidence"].notna()]
    lengths = known["stop"] - known["start"]
    means = (known["confidence"] * lengths).groupby(known["rhythm"]).sum() / lengths.groupby(known["rhythm"]).sum()
    return {str(name): float(mean) for name, mean in means.items()}


def hourly_table(whole: Window, events: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row for each hour of the clock, or of the recording if its start is unknown; none for under an hour."""
    recording = whole.recording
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

    beats = pd.DataFrame({name: whole.beats[name] for name in ("sample", "label", "rr_ms", "quality")})
    by_hour = beats.assign(trend=rate_trend(beats["rr_ms"].to_numpy())).groupby(hour_of(beats["sample"]))
    shares = pd.DataFrame([time_shares(whole.between(*hour_s)) for hour_s in pairwise(edges_s)], dtype=float)
    columns = {
        "start_s": edges_s[:-1],
        **shares,
        "quality": by_hour["quality"].mean(),
        "beats": count(beats["sample"]),
        "min_bpm": by_hour["trend"].min(),
        "mean_bpm": 60_000 / by_hour["rr_ms"].mean(),
        "max_bpm": by_hour["trend"].max(),
        **{label: count(beats["sample"][beats["label"] == label]) for label in "SVF"},
        **{name: count(events["start"][events["event"] == name]) for name in HOURLY_EVENTS},
    }
    rows = pd.DataFrame(columns, index=hours).to_dict("records")
    return [{str(name): None if pd.isna(value) else value for name, value in row.items()} for row in rows]
