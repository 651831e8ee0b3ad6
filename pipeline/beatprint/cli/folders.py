"""Where results go, unless the user says."""

import itertools
import os
import time
from pathlib import Path

from beatprint.core.errors import BeatprintError

RUNS = Path("runs")


def new_run_folder(command: str) -> Path:
    """A folder under runs/ that no earlier run has used. It is not made here."""
    stem = f"{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(RUNS / name for name in names if not (RUNS / name).exists())


def check_writable(out: Path) -> None:
    """Refuse an output folder now, and not after the work."""
    nearest = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not nearest.is_dir():
        raise BeatprintError(f"{nearest}: is not a folder; choose another folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise BeatprintError(f"{nearest}: cannot be written to; choose another folder")
