"""The divergence curves of consecutive windows, in a shell fixed to each channel's baseline."""

from typing import NamedTuple

import numpy as np

from kernels.rows import follow_rows
from monitor.base.results import Floats

SHELL_PER_SD = 0.3
_HORIZON = 20
_EXCLUDE = 25  # the least separation of a pair, in samples
_MIN_PAIRS = 30
_COMPARISONS_PER_PAIR = 12  # bounds the search, so that no signal costs much more than another


class Followed(NamedTuple):
    curves: Floats
    pairs: Floats
    growth: Floats
    """How far each shell had to be widened to hold enough pairs."""


class Shells:
    def __init__(self, channels: int, max_pairs: int) -> None:
        self._limits = (max_pairs, max_pairs * _COMPARISONS_PER_PAIR)
        self._growth, self._pairs = np.ones(channels), np.zeros(channels, np.int64)

    def follow(self, windows: Floats, radii: Floats) -> Followed:
        curves, growth, pairs = np.empty((len(windows), _HORIZON + 1)), self._growth, self._pairs
        follow_rows(windows, radii, _EXCLUDE, self._limits, _MIN_PAIRS, curves, growth, pairs)
        return Followed(curves, pairs.astype(float), growth.copy())
