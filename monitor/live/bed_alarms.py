"""Joins the life cycle, the journal and MQTT for one bed."""

import asyncio
import logging
import math
import socket
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from monitor.alarms.journal import Journal
from monitor.alarms.journal_format import Restored
from monitor.alarms.lifecycle import RESTARTED, AlarmBook
from monitor.alarms.stays import Stays
from monitor.base.results import AlarmChange, AlarmKind, Evidence, MonitorState
from monitor.base.tasks import alongside
from monitor.mqtt.connection import Broker
from monitor.mqtt.namesakes import Namesakes
from monitor.mqtt.outbox import Outbox
from monitor.mqtt.publisher import Publisher
from monitor.payloads.alarms import ANSWERS, AckMessage, AlarmMessage, describe
from monitor.payloads.requests import RequestMessage
from monitor.payloads.status import StatusMessage
from monitor.ward.seen import SeenListing, whereabouts

_FAREWELL_S = 3.0
_HEAD_START_S, _POLL_S = 0.04, 0.005
_ABANDONED = "The monitor that raised this has gone, so it may not have ended"
log = logging.getLogger("seizmon")


class BedAlarms:
    """No method depends on the disk or the broker to return. Call them on the event loop."""

    def __init__(
        self,
        bed: str,
        journal: Journal,
        broker: Broker,
        status: Callable[[], StatusMessage],
        on_change: Callable[[AlarmMessage], None] = lambda _: None,
        on_request: Callable[[RequestMessage], None] = lambda _: None,
        stays: Stays | None = None,
    ) -> None:
        self.on_request = on_request
        self.broker, self._bed_status, self._on_change = broker, status, on_change
        self._stopping = False
        self._problems: dict[tuple[AlarmKind, str], str] = {}
        restored = journal.restore()
        self.run_id, self._host = uuid.uuid4().hex[:8], socket.gethostname()
        self._clock = asyncio.get_running_loop().time
        self._seizure_ids, self.earlier_seizures = restored.seizure_ids, restored.seizures
        self._adopted: set[str] = set()
        self._namesakes = Namesakes(self._seizure_ids.__contains__)
        self.outbox = Outbox(journal, restored, self._on_storage, self._on_found)
        self.book = AlarmBook(
            bed, restored.last_seq, restored.open_alarms, self._emit, stays, self.run_id
        )
        self.publisher = Publisher(bed, broker, self.outbox, self)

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
        for alarm in self._namesakes.unattended(ack.alarm_id):
            self._adopt(alarm, _ABANDONED)
        self.book.acknowledge(ack.alarm_id, ack.by, self._stream_time_s)

    def answer(self, request: RequestMessage, deed: str, is_done: bool) -> None:
        """With a notice, which also puts it on record."""
        name, message = ANSWERS[request.action], f"{request.by} {deed}"
        evidence = {name: Evidence(float(is_done), math.nan, math.nan)}
        at_s = self._stream_time_s
        notice = AlarmChange(AlarmKind.THRESHOLD, True, at_s, message, (), evidence, name)
        # That of an undoing names the undone stay, so that the journal says whose it has become.
        stay = self.book.stays.listed[is_done and request.action == "undo"]
        self.book.note(notice, request.by, request_id=request.request_id, stay=stay)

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
        await self._wait_while(lambda: self.publisher.connected, _FAREWELL_S)

    async def give_way(self, changes: int) -> None:
        """Leave the processor to the newest `changes` for a moment, unless older ones are stuck."""
        if self.publisher.connected and len(self.outbox) <= changes:
            await self._wait_while(lambda: bool(self.outbox), _HEAD_START_S)

    async def _wait_while(self, is_busy: Callable[[], bool], limit_s: float) -> None:
        deadline = self._clock() + limit_s
        while is_busy() and self._clock() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(_POLL_S)

    @property
    def _stream_time_s(self) -> float:
        return self._bed_status().stream_time_s or 0.0

    def status(self) -> StatusMessage:
        status, own, stays = self._bed_status(), self.outbox.open_alarms, self.book.stays
        # One that has just been adopted is carried until the outbox has stored it.
        adopted = [a for a in self.book.open_alarms if a.alarm_id in self._adopted]
        carried = [a for a in (*self._namesakes.carried, *adopted) if a.alarm_id not in own]
        renewed = map(self.book.with_confidence, own.values())
        alarms = sorted([*renewed, *carried], key=lambda alarm: alarm.urgency)
        return status.model_copy(
            update={
                "state": MonitorState.OFFLINE if self._stopping else status.state,
                "open_alarms": tuple(alarms),
                "carried": tuple(alarm.alarm_id for alarm in carried),
                "last_seq": self.outbox.last_seq,
                "run_id": self.run_id,
                "stay": stays.present if stays.present.patient else None,
                "stays": stays.listed,
                "host": self._host,
            }
        )

    def on_broker(self, problem: str | None) -> None:
        text = problem and f"Alarms are not reaching subscribers: {problem}"
        self.report(AlarmKind.BROKER_DOWN, text, cured="The broker is reachable again")

    def on_namesake(self, listing: SeenListing, retained: bool) -> None:
        carried = self._namesakes.carried
        self._namesakes.hear(listing, retained, self._clock())
        self._report_clash()
        if carried != self._namesakes.carried:
            self.outbox.changed.set()

    def on_own_heartbeat(self, after_a_break: bool) -> None:
        if after_a_break:
            self._namesakes.wait_afresh(self._clock())
        for alarm in self._namesakes.take_abandoned(self._clock()):
            self._adopt(alarm, _ABANDONED)
        self._report_clash()

    def _report_clash(self) -> None:
        problem = None
        if rivals := self._namesakes.rivals:
            here = whereabouts(self._host, self._bed_status().stream)
            problem = (
                f"Bed name clash: another monitor, on {' and '.join(rivals)}, has the same name "
                f"as this one, on {here}; give each its own --bed"
            )
        self.report(AlarmKind.BROKER_DOWN, problem, "clash", "The other monitor has gone")

    def _adopt(self, alarm: AlarmMessage, message: str) -> None:
        self._adopted.add(alarm.alarm_id)
        self.book.adopt(alarm, self._stream_time_s, message)

    def _on_found(self, found: Restored) -> None:
        self._seizure_ids |= found.seizure_ids
        self.book.count_on_from(found.last_seq)
        for alarm in found.open_alarms:
            self._adopt(alarm, RESTARTED)

    def _emit(self, change: AlarmMessage) -> None:
        if change.must_be_seen:
            self._seizure_ids.add(change.alarm_id)
        self.outbox.add(change)
        self._on_change(change)
        log.log(
            logging.WARNING if change.state == "raised" else logging.INFO, "%s", describe(change)
        )

    def _on_storage(self, problem: str | None) -> None:
        text = problem and f"Alarms are not being stored: {problem}"
        self.report(AlarmKind.STORAGE_FAILED, text, "journal", "The journal is working again")
