"""Regroups chunks of any size into hops, which makes results independent of chunk sizes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Floats
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ


class Hop(NamedTuple):
    raw: Floats
    columns: tuple[int, int]
    """The hop's share of `raw`, which is the whole chunk where that spares a copy."""
    end_s: float
    starts_afresh: bool
    """This hop is the first of the stream, or the first after a gap."""

    @property
    def size(self) -> int:
        return self.columns[1] - self.columns[0]


class HopCutter:
    def __init__(self, layout: Layout, hop_samples: int, start_s: float) -> None:
        self._rate_hz = layout.rate_hz
        self._hop_samples = hop_samples
        self._pending = np.empty((len(layout.labels), self._raw_samples_in(1) + 1))
        self._start_s = start_s
        self._hops = self._filled = 0

    @property
    def time_s(self) -> float:
        """The stream time just after the newest sample."""
        return self._start_s + (self._raw_samples_in(self._hops) + self._filled) / self._rate_hz

    def _raw_samples_in(self, hops: int) -> int:
        return math.ceil(hops * self._hop_samples * self._rate_hz / ANALYSIS_RATE_HZ)

    def cut(self, chunk: Chunk) -> Iterator[Hop]:
        if chunk.gap_s > 0:
            self._start_s = self.time_s + chunk.gap_s
            self._hops = self._filled = 0
        samples, at = np.require(chunk.samples, np.float64, ["C", "W"]), 0
        while at < samples.shape[1]:
            size = self._raw_samples_in(self._hops + 1) - self._raw_samples_in(self._hops)
            taken = min(size - self._filled, samples.shape[1] - at)
            if taken < size:
                self._pending[:, self._filled : self._filled + taken] = samples[:, at : at + taken]
            self._filled, at = self._filled + taken, at + taken
            if self._filled == size:
                self._hops, self._filled = self._hops + 1, 0
                end_s = round(self._start_s + self._hops * self._hop_samples / ANALYSIS_RATE_HZ, 6)
                raw, stop = (samples, at) if taken == size else (self._pending.copy(), size)
                yield Hop(raw, (stop - size, stop), end_s, self._hops == 1)
