"""Finds gaps in raw timestamps, which come in bunches and jump both ways."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.base.chunk import Chunk
from monitor.base.results import Floats

# Stamps that bunch up earn credit against the leap that follows. Counting each sample a little
# short lets that credit drain, so a fast amplifier cannot save up enough to hide a real gap.
_CREDIT_PER_SAMPLE = 0.9
_MIN_BACKWARD_JUMP_S = 1.0
_SAME_RATE = 0.02
_MAX_STAMP_S = 1e11


@dataclass(frozen=True)
class Jump:
    index: int
    """The first sample after the jump."""
    size_s: float
    """The time missing; negative if the clock went back."""


class GapFinder:
    def __init__(self, rate_hz: float, tolerance_s: float) -> None:
        self._period_s, self._tolerance_s = 1 / rate_hz, tolerance_s
        self._previous = self._accounted = np.nan

    def find(self, stamps: Floats) -> list[Jump]:
        """The jumps in the next stamps of a stream."""
        if not stamps.size:
            return []
        excess = np.diff(stamps, prepend=self._previous) - self._period_s
        back = np.flatnonzero(excess < -max(_MIN_BACKWARD_JUMP_S, self._tolerance_s)).tolist()
        jumps = back.copy()
        for start, stop in zip([0, *back], [*back, stamps.size], strict=True):
            if start in back:
                self._accounted = np.nan
            if stop > start:
                credit = np.arange(stop - start + 1) * self._period_s * _CREDIT_PER_SAMPLE
                drift = np.append(self._accounted, stamps[start:stop]) - credit
                envelope = np.fmax.accumulate(drift)
                leaps = np.diff(envelope) > self._tolerance_s
                jumps += (start + np.flatnonzero(leaps & (excess[start:stop] > 0))).tolist()
                self._accounted = envelope[-1] + credit[-1]
        self._previous = stamps[-1]
        return [Jump(index, float(excess[index])) for index in sorted(jumps)]


def mend_stamps(stamps: Floats, previous: float) -> Floats:
    """Where a stamp is no time at all, such as NaN or 1e300, the clock is taken to stand still."""
    known = np.append(True, np.abs(stamps) < _MAX_STAMP_S)
    latest_known = np.maximum.accumulate(np.where(known, np.arange(known.size), 0))
    return np.append(previous, stamps)[latest_known[1:]]


def rate_mismatch(measured_hz: float, nominal_hz: float) -> list[str]:
    """A warning, if the timestamps disagree with the rate in use."""
    if abs(measured_hz / nominal_hz - 1) <= _SAME_RATE:
        return []
    return [
        f"its timestamps run at {measured_hz:.4g} Hz, but the rate of {nominal_hz:g} Hz is used"
    ]


def gap_of(jump: Jump, rate_hz: float) -> float:
    """A clock that goes back counts as the shortest gap: stream time never reverses."""
    return max(jump.size_s, 1 / rate_hz)


def split_at(samples: Floats, jumps: list[Jump], rate_hz: float) -> Iterator[Chunk]:
    start, gap_s = 0, 0.0
    for jump in jumps:
        if jump.index > start:
            yield Chunk(samples[:, start : jump.index], gap_s)
        start, gap_s = jump.index, gap_of(jump, rate_hz)
    yield Chunk(samples[:, start:], gap_s)
