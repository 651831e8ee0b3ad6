"""The report of one recording, which is also the page on which it is reviewed."""

import json
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import (
    DOUBTFUL_CONFIDENCE,
    MAX_LEADS_SHOWN,
    SHOWN_CLASSES,
    LabelTables,
    leads_by_use,
    shown_classes,
)
from beatprint.core.recording import STANDARD_LEADS
from beatprint.interpret.rhythm.states import POOR_QUALITY
from beatprint.measures.amplitudes import measure_leads
from beatprint.measures.axes import standard_columns
from beatprint.measures.events import find_events
from beatprint.measures.heart_rate import BRADYCARDIA_BPM, PAUSE_S, TACHYCARDIA_BPM
from beatprint.measures.median_beat import median_beat
from beatprint.measures.window import Window
from beatprint.reports import families, holter, palette, paper, trends
from beatprint.reports.curves import curves
from beatprint.reports.excerpts import (
    TIME_DECIMALS,
    Excerpts,
    compressed,
    pack_annotations,
    pack_signal,
    plan_excerpts,
)
from beatprint.reports.format import clock, display_name, to_json_list
from beatprint.reports.moments import STRIP_S, Moments, find_moments
from beatprint.reports.pages import render
from beatprint.reports.review_data import RHYTHM_KEYS
from beatprint.results.markers import numbered_markers

# The kinds of event that the viewer jumps to: the key, and the words on the button.
JUMPS = {
    "S": ("s", "S beat"),
    "V": ("v", "V beat"),
    "F": ("f", "F beat"),
    "Q": ("q", "Q beat"),
    "unclassified": ("c", "Unclassified"),
    "doubtful": ("d", "Doubtful"),
    "pause": ("p", "Pause"),
    "unusable": ("u", "Unusable"),
    "rhythm": ("r", "Rhythm"),
}


def recording_page(
    labels: LabelTables, summary: dict[str, Any], *, editing: Excerpts | None = None, marker_text: bool = False
) -> bytes:
    """The page. However long the recording, only a bounded part of its signal is read.

    A page for `editing`, with the plan of `plan_for_review`, asks its server for each window of the signal.
    Markers are numbered, and have their text only with `marker_text`.
    """
    recording = labels.recording
    duration_s = summary["duration_s"]
    whole = Window.whole(labels)
    events = find_events(labels)
    listed = holter.listing(labels, events, numbered_markers(recording, marker_text=marker_text))
    tallies = holter.tally_events(listed, summary["rhythms"])
    notable = holter.notable_moments(tallies)
    main_column = _main_column(labels)
    overlays = families.overlay_families(labels, main_column)

    moments = find_moments(labels, listed)
    moments["poincare"] = Moments("Parts of the Poincaré plot", trends.poincare_examples(labels.beats))
    if editing:
        excerpts = editing
    else:
        examples_s = np.array([family.example_s for family in overlays])
        excerpts = plan_excerpts(labels, list(moments.values()), np.array(list(notable)), examples_s)

    def is_shown(times_s: np.ndarray) -> np.ndarray:
        return np.full(len(times_s), True) if editing else excerpts.hold(times_s * recording.fs)

    shown = {kind: np.sort(found.times_s[is_shown(found.times_s)]) for kind, found in moments.items()}
    signal, samples = pack_signal(recording, excerpts)
    data = signal | pack_annotations(labels, excerpts)
    data |= {
        "editing": bool(editing),
        "duration": duration_s,
        "startClock": holter.start_clock_s(recording),
        "mainLead": excerpts.columns.index(main_column) if main_column in excerpts.columns else 0,
        "doubtfulBelow": DOUBTFUL_CONFIDENCE,
        "poorBelow": POOR_QUALITY,
        "events": {kind: to_json_list(shown[kind], TIME_DECIMALS) for kind in JUMPS},
        "list": _list_columns(listed[is_shown(listed["time_s"].to_numpy())]),
        "members": [to_json_list(each.times_s[is_shown(each.times_s)], TIME_DECIMALS) for each in overlays],
        "notable": list(notable.items()),
        "rate": trends.rate_curve(labels.beats, duration_s),
        "curves": curves(whole, leads_by_use(labels)[:MAX_LEADS_SHOWN]),
        "lanes": trends.marker_lanes(listed, duration_s) + trends.lanes(labels, listed, duration_s),
        "poincare": trends.poincare(labels.beats, is_shown(labels.beats["time_s"].to_numpy())),
        "colours": _colours(),
    }
    return render(
        "recording.html",
        summary=summary,
        version=summary["beatprint_version"],
        editing=editing,
        at=partial(clock, start_s=data["startClock"]),
        classes=shown_classes(labels.beats).value_counts().reindex(SHOWN_CLASSES, fill_value=0).to_dict(),
        confidences=holter.rhythm_confidences(labels.rhythms),
        tallies=tallies,
        hours=holter.hourly_table(whole, events),
        hourly_events=holter.HOURLY_EVENTS,
        kinds=listed["event"].map(display_name).value_counts().sort_index().to_dict(),
        **_resting_ecg(labels, whole, summary),
        data=data,
        packed={"data": compressed(json.dumps(data, separators=(",", ":")).encode()), "samples": compressed(samples)},
        whole=excerpts.whole or editing,
        events=moments,
        shown=shown,
        jumps=JUMPS,
        rhythm_keys=RHYTHM_KEYS,
        overlays=overlays,
        drawing=families,
        limits={"strip_s": STRIP_S, "pause_s": PAUSE_S, "fast": TACHYCARDIA_BPM, "slow": BRADYCARDIA_BPM},
    )


def _main_column(labels: LabelTables) -> int:
    standard = standard_columns(labels.recording.leads)
    return standard[paper.RHYTHM_LEAD] if len(standard) == len(STANDARD_LEADS) else leads_by_use(labels)[0]


def _resting_ecg(labels: LabelTables, whole: Window, summary: dict[str, Any]) -> dict[str, Any]:
    """Return the twelve-lead sheet; and the median beats with their measurements, if there is a sheet or an axis."""
    recording = labels.recording
    sheet = paper.twelve_lead_sheet(labels)
    standard = standard_columns(recording.leads)
    columns = [standard[name] for name in STANDARD_LEADS if name in standard][:MAX_LEADS_SHOWN]
    beat = median_beat(whole, columns) if sheet or summary["axis"]["qrs_deg"] is not None else None
    if beat is None:
        return {"sheet": sheet, "medians": None}
    return {
        "sheet": sheet,
        "medians": paper.median_beats(beat, recording, columns),
        "median_count": beat.beats,
        "amplitudes": measure_leads(beat, [recording.leads[column] for column in columns]).to_dict("list"),
    }


def _list_columns(listed: pd.DataFrame) -> dict[str, list]:
    decimals = {"time_s": TIME_DECIMALS, "start_s": 2, "seconds": 2, "beats": 0, "rate_bpm": 0, "confidence": 2}
    columns = {name: to_json_list(listed[name], places) for name, places in decimals.items()}
    return columns | {"kind": listed["event"].map(display_name).tolist(), "words": listed["words"].fillna("").tolist()}


def _colours() -> dict[str, Any]:
    groups = {"waves": palette.WAVE_COLOURS, "classes": palette.CLASS_COLOURS, "grid": palette.GRID_COLOURS}
    plain = {"ink": palette.INK, "grey": palette.GREY, "accent": palette.BLUE, "poor": palette.POOR_SIGNAL_COLOUR}
    return groups | plain | {"lines": palette.LINE_COLOURS, "shade": palette.SHADE_OPACITY}
