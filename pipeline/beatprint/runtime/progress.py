"""Results on standard output; progress and remarks on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from html import escape
from typing import TYPE_CHECKING, TextIO

from beatprint.core.text_safety import printable

if TYPE_CHECKING:
    from rich.progress import Progress

Advance = Callable[[float], None]


def print_result(text: str) -> None:
    """Write a result to standard output, without any character that a terminal would obey."""
    _write_lines(text, sys.stdout)


def print_status(text: str) -> None:
    """Write a remark to standard error, without any character that a terminal would obey."""
    _write_lines(text, sys.stderr)


def progress_bar(description: str, total: float, *, shown: bool = True) -> AbstractContextManager[Advance]:
    """Yield ``advance_to(done)``, which moves a bar on a terminal or in a notebook. Bars may nest."""
    if shown and _is_in_notebook():
        return _notebook_bar(printable(description), total)
    if shown and sys.stderr.isatty():
        return _terminal_bar(printable(description), total)
    return nullcontext(lambda done: None)


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _notebook_bar(description: str, total: float) -> Iterator[Advance]:
    """Rich draws in a notebook only with ipywidgets, which a kernel need not have."""
    from IPython.display import HTML, display

    def bar(percent: int) -> HTML:
        return HTML(f'{escape(description)} <progress max="100" value="{percent}"></progress> {percent}%')

    drawn = 0
    output = display(bar(drawn), display_id=True)

    def advance_to(done: float) -> None:
        nonlocal drawn
        if (percent := int(100 * done / (total or 1))) != drawn:
            drawn = percent
            output.update(bar(percent))

    try:
        yield advance_to
    finally:
        output.update(HTML(""))


@contextmanager
def _terminal_bar(description: str, total: float) -> Iterator[Advance]:
    display = _display()
    task = display.add_task(description, total=total)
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
