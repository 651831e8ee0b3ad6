"""Warnings as short lines, in place of Python's reports with their file names and line numbers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from beatprint.core.errors import BeatprintWarning
from beatprint.runtime.progress import print_status

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def shorten_warnings() -> None:
    """From now on, show each warning as one line on standard error. This is only for a process of our own."""
    warnings.simplefilter("always", BeatprintWarning)
    warnings.filterwarnings("ignore", "A worker stopped while")  # loky renews a worker that has grown
    warnings.showwarning = _show


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """After `shorten_warnings`, gather this thread's warnings instead of showing them.

    In a user's process they take their usual way, since `warnings.catch_warnings` would silence other threads.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def _show(message: Warning | str, category: type[Warning], *args: object, **kwargs: object) -> None:
    text = str(message).strip()
    if not issubclass(category, BeatprintWarning):
        text = text.partition("\n")[0]
    collected = _collected.get()
    if collected is None:
        print_status(f"warning: {text}")
    elif text not in collected:
        collected.append(text)
