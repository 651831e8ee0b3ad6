"""Explain the wait while numba compiles a kernel that is not in its cache."""

from functools import cache

from numba.core import event

from beatprint.runtime.progress import print_status


class _FirstCompilation(event.Listener):
    def __init__(self) -> None:
        self._said = False

    def on_start(self, started: event.Event) -> None:
        kernel = started.data["dispatcher"]
        if self._said or not kernel.py_func.__module__.startswith("beatprint."):
            return
        self._said = True
        later = "later runs skip this wait"
        if kernel.stats.cache_path is None:
            later = "set NUMBA_CACHE_DIR to a folder that you can write to, and later runs will skip this wait"
        print_status(f"Compiling beatprint's kernels for this machine, which may take half a minute; {later}.")

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def announce_compiling() -> None:
    """Say so, once, when this process starts to compile."""
    event.register("numba:compile", _FirstCompilation())
