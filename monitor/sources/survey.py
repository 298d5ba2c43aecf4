"""Spots counters, clocks and triggers by their values, whatever their labels say."""

import numpy as np

from monitor.base.montage import scalp_position
from monitor.base.results import Flags, Floats

_MIN_SAMPLES = 50
_MIN_COUNTS = 20
_WRAP_SHARE = 0.07  # of a counter's changes; EEG falls about as often as it rises
_TRIGGER_CHANGES = 0.02


class Survey:
    def __init__(self, channels: int) -> None:
        self.samples = 0
        self._last = np.full((channels, 1), np.nan)
        self._extremes = np.full((channels, 2), np.nan)
        self.many_levels = np.zeros(channels, np.bool_)
        self._finite, self._rises, self._falls, self._fractions, self._zeros = np.zeros(
            (5, channels), np.int64
        )

    def add(self, piece: Floats) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(piece, prepend=self._last)
        self.samples += piece.shape[1]
        self._last = piece[:, -1:]
        self._finite += np.isfinite(piece).sum(axis=1)
        self._rises += (steps > 0).sum(axis=1)
        self._falls += (steps < 0).sum(axis=1)
        self._fractions += (np.isfinite(piece) & (piece != np.round(piece))).sum(axis=1)
        self._zeros += (piece == 0).sum(axis=1)
        seen = np.hstack([self._extremes, piece])
        low, high = (extreme.reduce(seen, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax))
        self.many_levels |= ((low < seen) & (seen < high)).any(axis=1)
        self._extremes = np.hstack([low, high])

    @property
    def lively(self) -> Flags:
        """The channels that have moved up and down through many levels, as EEG does."""
        rarer, changes = np.minimum(self._rises, self._falls), self._rises + self._falls
        often = changes >= max(_MIN_COUNTS, _TRIGGER_CHANGES * self.samples)
        return np.asarray(self.many_levels & often & (rarer > _WRAP_SHARE * changes))

    def objection(self, i: int, label: str) -> str:
        """Why channel i is not EEG, or "". A scalp site with such values is a fault to report."""
        if not self._finite[i]:
            return "it is empty"
        rises, falls = int(self._rises[i]), int(self._falls[i])
        changes = rises + falls
        if self.samples < _MIN_SAMPLES or not changes or scalp_position(label):
            return ""
        if rises > 2 and not falls:
            return "timestamp or counter: it only rises"
        if changes >= _MIN_COUNTS and min(rises, falls) < _WRAP_SHARE * changes:
            return "counter"
        mostly_zero = self._zeros[i] > self.samples / 2
        if not self._fractions[i] and mostly_zero and changes < _TRIGGER_CHANGES * self.samples:
            return "trigger or marker"
        return "" if self.many_levels[i] else "trigger or marker: it has only two levels"
