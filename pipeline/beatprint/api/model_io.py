"""Store a model's parts as plain JSON and ONNX files, and read them back without running anything from them.

The dataclasses' own type hints say what to expect, so a file can name no class and no function.
"""

import dataclasses
import hashlib
import re
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from beatprint.api.model_keys import implied_values, segmenter_type, stored_keys
from beatprint.learning.onnx_model import OnnxModel
from beatprint.waves.segmenter import Segmenter

_LARGEST_FILE = 2**30


def encode(part: Any, name: str, files: dict[str, bytes]) -> Any:
    """Plain values for JSON. Each ONNX graph goes into `files`, under a name made from its place in the model."""
    if isinstance(part, OnnxModel):
        files[f"{name}.onnx"] = part.graph
        checksum = hashlib.sha256(part.graph).hexdigest()
        return {"file": f"{name}.onnx", "sha256": checksum, "features": part.inputs, "outputs": part.outputs}
    if dataclasses.is_dataclass(part):
        return _encode_fields(part, name, files)
    if isinstance(part, tuple):
        return [encode(item, f"{name}.{number}", files) for number, item in enumerate(part)]
    if isinstance(part, np.ndarray):  # JSON has no infinity
        return np.where(np.isfinite(part), part.astype(object), part.astype(str).astype(object)).tolist()
    return part


def _encode_fields(part: Any, name: str, files: dict[str, bytes]) -> dict[str, Any]:
    stored = {"kind": part.kind} if hasattr(part, "kind") else {}
    implied = implied_values(type(part))
    for key, field in stored_keys(type(part)).items():
        value = getattr(part, field)
        if key not in implied or value != implied[key]:
            stored[key] = encode(value, f"{name}.{key}", files)
    return stored


def decode(stored: Any, kind: Any, folder: Path) -> Any:
    """The part of type `kind` that `encode` stored. Raises ValueError, KeyError or TypeError if it is damaged."""
    if kind is OnnxModel:
        return _read_onnx(stored, folder)
    if kind is Segmenter:
        kind = segmenter_type(stored["kind"])
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        return _decode_fields(stored, kind, folder)
    if get_origin(kind) is tuple:
        return tuple(decode(item, get_args(kind)[0], folder) for item in stored)
    if kind is np.ndarray:
        return np.array(stored, float)
    if not isinstance(stored, int | float if kind is float else kind):
        raise TypeError(f"{stored!r:.40} is of the wrong type")
    return stored


def _decode_fields(stored: dict[str, Any], kind: type, folder: Path) -> Any:
    hints = get_type_hints(kind)
    implied = implied_values(kind)
    values = {}
    for key, field in stored_keys(kind).items():
        if key in implied and key not in stored:
            values[field] = implied[key]
        else:
            values[field] = decode(stored[key], hints[field], folder)
    return kind(**values)


def _read_onnx(stored: dict[str, Any], folder: Path) -> OnnxModel:
    if not re.fullmatch(r"\w[\w.]*\.onnx", stored["file"]):
        raise ValueError(f"{stored['file']!r:.60} is not the name of an ONNX file in this folder")
    path = folder / stored["file"]
    if not path.is_file():
        raise ValueError(f"{path.name} is missing")
    graph = path.read_bytes() if path.stat().st_size <= _LARGEST_FILE else b""
    if hashlib.sha256(graph).hexdigest() != stored["sha256"]:
        raise ValueError(f"{path.name} does not match its checksum")
    inputs = {str(name): int(width) for name, width in stored["features"].items()}
    model = OnnxModel(graph, inputs, stored["outputs"])
    try:
        width = model.session.get_inputs()[0].shape[1]
    except Exception:  # the runtime's errors have no common base
        raise ValueError(f"{path.name} is not a model that ONNX Runtime can run") from None
    if width != sum(model.inputs.values()):
        raise ValueError(f"{path.name} takes other features than are listed for it")
    return model
