"""The half of the engine that needs no baseline, and so may run ahead of the decision."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Floats
from monitor.base.settings.signal import SignalSettings
from monitor.engine.conditioning.front_end import CleanHop, CleanHops, FrontEnd
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.measures.descriptors import TICK, Describer

# Seconds of one channel for each call of the kernels: enough to hide the cost of calling them.
_BATCH_TICKS = 512


class Observation(NamedTuple):
    hop: CleanHop
    ticks: Floats
    """The descriptors of each second that the hop completes, shaped (ticks, channels, SIZE)."""


@dataclass(frozen=True)
class Observations:
    """Several in a few arrays, which is how they pass cheaply between processes."""

    hops: CleanHops
    ticks: Floats
    edges: list[int]
    """Where each hop's ticks begin, and where the last one's end."""

    def __iter__(self) -> Iterator[Observation]:
        return map(Observation, self.hops, (self.ticks[a:b] for a, b in pairwise(self.edges)))


class Observer:
    def __init__(
        self, layout: Layout, settings: SignalSettings, groups: ChannelGroups, start_s: float = 0.0
    ) -> None:
        self.front, self._groups = FrontEnd(layout, settings, groups, start_s), groups
        self._describer = Describer(groups)
        group_samples = self.front.hop * len(layout.labels) // len(groups.parts)
        self._batch_hops = max(_BATCH_TICKS * TICK // group_samples, 1)

    def feed(self, chunk: Chunk) -> Iterator[Observation]:
        """An observation for each hop that the chunk completes."""
        return chain.from_iterable(map(self.describe, self.clean(chunk)))

    def clean(self, chunk: Chunk) -> Iterator[CleanHops]:
        """The first half of `feed`. The two halves may run on different threads."""
        return self.front.feed(chunk, self._batch_hops)

    def describe(self, hops: CleanHops) -> Observations:
        if hops.starts_afresh:
            self._describer = Describer(self._groups)
        count, usable = len(hops.ends_s), hops.usable
        edges = [self._describer.ticks_in(self.front.hop * i) for i in range(count + 1)]
        changes = np.flatnonzero((usable[1:] != usable[:-1]).any(axis=1)) + 1
        ticks = [
            self._describer.feed(
                hops.signal[a:b].swapaxes(0, 1).reshape(usable.shape[1], -1), usable[a]
            )
            for a, b in pairwise([0, *changes.tolist(), count])
        ]
        return Observations(hops, np.concatenate(ticks), edges)
