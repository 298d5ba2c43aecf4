"""Thresholds on named measures, and how long they have been met."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.base.results import Evidence, Flags, Floats
from monitor.base.settings.detection import Comparison
from monitor.engine.decision.baseline import MeasureBaseline


@dataclass(frozen=True)
class Criterion:
    """A measure beyond `level`: as it stands, or as a difference from or ratio to its baseline."""

    measure: str
    level: float
    compare: Comparison = "absolute"
    above: bool = True

    def threshold(self, baseline: MeasureBaseline) -> Floats:
        usual = baseline[self.measure]
        if self.compare == "absolute":
            return np.full_like(usual, self.level)
        return usual + self.level if self.compare == "difference" else usual * self.level

    def met(self, values: Mapping[str, Floats], baseline: MeasureBaseline) -> Flags:
        """False where the measure or its baseline is NaN."""
        value, threshold = values[self.measure], self.threshold(baseline)
        return value > threshold if self.above else value < threshold

    def evidence(
        self, values: Mapping[str, Floats], baseline: MeasureBaseline, channel: int
    ) -> Evidence:
        return Evidence(
            value=float(values[self.measure][channel]),
            baseline=float(baseline[self.measure][channel]),
            threshold=float(self.threshold(baseline)[channel]),
        )


class Persistence:
    """Tracks which channels met a condition for `hold_s` of the last `within_s`."""

    def __init__(self, channels: int, hold_s: float, within_s: float, hop_s: float) -> None:
        self._needed = max(1, math.ceil(hold_s / hop_s - 1e-9))
        self._history = np.zeros((max(self._needed, round(within_s / hop_s)), channels), bool)
        self._count: NDArray[np.int64] = np.zeros(channels, np.int64)
        self._next = 0

    def update(self, met: Flags) -> Flags:
        self._count += met
        self._count -= self._history[self._next]
        self._history[self._next] = met
        self._next = (self._next + 1) % len(self._history)
        return self._count >= self._needed

    def clear(self) -> None:
        self._history[:] = False
        self._count[:] = 0
