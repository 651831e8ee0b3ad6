"""A trained model, and the folder that holds it."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from beatprint.api.format_1 import BeatHmms
from beatprint.api.model_io import decode, encode
from beatprint.beats.classifier import BeatClassifier
from beatprint.core.errors import BeatprintError
from beatprint.core.paths import expand_home
from beatprint.rhythm.model import RhythmModel
from beatprint.waves.delineator import Delineator

FORMAT_VERSION = 2
MODEL_FILE = "model.json"
_PARTS = {"waves": Delineator, "beats": BeatClassifier, "rhythms": RhythmModel}
_FORMAT_1_PARTS = _PARTS | {"rhythms": BeatHmms}
_LARGEST_JSON = 2**26


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained model, as `load_model` returns it and `label` takes it.

    Attributes
    ----------
    training_records : tuple of str
        The records that it learnt from, such as ``mitdb/101``.
    config : dict
        The settings of the `train` run that made it.
    """

    waves: Delineator
    beats: BeatClassifier
    rhythms: RhythmModel | BeatHmms
    training_records: tuple[str, ...]
    config: dict[str, Any]

    @cached_property
    def digest(self) -> str:
        """A checksum of all that was learnt."""
        return _checksum(_encoded(self, {}))

    def __repr__(self) -> str:
        return f"Model {self.digest[:12]}, trained on {len(self.training_records)} records"


def load_model(folder: str | PathLike[str] | None = None) -> Model:
    """Open the model in a folder that `beatprint train` wrote; without one, the shipped model.

    Nothing in the folder is run as code. A damaged model, or one of a newer format, raises `BeatprintError`.

    Examples
    --------
    >>> import beatprint
    >>> model = beatprint.load_model()
    >>> "mitdb/101" in model.training_records
    True
    """
    if folder is None:
        return _shipped_model()
    if not isinstance(folder, str | PathLike):
        raise BeatprintError(f"a model is named by its folder; got {type(folder).__name__}")
    folder = expand_home(folder)
    if folder.name == MODEL_FILE:
        folder = folder.parent
    if not (folder / MODEL_FILE).is_file():
        raise BeatprintError(f"{folder}: no {MODEL_FILE} here; give a folder that `beatprint train` wrote")
    try:
        return _read(folder)
    except BeatprintError as error:
        raise BeatprintError(f"{folder / MODEL_FILE}: {error}") from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise BeatprintError(f"{folder / MODEL_FILE}: the model is damaged ({cause}); copy or train it again") from None


@cache
def _shipped_model() -> Model:
    return load_model(str(files("beatprint.models")))


def _read(folder: Path) -> Model:
    if (folder / MODEL_FILE).stat().st_size > _LARGEST_JSON:
        raise ValueError("it is far too large")
    stored = json.loads((folder / MODEL_FILE).read_bytes())
    if (version := stored["format_version"]) > FORMAT_VERSION:
        raise BeatprintError(
            f"has the newer format {version}, and this beatprint reads up to {FORMAT_VERSION}; upgrade it"
        )
    if _checksum([stored["parts"], stored["training_records"]]) != stored["sha256"]:
        raise ValueError("it does not match its checksum")
    kinds = _FORMAT_1_PARTS if version == 1 else _PARTS
    parts = {name: decode(stored["parts"][name], kind, folder) for name, kind in kinds.items()}
    return Model(**parts, training_records=tuple(map(str, stored["training_records"])), config=dict(stored["config"]))


def write_model(model: Model, folder: Path) -> None:
    """Write the ONNX files into a folder that exists, and last of all the file that makes it a model."""
    from importlib.metadata import version

    graphs: dict[str, bytes] = {}
    parts = _encoded(model, graphs)
    for name, graph in graphs.items():
        (folder / name).write_bytes(graph)
    libraries = ("beatprint", "numpy", "scikit-learn", "skl2onnx", "onnxruntime", "hmmlearn")
    stored = {
        "format_version": 1 if isinstance(model.rhythms, BeatHmms) else FORMAT_VERSION,
        "libraries": {name: version(name) for name in libraries},
        "config": model.config,
        "training_records": model.training_records,
        "sha256": _checksum([parts, model.training_records]),
        "parts": parts,
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in stored.items())
    (folder / MODEL_FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _encoded(model: Model, graphs: dict[str, bytes]) -> dict[str, Any]:
    return {name: encode(getattr(model, name), name, graphs) for name in _PARTS}


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
