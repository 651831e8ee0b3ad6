"""Results on standard output; progress and remarks on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, TextIO

from beatprint.core.text_safety import printable

if TYPE_CHECKING:
    from rich.progress import Progress


def print_result(text: str) -> None:
    """Write a result to standard output, without any character that a terminal would obey."""
    _write_lines(text, sys.stdout)


def print_status(text: str) -> None:
    """Write a remark to standard error, without any character that a terminal would obey."""
    _write_lines(text, sys.stderr)


@contextmanager
def progress_bar(description: str, total: float, *, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield ``advance_to(done)``, which moves a bar on a terminal and does nothing in a pipe. Bars may nest."""
    if not (shown and sys.stderr.isatty()):
        yield lambda done: None
        return
    display = _display()
    task = display.add_task(printable(description), total=total)
    display.start()
    try:
        yield lambda done: display.update(task, completed=done)
    finally:
        display.remove_task(task)
        if not display.tasks:
            display.stop()


def _write_lines(text: str, stream: TextIO | None) -> None:
    """Write all at once: `print` writes the line's end apart, and Ctrl-C or another process can come between."""
    if stream is not None:  # a windowed program has no streams
        stream.write("".join(f"{printable(line)}\n" for line in text.split("\n")))
        stream.flush()


@cache
def _display() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
