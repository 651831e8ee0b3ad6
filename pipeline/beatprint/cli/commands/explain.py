"""``beatprint explain``: show what each method of the papers sees in a segment of one lead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.flags import Reading, check_fs_flag
from beatprint.cli.jobs import JobResult, run_job
from beatprint.cli.overrides import CliOverrides
from beatprint.cli.recordings import write_each_recording
from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording
from beatprint.core.spans import LONGEST_BRIDGED_S, find_runs
from beatprint.core.text_safety import printable
from beatprint.transforms.checks import require, require_between
from beatprint.transforms.cwt import PAPER_WAVELET, Wavelet
from beatprint.transforms.empirical_modes import Stopping
from beatprint.transforms.frequency_slices import SliceName, check_slice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from beatprint.model.model import Model
    from beatprint.reports.explain_plots import Segment

PAGE_FILE = "explain.html"
_SHORTEST_S = 1
_LONGEST_S = 20
_CONTEXT_S = 60  # on each side; a beat's class depends on its neighbours
_TOP_HZ = 60.0  # of the spectra
_FASTEST_FS = 720
_HAAR_FLOOR_HZ = 2.0
_MAX_LEVELS = 100
_MIRRORED_S = 1.0  # the FSWT is periodic, and would join the two ends


@dataclass(frozen=True)
class SliceSettings:
    """The resolution and the slice of the FSWT map."""

    k: float = 3.0
    shape: SliceName = "gaussian"


@dataclass(frozen=True)
class ExplainConfig:
    """The settings of ``beatprint explain``."""

    start_s: float = 0.0
    seconds: float = 5.0
    wavelet: Wavelet = PAPER_WAVELET
    stopping: Stopping = "cauchy"
    fswt: SliceSettings = SliceSettings()

    def __post_init__(self) -> None:
        from beatprint.observe.preprocessing.lead import TRANSFORM_FS

        require(self.start_s >= 0, f"start_s must be at least 0; got {self.start_s:g}")
        require_between("seconds", self.seconds, _SHORTEST_S, _LONGEST_S)
        require_between("wavelet.levels", self.wavelet.levels, 2, _MAX_LEVELS)
        coarsest, finest = self.wavelet.frequencies_hz[[0, -1]]
        require(
            coarsest / self.wavelet.k >= 1 / _LONGEST_S and finest < TRANSFORM_FS / 2,
            f"the wavelet's levels run from {coarsest:g} to {finest:g} Hz, but must last under {_LONGEST_S} s "
            f"and stay below {TRANSFORM_FS / 2:g} Hz",
        )
        check_slice(self.fswt.k, self.fswt.shape)


SCHEMA = ExplainConfig


def run(*, overrides: CliOverrides, paths: Sequence[Path], out: Path, reading: Reading, model: Path | None) -> int:
    """Draw the recordings once, or once for each run of a sweep."""
    check_fs_flag(reading["fs"])
    return run_job(overrides, SCHEMA, partial(_explain_each, paths, model, reading), out)


def _explain_each(
    paths: Sequence[Path], model: Path | None, reading: Reading, config: ExplainConfig, out: Path
) -> JobResult:
    from beatprint.model.model import load_model

    announce_compiling()
    return write_each_recording(paths, out, reading, partial(explain, config, model=load_model(model)))


def explain(config: ExplainConfig, path: Path, folder: Path, reading: Reading, model: "Model | None" = None) -> Path:
    """Draw the recording's first lead into a folder, as pictures and as one page. Return the page's path."""
    from beatprint.io.atomic import atomic_dir
    from beatprint.io.reading import open_recording, source_files
    from beatprint.reports.explain_page import explain_page, png
    from beatprint.runtime.config import save_config
    from beatprint.runtime.version import installed_version

    recording = open_recording(path, **reading)
    context, first, shown = _excerpt(recording, config, path)
    segment = _segment(recording, context[shown], first + shown.start)
    figures = {"fingerprints": _fingerprints(segment, context, first, recording.fs, config.wavelet, model)}
    pictures = {key: png(figure) for key, figure in (*figures.items(), *_decompositions(segment, config))}
    with atomic_dir(folder, inputs=source_files(path)) as staging:
        for key, picture in pictures.items():
            (staging / f"{key}.png").write_bytes(picture)
        (staging / PAGE_FILE).write_bytes(explain_page(recording.name, segment, pictures, installed_version()))
        save_config(config, staging)
    return folder / PAGE_FILE


def _excerpt(recording: Recording, config: ExplainConfig, path: Path) -> tuple[np.ndarray, int, slice]:
    """Return the gap-free signal around the chosen segment, its first sample, and where in it the segment lies."""
    fs = recording.fs
    samples = len(recording.signal)
    if config.start_s + _SHORTEST_S > samples / fs:
        raise BeatprintError(
            f"{printable(path)}: lasts {samples / fs:g} s, and at least {_SHORTEST_S} s must follow start_s="
            f"{config.start_s:g}"
        )
    start = round(config.start_s * fs)
    stop = min(start + round(config.seconds * fs), samples)
    margin = round(_CONTEXT_S * fs)
    first = max(start - margin, 0)
    signal = np.asarray(recording.signal[first : stop + margin][:, 0], float)

    known = np.isfinite(signal)
    gap_starts, gap_stops = first + find_runs(~known, LONGEST_BRIDGED_S * fs).T
    overlaps = (gap_starts < stop) & (gap_stops > start)
    if overlaps.any():
        gap = overlaps.argmax()
        where = f"{gap_starts[gap] / fs:.1f} to {gap_stops[gap] / fs:.1f} s"
        raise BeatprintError(f"{printable(path)}: has a gap at {where}; choose another start_s")

    begin = gap_stops[gap_stops <= start].max(initial=first)
    end = gap_starts[gap_starts >= stop].min(initial=first + len(signal))
    context = np.interp(np.arange(begin, end), np.flatnonzero(known) + first, signal[known])
    shown = slice(start - begin, stop - begin)
    if not np.ptp(context[shown]):
        raise BeatprintError(f"{printable(path)}: is flat from {start / fs:g} s; choose another start_s or --lead")
    return context, int(begin), shown


def _segment(recording: Recording, signal: np.ndarray, start: int) -> "Segment":
    """A fast signal is decimated, or its first IMFs and Haar levels would hold nothing but noise."""
    from scipy.signal import resample_poly

    from beatprint.reports.explain_plots import Segment

    step = max(int(2 * recording.fs // _FASTEST_FS), 1)
    signal = resample_poly(signal, 1, step, padtype="mean") if step > 1 else signal
    return Segment(signal, recording.fs / step, start / recording.fs, recording.leads[0], recording.units[0])


def _fingerprints(
    segment: "Segment", context: np.ndarray, first: int, fs: float, wavelet: Wavelet, model: "Model | None"
) -> "Figure":
    from beatprint.api.labelling import label
    from beatprint.core.label_tables import shown_annotations
    from beatprint.observe.preprocessing.lead import TRANSFORM_FS
    from beatprint.reports.explain_plots import TimeScale, fingerprint_figure
    from beatprint.transforms import complex_cwt, nonlinear_transform, trace_fingerprints
    from beatprint.transforms.conditioning import FS, condition

    conditioned = condition(context / np.ptp(context), fs)
    nlt = nonlinear_transform(conditioned[:: FS // TRANSFORM_FS], TRANSFORM_FS)
    coefficients = complex_cwt(nlt, TRANSFORM_FS, wavelet)
    prints = trace_fingerprints(nlt, TRANSFORM_FS, wavelet)
    plane = TimeScale(first / fs, TRANSFORM_FS, nlt, wavelet.frequencies_hz, coefficients, prints)
    return fingerprint_figure(segment, plane, shown_annotations(label(context, fs, model=model)), fs)


def _decompositions(segment: "Segment", config: ExplainConfig) -> Iterator[tuple[str, "Figure"]]:
    from beatprint import transforms
    from beatprint.reports import explain_plots as plots
    from beatprint.transforms.denoisers.interference import baseline

    signal = segment.signal - segment.signal.mean()
    fs = segment.fs
    top_hz = min(_TOP_HZ, fs / 2)
    emd = partial(transforms.emd, stopping=config.stopping)
    level = signal - baseline(signal, fs)
    yield "imfs", plots.modes_figure(segment, emd(signal))
    yield "spectra", plots.spectra_figure(segment, emd(level), transforms.packet_modes(level), top_hz)
    levels = min(round(np.log2(fs / _HAAR_FLOOR_HZ)) - 1, len(signal).bit_length() - 1)
    yield "haar", plots.haar_figure(segment, transforms.haar_levels(signal, fs, levels=levels))
    margin = round(_MIRRORED_S * fs)
    padded = np.pad(level, margin, "reflect")
    slice_map = transforms.fswt(padded, fs, k=config.fswt.k, shape=config.fswt.shape, max_hz=top_hz)
    yield "fswt", plots.slices_figure(segment, slice_map, margin / fs)
