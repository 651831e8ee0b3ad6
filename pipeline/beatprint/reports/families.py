"""Similar beats, laid over each other."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.label_tables import LabelTables, finite_median, read_leads, shown_classes
from beatprint.reports.format import class_title

MAX_FAMILIES = 12
OVERLAID = 25
BEFORE_S = 0.3
AFTER_S = 0.5
POINTS = 161
HEADROOM = 1.25  # the drawing's height, over the range of the medians
HEIGHT = 100  # of the drawing, in its own units; its width is POINTS - 1


@dataclass(frozen=True)
class Family:
    """A family's name, its beats by class, the time of a typical one, and SVG paths of some beats and their median."""

    name: str
    classes: dict[str, int]
    example_s: float
    paths: list[str]
    median_path: str


def overlay_families(labels: LabelTables, column: int) -> list[Family]:
    """Return the largest families in one lead, all at one scale. Beats that have no families are grouped by class."""
    beats = labels.beats.assign(label=shown_classes(labels.beats))
    by_shape = beats["family"].notna().any()
    keys = beats["family" if by_shape else "label"]
    largest = keys.value_counts().index[:MAX_FAMILIES]
    groups = {key: beats[keys.isin([key])] for key in largest}
    chosen = {key: _spread(group["sample"].to_numpy()) for key, group in groups.items()}
    shapes = {key: np.array([_shape(labels, at, column) for at in samples]) for key, samples in chosen.items()}
    medians = {key: finite_median(rows) for key, rows in shapes.items()}

    drawn = np.nan_to_num(np.concatenate([[0.0], *medians.values()]))
    span = HEADROOM * float(np.ptp(drawn)) or 1.0
    top = (drawn.max() + drawn.min() + span) / 2

    families = []
    for key, group in groups.items():
        example = chosen[key][_most_typical(shapes[key], medians[key])]
        family = Family(
            name=f"Family {key}" if by_shape else class_title(str(key)),
            classes={str(label): count for label, count in group["label"].value_counts().items()},
            example_s=float(example / labels.recording.fs),
            paths=[_path((top - shape) / span) for shape in shapes[key]],
            median_path=_path((top - medians[key]) / span),
        )
        families.append(family)
    return families


def _spread(samples: np.ndarray) -> np.ndarray:
    return samples[np.linspace(0, len(samples) - 1, min(len(samples), OVERLAID)).astype(int)]


def _shape(labels: LabelTables, sample: int, column: int) -> np.ndarray:
    """Return a beat at `POINTS` times around its peak, less its own median; NaN beyond the recording's ends."""
    wanted = sample + np.linspace(-BEFORE_S, AFTER_S, POINTS) * labels.recording.fs
    start = max(int(wanted[0]), 0)
    trace = read_leads(labels.recording, start, int(wanted[-1]) + 2, [column])
    level = (trace - finite_median(trace))[:, 0]
    return np.interp(wanted - start, np.arange(len(level)), level, left=np.nan, right=np.nan)


def _most_typical(shapes: np.ndarray, median: np.ndarray) -> int:
    distances = np.abs(shapes - median)
    return int(np.nan_to_num(distances, nan=np.nan_to_num(distances).max()).sum(axis=1).argmin())


def _path(depths: np.ndarray) -> str:
    """Return an SVG path through depths from 0 at the top to 1 at the bottom, broken at NaNs."""
    known = np.isfinite(depths)
    follows_known = np.append(False, known[:-1])
    moves = np.where(follows_known, "L", "M")[known].tolist()
    across = np.flatnonzero(known).tolist()
    down = (depths[known].clip(-1, 2) * HEIGHT).tolist()
    return "".join(f"{move}{x} {y:.1f}" for move, x, y in zip(moves, across, down, strict=True))
