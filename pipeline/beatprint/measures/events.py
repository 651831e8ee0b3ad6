"""The events of a recording, counted from its tables: couplets, runs, pauses, blocked P waves, fast and slow rates."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES
from beatprint.core.label_tables import LabelTables, shown_classes, spans_in_table, wave_points
from beatprint.core.rhythms import SUPRAVENTRICULAR_RUN, UNDETERMINED, VENTRICULAR_COUPLET, VENTRICULAR_RUN
from beatprint.core.spans import Span, cut_out, find_breaks, in_spans, segment_index, span_rows
from beatprint.core.tables import typed_table
from beatprint.interpret.rhythm.patterns import name_rhythms
from beatprint.interpret.rhythm.states import POOR_QUALITY
from beatprint.measures.heart_rate import find_rate_episodes

SUPRAVENTRICULAR_COUPLET = "supraventricular_couplet"
PAUSE = "pause"
BLOCKED_P = "blocked_p"
TACHYCARDIA = "tachycardia"
BRADYCARDIA = "bradycardia"
COUPLETS = (VENTRICULAR_COUPLET, SUPRAVENTRICULAR_COUPLET)
RUNS = (VENTRICULAR_RUN, SUPRAVENTRICULAR_RUN)
EVENTS = (*COUPLETS, *RUNS, PAUSE, BLOCKED_P, TACHYCARDIA, BRADYCARDIA)
EVENT_COLUMNS = {"start": "int64", "stop": "int64", "event": "object", "beats": "int64", "rate_bpm": "float64"}
RATE_EPISODES = (TACHYCARDIA, BRADYCARDIA, PAUSE)
# From peak to peak. A P wave is blocked if no QRS follows so soon; or, if that QRS has a nearer P wave, sooner still.
CONDUCTION_S = 0.65
_SECOND_P_S = 0.5
# At an edge a beat may go unseen, and earlier models leave up to three seconds there without marking them unusable.
EDGE_PAUSE_S = 3.25

_COUPLET_LETTERS = {
    VENTRICULAR_COUPLET: re.compile("(?<![VF])[VF]{2}(?![VF])"),
    SUPRAVENTRICULAR_COUPLET: re.compile("(?<!S)SS(?!S)"),
}
_Rows = tuple[str, np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # an event, and its starts, stops, beats and rates


def find_events(labels: LabelTables) -> pd.DataFrame:
    """Return a row for each event, in time order: `start`, `stop`, `event`, `beats` and `rate_bpm`."""
    breaks = find_breaks(spans_in_table(labels.unusable, "reason"), spans_in_table(labels.rhythms, "rhythm"))
    found = [
        *_ectopic_events(labels, breaks),
        *_rate_events(labels),
        _pauses_at_edges(labels, breaks),
        _blocked_p_waves(labels, breaks),
    ]
    names, starts, stops, beats, rates = zip(*found, strict=True)
    values = {
        "start": np.concatenate(starts),
        "stop": np.concatenate(stops),
        "event": np.repeat(np.array(names, object), list(map(len, starts))),
        "beats": np.concatenate(beats),
        "rate_bpm": np.concatenate(rates),
    }
    order = np.argsort(values["start"], kind="stable")
    return typed_table(EVENT_COLUMNS, {name: column[order] for name, column in values.items()})


def _ectopic_events(labels: LabelTables, breaks: list[Span]) -> list[_Rows]:
    """Runs are found as the rhythms of their names are, so that the two always agree."""
    fs = labels.recording.fs
    samples = labels.beats["sample"].to_numpy(np.int64)
    letters = shown_classes(labels.beats).to_numpy(str)
    whole = [Span(0, len(labels.recording.signal), UNDETERMINED)]
    episodes = name_rhythms(whole, samples, letters, np.ones((len(samples), len(CLASSES))), breaks, fs)
    rows = {name: np.searchsorted(samples, span_rows(episodes, name)) for name in RUNS}

    text = "".join(letters)
    cuts = np.flatnonzero(np.diff(segment_index(samples, breaks), prepend=-1, append=-1)).tolist()
    for name, pattern in _COUPLET_LETTERS.items():
        pairs = [
            (first + match.start(), first + match.end())
            for first, last in pairwise(cuts)
            for match in pattern.finditer(text[first:last])
        ]
        rows[name] = np.array(pairs, np.int64).reshape(-1, 2)
    # A supraventricular run goes on across one or two other beats, and the S beats after them are part of it.
    couplets = rows[SUPRAVENTRICULAR_COUPLET]
    rows[SUPRAVENTRICULAR_COUPLET] = couplets[~in_spans(couplets[:, 0], rows[SUPRAVENTRICULAR_RUN])]

    found = []
    for name, ranges in rows.items():
        first, after = ranges.T
        starts = samples[first]
        lasts = samples[after - 1]
        rates = 60 * fs * (after - first - 1) / np.maximum(lasts - starts, 1)
        found.append((name, starts, lasts + 1, after - first, rates))
    return found


def _rate_events(labels: LabelTables) -> list[_Rows]:
    """Each runs from the beat that opens its first interval to the one that closes its last."""
    samples = labels.beats["sample"].to_numpy(np.int64)
    time_s = labels.beats["time_s"].to_numpy()
    found: list[_Rows] = []
    for name, (start_s, stop_s, bpm) in find_rate_episodes(time_s, labels.beats["rr_ms"].to_numpy()).items():
        # An interval is timed more finely than its beats, so its start may lie just beside one.
        first = np.searchsorted((time_s[:-1] + time_s[1:]) / 2, np.asarray(start_s))
        last = np.searchsorted(time_s, np.asarray(stop_s))
        found.append((name, samples[first], samples[last] + 1, last - first + 1, bpm))
    return found


def _pauses_at_edges(labels: LabelTables, breaks: list[Span]) -> _Rows:
    """Find the silences before the first beat of a usable stretch, after its last, or all through it."""
    samples = labels.beats["sample"].to_numpy(np.int64)
    is_poor = labels.beats["quality"].to_numpy() < POOR_QUALITY
    silences = []
    for start, stop, *_ in cut_out([Span(0, len(labels.recording.signal), "")], breaks):
        first, last = np.searchsorted(samples, [start, stop]) - [0, 1]
        if first > last:
            silences.append((start, stop, 0))
            continue
        if not is_poor[first]:
            silences.append((start, samples[first] + 1, 1))
        if not is_poor[last]:
            silences.append((samples[last], stop, 1))
    rows = np.array(silences, np.int64).reshape(-1, 3)
    starts, stops, beats = rows[rows[:, 1] - rows[:, 0] > EDGE_PAUSE_S * labels.recording.fs].T
    return PAUSE, starts, stops, beats, np.full(len(starts), np.nan)


def _blocked_p_waves(labels: LabelTables, breaks: list[Span]) -> _Rows:
    """A P wave counts only if the signal after it can be read, so that its QRS would have been seen."""
    waves = labels.waves
    fs = labels.recording.fs
    is_p = waves["wave"].to_numpy() == "P"
    owners = waves["beat"].to_numpy(float, na_value=np.nan)
    onsets, peaks, offsets = wave_points(waves)[is_p & np.isnan(owners)].T
    samples = labels.beats["sample"].to_numpy()
    next_beats = np.searchsorted(samples, peaks)
    deadlines = peaks + np.where(np.isin(next_beats, owners[is_p]), _SECOND_P_S, CONDUCTION_S) * fs
    is_blocked = np.append(samples, len(labels.recording.signal))[next_beats] > deadlines
    is_blocked &= segment_index(peaks, breaks) == segment_index(deadlines, breaks)
    is_blocked &= ~(np.append(labels.beats["quality"].to_numpy(), np.nan)[next_beats] < POOR_QUALITY)
    starts = np.fmin(onsets, peaks)[is_blocked]
    stops = np.fmax(offsets, peaks)[is_blocked] + 1
    return BLOCKED_P, starts, stops, np.zeros(len(starts)), np.full(len(starts), np.nan)
