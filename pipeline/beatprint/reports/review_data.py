"""What the review page asks its server for: a window of the signal, and the episodes."""

from typing import Any

import numpy as np

from beatprint.core import rhythms
from beatprint.core.answers import ANSWER_LABELS, WAVE_POINTS
from beatprint.core.label_tables import wave_points
from beatprint.observe.waves.alignment import nearest
from beatprint.reports.excerpts import Excerpts, compressed, pack_annotations, pack_signal
from beatprint.reports.format import display_name, to_json_list
from beatprint.reports.holter import whole_episodes
from beatprint.results.result import Result
from beatprint.review.placement import SAME_BEAT_S

# The key that gives a stretch each name, and the words on its button.
RHYTHM_KEYS = {
    rhythms.SINUS: ("1", "Sinus"),
    rhythms.ATRIAL_FIBRILLATION: ("2", "AF"),
    rhythms.ATRIAL_FLUTTER: ("3", "Flutter"),
    rhythms.SUPRAVENTRICULAR_RUN: ("4", "S run"),
    rhythms.VENTRICULAR_RUN: ("5", "V run"),
    rhythms.VENTRICULAR_BIGEMINY: ("6", "Bigeminy"),
    rhythms.VENTRICULAR_TRIGEMINY: ("7", "Trigeminy"),
    rhythms.PACED: ("8", "Paced"),
    rhythms.AV_BLOCK: ("9", "AV block"),
    rhythms.VENTRICULAR_FIBRILLATION: ("0", "VF"),
    rhythms.UNDETERMINED: ("?", "Undetermined"),
    rhythms.NOISE: ("x", "Noise"),
}


def window(labels: Result, start: int, stop: int, columns: list[int], factor: int) -> dict[str, Any]:
    """The samples and annotations of one segment. Its beats also have their `points`, and what their families hold."""
    excerpts = Excerpts(columns, np.array([[start, stop]]), factor, whole=False)
    signal, samples = pack_signal(labels.recording, excerpts)
    annotations = pack_annotations(labels, excerpts)
    rows = np.array(annotations["beats"]["row"], np.int64)
    annotations["beats"] |= {"points": _points(labels, rows), **_family_counts(labels, rows)}
    return signal | annotations | {"samples": compressed(samples)}


def episode_list(labels: Result) -> dict[str, Any]:
    """Every episode in time order, in samples."""
    episodes = whole_episodes(labels.rhythms)
    episodes = episodes.assign(name=episodes["rhythm"].map(display_name))
    return {"episodes": episodes.astype(object).where(episodes.notna(), None).to_dict("records")}


def _points(labels: Result, rows: np.ndarray) -> dict[str, list]:
    """Return the sample of each point, such as T_offset, for these beats."""
    waves = labels.waves[labels.waves["beat"].isin(rows)]
    points = {}
    for label, (_, point) in WAVE_POINTS.items():
        own = waves[waves["wave"] == label.partition("_")[0]]
        samples = np.full(len(rows), np.nan)
        samples[np.searchsorted(rows, own["beat"].to_numpy(np.int64))] = wave_points(own)[:, point]
        points[label] = to_json_list(samples, 0)
    return points


def _family_counts(labels: Result, rows: np.ndarray) -> dict[str, list[int]]:
    """Return the size of each beat's family, and how many others in it keep a class that was given to them alone."""
    beats = labels.beats
    answered = np.sort([answer.sample for answer in labels.answers if answer.label in ANSWER_LABELS])
    is_near = nearest(beats["sample"].to_numpy(), answered)[1] <= SAME_BEAT_S * labels.recording.fs
    is_own = is_near & beats["reviewed"].to_numpy()
    families = beats["family"].to_numpy(np.int64, na_value=-1) + 1
    has_family = families[rows] > 0
    sizes = np.bincount(families)[families[rows]]
    own = np.bincount(families, is_own).astype(int)[families[rows]] - is_own[rows]
    return {"familySize": np.where(has_family, sizes, 1).tolist(), "familyOwn": np.where(has_family, own, 0).tolist()}
