"""Turns the engine's changes into alarms, and estimates onsets on a thread of its own.

A seizure's end carries its onset, and so waits for that estimate. Nothing else does.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from monitor.base.onset import Onset
from monitor.base.results import AlarmChange, AlarmKind, Step
from monitor.engine.engine import Engine
from monitor.engine.onset.tracker import OnsetTracker
from monitor.live.bed_alarms import BedAlarms
from monitor.payloads.alarms import AlarmMessage

_Ends = list[Callable[[Onset | None], None]]
log = logging.getLogger("seizmon")


def _ends_a_seizure(change: AlarmChange) -> bool:
    return change.kind is AlarmKind.SEIZURE and not change.active


class _Onsets:
    def __init__(self, engine: Engine) -> None:
        self._new_tracker = partial(OnsetTracker, engine.layout.labels, engine.profile)
        self._tracker = self._new_tracker()

    def of(self, changes: Sequence[AlarmChange], step: Step | None) -> list[Onset | None]:
        try:
            if step:
                self._tracker.take(step.time_s, step.signal, step.quality)
            changes = self._tracker.completed(changes)
        except Exception as error:  # the alarm must end all the same
            log.error("A seizure's onset is not estimated, after an internal error: %r", error)
            self._tracker = self._new_tracker()
        return [change.onset for change in changes if _ends_a_seizure(change)]


class Announcer:
    def __init__(self, alarms: BedAlarms) -> None:
        self._alarms = alarms
        self._thread = ThreadPoolExecutor(1, "onsets")
        self._onsets: _Onsets | None = None
        self._waiting: deque[tuple[Future[list[Onset | None]], _Ends]] = deque()

    def use(self, engine: Engine) -> None:
        self._onsets = _Onsets(engine)

    async def announce(self, step: Step, on_seizure: Callable[[AlarmMessage], None]) -> None:
        """Give it every step. It returns once the alarms have had a head start."""
        ends = self._apply(step.changes, on_seizure)
        try:
            if count := len(step.changes) - len(ends):
                await self._alarms.give_way(count)
        finally:
            self._estimate(step.changes, step, ends)

    def announce_between_steps(self, changes: Sequence[AlarmChange]) -> None:
        self._estimate(changes, None, self._apply(changes, lambda _: None))

    def finish(self) -> None:
        """Ends the seizures that wait for their onset, however long that takes."""
        self._end_seizures(may_wait=True)

    def _apply(
        self, changes: Sequence[AlarmChange], on_seizure: Callable[[AlarmMessage], None]
    ) -> _Ends:
        book, ends = self._alarms.book, []
        for change in changes:
            if _ends_a_seizure(change):
                ends.append(book.end_later(change))
            elif (alarm := book.apply(change)) and alarm.kind is AlarmKind.SEIZURE:
                on_seizure(alarm)
        return ends

    def _estimate(self, changes: Sequence[AlarmChange], step: Step | None, ends: _Ends) -> None:
        if self._onsets:
            onsets = self._thread.submit(self._onsets.of, changes, step)
            if ends:
                self._waiting.append((onsets, ends))
                asyncio.wrap_future(onsets).add_done_callback(lambda _: self._end_seizures())

    def _end_seizures(self, may_wait: bool = False) -> None:
        while self._waiting and (may_wait or self._waiting[0][0].done()):
            onsets, ends = self._waiting.popleft()
            for end, onset in zip(ends, onsets.result(), strict=True):
                end(onset)
