"""One writer at a time for a folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from beatprint.core.errors import BeatprintError
from beatprint.core.text_safety import printable
from beatprint.io.atomic import MANIFEST, naming_write_errors

WAIT_S = 5.0  # outlasts another's save, but not a review or a run


@contextmanager
def locked(folder: Path, *, wait_s: float | None = None) -> Iterator[None]:
    """Keep other writers out of a folder, or raise if it stays in use. A lock ends with its process."""
    with ExitStack() as held:

        def hold(path: Path) -> None:
            held.enter_context(FileLock(path, WAIT_S if wait_s is None else wait_s))
            held.callback(_remove, path)

        with naming_write_errors(folder):
            try:
                if not folder.is_dir():  # a new folder appears whole, so its lock lies beside it
                    hold(folder.with_name(f".{folder.name}.lock"))
                if folder.is_dir():
                    hold(folder / f"{MANIFEST}.lock")
            except Timeout:
                remedy = "end that review or let that run finish, and try again"
                raise BeatprintError(printable(f"{folder}: is in use by another beatprint; {remedy}")) from None
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):  # on Windows, filelock removes it
        path.unlink()
