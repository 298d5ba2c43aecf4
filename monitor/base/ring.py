"""A preallocated ring of the latest samples."""

import numpy as np
from numpy.typing import DTypeLike

from monitor.base.results import Floats


class RingBuffer:
    """Keeps the last `capacity` samples of each channel; older ones are overwritten."""

    def __init__(self, channels: int, capacity: int, dtype: DTypeLike = np.float64) -> None:
        self._samples = np.zeros((channels, capacity), dtype)
        self._capacity = capacity
        self._written = 0

    def __len__(self) -> int:
        return min(self._written, self._capacity)

    def write(self, block: Floats) -> None:
        kept = block[:, -self._capacity :]
        start = (self._written + block.shape[1] - kept.shape[1]) % self._capacity
        head = min(kept.shape[1], self._capacity - start)
        self._samples[:, start : start + head] = kept[:, :head]
        self._samples[:, : kept.shape[1] - head] = kept[:, head:]
        self._written += block.shape[1]

    def latest(self, count: int | None = None) -> Floats:
        """A copy of up to `count` of the newest samples, oldest first."""
        count = len(self) if count is None else min(count, len(self))
        end = self._written % self._capacity
        if count <= end:
            return self._samples[:, end - count : end].copy()
        return np.concatenate([self._samples[:, end - count :], self._samples[:, :end]], axis=1)
