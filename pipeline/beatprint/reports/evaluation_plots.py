"""The plots of the evaluation report."""

from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beatprint.metrics.errors import Mistake
from beatprint.metrics.matching import MATCH_WINDOW_MS
from beatprint.reports.difference_tables import main_differences
from beatprint.reports.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from beatprint.reports.strip_plot import FONT_SIZE, draw_trace, name_waves, shade_waves, write_classes

CHART_IN = (3.7, 2.6)
CHART_FRAME = (0.17, 0.18, 0.79, 0.69)  # the frame is left, bottom, width and height, as shares
STRIP_WIDTH_IN = 11.0
STRIP_MARGINS_IN = (0.85, 0.2, 0.5, 0.26)  # left, right, bottom, top
HISTOGRAM_STEP_MS = 4  # a multiple of the sampling interval of both wave databases, so that no bin gets more values
AGREEMENT_SDS = 1.96
MOST_VECTOR_POINTS = 1000
DIFFERENCE_WIDTH_IN = 7.5
DIFFERENCE_ROW_IN = 0.2
MODEL_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)


def error_histogram(errors_ms: np.ndarray, title: str, strict_ms: float, colour: str) -> Figure:
    """The errors of one boundary, and the tolerance of strict F1."""
    axes = _chart(title, "Ours minus the reference, ms", "Waves")
    half_range = np.ceil(MATCH_WINDOW_MS / HISTOGRAM_STEP_MS)
    edges = (np.arange(-half_range, half_range + 2) - 0.5) * HISTOGRAM_STEP_MS - 0.01
    axes.stairs(np.histogram(errors_ms, edges)[0], edges, fill=True, color=colour)
    for limit in (-strict_ms, strict_ms):
        axes.axvline(limit, color=GREY, linewidth=0.8, linestyle="--")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return _figure(axes)


def bland_altman(marked_ms: np.ndarray, found_ms: np.ndarray, title: str) -> Figure:
    """Each beat's error against the mean of both values, with the bias and the limits of agreement."""
    errors = found_ms - marked_ms
    bias = errors.mean()
    spread = AGREEMENT_SDS * errors.std()
    heading = f"{title}: bias {bias:z.1f} ms, limits {bias - spread:z.0f} to {bias + spread:z.0f}"
    axes = _chart(heading, "Mean of both, ms", "Ours minus the reference, ms")
    many = len(errors) > MOST_VECTOR_POINTS
    style: dict[str, Any] = {"color": BLUE, "alpha": 0.2 if many else 0.5, "markeredgewidth": 0, "rasterized": many}
    axes.plot((marked_ms + found_ms) / 2, errors, "o", markersize=3, **style)
    for level, dashes in ((bias, "-"), (bias - spread, "--"), (bias + spread, "--")):
        axes.axhline(level, color=INK, linewidth=0.8, linestyle=dashes)
    return _figure(axes)


def calibration_curve(bins: np.ndarray, claims: str = "beats") -> Figure:
    """Draw the share that is right against the stated confidence, with the number of `claims` in each bin."""
    weight, stated, right = bins[bins[:, 0] > 0].T
    axes = _chart(f"Calibration, and the {claims} in each bin", "Confidence", "Share that is right")
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle="--")
    axes.plot(stated / weight, right / weight, "o-", color=BLUE, markersize=4)
    for index in np.flatnonzero(bins[:, 0]):
        middle = (index + 0.5) / len(bins)
        axes.text(middle, 1.08, _short_count(bins[index, 0]), ha="center", fontsize=FONT_SIZE - 2, color=GREY)
    axes.set(xlim=(0, 1.02), ylim=(-0.03, 1.16))
    return _figure(axes)


def _short_count(count: float) -> str:
    """Return 950, 9.5k or 95k."""
    if count < 1000:
        return f"{count:.0f}"
    thousands = count / 1000
    return f"{thousands:.1f}k" if round(thousands, 1) < 10 else f"{thousands:.0f}k"


def mistake_strip(mistake: Mistake) -> Figure:
    """The reference's annotations in the upper half of a strip, ours in the lower, and a cross at each disagreement."""
    left, right, bottom, top = STRIP_MARGINS_IN
    axes = Figure().add_subplot()
    fs = mistake.fs
    width_in = STRIP_WIDTH_IN - left - right
    height_in = draw_trace(axes, mistake.samples, mistake.start, fs, mistake.unit, width_in)
    total_in = bottom + height_in + top
    _figure(axes).set_size_inches(STRIP_WIDTH_IN, total_in)
    axes.set_position((left / STRIP_WIDTH_IN, bottom / total_in, width_in / STRIP_WIDTH_IN, height_in / total_in))
    below = -0.22 / height_in
    for name, annotations, band, height in (
        ("Reference", mistake.reference, 0.51, 1),
        ("Ours", mistake.found, 0, below),
    ):
        shade_waves(axes, annotations, fs, (band, 0.49))
        name_waves(axes, annotations, fs, band + 0.01)
        write_classes(axes, annotations, fs, height)
        axes.text(-0.012, band + 0.245, name, transform=axes.transAxes, ha="right", va="center", fontsize=FONT_SIZE)
    crosses = mistake.errors / fs, np.full(len(mistake.errors), 1 - 0.08 / height_in)
    axes.plot(*crosses, "x", color=VERMILION, markeredgewidth=1.8, transform=axes.get_xaxis_transform())
    axes.tick_params(axis="x", pad=17, length=0)
    axes.set_yticks([])
    return _figure(axes)


def difference_plot(comparison: pd.DataFrame, figure: Figure) -> Figure:
    """Draw a panel for each trial, with each model's main figures less the baseline's. Those in ms are left out."""
    main = main_differences(comparison)
    main = main[~main["measure"].str.endswith("_ms")]
    models = comparison["model"].unique().tolist()
    trials = {trial: main[main["trial"] == trial] for trial in comparison["trial"].unique()}
    heights_in = [(len(rows) + 1) * DIFFERENCE_ROW_IN for rows in trials.values()]
    figure.set_size_inches(DIFFERENCE_WIDTH_IN, sum(heights_in) + 0.6 * len(trials) + 0.5)
    figure.set_layout_engine("constrained")
    panels = figure.subplots(len(trials), height_ratios=heights_in, squeeze=False)[:, 0]
    for axes, (trial, rows) in zip(panels, trials.items(), strict=True):
        _style(axes, trial, "", "")
        _draw_differences(axes, rows, models)
    baseline = _literal(comparison["baseline"].iloc[0])
    panels[-1].set_xlabel(f"Difference from {baseline}, with its 95% interval", fontsize=FONT_SIZE, color=GREY)
    dots = panels[0].get_lines()[: len(models)]
    names = list(map(_literal, models))
    figure.legend(dots, names, loc="outside upper right", ncols=3, frameon=False, fontsize=FONT_SIZE)
    return figure


def _draw_differences(axes: Axes, rows: pd.DataFrame, models: list[str]) -> None:
    titles = pd.Index(rows["title"].unique())
    for number, model in enumerate(models):
        own = rows[rows["model"] == model]
        levels = titles.get_indexer(own["title"]) + (number + 1) / (len(models) + 1) - 0.5
        colour = MODEL_COLOURS[number % len(MODEL_COLOURS)]
        axes.plot(own["difference"], levels, "o", color=colour, markersize=4)
        axes.hlines(levels, own["ci95_low"], own["ci95_high"], color=colour, linewidth=1.4)
    axes.axvline(0, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    axes.set_yticks(range(len(titles)), titles.tolist(), color=INK)
    axes.set_ylim(len(titles) - 0.4, -0.6)


def _literal(name: str) -> str:
    """Matplotlib would read the text between dollar signs as a formula."""
    return name.replace("$", r"\$")


def to_svg(figure: Figure) -> bytes:
    """The figure as an SVG file, whose text stays text."""
    content = BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "beatprint"}):
        figure.savefig(content, format="svg", dpi=200, metadata={"Date": None})
    return content.getvalue()


def _chart(title: str, across: str, up: str) -> Axes:
    return _style(Figure(figsize=CHART_IN).add_axes(CHART_FRAME), title, across, up)


def _style(axes: Axes, title: str, across: str, up: str) -> Axes:
    axes.set_title(title, fontsize=FONT_SIZE + 0.5, loc="left", color=INK)
    axes.set_xlabel(across, fontsize=FONT_SIZE, color=GREY)
    axes.set_ylabel(up, fontsize=FONT_SIZE, color=GREY)
    axes.tick_params(labelsize=FONT_SIZE - 1, colors=GREY, length=2)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(GREY)
    return axes


def _figure(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure
