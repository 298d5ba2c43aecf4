"""A subscriber's picture of every bed on a broker."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import aiomqtt
from pydantic import AwareDatetime, BaseModel, ValidationError, model_validator

from monitor.alarms.connection import Broker, connect, keep_trying
from monitor.alarms.messages import (
    AckMessage,
    AlarmMessage,
    Channel,
    Priority,
    describe,
    priority_of,
    topic,
)
from monitor.results import MonitorState
from monitor.tasks import alongside

STALE_AFTER_S = 5.0
STALE, UNREADABLE = "stale", "unreadable"
UNWATCHED = (MonitorState.OFFLINE, STALE, UNREADABLE, MonitorState.NO_SIGNAL)
_PROBE_S = 1.0
_CHANNELS: tuple[Channel, ...] = ("status", "open", "alarm")
log = logging.getLogger("seizmon")


class SeenAlarm(AlarmMessage):
    """An alarm as a subscriber takes it: any publisher's that says which, what and when."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, fields: object) -> object:
        if not isinstance(fields, dict):
            return fields
        state = fields.get("state", "raised")
        assumed = {"bed": "", "seq": 0, "state": state, "stream_time_s": 0, "channels": ()}
        assumed |= {"message": "", "raised_at": fields.get("time", datetime.now(UTC))}
        assumed |= {"active": state != "ended", "acknowledged": state == "acknowledged"}
        return assumed | fields | {"evidence": {}, "priority": priority_of(str(fields.get("kind")))}


class _Listing(BaseModel):
    open_alarms: tuple[SeenAlarm, ...]


class _Status(_Listing):
    state: MonitorState
    time: AwareDatetime


@dataclass
class Bed:
    name: str
    reported: str = STALE
    heard_at: float = -math.inf
    alarms: tuple[AlarmMessage, ...] = ()
    """The open ones, most urgent first."""
    logged_state: str = ""
    silenced: bool = False
    """Someone here has seen that the bed is not being watched."""

    def state(self, now: float) -> str:
        quiet = now - self.heard_at > STALE_AFTER_S
        final = self.reported in (MonitorState.OFFLINE, UNREADABLE)
        return STALE if quiet and not final else self.reported

    @property
    def unacknowledged(self) -> list[AlarmMessage]:
        return [alarm for alarm in self.alarms if not alarm.acknowledged]

    @property
    def in_seizure(self) -> bool:
        return any(alarm.priority is Priority.HIGH for alarm in self.alarms)

    def rank(self, now: float) -> tuple[int, bool, str]:
        """Sorts the worst first: seizures, then beds that nobody is watching, then other alarms."""
        state = self.state(now)
        troubles = (
            self.in_seizure,
            state in UNWATCHED,
            bool(self.alarms),
            state == MonitorState.WARMING_UP,
            True,
        )
        return troubles.index(True), not self.unacknowledged, self.name


class Ward:
    def __init__(self, broker: Broker, clock: Callable[[], float] = time.monotonic) -> None:
        self.broker, self._clock = broker, clock
        self.beds: dict[str, Bed] = {}
        self.problem: str | None = "connecting"
        """Why there is no connection, or None while there is one."""
        self._acks: asyncio.Queue[tuple[str, AckMessage]] = asyncio.Queue()

    def worst_first(self) -> list[Bed]:
        now = self._clock()
        return sorted(self.beds.values(), key=lambda bed: bed.rank(now))

    def bell_causes(self) -> list[str]:
        now, beds = self._clock(), self.beds.values()
        causes = [alarm.alarm_id for bed in beds for alarm in bed.unacknowledged]
        causes += [f"bed {b.name}" for b in beds if b.state(now) in UNWATCHED and not b.silenced]
        return causes + ["connection"] * (self.problem not in (None, "connecting"))

    def acknowledge(self, bed: Bed, alarm: AlarmMessage | None, by: str) -> None:
        bed.silenced = True
        if alarm and self.problem is None:
            self._acks.put_nowait((bed.name, AckMessage(alarm_id=alarm.alarm_id, by=by)))

    def receive(self, topic_name: str, payload: bytes, retained: bool) -> None:
        _, name, channel = topic_name.split("/")
        if not payload:  # how a retired bed is cleared from the broker
            if channel == "status":
                self.beds.pop(name, None)
            return
        is_new = name not in self.beds
        bed = self.beds.setdefault(name, Bed(name))
        try:
            if channel == "status":
                self._take_status(bed, _Status.model_validate_json(payload), retained)
            elif channel == "open":
                self._take_alarms(bed, _Listing.model_validate_json(payload).open_alarms)
            else:
                change = SeenAlarm.model_validate_json(payload)
                others = [alarm for alarm in bed.alarms if alarm.alarm_id != change.alarm_id]
                self._take_alarms(bed, others + [change] * change.is_open)
        except ValidationError:
            bed.reported = UNREADABLE
        if is_new and retained and bed.reported == MonitorState.OFFLINE:
            bed.silenced = True

    def _take_status(self, bed: Bed, status: _Status, retained: bool) -> None:
        age_s = max(0.0, (datetime.now(UTC) - status.time).total_seconds()) if retained else 0.0
        bed.reported, bed.heard_at = status.state, self._clock() - age_s
        if status.state != MonitorState.OFFLINE:  # a last will does not know the open alarms
            self._take_alarms(bed, status.open_alarms)

    def _take_alarms(self, bed: Bed, alarms: Sequence[AlarmMessage]) -> None:
        known = {alarm.alarm_id: alarm for alarm in bed.alarms}
        for alarm in alarms:
            if known.pop(alarm.alarm_id, None) != alarm:
                log.warning("%s: %s", bed.name, describe(alarm))
        for alarm in known.values():
            log.info("%s: %s closed [%s]", bed.name, alarm.kind, alarm.alarm_id)
        bed.alarms = tuple(sorted(alarms, key=lambda alarm: alarm.urgency))

    async def run(self) -> None:
        async with alongside(self._log_states()):
            await keep_trying(self._session, self._on_failure)

    async def _log_states(self) -> None:
        while True:
            await asyncio.sleep(0.2)
            for bed in self.beds.values():
                if (state := bed.state(self._clock())) != bed.logged_state:
                    bed.silenced &= not bed.logged_state
                    bed.logged_state = state
                    level = logging.WARNING if state in UNWATCHED else logging.INFO
                    log.log(level, "%s: %s", bed.name, state)

    def _on_failure(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("NO CONNECTION, so no alarm can be seen here: %s", problem)
        self.problem = problem

    async def _session(self) -> None:
        async with connect(self.broker) as client:
            # At QoS 1, Mosquitto would cut a large ward's retained messages off at its queue limit.
            await client.subscribe([(topic("+", channel), 0) for channel in _CHANNELS])
            self.problem = None
            log.info("Connected to %s", self.broker)
            async with alongside(self._probe(client), self._send_acks(client)):
                async for message in client.messages:
                    self.receive(message.topic.value, bytes(message.payload), message.retain)

    async def _probe(self, client: aiomqtt.Client) -> None:
        """Any request that needs an answer finds a hung broker sooner than the keepalive does."""
        while True:
            await asyncio.sleep(_PROBE_S)
            await client.unsubscribe("seizmon/probe")

    async def _send_acks(self, client: aiomqtt.Client) -> None:
        while True:
            bed, ack = await self._acks.get()
            await client.publish(topic(bed, "ack"), ack.encode(), qos=1)
