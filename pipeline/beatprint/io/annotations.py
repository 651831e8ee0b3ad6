"""Read beats, rhythms, signal quality and waves from WFDB annotation files."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

import numpy as np

from beatprint.core.annotations import UNREADABLE, WAVES, Annotations
from beatprint.core.errors import BeatprintError
from beatprint.core.rhythms import OTHER_RHYTHM, RHYTHM_OF_NOTE
from beatprint.core.spans import Span
from beatprint.core.text_safety import printable
from beatprint.io.formats.source import UnreadableError, warn
from beatprint.io.formats.wfdb_annotations import AnnotationFile, Mark, decode_annotations
from beatprint.io.formats.wfdb_header import read_header

_SYMBOLS_OF_CLASS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
AAMI = {symbol: label for label, symbols in _SYMBOLS_OF_CLASS.items() for symbol in symbols}
CLASS_MAPPINGS = {"aami": AAMI, "bxb": AAMI | {"e": "S", "j": "S"}}  # WFDB's bxb counts escape beats as S
_WAVE_OF_SYMBOL = {"p": "P", "t": "T"} | dict.fromkeys(AAMI, "QRS")

# The subtype of a `~` has a "noisy" bit for each of four leads, and above them an "unreadable" bit for each.
_SHUTDOWN_BITS = 0x30  # the first two leads are unreadable, which is what bxb takes for a shutdown


def read_beats(record: Path, samples: int, extension: str = "atr", mapping: Mapping[str, str] = AAMI) -> Annotations:
    """Read the beats, rhythms and signal quality of a WFDB record that is `samples` long."""
    marks = _read(record, extension).marks
    beats = [mark for mark in marks if mark.symbol in mapping]
    # ST and T-wave episodes have notes that start with a bracket too, but on other symbols.
    changes = [(mark.tick, mark.note) for mark in marks if mark.symbol == "+" and mark.note.startswith("(")]
    notes = _episodes(changes, samples)
    grades = [mark for mark in marks if mark.symbol == "~"]
    return Annotations(
        beats=within_signal(np.array([mark.tick for mark in beats], np.int64), samples),
        classes=np.array([mapping[mark.symbol] for mark in beats], "U1"),
        rhythms=tuple(Span(start, stop, RHYTHM_OF_NOTE.get(note, OTHER_RHYTHM)) for start, stop, note, _ in notes),
        ignored=_flutter_episodes(marks, samples),
        rhythm_notes=notes,
        unusable=_shutdowns(grades, samples),
    )


def within_signal(positions: np.ndarray, samples: int) -> np.ndarray:
    """Move a mark at the signal's very end onto its last sample. Programs that count from one put it there."""
    return np.where(positions == samples, samples - 1, positions)


def read_waves(record: Path, extension: str) -> dict[str, np.ndarray]:
    """Read waves written as ``(``, a peak's symbol and ``)``; either bracket may be absent."""
    edge = Mark(0, " ")
    marks = [edge, *_read(record, extension).marks, edge]
    rows: dict[str, list[tuple[float, float, float]]] = {wave: [] for wave in WAVES}
    for before, peak, after in zip(marks, marks[1:], marks[2:], strict=False):
        if peak.symbol in _WAVE_OF_SYMBOL:
            onset = before.tick if before.symbol == "(" else np.nan
            offset = after.tick if after.symbol == ")" else np.nan
            rows[_WAVE_OF_SYMBOL[peak.symbol]].append((onset, peak.tick, offset))
    return {wave: np.array(rows[wave], float).reshape(-1, 3) for wave in WAVES}


def read_tick_rate(record: Path, extension: str) -> float | None:
    """Return the rate in Hz at which an annotation file counts time: its own, or else the header's frame rate."""
    if stated := _read(record, extension).tick_rate:
        return stated
    try:
        return read_header(record.with_name(f"{record.name}.hea")).fs
    except (OSError, UnreadableError):
        return None


def _read(record: Path, extension: str) -> AnnotationFile:
    path = record.with_name(f"{record.name}.{extension}")
    try:
        file = decode_annotations(path.read_bytes())
    except (OSError, UnreadableError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BeatprintError(printable(f"{path}: cannot read these annotations ({cause})")) from None
    if file.marks and not file.is_complete:
        warn(path, "lacks the mark that ends an annotation file, so it may be cut short")
    return file


def _episodes(changes: list[tuple[int, str]], samples: int) -> tuple[Span, ...]:
    """Turn each change of state into a span that lasts until the next."""
    stops = [tick for tick, _ in changes[1:]] + [samples]
    return tuple(Span(start, stop, name) for (start, name), stop in zip(changes, stops, strict=False))


def _flutter_episodes(marks: list[Mark], samples: int) -> tuple[Span, ...]:
    """The spans from each ``[`` to the next ``]``, or to the end."""
    end = max(samples, max((mark.tick for mark in marks), default=0) + 1)
    closes = [mark.tick for mark in marks if mark.symbol == "]"]
    episodes = []
    for start in (mark.tick for mark in marks if mark.symbol == "["):
        close = next((tick for tick in closes if tick > start), end)
        episodes.append(Span(start, close + 1, "ventricular_flutter"))
    return tuple(episodes)


def _shutdowns(grades: list[Mark], samples: int) -> tuple[Span, ...]:
    states = [(mark.tick, UNREADABLE if mark.subtype & _SHUTDOWN_BITS == _SHUTDOWN_BITS else "") for mark in grades]
    return _named_runs(states, samples)


def _named_runs(states: list[tuple[int, str]], samples: int) -> tuple[Span, ...]:
    """The spans of the states that have a name, with repeats joined."""
    changes = [next(repeats) for _, repeats in groupby(states, key=lambda state: state[1])]
    return tuple(span for span in _episodes(changes, samples) if span.name and span.stop > span.start)
