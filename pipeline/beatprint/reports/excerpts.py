"""The samples and annotations that a recording's report carries, within a fixed budget."""

import base64
import zlib
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from beatprint.core.label_tables import (
    MAX_LEADS_SHOWN,
    LabelTables,
    finite_median,
    leads_by_use,
    read_leads,
    shown_classes,
    wave_points,
)
from beatprint.core.recording import MILLIVOLT, Recording
from beatprint.core.spans import in_spans, merge_spans
from beatprint.core.tables import INTERVALS
from beatprint.reports.families import PER_PAGE
from beatprint.reports.format import display_name, to_json_list
from beatprint.reports.moments import STRIP_S, Moments, choose_segments

MAX_VALUES = 4_000_000  # 16-bit samples; under 11 MB on the page even if they do not compress at all
LONGEST_WHOLE_S = 4 * 3600
MAX_STRIPS = 400
FEWEST_STRIPS = 100
GAIN_STRIPS = 8
GLIMPSE_S = 2.0
MAX_STRIP_LEADS = 3
MAX_SHOWN_FS = 512
READ_SAMPLES = 2**15
HEIGHT_WINDOW_S = 2.0
STEPS_PER_HEIGHT = 400  # the samples are rounded to this share of a beat's usual height
TIME_DECIMALS = 4
COMPRESSION_LEVEL = 3  # nearly as small as the default, in a third of the time
NO_SAMPLE = np.iinfo(np.int16).min


@dataclass(frozen=True, eq=False)
class Excerpts:
    """Which columns and which rows of (start, stop) samples are shown, and how many samples are averaged into one."""

    columns: list[int]
    segments: np.ndarray
    factor: int
    whole: bool

    def hold(self, positions: np.ndarray) -> np.ndarray:
        """Which sample positions are shown."""
        return in_spans(positions, self.segments, include_stop=True)


def plan_excerpts(
    labels: LabelTables, events: list[Moments], notable_s: np.ndarray, examples_s: np.ndarray
) -> Excerpts:
    """Choose all of the recording if it fits the budget, with fewer leads if need be; or else strips around events.

    Each notable time then has a strip. So has the example of each family: a short one, beyond their first page.
    """
    samples = len(labels.recording.signal)
    fs = labels.recording.fs
    leads = leads_by_use(labels)
    factor = ceil(fs / MAX_SHOWN_FS)
    for most_leads in (MAX_LEADS_SHOWN, MAX_STRIP_LEADS):
        columns = sorted(leads[:most_leads])
        if samples / factor * len(columns) <= MAX_VALUES and samples / fs <= LONGEST_WHOLE_S:
            return Excerpts(columns, np.array([[0, samples]]), factor, whole=True)

    duration_s = samples / fs
    glimpses_s = np.clip(examples_s[PER_PAGE:, None] + np.array([-GLIMPSE_S, GLIMPSE_S]) / 2, 0, duration_s)
    budget_s = MAX_VALUES / (fs / factor * len(columns)) - GLIMPSE_S * len(glimpses_s)
    strips = int(np.clip(budget_s / STRIP_S, FEWEST_STRIPS, MAX_STRIPS))
    strips_s = choose_segments(events, duration_s, strips, np.append(notable_s, examples_s[:PER_PAGE]))
    spans_s = np.vstack([strips_s, glimpses_s])
    spans_s = merge_spans(spans_s[spans_s[:, 0].argsort()])
    return Excerpts(columns, (spans_s * fs).round().astype(int), factor, whole=False)


def plan_for_review(labels: LabelTables) -> Excerpts:
    """Choose the leads that can be reviewed, and a few strips of them from which the page takes its gain."""
    fs = labels.recording.fs
    spans_s = choose_segments([], len(labels.recording.signal) / fs, GAIN_STRIPS, np.zeros(1))
    columns = sorted(leads_by_use(labels)[:MAX_LEADS_SHOWN])
    return Excerpts(columns, (spans_s * fs).round().astype(int), ceil(fs / MAX_SHOWN_FS), whole=False)


def pack_signal(recording: Recording, excerpts: Excerpts) -> tuple[dict[str, Any], bytes]:
    """A description of the leads and strips, and their samples.

    The samples are little-endian 16-bit integers, lead after lead and strip after strip, each as its wrapped
    difference from the one before, which compresses well.
    """
    fs = recording.fs
    shown_fs = recording.fs / excerpts.factor
    parts = [_read(recording, start, stop, excerpts) for start, stop in excerpts.segments]
    values = np.concatenate([part - finite_median(part) for part in parts])
    heights = _usual_heights(values, round(HEIGHT_WINDOW_S * shown_fs))
    steps = np.clip(np.round(values / heights * STEPS_PER_HEIGHT), NO_SAMPLE + 1, -(NO_SAMPLE + 1))
    codes = np.nan_to_num(steps, nan=NO_SAMPLE).astype("<i2").T.ravel()
    firsts_s = (excerpts.segments[:, 0] + (excerpts.factor - 1) / 2) / fs
    description = {
        "fs": shown_fs,
        "sourceFs": fs,
        "stepsPerHeight": STEPS_PER_HEIGHT,
        "leads": [
            {
                "name": recording.leads[column],
                "height": height,
                "heightMv": height if recording.units[column] == MILLIVOLT else None,
            }
            for column, height in zip(excerpts.columns, heights.tolist(), strict=True)
        ],
        "strips": [{"start": first, "count": len(part)} for first, part in zip(firsts_s.tolist(), parts, strict=True)],
    }
    return description, np.diff(codes, prepend=np.int16(0)).astype("<i2").tobytes()


def pack_annotations(labels: LabelTables, excerpts: Excerpts) -> dict[str, Any]:
    """The beats, waves, rhythms and unusable segments that are shown, column by column and in seconds."""
    fs = labels.recording.fs
    beats = labels.beats[excerpts.hold(labels.beats["sample"].to_numpy())]
    waves = labels.waves[excerpts.hold(labels.waves["peak"].to_numpy(float, na_value=np.nan))]
    points = wave_points(waves) / fs
    return {
        "beats": {
            "row": beats.index.tolist(),
            "sample": beats["sample"].tolist(),
            "time": to_json_list(beats["time_s"], TIME_DECIMALS),
            "label": shown_classes(beats).tolist(),
            "confidence": to_json_list(beats["confidence"], 3),
            "quality": to_json_list(beats["quality"], 2),
            "reviewed": beats["reviewed"].astype(int).tolist(),
            "family": to_json_list(beats["family"].to_numpy(float, na_value=np.nan), 0),
        }
        | {column: to_json_list(beats[column], 0) for column in INTERVALS},
        "waves": {
            "wave": waves["wave"].tolist(),
            "reviewed": waves["reviewed"].astype(int).tolist(),
            "start": to_json_list(np.fmin(points[:, 0], points[:, 1]), TIME_DECIMALS),
            "stop": to_json_list(np.fmax(points[:, 1], points[:, 2]), TIME_DECIMALS),
        },
        "rhythms": _shown_spans(labels.rhythms, "rhythm", excerpts, fs),
        "unusable": _shown_spans(labels.unusable, "reason", excerpts, fs),
    }


def compressed(content: bytes) -> str:
    """Return bytes as the text that a page unpacks."""
    return base64.b64encode(zlib.compress(content, COMPRESSION_LEVEL)).decode("ascii")


def _shown_spans(table: pd.DataFrame, column: str, excerpts: Excerpts, fs: float) -> dict[str, list]:
    starts, stops = excerpts.segments.T
    meets_a_strip = np.searchsorted(starts, table["stop"]) > np.searchsorted(stops, table["start"])
    shown = table[meets_a_strip]
    return {
        **({"confidence": to_json_list(shown["confidence"], 2)} if "confidence" in shown else {}),
        **({"reviewed": shown["reviewed"].astype(int).tolist()} if "reviewed" in shown else {}),
        "start": to_json_list(shown["start"] / fs, TIME_DECIMALS),
        "stop": to_json_list(shown["stop"] / fs, TIME_DECIMALS),
        "name": [display_name(name) for name in shown[column]],
    }


def _read(recording: Recording, start: int, stop: int, excerpts: Excerpts) -> np.ndarray:
    """Read a block at a time, and average each `excerpts.factor` samples into one."""
    factor = excerpts.factor
    edges = [*range(start, stop, READ_SAMPLES // factor * factor), stop]
    blocks = (read_leads(recording, first, last, excerpts.columns) for first, last in pairwise(edges))
    return np.concatenate([_over_windows(np.add, block / factor, factor) for block in blocks])


def _over_windows(operation: np.ufunc, values: np.ndarray, length: int) -> np.ndarray:
    """Reduce each `length` rows to one. The last row stands in for those that the last window lacks."""
    padded = np.pad(values, ((0, -len(values) % length), (0, 0)), "edge")
    return operation.reduce(padded.reshape(-1, length, values.shape[1]), axis=1)


def _usual_heights(values: np.ndarray, window: int) -> np.ndarray:
    """For each lead the median height from trough to peak of the windows that are not flat; 1 if all are."""
    heights = _over_windows(np.fmax, values, window) - _over_windows(np.fmin, values, window)
    return np.nan_to_num(finite_median(np.where(heights > 0, heights, np.nan)), nan=1.0)
