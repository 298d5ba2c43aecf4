"""From chunks of any size to clean hops at the analysis rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.base.chunk import Chunk, Layout, check_rate
from monitor.base.results import Flags, Floats, Quality
from monitor.base.settings.signal import SignalSettings
from monitor.engine.conditioning.conditioner import Conditioner
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.conditioning.hops import Hop, HopCutter

_MIN_CHANNELS_FOR_MEDIAN = 3


@dataclass(frozen=True)
class CleanHop:
    signal: Floats
    quality: NDArray[np.uint8]
    usable: Flags
    end_s: float
    starts_afresh: bool
    """This hop is the first of the stream, or the first after a gap."""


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

    @property
    def time_s(self) -> float:
        return self._cutter.time_s

    def feed(self, chunk: Chunk) -> Iterator[CleanHop]:
        return map(self._clean, self._cutter.cut(chunk))

    def _clean(self, hop: Hop) -> CleanHop:
        if hop.starts_afresh:  # nothing is carried over, so no window spans a gap
            window_s = self.window / ANALYSIS_RATE_HZ
            self._conditioners = [
                Conditioner(hop.raw[part], self._rate_hz, self.hop, window_s)
                for part in self._groups.parts
            ]
        conditioned = self._groups.map(lambda i, part: self._conditioners[i](hop.raw[part]))
        signal, quality = conditioned[0]
        if len(conditioned) > 1:
            signal, quality = map(np.concatenate, zip(*conditioned, strict=True))
        usable = quality < Quality.FLAT.value
        if self._reference == "median" and usable.sum() >= _MIN_CHANNELS_FOR_MEDIAN:
            signal -= np.median(signal[usable], axis=0)
        return CleanHop(signal, quality, usable, hop.end_s, hop.starts_afresh)
