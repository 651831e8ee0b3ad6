"""Mark every P, QRS and T wave of an ECG, and classify every beat. For research: not a medical device."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from beatprint.core.errors import BeatprintError, BeatprintWarning

# ONNX Runtime reports to its maker, and stores a device identifier, unless this is set before it is imported.
# Every process that runs a model, a worker on another machine too, imports this package first.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

if TYPE_CHECKING:
    from beatprint.api.denoising import denoise
    from beatprint.api.labelling import label
    from beatprint.api.labels import Labels
    from beatprint.api.model import Model, load_model
    from beatprint.api.simulation import simulate
    from beatprint.core.recording import Recording
    from beatprint.io.reading import read

__all__ = [
    "BeatprintError",
    "BeatprintWarning",
    "Labels",
    "Model",
    "Recording",
    "denoise",
    "label",
    "load_model",
    "read",
    "simulate",
]

# Imported on first use, so that `beatprint --help` loads nothing heavy.
_HOMES = {
    "Labels": "api.labels",
    "Model": "api.model",
    "Recording": "core.recording",
    "denoise": "api.denoising",
    "label": "api.labelling",
    "load_model": "api.model",
    "read": "io.reading",
    "simulate": "api.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'beatprint' has no attribute {name!r}")
    return getattr(import_module(f"beatprint.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
