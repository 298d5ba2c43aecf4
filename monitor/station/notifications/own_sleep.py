"""Tells people that the station's own computer has slept."""

import logging
import math
import uuid

from monitor.base.text import clock_time
from monitor.payloads.alarms import Priority
from monitor.station.notifications.notices import Notice
from monitor.system.sleep import SleepMeter

_RINGS_S, _SHOWN_S = 60.0, 600.0
log = logging.getLogger("seizmon")


def _words(slept_s: float) -> str:
    length = clock_time(round(slept_s))
    return f"The station watched no bed for {length}: its computer slept or was paused"


class OwnSleep:
    def __init__(self) -> None:
        self._meter, self._woke_at, self._total_s = SleepMeter(), -math.inf, 0.0

    def problems(self, now: float) -> list[str]:
        return [_words(self._total_s)] * (now < self._woke_at + _SHOWN_S)

    def bell_causes(self, now: float) -> list[str]:
        return [f"sleep {self._woke_at}"] * (now < self._woke_at + _RINGS_S)

    def due(self, now: float) -> list[Notice]:
        if not (slept_s := self._meter.take()):
            return []
        self._total_s = slept_s + (self._total_s if self.problems(now) else 0.0)
        self._woke_at, words = now, _words(slept_s)
        log.warning("%s", words)
        return [Notice(f"sleep/{uuid.uuid4().hex}", None, "not watched", Priority.MEDIUM, words)]
