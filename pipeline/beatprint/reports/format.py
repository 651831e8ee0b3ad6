"""Numbers and names as a reader wants them."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import UNCLASSIFIED
from beatprint.core.recording import DAY_S

MISSING = "–"
CLASS_NAMES = {"N": "normal", "S": "supraventricular", "V": "ventricular", "F": "fusion", "Q": "paced or unknown"}
SHOWN_CLASS_NAMES = CLASS_NAMES | {"Q": "paced", UNCLASSIFIED: "unclassified"}
_ABBREVIATIONS = {"ecg": "ECG", "av": "AV", "vt": "VT", "vf": "VF", "p": "P"}


def number(value: float | None, decimals: int = 0) -> str:
    """With thousands set off, and a dash for what is missing."""
    return MISSING if value is None or value != value else f"{value:z,.{decimals}f}"


def percent(share: float | None, decimals: int = 1) -> str:
    """A share of one. Only none and all are rounded to 0% and 100%."""
    if share is None:
        return MISSING
    step = 10.0**-decimals
    if 0 < 100 * share < step:
        return f"<{step:.{decimals}f}%"
    shown = 100 * share
    if share < 1:
        shown = min(shown, 100 - step)
    return f"{shown:.{decimals}f}%"


def duration(seconds: float | None) -> str:
    """In its two largest units, such as ``30 min 6 s``."""
    if seconds is None:
        return MISSING
    if round(seconds, 1) < 60:
        return f"{seconds:.3g} s" if seconds < 1 else f"{round(seconds, 1):g} s"
    if round(seconds) < 3600:
        return _two_units(*divmod(round(seconds), 60), "min", "s")
    if seconds < 2 * DAY_S:
        return _two_units(*divmod(round(seconds / 60), 60), "h", "min")
    return _two_units(*divmod(round(seconds / 3600), 24), "d", "h")


def clock(seconds: float, start_s: float | None = None) -> str:
    """The time since the first sample, as h:mm:ss; or, given that sample's time of day, as ``01:30:00 +1d``."""
    minutes, second = divmod(int(round(seconds + (start_s or 0), 6)), 60)
    hours, minute = divmod(minutes, 60)
    if start_s is None:
        return f"{hours}:{minute:02}:{second:02}"
    days, hour = divmod(hours, 24)
    return f"{hour:02}:{minute:02}:{second:02}" + (f" +{days}d" if days else "")


def pluralise(count: int, noun: str) -> str:
    """``1 record``, or ``2 records``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_changes(changes: Mapping[str, Sized], noun: str = "beat") -> str:
    """Such as ``3 beats removed, 1 beat changed class``, from the beats that were removed, added and changed."""
    words = {"removed": "removed", "added": "added where there was none", "changed": "changed class"}
    return ", ".join(f"{pluralise(len(beats), noun)} {words[kind]}" for kind, beats in changes.items() if len(beats))


def reviewed_parts(counts: Mapping[str, Any]) -> str:
    """What a summary says that a person gave, such as ``2 beats, 1 wave, 20 s of rhythm``; empty if nothing."""
    parts = [pluralise(count, noun) for noun in ("beat", "wave") if (count := counts.get(f"reviewed_{noun}s"))]
    if seconds := counts.get("reviewed_rhythm_s"):
        parts.append(f"{duration(seconds)} of rhythm")
    return ", ".join(parts)


def display_name(name: str) -> str:
    """``atrial_fibrillation`` as ``atrial fibrillation``."""
    return " ".join(_ABBREVIATIONS.get(word, word) for word in name.split("_"))


def class_title(label: str) -> str:
    """``V beats``, or ``Unclassified beats``."""
    return "Unclassified beats" if label == UNCLASSIFIED else f"{label} beats"


def to_json_list(values: pd.Series | np.ndarray, decimals: int) -> list:
    """Rounded, as nested lists, with None for NaN."""
    rounded = np.round(np.asarray(values, float), decimals)
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()


def _two_units(whole: int, rest: int, large: str, small: str) -> str:
    return f"{whole} {large} {rest} {small}" if rest else f"{whole} {large}"
