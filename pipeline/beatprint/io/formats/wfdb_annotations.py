"""The MIT annotation format of WFDB, as its manual page annot(5) defines it.

A file is a run of little-endian 16-bit words. Each has a 6-bit code and a 10-bit value. For an annotation the code is
its type and the value is the time since the one before; the five highest codes carry a long step or a further field.
"""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from beatprint.io.formats.source import UnreadableError

VALUE_BITS = 10
SKIP = 59
NUM = 60
SUB = 61
AUX = 63
SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # the position of a symbol is its code
CODES = {symbol: code for code, symbol in enumerate(SYMBOLS) if symbol != " "}
COMMENT = '"'
TICK_RATE_NOTE = "## time resolution: "
_MAX_SKIP = 2**31 - 1


@dataclass(slots=True)
class Mark:
    """One annotation, with WFDB's fields."""

    tick: int
    symbol: str
    subtype: int = 0
    number: int = 0
    note: str = ""


@dataclass(frozen=True)
class AnnotationFile:
    """A file's annotations in their stored order, its own rate in Hz if it states one, and whether it ends properly."""

    marks: list[Mark]
    tick_rate: float | None
    is_complete: bool


def decode_annotations(content: bytes) -> AnnotationFile:
    """Decode a file's bytes. Codes without a symbol, and the file's own definitions, are left out."""
    words = np.frombuffer(content, "<u2", len(content) // 2).tolist()
    marks: list[Mark] = []
    tick = number = position = 0
    while position < len(words) and words[position]:
        code, value = divmod(words[position], 1 << VALUE_BITS)
        position += 1
        payload_bytes = {SKIP: 4, AUX: value & 0xFF}.get(code, 0)
        payload = content[2 * position : 2 * position + payload_bytes]
        position += (payload_bytes + 1) // 2
        if position > len(words):
            raise UnreadableError("it is cut short")
        if code < SKIP:
            tick += value
            symbol = SYMBOLS[code] if code < len(SYMBOLS) else " "
            marks.append(Mark(tick, symbol, number=number))
        elif code == SKIP:
            tick += int.from_bytes(payload[2:] + payload[:2], "little", signed=True)  # the high word comes first
        elif not marks:
            raise UnreadableError("it does not start with an annotation")
        elif code == NUM:
            number = marks[-1].number = _signed_byte(value)  # it holds until the next NUM
        elif code == SUB:
            marks[-1].subtype = _signed_byte(value)
        elif code == AUX:
            marks[-1].note = payload.decode("latin-1").partition("\0")[0].strip()
    is_complete = position < len(words)
    if not is_complete and len(content) % 2:
        raise UnreadableError("it is cut short")
    definitions = [mark.note for mark in marks if _is_definition(mark)]
    proper = [mark for mark in marks if mark.symbol != " " and not _is_definition(mark)]
    return AnnotationFile(proper, _tick_rate(definitions), is_complete)


def encode_annotations(marks: Iterable[Mark], tick_rate: float) -> bytes:
    """Encode a file. `wfdb.wrann` would do, but it refuses empty annotations and most file names."""
    rate = np.format_float_positional(float(tick_rate), trim="-")
    content = bytearray(_word(CODES[COMMENT], 0) + _note(TICK_RATE_NOTE + rate))
    content += _skip(-1) + _word(0, 1)  # the end of the definitions
    tick = number = 0
    for mark in marks:
        step = mark.tick - tick
        if not 0 <= step < 1 << VALUE_BITS:
            content += _skip(step)
            step = 0
        content += _word(CODES[mark.symbol], step)
        if mark.subtype:
            content += _word(SUB, mark.subtype % (1 << VALUE_BITS))
        if mark.number != number:
            content += _word(NUM, mark.number)
        if mark.note:
            content += _note(mark.note)
        tick = mark.tick
        number = mark.number
    return bytes(content + _word(0, 0))


def _word(code: int, value: int) -> bytes:
    return (code << VALUE_BITS | value).to_bytes(2, "little")


def _skip(step: int) -> bytes:
    """A step too long for an annotation's own word; in several parts if it is too long for 32 bits."""
    content = b""
    while step:
        part = max(-_MAX_SKIP, min(step, _MAX_SKIP))
        content += _word(SKIP, 0) + struct.pack("<hH", part >> 16, part & 0xFFFF)
        step -= part
    return content


def _note(text: str) -> bytes:
    padding = b"\0" * (len(text) % 2)
    return _word(AUX, len(text)) + text.encode("ascii") + padding


def _signed_byte(value: int) -> int:
    return (value + 128) % 256 - 128


def _is_definition(mark: Mark) -> bool:
    return mark.tick == 0 and mark.symbol == COMMENT


def _tick_rate(definitions: list[str]) -> float | None:
    for note in definitions:
        if stated := re.match(rf"{TICK_RATE_NOTE}(\d{{1,9}}(?:\.\d*)?(?:e[-+]?\d\d?)?)", note):
            return float(stated[1]) or None
    return None
