"""Temporary folders that last until the program ends."""

import atexit
import shutil
import tempfile
from pathlib import Path


def scratch_folder() -> Path:
    """Return a new, empty one."""
    folder = Path(tempfile.mkdtemp(prefix="beatprint-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
