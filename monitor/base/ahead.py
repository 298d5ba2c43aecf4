"""Lets one stage of a pipeline work while the next does."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item], most: int) -> Iterator[Result]:
    """`map` on one other thread, at most so many items ahead. The caller's thread draws them."""
    thread, waiting = ThreadPoolExecutor(1, "ahead"), deque[Future[Result]]()
    try:
        for item in items:
            waiting.append(thread.submit(work, item))
            if len(waiting) > most:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)
    finally:
        thread.shutdown(cancel_futures=True)
