"""Keeps the latest signal, and cuts a window from it after each hop."""

from typing import NamedTuple

import numpy as np

from kernels.rows import deviation_rows
from monitor.base.results import Flags, Floats
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ, Cascade, butterworth
from monitor.engine.conditioning.front_end import CleanHop

_THETA_HZ, _RHYTHM_HZ = (2.5, 8), (2.5, 14)
_RECENT_S, _RHYTHM_S = 2.0, 3.0


class Window(NamedTuple):
    """All that its measures need, so that they can be computed later. Each row is a channel."""

    signal: Floats
    amplitude: Floats
    """Its standard deviation."""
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


class _Latest:
    """The latest samples. Unlike a ring it overwrites none, so a view of them needs no copy."""

    def __init__(self, channels: int, length: int) -> None:
        self._length, self._room = length, np.empty((channels, 3 * length))
        self._start = self._stop = 0

    def extended(self, block: Floats) -> Floats:
        """`block` is at most as long as what is kept."""
        if self._stop + block.shape[1] > self._room.shape[1]:
            kept, self._room = self._room[:, self._start : self._stop], np.empty_like(self._room)
            self._room[:, : self._length], self._stop = kept, self._length
        self._room[:, self._stop : self._stop + block.shape[1]] = block
        self._stop += block.shape[1]
        self._start = max(self._stop - self._length, 0)
        return self._room[:, self._start : self._stop]

    def deviation(self) -> Floats:
        return deviation_rows(self._room, self._start, self._stop)


class WindowCutter:
    """Serves one gapless stretch."""

    def __init__(self, channels: int, window: int, hop: int) -> None:
        self._window, self._hop, self._taken = window, hop, 0
        self._signal = _Latest(channels, window)
        # Sub-windows cover at least a hop, so that no signal goes unseen.
        self._theta = _Latest(channels, max(hop, round(_RECENT_S * ANALYSIS_RATE_HZ)))
        self._rhythm = _Latest(channels, max(hop, round(_RHYTHM_S * ANALYSIS_RATE_HZ)))
        self._theta_filter = Cascade(butterworth(*_THETA_HZ), channels)
        self._rhythm_filter = Cascade(butterworth(*_RHYTHM_HZ), channels)

    def cut(self, hop: CleanHop, scale: Floats, descriptors: Floats) -> Window | None:
        """The window that this hop ends, once there is a whole one."""
        signal = self._signal.extended(hop.signal)
        theta = self._theta.extended(self._theta_filter(hop.signal))
        rhythm = self._rhythm.extended(self._rhythm_filter(hop.signal))
        self._taken += self._hop
        if self._taken < self._window:
            return None
        amplitude, is_first = self._signal.deviation(), self._taken - self._hop < self._window
        if np.count_nonzero(hop.usable) < len(signal):
            signal, amplitude = np.where(hop.usable[:, None], signal, 0.0), amplitude * hop.usable
        facts = (hop.usable, scale, descriptors, self._taken, is_first)
        return Window(signal, amplitude, theta, rhythm, *facts)
