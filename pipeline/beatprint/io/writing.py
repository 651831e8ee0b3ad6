"""Write tables as CSV, and recordings and annotations in WFDB's formats."""

import heapq
import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.recording import MILLIVOLT, Recording, Signal
from beatprint.core.rhythms import NOISE, RHYTHM_NOTES
from beatprint.core.spans import Span
from beatprint.core.text_safety import escape_csv_formula
from beatprint.io.atomic import atomic_file
from beatprint.io.formats.wfdb_annotations import COMMENT, Mark, encode_annotations

_BLOCK = 1 << 18
_PART_ROWS = 50_000
_FULL_SCALE = 32_000  # the margin absorbs the rounding of gain and baseline
_MISSING = -32_768  # of WFDB's format 16
_MAX_INT32 = 2**31 - 1

_PEAK_SYMBOLS = {"P": "p", "QRS": "N", "T": "t"}
_WAVE_NUMBERS = {"P": 0, "QRS": 1, "T": 2}  # on each onset and offset, as ecgpuwave writes them
_ALL_UNREADABLE = -1  # the subtype of a `~`
_OTHER_NOTE = "(OTHER"
_REVIEWED_NOTE = "reviewed"


def write_table(frame: pd.DataFrame, path: str | Path, decimals: Mapping[str, int] | None = None) -> None:
    """Write a table as UTF-8 CSV without its index, rounded to `decimals`. No text in it can run as a formula."""
    texts = [column for column in frame if not pd.api.types.is_numeric_dtype(frame[column])]
    header = [escape_csv_formula(str(column)) for column in frame]
    with atomic_file(path) as staging, staging.open("w", encoding="utf-8", newline="") as stream:
        for number, rows in enumerate(in_parts(frame)):
            safe = rows.round(dict(decimals or {}))
            for column in texts:
                cells = rows[column].astype(object)
                changed = {
                    cell: escape_csv_formula(str(cell)) for cell in cells.dropna().unique() if not np.isreal(cell)
                }
                safe[column] = cells.map(changed).where(cells.isin(list(changed)), cells)
            safe.to_csv(stream, index=False, header=False if number else header, lineterminator="\n")


def in_parts(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield some rows at a time, so that a week's table is never copied whole. An empty table is one part."""
    for start in range(0, max(len(frame), 1), _PART_ROWS):
        yield frame.iloc[start : start + _PART_ROWS]


def record_name(name: str) -> str:
    """The nearest name that a WFDB header may carry: ASCII letters, digits, hyphens and underscores."""
    return re.sub(r"[^\w-]+", "_", _ascii(name)).strip("_-") or "recording"


def write_record(recording: Recording, folder: str | Path) -> Path:
    """Write a 16-bit WFDB record, block by block, and return its path without a suffix.

    The record is called ``record_name(recording.name)``.
    """
    name = record_name(recording.name)
    signal = recording.signal
    gains, baselines = _scales(signal)
    sums = np.zeros(len(gains), np.int64)
    first = None
    with atomic_file(Path(folder, f"{name}.hea")) as header, atomic_file(Path(folder, f"{name}.dat")) as data:
        with data.open("wb") as stream:
            for block in _blocks(signal):
                digits = np.where(np.isfinite(block), np.rint(block * gains + baselines), _MISSING).astype("<i2")
                first = digits[0] if first is None else first
                sums += digits.sum(axis=0, dtype=np.int64)
                stream.write(digits.tobytes())
        base_time = f" {recording.start_time:%H:%M:%S}" if recording.start_time else ""
        lines = [f"{name} {len(gains)} {_decimal(recording.fs)} {len(signal)}{base_time}"]
        for column, (lead, unit) in enumerate(zip(recording.leads, recording.units, strict=True)):
            scale = f"{_decimal(gains[column])}({baselines[column]:.0f})/{unit if unit == MILLIVOLT else 'NU'}"
            checks = f"{0 if first is None else first[column]} {sums[column].astype(np.int16)}"
            lines.append(f"{name}.dat 16 {scale} 16 0 {checks} 0 {_ascii(lead).strip() or column + 1}")
        header.write_text("\n".join(lines) + "\n", encoding="ascii")
    return Path(folder, name)


def write_beats(
    record_path: str | Path,
    extension: str,
    annotations: Annotations,
    fs: float,
    *,
    unusable: Sequence[Span] = (),
    reviewed: Sequence[bool] = (),
    reviewed_rhythms: Sequence[int] = (),
) -> Path:
    """Write beats as N, S, V, F and Q, and each change of rhythm as ``+`` with a note. Return the file's path.

    An unusable span lies between two ``~``: the first says unreadable and has the reason as its note. The rhythm
    changes to ``(NOISE`` there, and is stated again after it. Each beat that a person has `reviewed` has that
    word as its note, and so has a comment at the start of each of the `reviewed_rhythms`.
    """
    unusable = sorted([*unusable, *annotations.unusable])
    # bxb takes the annotation after an unreadable mark for the end of the shutdown, so the order at a sample matters.
    closing, opening = _shutdown_marks(unusable)
    flutter = []
    for span in annotations.ignored:
        flutter += [Mark(int(span.start), "["), Mark(int(span.stop) - 1, "]")]
    notes = chain((_REVIEWED_NOTE if is_reviewed else "" for is_reviewed in reviewed), repeat(""))
    beats = (
        Mark(int(sample), str(label), note=next(notes))
        for sample, label in zip(annotations.beats, annotations.classes, strict=True)
    )
    # Readers take a comment at sample 0 for a definition of the file's own.
    comments = [Mark(max(start, 1), COMMENT, note=_REVIEWED_NOTE) for start in reviewed_rhythms]
    tick = attrgetter("tick")
    before = sorted([*closing, *_rhythm_marks(annotations.rhythms, unusable), *flutter, *comments], key=tick)
    return _write_marks(Path(f"{record_path}.{extension}"), heapq.merge(before, beats, opening, key=tick), fs)


def write_waves(
    record_path: str | Path,
    extension: str,
    parts: Annotations | Iterable[Annotations],
    fs: float,
    *,
    reviewed: Container[int] = (),
) -> Path:
    """Write each wave as ``(``, its peak (p, N or t) and ``)``, without a missing boundary. Return the file's path.

    The waves may come in consecutive parts. The peaks at the `reviewed` samples have that word as their note.
    """
    marks = chain.from_iterable(
        _wave_marks(part, reviewed) for part in ([parts] if isinstance(parts, Annotations) else parts)
    )
    return _write_marks(Path(f"{record_path}.{extension}"), marks, fs)


def _wave_marks(annotations: Annotations, reviewed: Container[int]) -> Iterator[Mark]:
    rows = np.rint(np.concatenate([annotations.waves[wave] for wave in WAVES]))
    kinds = np.repeat(WAVES, [len(annotations.waves[wave]) for wave in WAVES])
    with_peak = np.flatnonzero(np.isfinite(rows[:, 1]))
    order = with_peak[np.argsort(rows[with_peak, 1], kind="stable")]
    for (onset, peak, offset), wave in zip(rows[order].tolist(), kinds[order].tolist(), strict=True):
        if math.isfinite(onset):
            yield Mark(int(onset), "(", number=_WAVE_NUMBERS[wave])
        yield Mark(int(peak), _PEAK_SYMBOLS[wave], note=_REVIEWED_NOTE if int(peak) in reviewed else "")
        if math.isfinite(offset):
            yield Mark(int(offset), ")", number=_WAVE_NUMBERS[wave])


def _shutdown_marks(unusable: list[Span]) -> tuple[list[Mark], list[Mark]]:
    """The marks that close the unusable spans, and those that open them."""
    closing = [Mark(int(span.stop), "~") for span in unusable]
    opening = [Mark(int(span.start), "~", _ALL_UNREADABLE, note=span.name) for span in unusable]
    return closing, opening


def _rhythm_marks(rhythms: Sequence[Span], unusable: list[Span]) -> list[Mark]:
    """A ``+`` wherever an episode starts or goes on after an unusable span, and wherever such a span ends one."""
    starts = [int(span.start) for span in unusable]
    stops = [int(span.stop) for span in unusable]
    marks = []
    for episode in rhythms:
        note = RHYTHM_NOTES.get(episode.name, _OTHER_NOTE)
        resumes = int(episode.start)
        for index in range(bisect_right(stops, episode.start), bisect_right(starts, episode.stop)):
            if starts[index] > resumes:
                marks += [Mark(resumes, "+", note=note), Mark(starts[index], "+", note=RHYTHM_NOTES[NOISE])]
            resumes = stops[index]
        if resumes < episode.stop:
            marks.append(Mark(resumes, "+", note=note))
    return marks


def _write_marks(path: Path, marks: Iterable[Mark], fs: float) -> Path:
    with atomic_file(path) as staging:
        staging.write_bytes(encode_annotations(marks, fs))
    return path


def _scales(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """For each lead, a gain and a baseline that spread its range over the 16 bits."""
    low = np.full(signal.shape[1], np.inf)
    high = np.full(signal.shape[1], -np.inf)
    for block in _blocks(signal):
        low = np.minimum(low, block.min(axis=0, where=np.isfinite(block), initial=np.inf))
        high = np.maximum(high, block.max(axis=0, where=np.isfinite(block), initial=-np.inf))
    low, high = np.where(low <= high, [low, high], 0.0)
    middle = (low + high) / 2
    reach = np.maximum((high - low) / 2, np.abs(middle) * 2 * _FULL_SCALE / _MAX_INT32)  # a baseline has 32 bits
    gains = np.array([float(f"{_FULL_SCALE / (half or 1):.3g}") for half in reach])
    return gains, np.rint(-middle * gains) + 0.0


def _blocks(signal: Signal) -> Iterator[np.ndarray]:
    for start in range(0, len(signal), _BLOCK):
        yield np.asarray(signal[start : start + _BLOCK], float)


def _decimal(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "", unicodedata.normalize("NFKD", text))
