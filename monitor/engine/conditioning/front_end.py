"""From chunks of any size to clean hops at the analysis rate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.base.chunk import Chunk, Layout, check_rate
from monitor.base.results import Flags, Floats, Quality
from monitor.base.settings.signal import SignalSettings
from monitor.engine.conditioning.conditioner import Conditioner
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.engine.conditioning.groups import ChannelGroups, joined
from monitor.engine.conditioning.hops import Hop, HopCutter

_MIN_CHANNELS_FOR_MEDIAN = 3


class CleanHop(NamedTuple):
    signal: Floats
    quality: NDArray[np.uint8]
    usable: Flags
    end_s: float
    starts_afresh: bool
    """This hop is the first of the stream, or the first after a gap."""


@dataclass(frozen=True)
class CleanHops:
    """Consecutive hops, along the first axis of each array."""

    signal: Floats
    quality: NDArray[np.uint8]
    usable: Flags
    ends_s: list[float]
    starts_afresh: bool

    def __iter__(self) -> Iterator[CleanHop]:
        afresh = [self.starts_afresh] + [False] * len(self.ends_s)
        return map(CleanHop, self.signal, self.quality, self.usable, self.ends_s, afresh)

    def runs(self) -> Iterator[tuple[int, int, Floats]]:
        """From and to which hop the same channels are usable, and that signal by channel."""
        changes = np.flatnonzero((self.usable[1:] != self.usable[:-1]).any(axis=1)) + 1
        for first, stop in pairwise([0, *changes.tolist(), len(self.ends_s)]):
            yield (
                first,
                stop,
                self.signal[first:stop].swapaxes(0, 1).reshape(self.usable.shape[1], -1),
            )


class FrontEnd:
    def __init__(
        self, layout: Layout, settings: SignalSettings, groups: ChannelGroups, start_s: float = 0.0
    ) -> None:
        check_rate(layout.rate_hz)
        self._rate_hz, self._reference, self._groups = layout.rate_hz, settings.reference, groups
        self.hop = round(settings.hop_s * ANALYSIS_RATE_HZ)
        self.window = round(settings.window_s * ANALYSIS_RATE_HZ)
        self._cutter = HopCutter(layout, self.hop, start_s)
        self._conditioners: list[Conditioner] = []
        self.in_reference = np.ones(len(layout.labels), bool)

    @property
    def time_s(self) -> float:
        return self._cutter.time_s

    def feed(self, chunk: Chunk, most: int) -> Iterator[CleanHops]:
        """The hops that the chunk completes, up to `most` at a time."""
        hops = self._cutter.cut(chunk)
        while batch := list(islice(hops, most)):
            yield self._clean(batch)

    def _clean(self, hops: list[Hop]) -> CleanHops:
        first = hops[0]
        if first.starts_afresh:  # only a chunk's first hop can. No window spans a gap
            timing = (self._rate_hz, self.hop, self.window / ANALYSIS_RATE_HZ)
            self._conditioners = [Conditioner(first, part, *timing) for part in self._groups.parts]
        parts = self._groups.map(lambda i, _: self._conditioners[i](hops))
        signal, quality = (joined(each, axis=1) for each in zip(*parts, strict=True))
        usable = quality < Quality.FLAT.value
        for rows, fit in zip(signal, usable, strict=True) if self._reference == "median" else ():
            if (used := fit & self.in_reference).sum() >= _MIN_CHANNELS_FOR_MEDIAN:
                rows -= np.median(rows[used], axis=0)
        return CleanHops(signal, quality, usable, [hop.end_s for hop in hops], first.starts_afresh)
