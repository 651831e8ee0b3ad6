"""A trained model, and the folder that holds it."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from beatprint.core.errors import BeatprintError
from beatprint.core.paths import expand_home
from beatprint.interpret.interpretation import Interpreter
from beatprint.model.formats.parts import FORMAT_VERSION, build_parts
from beatprint.model.records import WHOLE_MODEL, TrainingRecords
from beatprint.model.storage import encode, with_graphs
from beatprint.observe.waves.delineator import Delineator

MODEL_FILE = "model.json"
_LARGEST_JSON = 2**26


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained model, as `load_model` returns it and `label` takes it.

    Attributes
    ----------
    training_records : tuple of str
        The records that it learnt from, such as ``mitdb/101``. Its `by_part` lists them for each part of the model.
    config : dict
        The settings of the `train` run that made it.
    digest : str
        A checksum of all that was learnt.
    """

    delineator: Delineator
    interpreter: Interpreter
    training_records: TrainingRecords
    config: dict[str, Any]
    digest: str

    def __repr__(self) -> str:
        return f"Model {self.digest[:12]}, trained on {len(self.training_records)} records"


def new_model(
    delineator: Delineator, interpreter: Interpreter, training_records: TrainingRecords, config: dict[str, Any]
) -> Model:
    """Return a model of these parts, with the digest that it will have once it is stored."""
    digest = _checksum(_encoded(delineator, interpreter, {}))
    return Model(delineator, interpreter, training_records, config, digest)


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
        cause = _describe_damage(error)
        raise BeatprintError(f"{folder / MODEL_FILE}: the model is damaged ({cause}); copy or train it again") from None


def as_model(model: Model | str | PathLike[str] | None) -> Model:
    """Return a model as it is, and load one that is named by its folder; for None, the shipped one."""
    return model if isinstance(model, Model) else load_model(model)


def _describe_damage(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    return f"it lacks {error}" if isinstance(error, KeyError) else str(error)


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
    delineator, interpreter = build_parts(version, with_graphs(stored["parts"], folder))
    listed = stored["training_records"]
    records = TrainingRecords({WHOLE_MODEL: listed} if isinstance(listed, list) else listed)
    return Model(delineator, interpreter, records, dict(stored["config"]), _checksum(stored["parts"]))


def write_model(model: Model, folder: Path) -> None:
    """Write the ONNX files into a folder that exists, and last of all the file that makes it a model."""
    from importlib.metadata import version

    graphs: dict[str, bytes] = {}
    parts = _encoded(model.delineator, model.interpreter, graphs)
    for name, graph in graphs.items():
        (folder / name).write_bytes(graph)
    libraries = ("beatprint", "numpy", "scikit-learn", "skl2onnx", "onnxruntime", "hmmlearn")
    stored = {
        "format_version": FORMAT_VERSION,
        "libraries": {name: version(name) for name in libraries},
        "config": model.config,
        "training_records": model.training_records.by_part,
        "sha256": _checksum([parts, model.training_records.by_part]),
        "parts": parts,
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in stored.items())
    (folder / MODEL_FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _encoded(delineator: Delineator, interpreter: Interpreter, graphs: dict[str, bytes]) -> dict[str, Any]:
    return {"waves": encode(delineator, "waves", graphs), "interpreter": encode(interpreter, "interpreter", graphs)}


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
