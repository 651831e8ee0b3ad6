"""Write tables as CSV, and recordings and annotations in WFDB's formats."""

import re
import struct
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from beatprint.core.annotations import Annotations
from beatprint.core.recording import MILLIVOLT, Recording, Signal
from beatprint.core.rhythms import RHYTHM_NOTES
from beatprint.core.spans import Span
from beatprint.core.text_safety import escape_csv_formula
from beatprint.io.atomic import atomic_file

_BLOCK = 1 << 18
_FULL_SCALE = 32_000
_MISSING = -32_768  # of WFDB's format 16; the margin absorbs the rounding of gain and baseline
_MAX_INT32 = 2**31 - 1

# The MIT annotation format: 16-bit words, of a 6-bit code and a 10-bit step in time.
_CODES = {
    "N": 1,
    "V": 5,
    "F": 6,
    "S": 9,
    "Q": 13,
    "~": 14,
    "p": 24,
    "t": 27,
    "+": 28,
    "[": 32,
    "]": 33,
    "(": 39,
    ")": 40,
}
_NOTE = 22
_SKIP = 59
_AUX = 63
_STEP_BITS = 10
_PEAK_SYMBOLS = {"P": "p", "QRS": "N", "T": "t"}
_SUBTYPE = 61
_UNREADABLE = 0x3FF  # the subtype -1, in ten bits
_OTHER_NOTE = "(OTHER"


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table as UTF-8 CSV without its index. No text in it can run as a spreadsheet formula."""
    texts = [column for column in frame if not pd.api.types.is_numeric_dtype(frame[column])]
    safe = frame.copy(deep=False)
    for column in texts:
        cells = frame[column].astype(object)
        changed = {cell: escape_csv_formula(str(cell)) for cell in cells.dropna().unique() if not np.isreal(cell)}
        safe[column] = cells.map(changed).where(cells.isin(list(changed)), cells)
    header = [escape_csv_formula(str(column)) for column in frame]
    with atomic_file(path) as staging:
        safe.to_csv(staging, index=False, header=header, lineterminator="\n", compression=None)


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
        lines = [f"{name} {len(gains)} {_decimal(recording.fs)} {len(signal)}"]
        for column, (lead, unit) in enumerate(zip(recording.leads, recording.units, strict=True)):
            scale = f"{_decimal(gains[column])}({baselines[column]:.0f})/{unit if unit == MILLIVOLT else 'NU'}"
            checks = f"{0 if first is None else first[column]} {sums[column].astype(np.int16)}"
            lines.append(f"{name}.dat 16 {scale} 16 0 {checks} 0 {_ascii(lead).strip() or column + 1}")
        header.write_text("\n".join(lines) + "\n", encoding="ascii")
    return Path(folder, name)


def write_beats(
    record_path: str | Path, extension: str, annotations: Annotations, fs: float, *, unusable: Sequence[Span] = ()
) -> Path:
    """Write beats as N, S, V, F and Q, and each change of rhythm as ``+`` with a note. Return the file's path.

    An unusable span lies between two ``~``: the first says unreadable and has the reason as its note.
    """
    marks = []
    for span in unusable:
        marks += [(int(span.start), "~", span.name), (int(span.stop), "~", "")]
    marks += [(int(span.start), "+", RHYTHM_NOTES.get(span.name, _OTHER_NOTE)) for span in annotations.rhythms]
    for span in annotations.ignored:
        marks += [(int(span.start), "[", ""), (int(span.stop) - 1, "]", "")]
    samples = np.append(np.array([mark[0] for mark in marks], np.int64), annotations.beats)
    codes = np.array([_CODES[symbol] for symbol in (*(mark[1] for mark in marks), *annotations.classes.tolist())], int)
    order = np.argsort(samples, kind="stable")
    notes = {int(at): marks[order[at]][2] for at in np.flatnonzero(order < len(marks))}
    return _write_marks(Path(f"{record_path}.{extension}"), samples[order], codes[order], notes, fs)


def write_waves(record_path: str | Path, extension: str, annotations: Annotations, fs: float) -> Path:
    """Write each wave as ``(``, its peak (p, N or t) and ``)``, without a missing boundary. Return the file's path."""
    waves = [annotations.waves[wave] for wave in _PEAK_SYMBOLS]
    triples = [[_CODES[symbol] for symbol in ("(", peak, ")")] for peak in _PEAK_SYMBOLS.values()]
    rows = np.concatenate(waves)
    codes = np.repeat(triples, list(map(len, waves)), axis=0)
    order = np.argsort(rows[:, 1], kind="stable")[: np.isfinite(rows[:, 1]).sum()]
    is_marked = np.isfinite(rows[order])
    return _write_marks(
        Path(f"{record_path}.{extension}"), np.rint(rows[order][is_marked]), codes[order][is_marked], {}, fs
    )


def _write_marks(path: Path, samples: np.ndarray, codes: np.ndarray, notes: dict[int, str], fs: float) -> Path:
    """`wfdb.wrann` would do, but it refuses empty annotations and most file names."""
    content = bytearray(_word(_NOTE, 0) + _note(f"## time resolution: {_decimal(fs)}"))
    content += _skip(-1) + _word(0, 1)  # the end of the definitions
    steps = np.diff(samples.astype(np.int64), prepend=0)
    is_far = (steps < 0) | (steps >= 1 << _STEP_BITS)
    words = (codes << _STEP_BITS | np.where(is_far, 0, steps)).astype("<u2").tobytes()
    written = 0
    for index in sorted({*np.flatnonzero(is_far).tolist(), *notes}):
        content += words[2 * written : 2 * index] + _skip(int(steps[index] * is_far[index]))
        content += words[2 * index : 2 * index + 2]
        if codes[index] == _CODES["~"] and notes[index]:
            content += _word(_SUBTYPE, _UNREADABLE)
        content += _note(notes.get(index, ""))
        written = index + 1
    with atomic_file(path) as staging:
        staging.write_bytes(content + words[2 * written :] + _word(0, 0))
    return path


def _word(code: int, value: int) -> bytes:
    return (code << _STEP_BITS | value).to_bytes(2, "little")


def _skip(step: int) -> bytes:
    part = max(-_MAX_INT32, min(step, _MAX_INT32))
    return _word(_SKIP, 0) + struct.pack("<hH", part >> 16, part & 0xFFFF) + _skip(step - part) if step else b""


def _note(text: str) -> bytes:
    return _word(_AUX, len(text)) + text.encode("ascii") + b"\0" * (len(text) % 2) if text else b""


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
