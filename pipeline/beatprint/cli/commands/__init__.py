"""One module a command, imported only when it runs.

Each has ``run(**flags)``, which returns the number of failures. One that takes ``key=value`` settings also has
``SCHEMA``, their dataclass.
"""

from importlib import import_module
from types import ModuleType


def load_command(name: str) -> ModuleType:
    """Import the module of a command."""
    return import_module(f"{__name__}.{name}")
