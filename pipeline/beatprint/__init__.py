"""Mark every P, QRS and T wave of an ECG, and classify every beat. For research: not a medical device."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from beatprint.errors import BeatprintError, BeatprintWarning

# ONNX Runtime reports to its maker, and stores a device identifier, unless this is set before it is imported.
# Every process that runs a model, a worker on another machine too, imports this package first.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

if TYPE_CHECKING:
    from beatprint.records.reading import read
    from beatprint.records.recording import Recording
    from beatprint.stages.denoising import denoise
    from beatprint.stages.labelling import label
    from beatprint.stages.labels import Labels
    from beatprint.stages.model import Model, load_model
    from beatprint.stages.simulating import simulate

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
    "Labels": "stages.labels",
    "Model": "stages.model",
    "Recording": "records.recording",
    "denoise": "stages.denoising",
    "label": "stages.labelling",
    "load_model": "stages.model",
    "read": "records.reading",
    "simulate": "stages.simulating",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'beatprint' has no attribute {name!r}")
    return getattr(import_module(f"beatprint.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
