"""JSON and JSON Lines, with FHIR's SampledData."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.io.formats.libraries import refusing_damage
from beatprint.io.formats.source import Source, UnreadableError
from beatprint.io.formats.trees.arrays import open_tree

MAX_JSON_BYTES = 256 << 20

_FHIR_GAPS = ("E", "L", "U")  # an error, and values below and above the range


def open_json(path: Path, fs: float | None, encoding: str | None) -> Source:
    """Open a JSON file, with a group of channels for each table in it."""
    if path.stat().st_size > MAX_JSON_BYTES:
        raise UnreadableError(f"is JSON of over {MAX_JSON_BYTES >> 20} MB; save the ECG as CSV or Parquet")
    content = path.read_bytes()
    with refusing_damage("JSON"):
        documents = list(_documents(content.decode(encoding or json.detect_encoding(content), "replace")))
    return open_tree(documents[0] if len(documents) == 1 else documents, fs)


def _documents(text: str) -> Iterator[Any]:
    """One document, or one a line."""
    decoder = json.JSONDecoder(object_hook=_decode_sampled_data)
    position = 0
    while True:
        while position < len(text) and text[position] in " \t\r\n,":
            position += 1
        if position == len(text):
            return
        document, position = decoder.raw_decode(text, position)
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
