"""The pictures of ``beatprint explain``."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beatprint.core.annotations import Annotations
from beatprint.reports.palette import BLUE, CLASS_COLOURS, GREY, INK, WAVE_COLOURS
from beatprint.reports.strip_plot import FONT_SIZE, shade, wave_extents
from beatprint.transforms.cwt import phase, square_modulus
from beatprint.transforms.empirical_modes import Modes, extrema, oscillates
from beatprint.transforms.fingerprints import Fingerprints
from beatprint.transforms.frequency_slices import SliceMap
from beatprint.transforms.haar import HaarLevels
from beatprint.transforms.hilbert import fourier_spectrum, hilbert_spectrum, marginal_spectrum

STATES = ("P", "after P", "QRS", "after QRS", "T", "after T")
_WIDTH_IN = 11.0
_ROW_IN = 0.8
_MOST_COLUMNS = 1400  # of a map: about one for each pixel
_SHADES = "magma_r"


class Segment(NamedTuple):
    """The samples that are shown, and where they come from."""

    signal: np.ndarray
    fs: float
    start_s: float
    lead: str
    unit: str

    @property
    def time_s(self) -> np.ndarray:
        """The time of each sample in the recording."""
        return self.start_s + np.arange(len(self.signal)) / self.fs

    @property
    def stop_s(self) -> float:
        """Where the segment ends."""
        return self.start_s + len(self.signal) / self.fs


class TimeScale(NamedTuple):
    """The NLT of a segment and its surroundings, which begin at `start_s`, with its transform and fingerprints."""

    start_s: float
    fs: float
    nlt: np.ndarray
    frequency_hz: np.ndarray
    coefficients: np.ndarray
    fingerprints: Fingerprints


def fingerprint_figure(segment: Segment, plane: TimeScale, annotations: Annotations, input_fs: float) -> Figure:
    """Draw ECG, NLT, modulus, phase, fingerprints and states. Annotations count from the plane's start."""
    figure, panels = _panels([1.8, 1.2, 1.6, 1.6, 1.6, 1.4])
    ecg, nlt, modulus, angle, curves, states = panels[:, 0]
    spans_s = {wave: plane.start_s + wave_extents(rows) / input_fs for wave, rows in annotations.waves.items()}
    _ecg(ecg, segment)
    for wave, spans in spans_s.items():
        shade(ecg, spans, WAVE_COLOURS[wave])
    _classes(ecg, segment, plane.start_s + annotations.beats / input_fs, annotations.classes)
    time_s = plane.start_s + np.arange(len(plane.nlt)) / plane.fs
    shown = (time_s >= segment.start_s) & (time_s < segment.stop_s)
    time_s = time_s[shown]
    coefficients = plane.coefficients[:, shown]
    _trace(nlt, time_s, plane.nlt[shown], "NLT")
    _map(modulus, time_s, plane.frequency_hz, square_modulus(coefficients), "Square modulus")
    _map(
        angle, time_s, plane.frequency_hz, phase(coefficients), "Phase (rad)", cmap="twilight", vmin=-np.pi, vmax=np.pi
    )
    _curves(curves, plane, spans_s)
    _states(states, segment.time_s, spans_s)
    _time_axis(panels[:, 0], segment)
    return figure


def modes_figure(segment: Segment, modes: Modes) -> Figure:
    """The ECG, each IMF and the residue, beside their spectra."""
    rows = {_ecg_title(segment): segment.signal}
    rows |= {f"IMF {number}": imf for number, imf in enumerate(modes.imfs, 1)}
    rows["Residue"] = modes.residue + segment.signal.mean()
    figure, panels = _panels([1.0] * len(rows), widths=(3, 1))
    for (trace, spectrum), (title, values) in zip(panels, rows.items(), strict=True):
        _trace(trace, segment.time_s, values, title)
        _spectrum(spectrum, *fourier_spectrum(values, segment.fs), "", segment.fs / 2)
        spectrum.set_xlim(left=1 / (segment.stop_s - segment.start_s))
        spectrum.set_xscale("log")
        spectrum.xaxis.set_major_formatter("{x:g}")
        spectrum.tick_params(labelbottom=title == "Residue")
    _time_axis(panels[:, 0], segment)
    panels[-1, 1].set_xlabel("Frequency (Hz)", fontsize=FONT_SIZE)
    return figure


def spectra_figure(segment: Segment, plain: Modes, with_packets: Modes, top_hz: float) -> Figure:
    """The sum of the IMFs and its three spectra, without wavelet packets and with them, on the same scales."""
    figure, panels = _panels([1.4, 2.8, 1.6, 1.6], widths=(1, 1))
    sides = {"EMD alone": plain.imfs, "Wavelet packets, then EMD": _without_trends(with_packets.imfs)}
    spectra = [hilbert_spectrum(imfs, segment.fs, max_hz=top_hz, bins=round(top_hz)) for imfs in sides.values()]
    shades = PowerNorm(0.5, 0, np.quantile([spectrum.amplitude.max(axis=0) for spectrum in spectra], 0.9) or 1)
    for column, (title, imfs), spectrum in zip(panels.T, sides.items(), spectra, strict=True):
        trace, hilbert, marginal, fourier = column
        trace.set_title(title, fontsize=FONT_SIZE + 1)
        _trace(trace, segment.time_s, imfs.sum(axis=0), f"Sum of the IMFs\n({segment.unit})")
        _map(hilbert, segment.time_s, *spectrum, "Hilbert spectrum", norm=shades, cmap="bone_r")
        _time_axis(column[:2], segment)
        _spectrum(marginal, *marginal_spectrum(imfs, segment.fs, max_hz=top_hz), "Marginal spectrum", top_hz)
        _spectrum(fourier, *fourier_spectrum(imfs.sum(axis=0), segment.fs), "Fourier spectrum", top_hz)
        fourier.set_xlabel("Frequency (Hz)", fontsize=FONT_SIZE)
    for left, right in panels:
        lows, highs = zip(left.get_ylim(), right.get_ylim(), strict=True)
        left.set_ylim(min(lows), max(highs))
        right.set_ylim(min(lows), max(highs))
    return figure


def haar_figure(segment: Segment, levels: HaarLevels) -> Figure:
    """The ECG, each detail and the approximation."""
    figure, panels = _panels([1.4] + [1.0] * (len(levels.details) + 1))
    ecg, *rows, last = panels[:, 0]
    _ecg(ecg, segment)
    for number, (axes, detail, (low, high)) in enumerate(zip(rows, levels.details, levels.bands_hz, strict=True), 1):
        _trace(axes, segment.time_s, detail, f"D{number}\n{low:.0f}–{high:.0f} Hz")
    _trace(last, segment.time_s, levels.approximation, f"A{len(rows)}\n0–{levels.bands_hz[-1, 0]:.0f} Hz")
    _time_axis(panels[:, 0], segment)
    return figure


def slices_figure(segment: Segment, slice_map: SliceMap, margin_s: float) -> Figure:
    """The ECG above the modulus of its FSWT, which begins `margin_s` earlier."""
    figure, panels = _panels([1.5, 4.0])
    _ecg(panels[0, 0], segment)
    time_s = segment.start_s - margin_s + slice_map.time_s
    shown = (time_s >= segment.start_s) & (time_s < segment.stop_s)
    modulus = np.abs(slice_map.coefficients[:, shown])
    _map(panels[1, 0], time_s[shown], slice_map.frequency_hz, modulus, "Modulus")
    _time_axis(panels[:, 0], segment)
    return figure


def states_at(time_s: np.ndarray, spans_s: Mapping[str, np.ndarray]) -> np.ndarray:
    """The index into `STATES` at each time, given rows of (onset, offset) for each wave; NaN before the first wave."""
    # An onset enters the wave's state, and an offset the state after it.
    states_of = {wave: STATES.index(wave) + np.arange(2) for wave in spans_s}
    entered = np.concatenate([np.tile(states_of[wave], len(rows)) for wave, rows in spans_s.items()])
    edges_s = np.concatenate([rows.ravel() for rows in spans_s.values()])
    order = np.lexsort((entered % 2 == 0, edges_s))  # a wave that begins where another ends comes second
    return np.append(np.nan, entered[order])[np.searchsorted(edges_s[order], time_s, "right")]


def _without_trends(imfs: np.ndarray) -> np.ndarray:
    """A band's trend has no instantaneous frequency."""
    return imfs[[oscillates(*extrema(imf)) for imf in imfs]]


def _panels(heights: list[float], widths: tuple[int, ...] = (1,)) -> tuple[Figure, np.ndarray]:
    figure = Figure((_WIDTH_IN, _ROW_IN * sum(heights) + 0.5), layout="constrained")
    panels = figure.subplots(len(heights), len(widths), squeeze=False, height_ratios=heights, width_ratios=widths)
    for axes in panels.flat:
        axes.tick_params(labelsize=FONT_SIZE - 1, color=GREY, length=2)
        axes.spines[:].set_color(GREY)
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    figure.align_ylabels()
    return figure, panels


def _time_axis(column: np.ndarray, segment: Segment) -> None:
    for axes in column:
        axes.set_xlim(segment.start_s, segment.stop_s)
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
        axes.tick_params(labelbottom=axes is column[-1])
    column[-1].set_xlabel("Time (s)", fontsize=FONT_SIZE)


def _ecg_title(segment: Segment) -> str:
    return f"{segment.lead[:14]}\n({segment.unit})"


def _ecg(axes: Axes, segment: Segment) -> None:
    _trace(axes, segment.time_s, segment.signal, _ecg_title(segment))


def _trace(axes: Axes, across: np.ndarray, values: np.ndarray, title: str, colour: str = INK) -> None:
    axes.plot(across, values, color=colour, linewidth=0.8)
    axes.set_ylabel(title, fontsize=FONT_SIZE, parse_math=False)


def _spectrum(axes: Axes, hz: np.ndarray, amplitude: np.ndarray, title: str, top_hz: float) -> None:
    _trace(axes, hz[hz <= top_hz], amplitude[hz <= top_hz], title, BLUE)
    axes.set(xlim=(0, top_hz), ylim=(0, None))


def _map(axes: Axes, time_s: np.ndarray, hz: np.ndarray, values: np.ndarray, title: str, **style: Any) -> None:
    """An image over time and evenly spaced frequencies, with its colour bar."""
    step = math.ceil(len(time_s) / _MOST_COLUMNS)
    half_hz = (hz[1] - hz[0]) / 2
    half_s = (time_s[1] - time_s[0]) / 2
    extent = time_s[0] - half_s, time_s[-1] + half_s, hz[0] - half_hz, hz[-1] + half_hz
    style = {"cmap": _SHADES} | (style or {"norm": PowerNorm(0.5, 0)})
    image = axes.imshow(
        values[:, ::step], origin="lower", aspect="auto", extent=extent, interpolation="nearest", **style
    )
    axes.set_ylabel("Frequency (Hz)", fontsize=FONT_SIZE)
    bar = axes.figure.colorbar(image, axes.inset_axes((1.01, 0, 0.012, 1)))
    bar.set_label(title, fontsize=FONT_SIZE)
    bar.ax.tick_params(labelsize=FONT_SIZE - 1, length=2)


def _classes(axes: Axes, segment: Segment, beats_s: np.ndarray, classes: np.ndarray) -> None:
    for time_s, label in zip(beats_s, classes, strict=True):
        if segment.start_s <= time_s < segment.stop_s:
            where = axes.get_xaxis_transform()
            axes.text(time_s, 1.03, label, transform=where, ha="center", color=CLASS_COLOURS[label], fontweight="bold")


def _curves(axes: Axes, plane: TimeScale, spans_s: Mapping[str, np.ndarray]) -> None:
    prints = plane.fingerprints
    states = states_at(plane.start_s + prints.positions / plane.fs, spans_s)
    points = np.stack(
        np.broadcast_arrays(plane.start_s + prints.curves.astype(float) / plane.fs, plane.frequency_hz), -1
    )
    axes.add_collection(LineCollection(list(points[states % 2 != 0]), colors=GREY, linewidths=0.5, alpha=0.6))
    for wave, colour in WAVE_COLOURS.items():
        axes.add_collection(LineCollection(list(points[states == STATES.index(wave)]), colors=colour, linewidths=1.4))
    axes.set_ylim(plane.frequency_hz[0], plane.frequency_hz[-1])
    axes.set_ylabel("Fingerprints\n(Hz)", fontsize=FONT_SIZE)


def _states(axes: Axes, time_s: np.ndarray, spans_s: Mapping[str, np.ndarray]) -> None:
    states = states_at(time_s, spans_s)
    axes.plot(time_s, states, color=GREY, linewidth=0.7, drawstyle="steps-post")
    for wave, colour in WAVE_COLOURS.items():
        axes.plot(time_s, np.where(states == STATES.index(wave), states, np.nan), color=colour, linewidth=3)
    axes.set_yticks(range(len(STATES)), STATES)
    axes.set_ylim(len(STATES) - 0.5, -0.5)
