"""The latest raw signal, on an even grid of stream time and at a rate fit for reading by eye."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from monitor.alarms.clip_units import largest_real_value
from monitor.base.chunk import Layout
from monitor.base.results import Floats

TIE_BREAK = 0.0123
"""A piece half a sample off the grid must round as its neighbours do."""
_LOWEST_RATE_HZ = 250.0
_HALF_SPAN = 10  # of the low-pass, in samples of its output
_CUTOFF = 0.9  # of the new Nyquist frequency, which spares all that the detector uses


def thinning_of(rate_hz: float) -> int:
    """From 500 Hz on, one sample in so many is kept."""
    return max(math.floor(rate_hz / _LOWEST_RATE_HZ), 1)


def _low_pass(every: int) -> Floats:
    """A windowed sinc."""
    places = np.arange(-_HALF_SPAN * every, _HALF_SPAN * every + 1)
    taps = np.sinc(places * _CUTOFF / every) * np.hamming(places.size)
    return np.asarray(taps / taps.sum())


class Tape:
    """Sample `i` is that of stream time `i / layout.rate_hz`. Whatever it lacks reads as NaN."""

    def __init__(self, source: Layout, keep_s: float) -> None:
        self._source_hz, self._every = source.rate_hz, thinning_of(source.rate_hz)
        self.layout = replace(source, rate_hz=source.rate_hz / self._every)
        self._taps = _low_pass(self._every) if self._every > 1 else np.ones(1)
        self._largest = np.array([[largest_real_value(unit)] for unit in source.units])
        self._capacity = math.ceil(keep_s * self.layout.rate_hz)
        self._ring = np.full((len(source.labels), self._capacity), np.nan, np.float32)
        self._pending, self._next_s = np.empty((len(source.labels), 0)), math.nan
        self._began: int | None = None
        self.stop = 0
        """The number of the sample after the newest."""

    @property
    def first(self) -> int:
        """The number of the oldest sample."""
        return max(self._began or 0, self.stop - self._capacity)

    def index(self, time_s: float) -> int:
        return round(time_s * self.layout.rate_hz + TIE_BREAK)

    def write(self, start_s: float, samples: Floats) -> None:
        if not abs(start_s - self._next_s) * self._source_hz < 0.5:
            self._pending = self._pending[:, :0]
        self._next_s = start_s + samples.shape[1] / self._source_hz
        samples = np.where(np.abs(samples) <= self._largest, samples, np.nan)
        pending = np.concatenate([self._pending, samples], axis=1)
        if pending.shape[1] >= len(self._taps):
            windows = sliding_window_view(pending, len(self._taps), axis=1)[:, :: self._every]
            centre_s = self._next_s - (pending.shape[1] - len(self._taps) // 2) / self._source_hz
            self._put(self.index(centre_s), np.einsum("cwt,t->cw", windows, self._taps))
            pending = pending[:, windows.shape[1] * self._every :]
        self._pending = pending

    def read(self, first: int, stop: int) -> NDArray[np.float32]:
        wanted = np.arange(first, stop)
        samples = self._ring[:, wanted % self._capacity]
        samples[:, (wanted < self.first) | (wanted >= self.stop)] = np.nan
        return samples

    def _put(self, first: int, samples: Floats) -> None:
        if self._began is None:
            self._began = self.stop = first
        gap = np.arange(max(self.stop, first - self._capacity), first)
        self._ring[:, gap % self._capacity] = np.nan
        self.stop, kept = first + samples.shape[1], samples[:, -self._capacity :]
        self._ring[:, np.arange(self.stop - kept.shape[1], self.stop) % self._capacity] = kept
