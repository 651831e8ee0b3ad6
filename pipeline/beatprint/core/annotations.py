"""Beat, wave and rhythm marks as plain arrays, and how WFDB annotation files spell them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from beatprint.core.errors import BeatprintError
from beatprint.core.rhythms import OTHER_RHYTHM, RHYTHM_OF_NOTE
from beatprint.core.spans import Span

CLASSES = ("N", "S", "V", "F", "Q")
WAVES = ("P", "QRS", "T")

_SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
AAMI = {symbol: label for label, symbols in _SYMBOLS.items() for symbol in symbols}
CLASS_MAPPINGS = {"aami": AAMI, "bxb": AAMI | {"e": "S", "j": "S"}}  # WFDB's bxb counts escape beats as S
_WAVE_OF_SYMBOL = {"p": "P", "t": "T"} | dict.fromkeys(AAMI, "QRS")


def no_waves() -> dict[str, np.ndarray]:
    """Empty rows for each kind of wave."""
    return {wave: np.empty((0, 3)) for wave in WAVES}


@dataclass(frozen=True, eq=False)
class Annotations:
    """Marks on one recording, in its own samples and in time order.

    `waves` holds for each of `WAVES` float rows of (onset, peak, offset), NaN where unmarked. `ignored` holds the
    episodes of ventricular flutter and fibrillation, in which beats are not marked.
    """

    beats: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    classes: np.ndarray = field(default_factory=lambda: np.empty(0, "U1"))
    waves: dict[str, np.ndarray] = field(default_factory=no_waves)
    rhythms: tuple[Span, ...] = ()
    ignored: tuple[Span, ...] = ()


def read_beats(record: Path, samples: int, extension: str = "atr", mapping: Mapping[str, str] = AAMI) -> Annotations:
    """Read the beat and rhythm marks of a WFDB record that is `samples` long."""
    positions, symbols, notes = _read(record, extension)
    is_beat = np.isin(symbols, list(mapping))
    changes = [(int(at), note.rstrip("\0 ")) for at, note in zip(positions, notes, strict=True) if note.startswith("(")]
    stops = [at for at, _ in changes[1:]] + [samples]
    closes = np.append(positions[symbols == "]"], max(samples, positions.max(initial=0) + 1))
    return Annotations(
        beats=positions[is_beat],
        classes=np.array([mapping[symbol] for symbol in symbols[is_beat]], "U1"),
        rhythms=tuple(
            Span(start, stop, RHYTHM_OF_NOTE.get(note, OTHER_RHYTHM))
            for (start, note), stop in zip(changes, stops, strict=False)
        ),
        ignored=tuple(
            Span(int(start), int(closes[closes > start][0]) + 1, "ventricular_flutter")
            for start in positions[symbols == "["]
        ),
    )


def read_waves(record: Path, extension: str) -> dict[str, np.ndarray]:
    """Read wave marks written as ``(``, a peak's symbol and ``)``; either bracket may be absent."""
    positions, symbols, _ = _read(record, extension)
    onsets = np.where(np.append("", symbols)[:-1] == "(", np.roll(positions, 1), np.nan)
    offsets = np.where(np.append(symbols, "")[1:] == ")", np.roll(positions, -1), np.nan)
    kinds = np.array([_WAVE_OF_SYMBOL.get(symbol, "") for symbol in symbols], str)
    return {wave: np.column_stack([onsets, positions, offsets])[kinds == wave] for wave in WAVES}


def _read(record: Path, extension: str) -> tuple[np.ndarray, np.ndarray, list[str]]:
    # The two steps of `wfdb.rdann` that we need; it would also parse the header, which takes thirty times as long.
    from wfdb.io.annotation import ann_labels, load_byte_pairs, proc_ann_bytes

    try:
        samples, codes, _, _, _, notes = proc_ann_bytes(load_byte_pairs(str(record.absolute()), extension, None), None)
    except (OSError, ValueError, IndexError) as error:
        raise BeatprintError(f"{record}.{extension}: cannot read these annotations ({error})") from None
    symbols = {label.label_store: label.symbol for label in ann_labels}
    return np.array(samples, np.int64), np.array([symbols.get(code, " ") for code in codes], str), list(notes)
