"""Keeps comparing a live stream's samples with the time that they span.

Holes too short to tell from jitter can add up to most of the signal. Timestamps show that, if they
are true; the times of arrival show it if the sender just counts its samples.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.base.results import AlarmKind, Floats
from monitor.sources.lsl.gaps import Jump

_TOO_SLOW = 0.9  # and its inverse is too fast
_RECOVERED = 0.93  # so that loss near the limit is one alarm, not many
_UNUSABLY_SLOW, _UNUSABLY_FAST = 0.45, 1.5
_BIN_S = 0.25
_HALF_WINDOW_S, _HALF_WINDOW_POINTS = 4.0, 3
_STILL_S = 5.0
_CURED_AFTER_S = 4.0


@dataclass(frozen=True)
class PaceFault:
    kind: AlarmKind
    problem: str
    """Follows the stream's name in a sentence."""
    blinding: bool
    """What is measured on such a stream says nothing of the patient."""


class _Tally:
    """Seconds of signal against a clock, over two halves of a moving window.

    Only the last count in each bin of time is kept, so a bunch of samples is one point.
    """

    def __init__(self, half_s: float) -> None:
        self._half_s = half_s
        self._points: list[tuple[float, float]] = []

    def add(self, clock_s: Floats, signal_s: Floats) -> bool:
        """Returns whether a bin was completed. The clock must not go back."""
        bins, before = clock_s // _BIN_S, len(self._points)
        if self._points and self._points[-1][0] // _BIN_S == bins[0]:
            self._points.pop()
        last = np.diff(bins, append=math.inf) > 0
        self._points += zip(clock_s[last].tolist(), signal_s[last].tolist(), strict=True)
        return len(self._points) > before

    def halves(self) -> tuple[Floats, Floats] | None:
        """Rows of clock and signal. The newest bin is still filling, and is left out."""
        end = len(self._points) - 2
        middle = self._half_before(end)
        start = self._half_before(middle)
        if start < 0:
            return None
        points = np.array(self._points)
        del self._points[:start]
        return points[start : middle + 1], points[middle : end + 1]

    def _half_before(self, end: int) -> int:
        start = end - _HALF_WINDOW_POINTS + 1
        while start >= 0 and self._points[end][0] - self._points[start][0] < self._half_s:
            start -= 1
        return start


def _fitted_pace(points: Floats) -> float:
    clock_s, signal_s = (points - points.mean(axis=0)).T
    return float(clock_s @ signal_s / (clock_s @ clock_s))


class PaceWatch:
    """`fault` is what is wrong now. A pace is seconds of signal per second, so 1 is right."""

    def __init__(self, rate_hz: float, jitter_s: float, real_time: bool) -> None:
        """`real_time` is false for a replay, which may be as slow as it likes."""
        self._rate_hz, self._real_time = rate_hz, real_time
        self._half_s = max(_HALF_WINDOW_S, 5 * jitter_s)
        self._stamped = _Tally(self._half_s)
        # A little longer, so that timestamps, which say more, are the first to be judged.
        self._arrived = _Tally(_HALF_WINDOW_S + _BIN_S)
        self._stamp_fault: PaceFault | None = None
        self._arrival_fault: PaceFault | None = None
        self._signal_s = self._jumped_s = 0.0
        self._advanced_at_s = self._faulty_at_s = 0.0
        self._clock_s = self._overlapped_at_s = -math.inf
        self.fault: PaceFault | None = None

    def add(self, stamps: Floats, jumps: Sequence[Jump], now: float) -> None:
        signal_s = self._signal_s + np.arange(1, stamps.size + 1) / self._rate_hz
        self._signal_s = float(signal_s[-1])
        self._judge_stamps(self._without(jumps, stamps), signal_s)
        if self._real_time and self._arrived.add(np.array([now]), signal_s[-1:]):
            self._judge_arrivals()
        faults = [fault for fault in (self._stamp_fault, self._arrival_fault) if fault]
        if faults:
            worst, self._faulty_at_s = max(faults, key=_gravity), self._signal_s
            # The figure wavers, so the first is kept unless things get worse.
            if self.fault is None or _gravity(worst) > _gravity(self.fault):
                self.fault = worst
        elif self._signal_s - self._faulty_at_s > _CURED_AFTER_S:
            self.fault = None

    def _without(self, jumps: Sequence[Jump], stamps: Floats) -> Floats:
        """A jump has its own alarm, and no window spans it."""
        clock_s = stamps - self._jumped_s
        for jump in jumps:
            clock_s[jump.index :] -= jump.size_s
            self._jumped_s += jump.size_s
        return clock_s

    def _judge_stamps(self, clock_s: Floats, signal_s: Floats) -> None:
        latest_s = np.maximum(np.maximum.accumulate(clock_s), self._clock_s)
        self._clock_s = float(latest_s[-1])
        if (clock_s < latest_s).any():
            self._overlapped_at_s = self._signal_s
        if self._stamped.add(latest_s, signal_s):
            self._advanced_at_s = self._signal_s
            if halves := self._stamped.halves():
                self._stamp_fault = self._fault_in(np.concatenate([halves[0], halves[1][1:]]))
        elif self._signal_s - self._advanced_at_s > max(_STILL_S, self._half_s):
            problem = "has timestamps that stand still or run backwards, so gaps cannot be found"
            self._stamp_fault = PaceFault(AlarmKind.BAD_SIGNAL, problem, blinding=False)
            self._stamped, self._clock_s = _Tally(self._half_s), -math.inf

    def _fault_in(self, points: Floats) -> PaceFault | None:
        # A hole in the middle sways the fit, and jitter sways the ends, so both have to agree.
        span_s, signal_s = points[-1] - points[0]
        pace = float(np.median([_fitted_pace(points), signal_s / span_s, 1]))
        rates = f"{pace * self._rate_hz:.4g} a second, not {self._rate_hz:g}"
        limit = _RECOVERED if self._stamp_fault else _TOO_SLOW
        if pace < limit:
            problem = f"is losing {1 - pace:.0%} of its samples: its timestamps show {rates}"
            return PaceFault(AlarmKind.STREAM_LOST, problem, blinding=True)
        if pace > 1 / limit:
            # LSL dates a chunk back from when it is sent, so chunks that are hurried overlap.
            hurried = self._overlapped_at_s > points[0, 1]
            problem = f"has too many samples: its timestamps show {rates}"
            return PaceFault(AlarmKind.BAD_SIGNAL, problem, pace > _UNUSABLY_FAST and not hurried)
        return None

    def _judge_arrivals(self) -> None:
        if halves := self._arrived.halves():
            pace = max(map(_fitted_pace, halves))  # one hiccup cannot be in both
            problem = (
                f"is losing samples or falling behind: {pace * self._rate_hz:.4g} a second "
                f"arrive, not {self._rate_hz:g}"
            )
            fault = PaceFault(AlarmKind.STREAM_LOST, problem, blinding=pace < _UNUSABLY_SLOW)
            limit = _RECOVERED if self._arrival_fault else _TOO_SLOW
            self._arrival_fault = fault if pace < limit else None


def _gravity(fault: PaceFault) -> tuple[bool, bool]:
    return fault.blinding, fault.kind is AlarmKind.STREAM_LOST
