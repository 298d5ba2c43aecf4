"""Spots counters, clocks and triggers by their values, for formats whose labels say little."""

import numpy as np

from monitor.base.montage import scalp_position
from monitor.base.results import Floats

_MIN_SAMPLES = 50
_COUNTER_SHARE = 0.9
_TRIGGER_CHANGES = 0.02


class Survey:
    def __init__(self, channels: int) -> None:
        self.samples = 0
        self._last = np.full((channels, 1), np.nan)
        self._finite, self._rises, self._falls, self._unit_steps, self._fractions, self._zeros = (
            np.zeros((6, channels), np.int64)
        )

    def add(self, piece: Floats) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(piece, prepend=self._last)
        self.samples += piece.shape[1]
        self._last = piece[:, -1:]
        self._finite += np.isfinite(piece).sum(axis=1)
        self._rises += (steps > 0).sum(axis=1)
        self._falls += (steps < 0).sum(axis=1)
        self._unit_steps += (steps == 1).sum(axis=1)
        self._fractions += (np.isfinite(piece) & (piece != np.round(piece))).sum(axis=1)
        self._zeros += (piece == 0).sum(axis=1)

    def objection(self, i: int, label: str) -> str:
        """Why channel i is not EEG, or ""."""
        if not self._finite[i]:
            return "it is empty"
        if self.samples < _MIN_SAMPLES or scalp_position(label):
            return ""
        if self._unit_steps[i] > _COUNTER_SHARE * self.samples:
            return "counter"
        if self._rises[i] > 2 and not self._falls[i]:
            return "timestamp or counter: it only rises"
        changes = self._rises[i] + self._falls[i]
        mostly_zero = self._zeros[i] > self.samples / 2
        if not self._fractions[i] and mostly_zero and 0 < changes < _TRIGGER_CHANGES * self.samples:
            return "trigger or marker"
        return ""
