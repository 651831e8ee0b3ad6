"""JSON and JSON Lines, with FHIR's SampledData."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.io.formats.libraries import refusing_damage
from beatprint.io.formats.source import Source, UnreadableError
from beatprint.io.formats.trees.arrays import open_tree

MAX_JSON_BYTES = 256 << 20
MAX_OBJECTS = 2_500_000  # each costs some 500 bytes
MAX_LOOSE_VALUES = 20_000_000  # outside long lists of numbers; each costs some 60 bytes

_FHIR_GAPS = ("E", "L", "U")  # an error, and values below and above the range
_NUMBERS = r"[-+\d\s.,eEnulNa]"  # with null and NaN
_LONG_LIST = re.compile(rf"\[(?:{_NUMBERS}{{16000,}}+|(?:\s*+\[{_NUMBERS}{{0,4000}}+\]\s*+,?){{1000,}}+\s*+)\]")
_NEXT_DOCUMENT = re.compile(r"[^ \t\r\n,]")
_PIECE_LENGTH = 1 << 20
_ARRAY_KEY = "\0array"


def open_json(path: Path, fs: float | None, encoding: str | None) -> Source:
    """Open a JSON file, with a group of channels for each table in it."""
    if path.stat().st_size > MAX_JSON_BYTES:
        raise UnreadableError(f"is JSON of over {MAX_JSON_BYTES >> 20} MB; save the ECG as CSV or Parquet")
    with refusing_damage("JSON"):
        documents = list(_documents(*_without_long_lists(_read_text(path, encoding))))
    return open_tree(documents[0] if len(documents) == 1 else documents, fs)


def _read_text(path: Path, encoding: str | None) -> str:
    content = path.read_bytes()
    return content.decode(encoding or json.detect_encoding(content), "replace").removeprefix("\ufeff")


def _without_long_lists(text: str) -> tuple[str, list[np.ndarray]]:
    """Return the text with a reference in place of each long list of numbers or of rows, and those as arrays."""
    outline = []
    arrays: list[np.ndarray] = []
    copied = counted = quotes = 0
    for match in _LONG_LIST.finditer(text):
        quotes += re.sub(r"\\.", "", text[counted : match.start()]).count('"')
        counted = match.end()
        is_in_string = quotes % 2
        if not is_in_string and (array := _parse_list(text, match.start() + 1, match.end() - 1)) is not None:
            line_ends = "\n" * text.count("\n", *match.span())  # so that a fault keeps its line
            outline += [text[copied : match.start()], json.dumps({_ARRAY_KEY: len(arrays)}), line_ends]
            arrays.append(array)
            copied = match.end()
    return "".join([*outline, text[copied:]]), arrays


def _parse_list(text: str, start: int, stop: int) -> np.ndarray | None:
    """The numbers between a list's brackets, a piece at a time; None if its rows differ in length."""
    separator = re.compile(r"(?<=\])\s*," if text.find("[", start, stop) >= 0 else ",")
    pieces = []
    try:
        while start < stop:
            cut = separator.search(text, start + _PIECE_LENGTH, stop)
            end, next_start = cut.span() if cut else (stop, stop)
            pieces.append(np.array(json.loads(f"[{text[start:end]}]"), float))
            start = next_start
        return np.concatenate(pieces)
    except (ValueError, OverflowError):
        return None


def _documents(text: str, arrays: list[np.ndarray]) -> Iterator[Any]:
    """One document, or one a line."""

    def decode_struct(struct: dict[str, Any]) -> Any:
        return arrays[struct[_ARRAY_KEY]] if _ARRAY_KEY in struct else _decode_sampled_data(struct)

    if text.count("{") > MAX_OBJECTS or text.count(",") > MAX_LOOSE_VALUES:
        raise UnreadableError(
            f"has over {MAX_OBJECTS:,} objects, or {MAX_LOOSE_VALUES:,} values outside long lists of numbers; "
            "save the ECG as CSV or Parquet"
        )
    decoder = json.JSONDecoder(object_hook=decode_struct)
    position = 0
    while start := _NEXT_DOCUMENT.search(text, position):
        try:
            document, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise UnreadableError(f"is JSON that is cut short or faulty at line {error.lineno:,}; correct it") from None
        yield document


def _decode_sampled_data(struct: dict[str, Any]) -> dict[str, Any]:
    """Give a FHIR component as plain values with their rate, unit and name. A value is origin + factor × datum."""
    sampled = struct.get("valueSampledData")
    if not isinstance(sampled, dict) or "data" not in sampled:
        return struct
    data = np.array(["nan" if datum in _FHIR_GAPS else datum for datum in sampled["data"].split()], float)
    origin = sampled.get("origin", {})
    values = origin.get("value", 0) + sampled.get("factor", 1) * data.reshape(-1, sampled.get("dimensions", 1))
    period_unit = sampled.get("intervalUnit", "ms")
    codings = struct.get("code", {}).get("coding") or [{}]
    return {
        "name": codings[0].get("display", "").rpartition("ELEC_POTL_")[2],
        "values": values,
        "unit": origin.get("code") or origin.get("unit", ""),
        f"period {period_unit}": sampled.get("period") or sampled.get("interval"),
    }
