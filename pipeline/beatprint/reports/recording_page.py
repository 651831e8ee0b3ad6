"""The report of one recording."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from beatprint.core.label_tables import DOUBTFUL_CONFIDENCE, SHOWN_CLASSES, LabelTables, leads_by_use, shown_classes
from beatprint.reports import families, palette, trends
from beatprint.reports.events import STRIP_S, Events, find_events
from beatprint.reports.excerpts import TIME_DECIMALS, pack_annotations, pack_signal, plan_excerpts
from beatprint.reports.format import to_json_list
from beatprint.reports.pages import render
from beatprint.rhythm.heart_rate import BRADYCARDIA_BPM, PAUSE_S, TACHYCARDIA_BPM, rate_episodes

COMPRESSION_LEVEL = 3  # nearly as small as the default, in a third of the time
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


def recording_page(labels: LabelTables, summary: dict[str, Any]) -> bytes:
    """The page. However long the recording, only a bounded part of its signal is read."""
    recording = labels.recording
    duration_s = summary["duration_s"]
    episodes = rate_episodes(labels.beats)
    main_column = leads_by_use(labels)[0]
    overlays = families.overlay_families(labels, main_column)
    examples = Events("Families", np.array([family.example_s for family in overlays]), "a typical beat of each", True)
    events = find_events(labels, episodes) | {"family": examples}
    excerpts = plan_excerpts(labels, list(events.values()))
    shown = {}
    for kind, found in events.items():
        is_shown = excerpts.hold(found.times_s * recording.fs)
        shown[kind] = np.sort(found.times_s[is_shown])
    signal, samples = pack_signal(recording, excerpts)
    data = signal | pack_annotations(labels, excerpts)
    data |= {
        "duration": duration_s,
        "mainLead": excerpts.columns.index(main_column),
        "doubtfulBelow": DOUBTFUL_CONFIDENCE,
        "events": {kind: to_json_list(shown[kind], TIME_DECIMALS) for kind in JUMPS},
        "rate": trends.rate_curve(labels.beats, duration_s),
        "lanes": trends.lanes(labels, episodes, duration_s),
        "poincare": trends.poincare(labels.beats),
        "colours": _colours(),
    }
    return render(
        "recording.html",
        summary=summary,
        version=summary["beatprint_version"],
        classes=shown_classes(labels.beats).value_counts().reindex(SHOWN_CLASSES, fill_value=0).to_dict(),
        data=data,
        packed={"data": _packed(json.dumps(data, separators=(",", ":")).encode()), "samples": _packed(samples)},
        whole=excerpts.whole,
        events=events,
        shown=shown,
        jumps=JUMPS,
        overlays=overlays,
        drawing=families,
        limits={"strip_s": STRIP_S, "pause_s": PAUSE_S, "fast": TACHYCARDIA_BPM, "slow": BRADYCARDIA_BPM},
    )


def _colours() -> dict[str, Any]:
    groups = {"waves": palette.WAVE_COLOURS, "classes": palette.CLASS_COLOURS, "grid": palette.GRID_COLOURS}
    return groups | {"ink": palette.INK, "grey": palette.GREY, "accent": palette.BLUE, "shade": palette.SHADE_OPACITY}


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, COMPRESSION_LEVEL)).decode("ascii")
