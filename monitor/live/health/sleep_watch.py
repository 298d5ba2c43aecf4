"""Says how long the computer slept, and keeps the bed from passing for watched just after."""

import math
import time
import uuid
from dataclasses import replace

from monitor.base.results import AlarmChange, AlarmKind, Evidence
from monitor.base.text import clock_time
from monitor.live.bed_alarms import BedAlarms
from monitor.system.sleep import SleepMeter


class SleepWatch:
    def __init__(self, alarms: BedAlarms, window_s: float) -> None:
        self._alarms, self._window_s = alarms, window_s
        self._meter = SleepMeter()
        self._woke_at = self._woke_at_stream_s = -math.inf
        self._last: tuple[str, AlarmChange] | None = None
        """The latest alarm, with its id."""
        self._sleeps_s: list[float] = []
        """Those that it tells of."""

    def is_fresh(self, step_s: float) -> bool:
        """Whether the step at this stream time can have seen a whole window since any sleep."""
        waited = time.monotonic() - self._woke_at >= self._window_s
        has_window = step_s > self._woke_at_stream_s + self._window_s
        return waited and has_window and not self._meter.has_slept

    def check(self, stream_time_s: float) -> None:
        """Call it often. The alarm waits for a person, as nobody may be there at the waking."""
        if not (slept_s := self._meter.take()):
            return
        self._woke_at, self._woke_at_stream_s = time.monotonic(), stream_time_s
        book = self._alarms.book
        open_ids = {alarm.alarm_id for alarm in book.open_alarms}
        # A closed laptop wakes many times, and one alarm stands for all that nobody has seen.
        unseen = self._last[1] if self._last and self._last[0] in open_ids else None
        self._sleeps_s = [*(self._sleeps_s if unseen else ()), slept_s]
        total_s, times = sum(self._sleeps_s), f" {len(self._sleeps_s)} times" * bool(unseen)
        length = clock_time(round(total_s))
        alarm = AlarmChange(
            AlarmKind.STREAM_LOST,
            True,
            stream_time_s,
            f"Nothing was watched for {length}: the computer slept or was paused{times}",
            evidence={"asleep_s": Evidence(round(total_s, 1), math.nan, math.nan)},
            key=uuid.uuid4().hex,
            until_acknowledged=True,
        )
        if raised := book.apply(alarm):
            self._last = raised.alarm_id, alarm
            if unseen:
                ended = unseen.ended(stream_time_s, "A later alarm counts this sleep too")
                book.apply(replace(ended, until_acknowledged=False))
