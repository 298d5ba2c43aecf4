"""The latest raw signal, on an even grid of time. Clips, parts and blocks are cut from it."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from monitor.base.chunk import Layout
from monitor.base.results import Floats
from monitor.eeg.units import largest_real_value

_TIE_BREAK = 0.0123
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


class RecentEeg:
    """Sample `i` is that of stream time `i / layout.rate_hz`. Whatever it lacks reads as NaN."""

    def __init__(self, source: Layout, keep_s: float, *, thinned: bool = True) -> None:
        """If `thinned`, a high rate is brought down to one that is fit for reading by eye."""
        self._source_hz, self._every = source.rate_hz, thinning_of(source.rate_hz) if thinned else 1
        self.layout = replace(source, rate_hz=source.rate_hz / self._every)
        self._taps = _low_pass(self._every) if self._every > 1 else np.ones(1)
        self._largest = np.array([[largest_real_value(unit)] for unit in source.units])
        self._capacity = math.ceil(keep_s * self.layout.rate_hz)
        self._page_length = math.ceil(self.layout.rate_hz)
        self._pages: dict[int, NDArray[np.float32]] = {}
        """By number. No page is used again, so a snapshot need not copy any."""
        self._pending, self._next_s = np.empty((len(source.labels), 0)), math.nan
        self._began: int | None = None
        self.stop = 0
        """The number of the sample after the newest."""

    @property
    def first(self) -> int:
        """The number of the oldest sample."""
        return max(self._began or 0, self.stop - self._capacity)

    def index(self, time_s: float) -> int:
        return round(time_s * self.layout.rate_hz + _TIE_BREAK)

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
        samples = np.full((len(self.layout.labels), max(stop - first, 0)), np.nan, np.float32)
        for number, own, given in self._spread(max(first, self.first), min(stop, self.stop), first):
            if number in self._pages:
                samples[:, given] = self._pages[number][:, own]
        return samples

    def may_have(self, first: int, stop: int) -> bool:
        """False if the stretch lies in a gap."""
        return any(number in self._pages for number, _, _ in self._spread(first, stop, first))

    def snapshot(self) -> Self:
        """As it is now, for another thread to read."""
        twin = copy.copy(self)
        twin._pages = dict(self._pages)
        return twin

    def _put(self, first: int, samples: Floats) -> None:
        if self._began is None:
            self._began = first
        pages, length, self.stop = self._pages, self._page_length, first + samples.shape[1]
        for number, own, given in self._spread(first, self.stop, first):
            if number not in pages:
                pages[number] = np.full((len(samples), length), np.nan, np.float32)
            pages[number][:, own] = samples[:, given]
        while pages and (oldest := next(iter(pages))) < self.first // length:
            del pages[oldest]

    def _spread(self, first: int, stop: int, origin: int) -> Iterator[tuple[int, slice, slice]]:
        """Each page of a stretch, with its share as counted in the page and from `origin`."""
        while first < stop:
            number, at = divmod(first, self._page_length)
            count = min(self._page_length - at, stop - first)
            yield number, slice(at, at + count), slice(first - origin, first - origin + count)
            first += count
