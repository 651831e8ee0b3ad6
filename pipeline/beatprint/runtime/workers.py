"""Run one function on many groups of items in local processes, and outlive workers that die."""

import os
import signal
import threading
import time
from _thread import interrupt_main
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from beatprint.runtime.cores import usable_cores
from beatprint.runtime.signals import unwind_on
from beatprint.runtime.warnings import shorten_warnings

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_UNWINDING_S = 5.0


@dataclass(frozen=True)
class WorkerDied:
    """Stands for the result of an item that no worker outlived."""

    reason: str = "each worker that took it died, perhaps out of memory"


Arrivals = Generator[tuple[Item, Result | WorkerDied], None, None]  # each item and its result, as it is done


def threads_for_each(jobs: int) -> int:
    """Return each worker's share of the cores."""
    return max(1, usable_cores() // jobs)


def run_in_processes(
    function: Callable[[list[Item]], list[Result]], groups: Iterable[list[Item]], jobs: int
) -> Arrivals[Item, Result]:
    """Yield each item with its result. If a group's worker dies, its items are tried once more, each alone.

    A pool of loky fails as a whole when a worker dies, so each worker is a pool of one. An empty group holds back
    those after it until the next results have been taken.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    waiting = iter(groups)
    again: deque[list[Item]] = deque()
    idle: list[Any] = []
    running: dict[Future, tuple[Any, list[Item], bool]] = {}
    lifeline, our_end = Pipe(duplex=False)
    threads = dict.fromkeys(_THREAD_VARIABLES, str(threads_for_each(jobs)))

    def start(group: list[Item], is_last_try: bool) -> None:
        if not idle:
            pool = ProcessPoolExecutor(1, initializer=_prepare, initargs=(lifeline,), env=threads)
            idle.append(workers.enter_context(pool))
        worker = idle.pop()
        try:
            running[worker.submit(function, group)] = worker, group, is_last_try
        except BrokenExecutor:  # it died while it was idle
            start(group, is_last_try)

    with lifeline, our_end, ExitStack() as workers:
        try:
            while True:
                while len(running) < jobs and again:
                    start(again.popleft(), is_last_try=True)
                while len(running) < jobs and (group := next(waiting, None)):
                    start(group, is_last_try=False)
                if not running:
                    return
                future = wait(running, return_when=FIRST_COMPLETED).done.pop()
                worker, group, is_last_try = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor | SystemExit):
                    idle.append(worker)
                    yield from zip(group, future.result(), strict=True)
                elif is_last_try:
                    yield group[0], WorkerDied()
                else:
                    again.extend([item] for item in group)
        finally:
            if running:
                our_end.close()


def _prepare(lifeline: Connection) -> None:
    """Loky's own way to stop a worker leaves half-written files, and a worker whose parent is killed would stay."""

    def end_with_lifeline() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        interrupt_main(signal.SIGTERM)
        time.sleep(_UNWINDING_S)
        os._exit(1)

    shorten_warnings()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    unwind_on(signal.SIGTERM, error=SystemExit(1))
    threading.Thread(target=end_with_lifeline, daemon=True).start()
