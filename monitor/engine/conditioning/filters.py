"""Causal filters that bring any source to one rate and band, free of offset and mains."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kernels.rows import TAPS_AT_ONCE, cascade_rows
from monitor.base.results import Flags, Floats
from monitor.engine.conditioning.designs import designed

ANALYSIS_RATE_HZ = 250.0
HIGH_PASS_HZ = 0.5
MAINS_HZ = (50.0, 60.0)
# A 200 Hz source can carry this band too, so that faster ones all give the same measures.
_CUTOFF_HZ = 85.0
_CUTOFF_PER_RATE = 0.425
_SINC_CYCLES = 10
_KAISER_BETA = 6.0
_NOTCH_Q = 12.0
Plan = tuple[NDArray[np.int64], Floats]
"""The start of each pair of outputs, and the weights of each output."""


class Resampler:
    """A windowed-sinc low-pass read out at the analysis rate, delayed so as never to look ahead.

    The delay is 59 ms for sources of 200 Hz and more, and grows to 235 ms at 50 Hz.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._cutoff_hz = min(_CUTOFF_HZ, _CUTOFF_PER_RATE * rate_hz)
        self._span_s = _SINC_CYCLES / self._cutoff_hz
        # Two outputs share their samples. Those outside an output's span have no weight in it.
        shared = math.ceil(self._span_s * rate_hz) + math.ceil(rate_hz / ANALYSIS_RATE_HZ)
        self._taps = math.ceil(shared / TAPS_AT_ONCE) * TAPS_AT_ONCE
        self.history = self._taps + 1
        """How many earlier samples must stand before each block."""
        self._taken = self._given = 0
        self._planned = (math.nan, 0)
        self._plan: Plan = (np.empty(0, np.int64), np.empty(0))

    def plan(self, inputs: int, outputs: int) -> Plan:
        """For the next outputs. `inputs` must reach up to their time."""
        # Where the first output lies among this block's samples. At most rates it never moves.
        lead = self._given * self._rate_hz - self._taken * ANALYSIS_RATE_HZ
        if (lead, outputs) != self._planned:
            newest, rest = np.divmod(lead + np.arange(outputs) * self._rate_hz, ANALYSIS_RATE_HZ)
            later = newest[np.minimum(np.arange(outputs) | 1, outputs - 1)]
            ages = rest / ANALYSIS_RATE_HZ + (newest - later)
            self._planned = (lead, outputs)
            self._plan = (later[::2].astype(np.int64) + 2, self._design(ages))
        self._taken += inputs
        self._given += outputs
        return self._plan

    def _design(self, phases: Floats) -> Floats:
        age_s = (phases[:, None] + np.arange(self._taps - 1, -1, -1)) / self._rate_hz
        position = 2 * age_s / self._span_s - 1
        taper = special.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - position**2, 0))) - 1
        weights = np.sinc(position * _SINC_CYCLES) * taper
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class Cascade:
    """Second-order sections that keep their state from block to block."""

    def __init__(self, sections: Floats, channels: int) -> None:
        self._sections = sections
        self._state = np.zeros((channels, len(sections), 2))

    def __call__(self, block: Floats) -> Floats:
        return cascade_rows(np.ascontiguousarray(block), self._sections, self._state)

    def forget(self, channels: Flags) -> None:
        self._state[channels] = 0.0


def butterworth(low_hz: float, high_hz: float | None = None, order: int = 2) -> Floats:
    """A band-pass, or a high-pass where there is no upper edge."""
    edges, kind = (low_hz, "highpass") if high_hz is None else ((low_hz, high_hz), "bandpass")
    return designed("butter", order, edges, kind, fs=ANALYSIS_RATE_HZ, output="sos")


def mains_notches() -> Floats:
    notches = (designed("iirnotch", hz, _NOTCH_Q, fs=ANALYSIS_RATE_HZ) for hz in MAINS_HZ)
    return np.array([notch.ravel() for notch in notches])
