"""Workers that never outlive the command."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Item = TypeVar("Item")
_AHEAD = 3
_started: list[Iterator[Any]] = []
"""In a worker, the items that it is making."""


def _die_with_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def process_pool(processes: int) -> Iterator[ProcessPoolExecutor]:
    # Forking a process that has run numba code can abort it.
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(processes, context, _die_with_parent) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def ahead_on_a_thread(items: Iterator[Item]) -> Iterator[Item]:
    """Makes the next item while the caller works on this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = thread.submit(next, items, None)
            yield item


def ahead_in_a_process(make: Callable[[], Iterator[Item]]) -> Iterator[Item]:
    """The same for work that holds the GIL. `make` and its items must be picklable."""
    with process_pool(1) as pool:
        pool.submit(_start, make).result()
        coming = deque(pool.submit(_next) for _ in range(_AHEAD))
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(_next))
            yield item


def _start(make: Callable[[], Iterator[Any]]) -> None:
    _started.append(make())


def _next() -> Any:
    return next(_started[0], None)
