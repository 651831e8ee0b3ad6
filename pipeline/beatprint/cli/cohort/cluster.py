"""Run one function on many groups of items on a Dask cluster, and outlive workers that die."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from beatprint.core.errors import BeatprintError, UsageError
from beatprint.runtime.progress import print_status
from beatprint.runtime.workers import Arrivals, Item, Result, WorkerDied

_POLL_S = 1.0
_AHEAD = 2  # groups for each thread, so that none waits and the scheduler holds few


def run_on_cluster(
    function: Callable[[list[Item]], list[Result]], groups: Iterable[list[Item]], address: str
) -> Arrivals[Item, Result]:
    """Yield each item with its result as it is done.

    When a worker dies, Dask blames every group that was given to it. So each blamed item is tried again at the end,
    with no other in flight.
    """
    with _connected(address) as client:
        cluster = _Cluster(client, address, function)
        blamed = []
        for item, result in cluster.run(groups):
            if isinstance(result, WorkerDied):
                blamed.append(item)
            else:
                yield item, result
        for item in blamed:
            yield from cluster.run([[item]])


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """Yield a client whose tracebacks are not shown, since each fault gets a line of ours."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask; install it with: pip install distributed") from None
    loggers = [logging.getLogger(name) for name in ("distributed.client", "distributed.batched", "tornado.application")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(address, set_as_default=False)
        except (OSError, ValueError):
            raise BeatprintError(
                f"no Dask scheduler answers at {address}; check the address, and that it runs"
            ) from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


class _Cluster:
    """A client, and what the user was last told about its workers."""

    def __init__(self, client: Any, address: str, function: Callable[[Any], Any]) -> None:
        self._client = client
        self._address = address
        self._function = function
        self._threads: int | None = None

    def run(self, groups: Iterable[list[Any]]) -> Arrivals[Any, Any]:
        from distributed import KilledWorker

        waiting = iter(groups)
        running: dict[Any, list[Any]] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        try:
            while True:
                room = _AHEAD * max(self._count_threads(), 1) - len(running)
                for group in islice(waiting, max(room, 0)):
                    future = self._client.submit(self._function, group, pure=False)
                    running[future] = group
                    future.add_done_callback(finished.put)
                if not running:
                    return
                with suppress(Empty):
                    future = finished.get(timeout=_POLL_S)
                    group = running.pop(future)
                    try:
                        results = future.result()
                    except KilledWorker:
                        results = [WorkerDied()] * len(group)
                    yield from zip(group, results, strict=True)
        except BeatprintError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise self._lost() from None
            reason = str(error).strip().partition("\n")[0]
            raise BeatprintError(
                f"the cluster at {self._address} cannot run the work: {reason}\n"
                "Install the same beatprint for its scheduler and its workers."
            ) from None

    def _lost(self) -> BeatprintError:
        return BeatprintError(f"lost the Dask scheduler at {self._address}; run the same command again to resume")

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        threads = sum(self._client.nthreads().values())
        if not threads and self._threads != 0:
            none_left = "" if self._threads is None else "No worker is left. "
            print_status(f"{none_left}Waiting for a worker to join {self._address}")
        self._threads = threads
        return threads
