"""Warnings and errors as short lines, in place of Python's reports with their file names and line numbers."""

import errno
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from beatprint.core.errors import BeatprintError, BeatprintWarning
from beatprint.runtime.progress import print_status

EXPECTED_ERRORS = (BeatprintError, OSError, MemoryError)

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def shorten_warnings() -> None:
    """From now on, show each warning as one line on standard error."""
    warnings.simplefilter("always", BeatprintWarning)
    warnings.showwarning = _show


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings instead of showing them; `warnings.catch_warnings` would mix up threads."""
    shorten_warnings()
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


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


def _show(message: Warning | str, category: type[Warning], *args: object, **kwargs: object) -> None:
    text = str(message).strip()
    if not issubclass(category, BeatprintWarning):
        text = text.partition("\n")[0]
    collected = _collected.get()
    if collected is None:
        print_status(f"warning: {text}")
    elif text not in collected:
        collected.append(text)
