"""Joins the life cycle, the journal and MQTT for one bed."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from monitor.alarms.connection import Broker
from monitor.alarms.journal import Journal
from monitor.alarms.lifecycle import AlarmBook
from monitor.alarms.messages import AckMessage, AlarmMessage, StatusMessage, describe
from monitor.alarms.outbox import Outbox
from monitor.alarms.publisher import Publisher
from monitor.results import AlarmChange, AlarmKind, MonitorState
from monitor.tasks import alongside

_FAREWELL_S = 3.0
log = logging.getLogger("seizmon")


class AlarmCentre:
    """No method waits for the disk or the broker. Call them on the event loop."""

    def __init__(
        self, bed: str, journal: Journal, broker: Broker, status: Callable[[], StatusMessage]
    ) -> None:
        self.broker, self._bed_status = broker, status
        self._stopping = False
        self._problems: dict[tuple[AlarmKind, str], str] = {}
        restored = journal.restore()
        self.outbox = Outbox(journal, restored, self._on_storage)
        self.book = AlarmBook(bed, restored.last_seq, restored.open_alarms, self._emit)
        self.publisher = Publisher(
            bed, broker, self.outbox, self._status, self.acknowledge, self._on_broker
        )

    def report(self, kind: AlarmKind, problem: str | None, key: str = "", cured: str = "") -> None:
        """State a technical problem, or None once it is over. A changed cause is logged."""
        if self._stopping:
            return
        earlier = self._problems.pop((kind, key), None)
        if problem:
            self._problems[kind, key] = problem
            if earlier not in (None, problem):
                log.warning("%s", problem)
        if bool(problem) != bool(earlier):
            change = AlarmChange(
                kind, bool(problem), self._stream_time_s, problem or cured, key=key
            )
            self.book.apply(change)

    def problem(self, kind: AlarmKind, key: str = "") -> str | None:
        return self._problems.get((kind, key))

    def acknowledge(self, ack: AckMessage) -> None:
        self.book.acknowledge(ack.alarm_id, ack.by, self._stream_time_s)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On the way out, ends what is active, sends what it can, and says offline."""
        try:
            async with alongside(self.outbox.keep_storing(), self.publisher.run()):
                try:
                    yield
                finally:
                    await self._say_farewell()
        finally:
            await self.outbox.close()
            if self.outbox:
                log.warning("%d alarm changes wait for the next start", len(self.outbox))

    async def _say_farewell(self) -> None:
        self._stopping = True
        self.book.end_all(self._stream_time_s, "The monitor stopped, so this may not have ended")
        self.outbox.changed.set()
        deadline = time.monotonic() + _FAREWELL_S
        while self.publisher.connected and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.02)

    @property
    def _stream_time_s(self) -> float:
        return self._bed_status().stream_time_s or 0.0

    def _status(self) -> StatusMessage:
        status = self._bed_status()
        alarms = sorted(self.outbox.open_alarms.values(), key=lambda alarm: alarm.urgency)
        state = MonitorState.OFFLINE if self._stopping else status.state
        return status.model_copy(update={"open_alarms": tuple(alarms), "state": state})

    def _emit(self, change: AlarmMessage) -> None:
        self.outbox.add(change)
        log.log(
            logging.WARNING if change.state == "raised" else logging.INFO, "%s", describe(change)
        )

    def _on_storage(self, problem: str | None) -> None:
        text = problem and f"Alarms are not being stored: {problem}"
        self.report(AlarmKind.STORAGE_FAILED, text, "journal", "The journal is working again")

    def _on_broker(self, problem: str | None) -> None:
        text = problem and f"Alarms are not reaching subscribers: {problem}"
        self.report(AlarmKind.BROKER_DOWN, text, cured="The broker is reachable again")
