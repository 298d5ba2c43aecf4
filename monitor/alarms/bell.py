"""When to ring."""

import math
from collections.abc import Iterable

from monitor.base.settings.alarms import AlarmSettings


class Bell:
    """Rings at once for each new cause, and again while any stays unanswered.

    A pause covers only the causes present when it began: a new one ends it.
    """

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self._causes: set[str] = set()
        self._next_ring = self._paused_until = -math.inf

    def is_due(self, causes: Iterable[str], now: float) -> bool:
        known, self._causes = self._causes, set(causes)
        if self._causes - known:
            self._next_ring = self._paused_until = -math.inf
        if not self._causes or now < max(self._next_ring, self._paused_until):
            return False
        self._next_ring = now + self._settings.bell_every_s
        return True

    def toggle_pause(self, now: float) -> None:
        self._paused_until = (
            -math.inf if self.pause_left_s(now) else now + self._settings.audio_pause_s
        )

    def pause_left_s(self, now: float) -> float:
        return max(0.0, self._paused_until - now)
