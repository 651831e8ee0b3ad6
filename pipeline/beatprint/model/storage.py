"""Store a model's parts as plain JSON and ONNX files, and read them back without running anything from them.

The parts' own types say what to expect, so a file can name no class and no function.
"""

import dataclasses
import hashlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from beatprint.learning.onnx_model import OnnxModel

_LARGEST_FILE = 2**30


def encode(part: Any, name: str, files: dict[str, bytes]) -> Any:
    """Return plain values for JSON. Each ONNX graph goes into `files`, named by its place in the model."""
    if isinstance(part, OnnxModel):
        files[f"{name}.onnx"] = part.graph
        checksum = hashlib.sha256(part.graph).hexdigest()
        return {"file": f"{name}.onnx", "sha256": checksum, "features": part.inputs, "outputs": part.outputs}
    if dataclasses.is_dataclass(part):
        names = [field.name for field in dataclasses.fields(part)]
        return {field: encode(getattr(part, field), f"{name}.{field}", files) for field in names}
    if isinstance(part, tuple):
        return [encode(item, f"{name}.{number}", files) for number, item in enumerate(part)]
    if isinstance(part, np.ndarray):  # JSON has no infinity
        return np.where(np.isfinite(part), part.astype(object), part.astype(str).astype(object)).tolist()
    return part


def with_graphs(stored: Any, folder: Path) -> Any:
    """Return the stored values, with the ONNX model in place of each entry that names a file."""
    if isinstance(stored, list):
        return [with_graphs(item, folder) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if "file" in stored:
        return _read_onnx(stored, folder)
    return {key: with_graphs(value, folder) for key, value in stored.items()}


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
