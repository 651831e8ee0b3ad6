"""Scores for a monitor's alarms, which experts judged true or false, and for signals that are no ECG.

The signal ends when the alarm sounds. We *raise* the alarm too if we report its cause shortly before that.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import ASYSTOLE, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.core.spans import span_rows
from beatprint.metrics.matching import detection_metrics, ratio
from beatprint.metrics.rhythm_scores import VT_OR_VF

ALARM_KINDS = (VT_OR_VF, ASYSTOLE)
OTHER_SIGNALS = ("pulse", "pressure", "breathing")
RECENT_S = 16
# The 2015 challenge defines its alarms by five beats above 100 a minute, and by four seconds without one.
# The limits here leave a margin for the timing of beats.
RUN_BEATS = 5
RUN_BPM = 95
PAUSE_S = 3.5
STRAY_BEATS = 5  # more than this, and a signal has been taken for an ECG


class JudgedAlarm(NamedTuple):
    """One of `ALARM_KINDS`, and the experts' verdict."""

    kind: str
    is_true: bool


def count_alarm(alarm: JudgedAlarm, found: Annotations, events: pd.DataFrame, samples: int, fs: float) -> np.ndarray:
    """Return one alarm's counts, indexed by its kind, whether it is true, and whether we raise it."""
    since = samples - RECENT_S * fs
    recent = events[events["stop"] > since]
    if alarm.kind == ASYSTOLE:
        pauses = recent[recent["event"] == "pause"]
        is_raised = (pauses["stop"] - pauses["start"] > PAUSE_S * fs).any()
    else:
        runs = recent[recent["event"] == VENTRICULAR_RUN]
        has_run = ((runs["beats"] >= RUN_BEATS) & (runs["rate_bpm"] > RUN_BPM)).any()
        is_raised = has_run or (span_rows(found.rhythms, VENTRICULAR_FIBRILLATION)[:, 1] > since).any()
    counts = np.zeros((len(ALARM_KINDS), 2, 2), int)
    counts[ALARM_KINDS.index(alarm.kind), int(alarm.is_true), int(is_raised)] = 1
    return counts


def alarm_metrics(counts: np.ndarray) -> dict[str, dict[str, float]]:
    """Return for each kind the true alarms (`n`), the false ones (`n_false`), and the rates; "all" has `right`."""
    scores = {}
    for kind, ((silenced, repeated), (missed, raised)) in zip(ALARM_KINDS, counts.tolist(), strict=True):
        n_false = silenced + repeated
        if n_false + missed + raised:
            scores[kind] = detection_metrics(raised, missed + raised, raised + repeated)
            scores[kind] |= {"n_false": n_false, "specificity": ratio(silenced, n_false)}
    return scores | {"all": {"right": ratio(np.trace(counts.sum(axis=0)), counts.sum())}}


def count_other_signal(name: str, found: Annotations) -> np.ndarray:
    """Return one channel's counts, with a row for each of `OTHER_SIGNALS`: channels, and those that get beats."""
    counts = np.zeros((len(OTHER_SIGNALS), 2), int)
    counts[OTHER_SIGNALS.index(name)] = 1, len(found.beats) > STRAY_BEATS
    return counts


def other_signal_metrics(counts: np.ndarray) -> dict[str, dict[str, float]]:
    """Return for each kind of signal `n`, and the share of its channels in which we list beats."""
    rows = zip(OTHER_SIGNALS, counts.tolist(), strict=True)
    return {name: {"n": channels, "with_beats": fooled / channels} for name, (channels, fooled) in rows if channels}
