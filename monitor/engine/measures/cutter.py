"""Keeps the latest signal in ring buffers, and cuts a window from it after each hop."""

from typing import NamedTuple

from monitor.base.results import Flags, Floats
from monitor.base.ring import RingBuffer
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ, Cascade, butterworth
from monitor.engine.conditioning.front_end import CleanHop

_THETA_HZ, _RHYTHM_HZ = (2.5, 8), (2.5, 14)
_RECENT_S, _RHYTHM_S = 2.0, 3.0


class Window(NamedTuple):
    """All that its measures need, so that they can be computed later. Each row is a channel."""

    signal: Floats
    theta: Floats
    """The last seconds in the theta band. Their length is that of all the recent measures."""
    rhythm: Floats
    usable: Flags
    scale: Floats
    """The baseline amplitude, which fixes the shells."""
    descriptors: Floats
    end: int
    """In samples since the start or the last gap."""
    is_first: bool
    """Of those since the start or the last gap."""


class WindowCutter:
    """Serves one gapless stretch."""

    def __init__(self, channels: int, window: int, hop: int) -> None:
        self._window, self._hop, self._taken = window, hop, 0
        self._signal = RingBuffer(channels, window)
        # Sub-windows cover at least a hop, so that no signal goes unseen.
        self._theta = RingBuffer(channels, max(hop, round(_RECENT_S * ANALYSIS_RATE_HZ)))
        self._rhythm = RingBuffer(channels, max(hop, round(_RHYTHM_S * ANALYSIS_RATE_HZ)))
        self._theta_filter = Cascade(butterworth(*_THETA_HZ), channels)
        self._rhythm_filter = Cascade(butterworth(*_RHYTHM_HZ), channels)

    def cut(self, hop: CleanHop, scale: Floats, descriptors: Floats) -> Window | None:
        """The window that this hop ends, once there is a whole one."""
        self._signal.write(hop.signal)
        self._theta.write(self._theta_filter(hop.signal))
        self._rhythm.write(self._rhythm_filter(hop.signal))
        self._taken += self._hop
        if self._taken < self._window:
            return None
        signal, is_first = self._signal.latest(), self._taken - self._hop < self._window
        signal[~hop.usable] = 0.0
        bands = (self._theta.latest(), self._rhythm.latest())
        return Window(signal, *bands, hop.usable, scale, descriptors, self._taken, is_first)
