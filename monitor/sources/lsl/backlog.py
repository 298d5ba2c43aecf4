"""The bounded queue between acquisition and the engine."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from monitor.base.chunk import Chunk, Layout

_MAX_BYTES = 256 * 2**20
_MAX_WAIT_S = 30.0


@dataclass(frozen=True)
class Arrival:
    layout: Layout
    chunk: Chunk
    at: float


class Backlog:
    """Putting never waits. When the engine is too far behind, all that waits is dropped.

    That leaves one counted gap and a fresh start. Dropping only the oldest would cut the signal
    into scraps too short to measure.
    """

    def __init__(self, max_bytes: int = _MAX_BYTES, max_wait_s: float = _MAX_WAIT_S) -> None:
        self._max_bytes, self._max_wait_s = max_bytes, max_wait_s
        self._waiting: deque[Arrival] = deque()
        self._bytes = 0
        self._ready = threading.Condition()
        self._in_hand_since: float | None = None
        self.dropped_s = 0.0

    @property
    def lag_s(self) -> float:
        """How long ago the oldest samples arrived that the engine has not finished with."""
        with self._ready:
            since = self._in_hand_since or (self._waiting[0].at if self._waiting else None)
        return time.monotonic() - since if since else 0.0

    def put(self, layout: Layout, chunk: Chunk) -> None:
        now = time.monotonic()
        with self._ready:
            stale = self._waiting and now - self._waiting[0].at > self._max_wait_s
            if stale or self._bytes > self._max_bytes:
                lost_s = sum(a.chunk.samples.shape[1] / a.layout.rate_hz for a in self._waiting)
                gaps_s = chunk.gap_s + sum(arrival.chunk.gap_s for arrival in self._waiting)
                chunk = replace(chunk, gap_s=gaps_s + lost_s)
                self.dropped_s += lost_s
                self._waiting.clear()
                self._bytes = 0
            self._waiting.append(Arrival(layout, chunk, now))
            self._bytes += chunk.samples.nbytes
            self._ready.notify()

    def take(self, timeout_s: float) -> Arrival | None:
        """The oldest arrival. Calling this also says that the one before is finished with."""
        with self._ready:
            self._in_hand_since = None
            if not self._ready.wait_for(lambda: self._waiting, timeout_s):
                return None
            arrival = self._waiting.popleft()
            self._bytes -= arrival.chunk.samples.nbytes
            self._in_hand_since = arrival.at
            return arrival
