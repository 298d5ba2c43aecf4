"""Shares the channels out among threads."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Result = TypeVar("Result")

_MAX_GROUP_CHANNELS = 128  # keeps a group's windows within the processor's cache


def even_shares(channels: int, count: int) -> list[tuple[int, int]]:
    return list(pairwise(channels * i // count for i in range(count + 1)))


def joined(arrays: Sequence[NDArray[Any]], axis: int = 0) -> NDArray[Any]:
    """Contiguous, and copied only if that takes a copy."""
    if len(arrays) == 1:
        return np.ascontiguousarray(arrays[0])
    return np.concatenate(arrays, axis)


class ChannelGroups:
    def __init__(self, channels: int, threads: int = 1) -> None:
        threads = min(threads, channels)
        count = threads * math.ceil(channels / threads / _MAX_GROUP_CHANNELS)
        self.parts = [slice(*share) for share in even_shares(channels, count)]
        self._pool = ThreadPoolExecutor(threads, "measures") if threads > 1 else None

    def map(self, work: Callable[[int, slice], Result]) -> list[Result]:
        """Call `work` with each group's number and channels."""
        run = self._pool.map if self._pool else map
        return list(run(work, range(len(self.parts)), self.parts))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
