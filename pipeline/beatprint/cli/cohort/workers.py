"""Run one function on many tasks, in local processes or on a Dask cluster, and outlive workers that die."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from beatprint.core.errors import BeatprintError, UsageError
from beatprint.runtime.progress import print_status

Task = TypeVar("Task")
Result = TypeVar("Result")

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
ATTEMPTS = 2
STOP_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class WorkerDied:
    """Stands for the result of a task whose worker never answered."""

    reason: str


def run_in_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], *, jobs: int, threads: int
) -> Generator[tuple[int, Result | WorkerDied], None, None]:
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
                    busy[worker] = index, _ = waiting.popleft()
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


def run_on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], *, address: str
) -> Generator[tuple[int, Result | WorkerDied], None, None]:
    """Yield each task's index and result as it is done. The scheduler reruns the tasks of a worker that dies."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise UsageError("--scheduler needs Dask; install it with: pip install distributed") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError):
        raise BeatprintError(f"no Dask scheduler answers at {address}; check the address, and that it runs") from None
    with client:
        if not client.nthreads():
            print_status(f"Waiting for a worker to join {address}")
        indices = {future: index for index, future in enumerate(client.map(function, tasks, pure=False))}
        for future in as_completed(list(indices), loop=client.loop):
            if future.cancelled():
                raise BeatprintError(f"lost the Dask scheduler at {address}; run the same command again to resume")
            try:
                result = future.result()
            except KilledWorker:
                result = WorkerDied("each worker that took it died, perhaps out of memory")
            except Exception as error:
                reason = str(error).strip().partition("\n")[0]
                raise BeatprintError(
                    f"the cluster at {address} cannot run the work: {reason}\n"
                    "Install the same beatprint for its scheduler and its workers."
                ) from None
            yield indices.pop(future), result
            future.release()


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
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinding removes half-written files
    with suppress(EOFError, ConnectionError):
        while True:
            function, task = pipe.recv()
            pipe.send(function(task))
