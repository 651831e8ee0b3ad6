"""Run one function on many tasks in local processes, and outlive workers that die."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from beatprint.cli.signals import unwind_on

Task = TypeVar("Task")
Result = TypeVar("Result")

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
ATTEMPTS = 2
STOP_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class WorkerDied:
    """Stands for the result of a task whose worker never answered."""

    reason: str


Arrivals = Generator[tuple[int, Result | WorkerDied], None, None]  # each task's index and result, as it is done


def run_in_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], *, jobs: int, threads: int
) -> Arrivals[Result]:
    """Yield each task's index and result as it is done. A task whose worker dies is tried once more.

    Unlike a process pool, which fails as a whole, this knows which task each worker had.
    """
    waiting = deque((index, 1) for index in range(len(tasks)))
    workers = [_Worker(threads) for _ in range(min(jobs, len(tasks)))]
    busy: dict[_Worker, tuple[int, int]] = {}
    try:
        while waiting or busy:
            for worker in workers:
                if waiting and worker not in busy:
                    index, attempt = waiting.popleft()
                    busy[worker] = (index, attempt)
                    worker.send(function, tasks[index])
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                index, attempt = busy.pop(worker)
                result = worker.receive()
                if isinstance(result, WorkerDied) and attempt < ATTEMPTS:
                    waiting.append((index, attempt + 1))
                else:
                    yield index, result
    finally:
        for worker in workers:
            worker.stop(at_once=worker in busy)


class _Worker:
    """A process that runs the calls sent to it, one at a time. It is started anew after it dies."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._start()

    def send(self, function: Callable[[Any], Any], task: object) -> None:
        if not self._process.is_alive():
            self.stop(at_once=True)
            self._start()
        with suppress(OSError):  # `receive` reports the death
            self.pipe.send((function, task))

    def receive(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self._process.join()
            return WorkerDied(f"its worker died (exit code {self._process.exitcode}), perhaps out of memory")

    def stop(self, *, at_once: bool) -> None:
        self.pipe.close()
        if at_once:
            self._process.terminate()
        self._process.join(STOP_TIMEOUT_S)
        self._process.kill()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, self._threads), daemon=True)
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited, so that Ctrl-C reaches the parent alone
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()


def _serve(pipe: Connection, threads: int) -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))  # before the first task imports NumPy
    unwind_on(signal.SIGTERM, error=SystemExit(1))
    with suppress(EOFError, ConnectionError):
        while True:
            function, task = pipe.recv()
            pipe.send(function(task))
