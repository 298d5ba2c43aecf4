"""What the seizure score sees of each channel, once a second.

Descriptors cover the last 1 to 4 s, whatever the window and hop, so that one fitted model serves
every setting. They know nothing of a baseline. Amplitudes are logs, so a rise is a difference.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy import fft

from kernels.rows import (
    agreement_rows,
    band_rows,
    beta_of,
    deviation_rows,
    dfa_rows,
    lyapunov_of,
    peak_rows,
    pulse_rows,
    rate_and_spread_rows,
    shape_rows,
    slide_rows,
)
from monitor.base.catalog import BANDS, BANDS_HZ, DESCRIPTORS
from monitor.base.results import Flags, Floats
from monitor.engine.conditioning.designs import designed
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ, Cascade, butterworth
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.measures.shells import SHELL_PER_SD, Shells

TICK = round(ANALYSIS_RATE_HZ)
SPAN_TICKS = 4
_SPAN, _SPECTRUM = SPAN_TICKS * TICK, 2 * TICK
_BINS_PER_HZ = 2
_MAX_PAIRS = 150
_LONGEST_LAG = 110  # at half the analysis rate: 0.9 s

AT = {descriptor.name: column for column, descriptor in enumerate(DESCRIPTORS)}

# The spectrum from 1 to 30 Hz in narrow bands, which follow the named descriptors.
_NARROW_EDGES = np.array([*range(2, 12), *range(12, 25, 2), 27, 30, 34, 38, 42, 47, 53, 61])
NARROW_HZ = (_NARROW_EDGES[:-1] + _NARROW_EDGES[1:] - 1) / 2 / _BINS_PER_HZ
NARROW = slice(len(DESCRIPTORS), len(DESCRIPTORS) + NARROW_HZ.size)
SIZE = NARROW.stop
IS_AMPLITUDE = np.array([d.is_amplitude for d in DESCRIPTORS] + [True] * NARROW_HZ.size)
_IS_LOG = np.array([descriptor.is_log for descriptor in DESCRIPTORS])

# These avoid the mains notches and the edge of the pass band.
_LEVEL_BANDS_HZ = np.array([(6, 17), (17, 30), (30, 44), (65, 79)])
_ALL_BANDS = np.vstack(
    [
        np.multiply(BANDS_HZ, _BINS_PER_HZ),
        list(pairwise(_NARROW_EDGES)),
        _LEVEL_BANDS_HZ * _BINS_PER_HZ,
    ]
).astype(np.int64)
_LN_LEVEL_WIDTHS = 0.5 * np.log(np.ptp(_LEVEL_BANDS_HZ, axis=1))
_TAPER = designed("get_window", ("tukey", 0.7), _SPECTRUM, fftbins=False)
# The spectrum is taken of the slope, or large slow waves would leak into every band.
_UNDO_SLOPE = (2 * np.sin(np.pi * np.maximum(np.arange(TICK + 1), 1) / _SPECTRUM)) ** -2.0
# Each view of the signal: its filter, the samples that a tick looks back over, and their stride.
_VIEWS = {
    "whole": (None, _SPAN, 1),
    "band": (butterworth(1.5, 25, 3), _SPAN, 2),
    "rhythm": (butterworth(2.5, 14), 3 * TICK, 1),
    "slow": (butterworth(3, 12), TICK, 2),
    "fast": (butterworth(20, 85, 3), TICK, 2),
    "gamma": (butterworth(40, 85, 3), TICK, 2),
}


def published(descriptors: Floats) -> dict[str, Floats]:
    """The named descriptors of (..., SIZE), in their own units."""
    named = descriptors[..., : len(DESCRIPTORS)]
    natural = np.exp(named, where=_IS_LOG, out=named.copy())
    return {name: natural[..., column] for name, column in AT.items()}


class _Ticker:
    def __init__(self) -> None:
        self._until_tick = _SPAN

    def ticks_in(self, samples: int) -> int:
        """How many seconds this many further samples would complete."""
        return max((samples - self._until_tick) // TICK + 1, 0)

    def _advance(self, samples: int) -> tuple[int, int]:
        """The seconds completed, and the samples to spare after the last of them."""
        ticks = self.ticks_in(samples)
        self._until_tick += ticks * TICK - samples
        return ticks, TICK - self._until_tick


class Agreement(_Ticker):
    """The one descriptor that needs every channel, over one gapless stretch."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self._view = _View(channels, None, TICK, 1)

    def fill(self, ticks: Floats, block: Floats, usable: Flags) -> None:
        """`ticks` are the descriptors of the seconds that `block` completes."""
        block = block.astype(np.float32).astype(np.float64)  # as it may come from other processes
        seconds = self._view.feed(block, usable, *self._advance(block.shape[1]))
        rounded = agreement_rows(seconds.reshape(-1, len(block), TICK)).astype(np.float32)
        ticks[:, :, AT["agreement"]] = np.where(np.isnan(ticks[:, :, 0]), np.nan, rounded)


class Describer(_Ticker):
    """Describes each channel by itself, over one gapless stretch."""

    def __init__(self, groups: ChannelGroups) -> None:
        super().__init__()
        self._groups = groups
        self._views = [
            {name: _View(part.stop - part.start, *view) for name, view in _VIEWS.items()}
            for part in groups.parts
        ]

    def feed(self, block: Floats, usable: Flags) -> Floats:
        """The descriptors of each second that `block` completes, shaped (ticks, channels, SIZE)."""
        ticks, spare = self._advance(block.shape[1])
        found = np.empty((ticks, len(block), SIZE))

        def describe(group: int, part: slice) -> None:
            rows = {
                name: view.feed(block[part], usable[part], ticks, spare)
                for name, view in self._views[group].items()
            }
            if ticks:
                found[:, part] = _describe(rows).reshape(ticks, -1, SIZE)

        self._groups.map(describe)
        found[~(usable & np.isfinite(found[:, :, IS_AMPLITUDE]).all(axis=2))] = np.nan
        # Training stores single precision, and must see just what the monitor sees.
        return found.astype(np.float32).astype(np.float64)


class _View:
    def __init__(self, channels: int, sections: Floats | None, span: int, stride: int) -> None:
        self._filter = None if sections is None else Cascade(sections, channels)
        self._stride, self._held = stride, np.zeros((channels, span))
        self._spans = np.empty((0, channels, span // stride))

    def feed(self, block: Floats, usable: Flags, ticks: int, spare: int) -> Floats:
        """A row per tick and channel, until the next call. The last tick leaves `spare` samples."""
        if np.count_nonzero(usable) < len(usable):
            block = block * usable[:, None]
            if self._filter:
                self._filter.forget(~usable)
        if len(self._spans) < ticks:
            self._spans = np.empty((ticks, *self._spans.shape[1:]))
        block = self._filter(block) if self._filter else np.ascontiguousarray(block)
        first_end, spans = block.shape[1] - spare - TICK * (ticks - 1), self._spans[:ticks]
        slide_rows(self._held, block, first_end, TICK, self._stride, spans)
        return spans.reshape(-1, spans.shape[2])


def _power(rows: Floats) -> Floats:
    """Of the last two seconds. It is worked out in place, since new arrays are the main cost."""
    slope = rows[:, -_SPECTRUM:] - rows[:, -_SPECTRUM - 1 : -1]
    slope *= _TAPER
    parts = fft.rfft(slope).view(np.float64)
    parts *= parts
    power: Floats = parts[:, ::2] + parts[:, 1::2]
    power *= _UNDO_SLOPE
    return power


@np.errstate(all="ignore")  # a dead channel gives NaN
def _describe(rows: Mapping[str, Floats]) -> Floats:
    whole = rows["whole"]
    power = _power(whole)
    bands = band_rows(power, _ALL_BANDS)
    wide, narrow, levels = np.split(bands, [len(BANDS), len(BANDS) + NARROW_HZ.size])
    peak = peak_rows(power, 1 * _BINS_PER_HZ, 30 * _BINS_PER_HZ)
    peak[1:3] -= np.log(_BINS_PER_HZ)

    shape = shape_rows(rows["band"], TICK, _LONGEST_LAG)
    shape[6] *= 2 / ANALYSIS_RATE_HZ
    shape[[0, 1, 3, 4, 6]] = np.log(shape[[0, 1, 3, 4, 6]])
    # The shell follows the span's own size, so that a change of gain moves neither β nor λ.
    radii = SHELL_PER_SD * deviation_rows(whole, 0, _SPAN)
    curves = Shells(len(whole), _MAX_PAIRS).follow(whole, radii).curves
    crossing_rate, crossing_cv = rate_and_spread_rows(rows["rhythm"], ANALYSIS_RATE_HZ)
    # A median ignores spikes and pops, which fill only a small part of a second.
    sizes = np.sort(np.abs([rows["slow"], rows["fast"], rows["gamma"]]))
    return np.vstack(
        [
            wide,
            shape,
            peak,
            beta_of(curves),
            lyapunov_of(curves) * ANALYSIS_RATE_HZ,
            dfa_rows(whole, ANALYSIS_RATE_HZ, False)[:2],
            np.log(np.maximum(crossing_rate, 1.0)),
            crossing_cv,
            np.log(sizes[:, :, TICK // 4]),
            np.ptp(levels - _LN_LEVEL_WIDTHS[:, None], axis=0),
            pulse_rows(whole, TICK, 2 * TICK + 10),
            np.zeros(len(whole)),  # left for Agreement
            narrow,
        ]
    ).T
