"""Label a recording: its waves, its beats' classes, its rhythms and what could not be read."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from beatprint.api.blocks import LONGEST_BLOCK_S, DelineatedBlock, delineate_block, in_threads, join_blocks, plan_blocks
from beatprint.api.labels import Labels
from beatprint.api.model import Model, load_model
from beatprint.api.tables import tabulate
from beatprint.beats.classifier import ATRIAL_STATES, BeatProbabilities
from beatprint.beats.descriptors import AT
from beatprint.beats.features import Q, family_numbers
from beatprint.beats.intervals import rr_intervals
from beatprint.core.annotations import CLASSES
from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.core.fiducials import PEAK, QRS
from beatprint.core.recording import Recording, as_recording
from beatprint.rhythm.decoder import rhythm_spans
from beatprint.rhythm.postprocess import boost_v_in_sustained_vt, drop_p_in_af_and_pacing, merge_s_into_n_in_af
from beatprint.runtime.cores import usable_cores

_PAGE_BEATS, _PAGE_MARGIN = 4096, 256  # beats that are compared with each other
_MOST_THREADS = 8
_PLAUSIBLE_BPM = (25, 230)
_MARKING_SHARE = 0.85  # of the time, for the progress bar


def label(
    signal: ArrayLike, fs: float, *, beats: ArrayLike | None = None, model: Model | str | PathLike[str] | None = None
) -> Labels:
    """Mark every P, QRS and T wave of an ECG, and classify every beat.

    Parameters
    ----------
    signal : array of shape (samples,) or (samples, leads)
        In any unit and polarity, with NaN for gaps. Several leads are read together.
    fs : float
        Sampling rate in Hz.
    beats : array of sample numbers, optional
        Your own beat positions. The result then has exactly these beats, in time order. One that lies in an unusable
        stretch is Q, with missing boundaries.
    model : Model or folder, optional
        By default the shipped model.

    Returns
    -------
    Labels
    """
    return label_recording(as_recording(signal, fs), beats=beats, model=model)


def label_recording(
    recording: Recording,
    *,
    beats: ArrayLike | None = None,
    model: Model | str | PathLike[str] | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    block_s: float = LONGEST_BLOCK_S,
) -> Labels:
    """As `label`. The signal is read a block at a time, and `progress` is told the share that is done."""
    model = model if isinstance(model, Model) else load_model(model)
    samples, fs, threads = len(recording.signal), recording.fs, threads or min(usable_cores(), _MOST_THREADS)
    given = None if beats is None else _checked_beats(beats, samples)
    blocks = plan_blocks(recording, block_s)
    parts = in_threads(partial(delineate_block, recording, model.waves, given), blocks, threads)
    marked = join_blocks(blocks, _reporting(parts, len(blocks), progress, 0, _MARKING_SHARE), samples, fs)
    read = np.isfinite(marked.centres)
    verdicts = _classify(marked, read, model, fs, threads, progress)
    peaks = marked.marks.points[marked.marks.kinds == QRS, PEAK][read]
    rhythms = rhythm_spans(model.rhythms, verdicts, peaks, marked.unusable, samples)
    probabilities = merge_s_into_n_in_af(verdicts.classes.astype(float), peaks, rhythms)
    probabilities = boost_v_in_sustained_vt(probabilities, peaks, rhythms, fs)
    classes, confidence, families = np.full(len(read), Q), np.full(len(read), np.nan), np.full(len(read), np.nan)
    classes[read], confidence[read] = probabilities.argmax(axis=1), probabilities.max(axis=1).round(4)
    families[read] = _families(marked.views, read)
    labels = tabulate(
        recording,
        drop_p_in_af_and_pacing(marked.marks, classes, rhythms, fs),
        np.array(CLASSES, object)[classes],
        confidence=confidence,
        families=families,
        rhythms=rhythms,
        unusable=marked.unusable,
    )
    _warn_if_odd(labels, found=given is None)
    return labels


def _checked_beats(beats: ArrayLike, samples: int) -> np.ndarray:
    try:
        positions = np.asarray(beats, float)
    except (TypeError, ValueError, OverflowError):
        raise BeatprintError("beats must be a list of sample numbers") from None
    if positions.ndim != 1 or np.asarray(beats).dtype == bool:
        raise BeatprintError("beats must be a flat list of sample numbers, one for each beat")
    if (wrong := positions[~((positions >= 0) & (positions < samples))]).size:
        raise BeatprintError(f"beats must lie within the signal, from sample 0 to {samples - 1}; got {wrong[0]:g}")
    if (wrong := positions[positions % 1 != 0]).size:
        raise BeatprintError(f"beats must be whole sample numbers; got {wrong[0]:g}. Multiply seconds by fs, and round")
    return np.sort(positions).astype(np.int64)


def _reporting(
    results: Iterator, count: int, progress: Callable[[float], None] | None, start: float, stop: float
) -> Iterator:
    for done, result in enumerate(results, 1):
        if progress:
            progress(start + (stop - start) * done / count)
        yield result


def _classify(
    marked: DelineatedBlock,
    read: np.ndarray,
    model: Model,
    fs: float,
    threads: int,
    progress: Callable[[float], None] | None,
) -> BeatProbabilities:
    """Judge the beats that were read, a page at a time. Pages follow the beats, so blocks do not change them."""
    rows = np.flatnonzero(read)
    rr_s = rr_intervals(marked.centres[rows], fs, marked.unusable)

    def judge(page: np.ndarray) -> BeatProbabilities:
        start, stop = max(page[0] - _PAGE_MARGIN, 0), page[-1] + 1 + _PAGE_MARGIN
        verdicts = model.beats(marked.views[:, rows[start:stop]], rr_s[start:stop])
        return BeatProbabilities(*(part[page - start] for part in verdicts))

    pages = np.array_split(np.arange(len(rows)), -(-len(rows) // _PAGE_BEATS)) if len(rows) else []
    none = BeatProbabilities(np.empty((0, len(CLASSES))), np.empty((0, len(ATRIAL_STATES))))
    parts = _reporting(in_threads(judge, pages, threads), len(pages), progress, _MARKING_SHARE, 1)
    return BeatProbabilities(*map(np.concatenate, zip(none, *parts, strict=True)))


def _families(views: np.ndarray, read: np.ndarray) -> np.ndarray:
    """Families by the QRS in the lead that reads best, or in the next best wherever that one is dead."""
    weights = views[..., AT["weight"]][:, read].astype(np.float32)
    if not weights.size:
        return np.empty(0)
    ranking = np.argsort(-weights.sum(axis=1), kind="stable")
    leads = ranking[(weights[ranking] >= 0.1 * weights.max(axis=0)).argmax(axis=0)]
    return family_numbers(views[leads, np.flatnonzero(read)])


def _warn_if_odd(labels: Labels, *, found: bool) -> None:
    recording, rr_ms = labels.recording, labels.beats["rr_ms"].to_numpy()
    if found and not len(rr_ms):
        reasons = ", ".join(dict.fromkeys(labels.unusable["reason"]))
        message = f"found no ECG ({reasons}); check the lead, and that fs={recording.fs:g} is the rate in Hz"
    elif np.count_nonzero(rr_ms > 0) > 2 and not (
        _PLAUSIBLE_BPM[0] <= (bpm := 60_000 / np.median(rr_ms[rr_ms > 0])) <= _PLAUSIBLE_BPM[1]
    ):
        message = f"a heart rate of {bpm:.0f} a minute is implausible; check that fs={recording.fs:g} is the rate in Hz"
    else:
        return
    warnings.warn(message, BeatprintWarning, stacklevel=4)
