"""Mark every P, QRS and T wave of an ECG, and classify every beat. For research: not a medical device."""

import os

# ONNX Runtime reports to its maker, and stores a device identifier, unless this is set before it is imported.
# Every process that runs a model, a worker on another machine too, imports this package first.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import lazy_loader

# __init__.pyi lists the exports. Each is imported on first use, so that `beatprint --help` loads nothing heavy.
_load_export, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from beatprint.runtime.version import installed_version

        return installed_version()
    return _load_export(name)
