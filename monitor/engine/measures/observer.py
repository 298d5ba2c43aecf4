"""The half of the engine that needs no baseline, and so may run ahead of the decision."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Flags, Floats, Quality
from monitor.base.settings.signal import SignalSettings
from monitor.engine.conditioning.front_end import CleanHop, CleanHops, FrontEnd
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.measures.descriptors import TICK, Agreement, Describer

# Seconds of one channel for each call of the kernels: enough to hide the cost of calling them.
_BATCH_TICKS = 512


class Observation(NamedTuple):
    hop: CleanHop
    ticks: Floats
    """The descriptors of each second that the hop completes, shaped (ticks, channels, SIZE)."""

    def without(self, channels: Flags) -> "Observation":
        """As if their samples were missing, but for the signal that is shown and recorded."""
        quality = np.where(channels, np.uint8(Quality.MISSING), self.hop.quality)
        hop = self.hop._replace(quality=quality, usable=self.hop.usable & ~channels)
        return Observation(hop, np.where(channels[:, None], np.nan, self.ticks))


@dataclass(frozen=True)
class Observations:
    """Several in a few arrays, which is how they pass cheaply between processes."""

    hops: CleanHops
    ticks: Floats
    edges: list[int]
    """Where each hop's ticks begin, and where the last one's end."""

    def __iter__(self) -> Iterator[Observation]:
        return map(Observation, self.hops, (self.ticks[a:b] for a, b in pairwise(self.edges)))

    def compacted(self, signal_too: bool) -> "Observations":
        """In single precision, which changes nothing unless windows are to be measured."""
        signal = self.hops.signal.astype(np.float32) if signal_too else self.hops.signal
        ticks: Any = self.ticks.astype(np.float32)
        return Observations(replace(self.hops, signal=cast(Floats, signal)), ticks, self.edges)


class Assembler:
    """Completes the observations of a montage from those of its parts, which are in step."""

    def __init__(self) -> None:
        self._agreement = Agreement(0)

    def __call__(self, parts: Sequence[Observations]) -> Observations:
        whole = parts[0]
        if len(parts) > 1:
            arrays = ((p.hops.signal, p.hops.quality, p.hops.usable, p.ticks) for p in parts)
            signal, quality, usable, ticks = map(np.hstack, zip(*arrays, strict=True))
            hops = replace(whole.hops, signal=signal, quality=quality, usable=usable)
            whole = Observations(hops, ticks, whole.edges)
        whole = replace(whole, ticks=np.asarray(whole.ticks, np.float64))
        if whole.hops.starts_afresh:
            self._agreement = Agreement(whole.ticks.shape[1])
        for first, stop, block in whole.hops.runs():
            own = whole.ticks[whole.edges[first] : whole.edges[stop]]
            self._agreement.fill(own, block, whole.hops.usable[first])
        return whole


class Observer:
    def __init__(
        self, layout: Layout, settings: SignalSettings, groups: ChannelGroups, start_s: float = 0.0
    ) -> None:
        self.front, self._groups = FrontEnd(layout, settings, groups, start_s), groups
        self._describer, self._assemble = Describer(groups), Assembler()
        self._group_channels = len(layout.labels) // len(groups.parts)

    def feed(self, chunk: Chunk) -> Iterator[Observation]:
        """An observation for each hop that the chunk completes."""
        parts = map(self.describe, self.clean(chunk, self._group_channels))
        return chain.from_iterable(self._assemble([part]) for part in parts)

    def clean(self, chunk: Chunk, usual_channels: int) -> Iterator[CleanHops]:
        """Observers that are given the same `usual_channels` stay in step."""
        most = max(_BATCH_TICKS * TICK // (self.front.hop * usual_channels), 1)
        return self.front.feed(chunk, most)

    def describe(self, hops: CleanHops) -> Observations:
        """For an Assembler. It takes what `clean` gave, in order, and may be on another thread."""
        if hops.starts_afresh:
            self._describer = Describer(self._groups)
        ends = range(0, self.front.hop * len(hops.ends_s) + 1, self.front.hop)
        edges = [self._describer.ticks_in(end) for end in ends]
        ticks = [self._describer.feed(block, hops.usable[at]) for at, _, block in hops.runs()]
        return Observations(hops, np.concatenate(ticks), edges)
