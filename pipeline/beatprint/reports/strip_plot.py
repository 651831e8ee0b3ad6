"""A segment of ECG on its grid, drawn with matplotlib."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any, cast

import numpy as np
from matplotlib import get_backend, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from beatprint.core.annotations import Annotations
from beatprint.core.errors import UsageError
from beatprint.core.label_tables import MAX_LEADS_SHOWN, LabelTables, leads_by_use, read_leads, shown_annotations
from beatprint.core.recording import MILLIVOLT, Recording
from beatprint.metrics.errors import annotations_between
from beatprint.reports.palette import CLASS_COLOURS, GREY, GRID_COLOURS, INK, SHADE_OPACITY, WAVE_COLOURS

LONGEST_S = 600
NAMED_WAVES_S = 15  # in a longer segment the letters would crowd
WIDTH_IN = 10.0
MARGINS_IN = (0.75, 0.15, 0.62, 0.32)  # left, right, bottom, top
LEAD_GAP_IN = 0.08
SQUARE_S = 0.2
SQUARE_MV = 0.5  # the large square of ECG paper
SMALL_SQUARES = 5
MOST_SQUARES = 100
TRACE_IN = (0.4, 1.1, 2.4)  # a trace is drawn at the standard gain if it fits these limits, else near the middle one
TRACE_MARGIN_IN = 0.17  # above and below a trace, at least
GRID_WIDTHS_PT = {"minor": 0.4, "major": 0.6}
FONT_SIZE = 9


def plot_labels(
    labels: LabelTables,
    start_s: float,
    seconds: float,
    lead: str | Sequence[str] | None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """The figure of `Labels.plot`."""
    recording = labels.recording
    fs = labels.recording.fs
    start, stop = _segment(recording, start_s, seconds)
    given = [] if ax is None else _check_axes(ax)
    columns = (
        sorted(leads_by_use(labels)[: len(given) or MAX_LEADS_SHOWN]) if lead is None else _columns(recording, lead)
    )
    if given and len(given) != len(columns):
        raise UsageError(f"ax has {len(given)} axes for {len(columns)} lead(s); give one for each lead")
    traces = read_leads(recording, start, stop, columns).T
    annotations = annotations_between(shown_annotations(labels), start, stop)
    unusable = labels.unusable[["start", "stop"]].to_numpy()
    unusable = unusable[(unusable[:, 0] < stop) & (unusable[:, 1] > start)] / fs

    figure = cast(Figure, given[0].figure.figure) if given else pyplot.figure()
    if "inline" in get_backend():
        # Jupyter would draw a cell's result, and then each of pyplot's open figures. It asks for HTML before the first.
        figure._repr_html_ = partial(pyplot.close, figure)  # type: ignore[method-assign]
    panels = given or list(figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0])
    heights_in = []
    for axes, column, trace in zip(panels, columns, traces, strict=True):
        name = recording.leads[column]
        unit = recording.units[column]
        heights_in.append(draw_trace(axes, trace, start, fs, unit, WIDTH_IN - sum(MARGINS_IN[:2])))
        axes.set_ylabel(f"{name}\n({unit})", fontsize=FONT_SIZE, parse_math=False)
        shade_waves(axes, annotations, fs)
        shade(axes, unusable, GREY)
    write_classes(panels[0], annotations, fs, 1.0)
    if stop - start <= NAMED_WAVES_S * fs:
        name_waves(panels[-1], annotations, fs, 0.02)
    panels[-1].set_xlabel("Time (s)", fontsize=FONT_SIZE)
    if given:  # the layout is the caller's
        return figure

    _stack(figure, panels, heights_in)
    shades = WAVE_COLOURS | ({"unusable": GREY} if len(unusable) else {})
    keys = [Patch(color=colour, alpha=2 * SHADE_OPACITY, linewidth=0, label=name) for name, colour in shades.items()]
    figure.legend(handles=keys, loc="lower right", ncols=len(keys), frameon=False, fontsize=FONT_SIZE)
    return figure


def draw_trace(axes: Axes, trace: np.ndarray, start: int, fs: float, unit: str, width_in: float) -> float:
    """Draw one lead on ECG paper; return the height in inches at which the paper's squares are square."""
    first_s = start / fs
    seconds = len(trace) / fs
    # In a long segment the large squares become the small ones, as often as it takes.
    coarsenings = np.ceil(np.emath.logn(SMALL_SQUARES, seconds / SQUARE_S / MOST_SQUARES))
    square_s = SQUARE_S * SMALL_SQUARES ** max(coarsenings, 0)
    square_in = width_in * square_s / seconds

    known = trace[np.isfinite(trace)]
    low = known.min() if len(known) else 0.0
    high = known.max() if len(known) else 0.0
    square = _square_height(high - low, square_in, unit)
    spare_squares = TRACE_IN[1] / square_in - (high - low) / square
    margin = max(TRACE_MARGIN_IN / square_in, spare_squares / 2) * square
    x_limits = (first_s, first_s + seconds)
    y_limits = (low - margin, high + margin)

    for weight, parts in (("minor", SMALL_SQUARES), ("major", 1)):
        style: dict[str, Any] = {"colors": GRID_COLOURS[weight], "linewidth": GRID_WIDTHS_PT[weight], "zorder": 0}
        axes.vlines(_multiples(square_s / parts, *x_limits), *y_limits, **style)
        axes.hlines(_multiples(square / parts, *y_limits), *x_limits, **style)
    axes.plot(first_s + np.arange(len(trace)) / fs, trace, color=INK, linewidth=0.9)
    axes.set(xlim=x_limits, ylim=y_limits)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.tick_params(labelsize=FONT_SIZE - 1, color=GREY, length=2)
    axes.spines[:].set_color(GRID_COLOURS["major"])
    return float((high - low + 2 * margin) / square * square_in)


def shade_waves(axes: Axes, annotations: Annotations, fs: float, band: tuple[float, float] = (0, 1)) -> None:
    """Shade each wave over its `wave_extents`."""
    for wave, rows in annotations.waves.items():
        shade(axes, wave_extents(rows) / fs, WAVE_COLOURS[wave], band)


def wave_extents(rows: np.ndarray) -> np.ndarray:
    """Return rows of (onset, offset), with the peak in place of either where it is missing."""
    return np.column_stack([np.nanmin(rows, axis=1), np.nanmax(rows, axis=1)])


def name_waves(axes: Axes, annotations: Annotations, fs: float, height: float) -> None:
    """Write P and T at a share of the axes' height, for readers to whom their shades look alike."""
    style: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": FONT_SIZE - 2, "color": INK, "clip_on": True}
    for wave in "PT":
        for middle in np.nanmean(annotations.waves[wave], axis=1):
            axes.text(middle / fs, height, wave, transform=axes.get_xaxis_transform(), **style)


def shade(axes: Axes, spans_s: np.ndarray, colour: str, band: tuple[float, float] = (0, 1)) -> None:
    """Shade rows of (start, stop) over a band of the axes' height, given as its bottom and its height."""
    bars = [(start, stop - start) for start, stop in spans_s]
    axes.broken_barh(bars, band, transform=axes.get_xaxis_transform(), color=colour, alpha=SHADE_OPACITY, linewidth=0)


def write_classes(axes: Axes, annotations: Annotations, fs: float, height: float) -> None:
    """Write each beat's class at a share of the axes' height."""
    for sample, label in zip(annotations.beats, annotations.classes, strict=True):
        axes.annotate(
            label,
            (sample / fs, height),
            xycoords=axes.get_xaxis_transform(),
            xytext=(0, 4),
            textcoords="offset points",
            horizontalalignment="center",
            color=CLASS_COLOURS[label],
            fontsize=FONT_SIZE + 1,
            fontweight="normal" if label == "N" else "bold",
        )


def _stack(figure: Figure, panels: Sequence[Axes], heights_in: list[float]) -> None:
    left, right, bottom, top = MARGINS_IN
    total = bottom + sum(heights_in) + LEAD_GAP_IN * (len(panels) - 1) + top
    figure.set_size_inches(WIDTH_IN, total)
    for axes, height in zip(panels[::-1], heights_in[::-1], strict=True):
        axes.set_position((left / WIDTH_IN, bottom / total, 1 - (left + right) / WIDTH_IN, height / total))
        bottom += height + LEAD_GAP_IN


def _square_height(span: float, square_in: float, unit: str) -> float:
    """What a large square stands for: the standard 0.5 mV if the trace then fits, or else another round value."""
    if not span or (unit == MILLIVOLT and TRACE_IN[0] <= span / SQUARE_MV * square_in <= TRACE_IN[2]):
        return SQUARE_MV
    wanted = span * square_in / TRACE_IN[1]
    choices = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(wanted))
    return float(choices[np.abs(np.log(choices / wanted)).argmin()])


def _multiples(step: float, low: float, high: float) -> np.ndarray:
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step


def _segment(recording: Recording, start_s: object, seconds: object) -> tuple[int, int]:
    samples = len(recording.signal)
    fs = recording.fs
    if not isinstance(start_s, Real) or not 0 <= float(start_s) * fs < samples:
        raise UsageError(f"start_s must lie in the recording, from 0 to below {samples / fs:g}; got {start_s!r}")
    if not isinstance(seconds, Real) or not 0 < float(seconds) <= LONGEST_S:
        raise UsageError(f"seconds must be above 0 and at most {LONGEST_S}; got {seconds!r}. The report shows more")
    start = int(float(start_s) * fs)
    return start, min(start + max(round(float(seconds) * fs), 1), samples)


def _columns(recording: Recording, lead: str | Sequence[str]) -> list[int]:
    names = [name.lower() for name in recording.leads]
    wanted = [str(name).lower() for name in (lead if isinstance(lead, list | tuple) else [lead])]
    if not wanted or not set(wanted) <= set(names):
        raise UsageError(f"no lead {lead!r}; choose from {', '.join(recording.leads)}")
    return [names.index(name) for name in wanted]


def _check_axes(ax: object) -> list[Axes]:
    panels = list(np.ravel(np.array(ax, object)))
    if not panels or not all(isinstance(axes, Axes) for axes in panels):
        raise UsageError(f"ax must be a matplotlib Axes, or a list of them; got {type(ax).__name__}")
    return panels
