"""Errors as short lines, in place of Python's tracebacks."""

import errno
import re
import traceback
from collections.abc import Iterable
from pathlib import Path

from beatprint.core.errors import BeatprintError

EXPECTED_ERRORS = (BeatprintError, OSError, MemoryError)


def is_disk_full(error: BaseException | None) -> bool:
    """Whether a full disk or quota is behind the error."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return True
        error = error.__cause__ or error.__context__
    return False


def describe_error(error: BaseException) -> str:
    """What went wrong, in a line."""
    if isinstance(error, BeatprintError):
        return str(error)
    if is_disk_full(error):
        return "the disk is full; free some space or choose another folder. Earlier results are intact"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "out of memory; run fewer jobs at once, or use a shorter recording or fewer leads"
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"a fault in beatprint itself, please report it: {error!r}{place}"


def prefix_path(path: Path, message: str) -> str:
    """Return the message, led by the file that it is about."""
    without_suffix = path.with_name(path.stem) if path.name else path
    if re.match(rf"{re.escape(str(without_suffix))}[.:,/]", message):
        return message
    return f"{path}: {message}"


def without_path(message: str, paths: Iterable[Path]) -> str:
    """Undo `prefix_path`, for any of these spellings of the path."""
    for path in paths:
        message = message.removeprefix(f"{path}: ")
    return message
