"""The half of the engine that needs no baseline, and so may run ahead of the decision."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Floats
from monitor.base.settings.signal import SignalSettings
from monitor.engine.conditioning.front_end import CleanHop, FrontEnd
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.measures.descriptors import TICK, Describer

# Seconds of one channel for each call of the kernels: enough to hide the cost of calling them.
_BATCH_TICKS = 96


@dataclass(frozen=True)
class Observation:
    hop: CleanHop
    ticks: Floats
    """The descriptors of each second that the hop completes, shaped (ticks, channels, SIZE)."""


class Observer:
    def __init__(
        self, layout: Layout, settings: SignalSettings, groups: ChannelGroups, start_s: float = 0.0
    ) -> None:
        self.front, self._groups = FrontEnd(layout, settings, groups, start_s), groups
        self._describer = Describer(groups)
        self._batch_hops = _BATCH_TICKS * TICK // (self.front.hop * len(layout.labels))

    def feed(self, chunk: Chunk) -> Iterator[Observation]:
        """An observation for each hop that the chunk completes."""
        batch: list[CleanHop] = []
        usable = b""
        for hop in self.front.feed(chunk):
            if batch and (len(batch) >= self._batch_hops or hop.usable.tobytes() != usable):
                yield from self._describe(batch)
                batch = []
            batch.append(hop)
            usable = hop.usable.tobytes()
        yield from self._describe(batch) if batch else ()

    def _describe(self, hops: list[CleanHop]) -> Iterator[Observation]:
        if hops[0].starts_afresh:  # only a chunk's first hop can
            self._describer = Describer(self._groups)
        due = [self._describer.ticks_in(self.front.hop * count) for count in range(len(hops) + 1)]
        ticks = self._describer.feed(np.hstack([hop.signal for hop in hops]), hops[0].usable)
        for hop, first, stop in zip(hops, due, due[1:], strict=False):
            yield Observation(hop, ticks[first:stop])
