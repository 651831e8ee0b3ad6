"""Similar beats, laid over each other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from beatprint.core.label_tables import LabelTables, finite_median, read_leads, shown_classes
from beatprint.reports.format import class_title

PER_PAGE = 12
MAX_FAMILIES = 1200  # the smallest of any more share the last card
OVERLAID = 25  # beats, on the first page
AVERAGED = 3  # beats, on the later ones
BEFORE_S = 0.3
AFTER_S = 0.5
POINTS = 161
HEADROOM = 1.25  # the drawing's height, over the range of the medians
HEIGHT = 100  # of the drawing, in its own units; its width is POINTS - 1


@dataclass(frozen=True, eq=False)
class Family:
    """A family's name, its beats by class, the times of all and of a typical one, and SVG paths of some of them.

    `gain` is under 1 if its median would not fit at the scale of the others.
    """

    name: str
    classes: dict[str, int]
    times_s: np.ndarray
    example_s: float
    paths: list[str]
    median_path: str
    gain: float


def overlay_families(labels: LabelTables, column: int) -> list[Family]:
    """Return every family in one lead, the largest first, and all at one scale that holds those of the first page."""
    fs = labels.recording.fs
    samples = labels.beats["sample"].to_numpy()
    classes = shown_classes(labels.beats).to_numpy(str)
    members = _group(labels.beats, classes)
    chosen = [_spread(samples[rows], OVERLAID if n < PER_PAGE else AVERAGED) for n, rows in enumerate(members.values())]
    shapes = [np.array([_shape(labels, at, column) for at in some]) for some in chosen]
    medians = [_median(rows) for rows in shapes]

    drawn = np.nan_to_num(np.concatenate([[0.0], *medians[:PER_PAGE]]))
    span = HEADROOM * float(np.ptp(drawn)) or 1.0
    top = (drawn.max() + drawn.min() + span) / 2

    families = []
    for number, (name, rows) in enumerate(members.items()):
        labels_met, counts = np.unique(classes[rows], return_counts=True)
        example = chosen[number][_most_typical(shapes[number], medians[number])]
        gain = _gain_to_fit(medians[number], top - span, top)
        family = Family(
            name=name,
            classes={str(labels_met[at]): int(counts[at]) for at in np.argsort(-counts, kind="stable")},
            times_s=samples[rows] / fs,
            example_s=float(example / fs),
            paths=[_path((top - shape) / span) for shape in shapes[number] if number < PER_PAGE],
            median_path=_path((top - gain * medians[number]) / span),
            gain=gain,
        )
        families.append(family)
    return families


def _gain_to_fit(shape: np.ndarray, bottom: float, top: float) -> float:
    """Return 1, or the half, quarter and so on at which a shape lies between two levels on either side of zero."""
    excess = np.fmax.reduce([1, *(shape / top), *(shape / bottom)])
    return float(0.5 ** np.ceil(np.log2(excess)))


def _group(beats: pd.DataFrame, classes: np.ndarray) -> dict[str, np.ndarray]:
    """Return each family's rows by its name. Beats that have no family are grouped by class."""
    keys = beats["family"].astype(object).where(beats["family"].notna(), classes)
    codes, distinct = pd.factorize(keys)
    by_code = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    names = [class_title(key) if isinstance(key, str) else f"Family {key}" for key in distinct]
    groups = sorted(zip(names, by_code, strict=False), key=lambda group: (-len(group[1]), len(group[0]), group[0]))
    if len(groups) > MAX_FAMILIES:
        rest = groups[MAX_FAMILIES - 1 :]
        groups[MAX_FAMILIES - 1 :] = [(f"{len(rest):,} more families", np.sort(np.concatenate([r for _, r in rest])))]
    return dict(groups)


def _spread(samples: np.ndarray, most: int) -> np.ndarray:
    return samples[np.linspace(0, len(samples) - 1, min(len(samples), most)).astype(int)]


def _median(values: np.ndarray) -> np.ndarray:
    """Without a NaN, which is usual, the plain median is many times quicker."""
    return np.median(values, axis=0) if np.isfinite(values).all() else finite_median(values)


def _shape(labels: LabelTables, sample: int, column: int) -> np.ndarray:
    """Return a beat at `POINTS` times around its peak, less its own median; NaN beyond the recording's ends."""
    wanted = sample + np.linspace(-BEFORE_S, AFTER_S, POINTS) * labels.recording.fs
    start = max(int(wanted[0]), 0)
    trace = read_leads(labels.recording, start, int(wanted[-1]) + 2, [column])
    level = (trace - _median(trace))[:, 0]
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
