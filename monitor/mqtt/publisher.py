"""One bed's side of MQTT: alarms, status and features out; acknowledgements and requests in."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, Protocol

import aiomqtt
from pydantic import ValidationError

from monitor.base.results import MonitorState
from monitor.base.tasks import alongside
from monitor.mqtt.alarm_sender import AlarmSender, Key
from monitor.mqtt.connection import Broker, Client, connect, keep_trying, speaks_mqtt_5
from monitor.mqtt.inbox import Inbox, await_retained
from monitor.mqtt.outbox import Outbox
from monitor.payloads.alarms import AckMessage, AlarmMessage
from monitor.payloads.requests import RequestMessage
from monitor.payloads.status import FeaturesMessage, OpenAlarmsMessage, StatusMessage
from monitor.payloads.topics import Channel, topic
from monitor.ward.seen import SeenAlarm, SeenListing, SeenStatus

HEARTBEAT_S = 1.0
_MAX_UNECHOED = 5
_MAX_FEATURES, _MAX_BEATS = 64, 64  # when full, the oldest is dropped
log = logging.getLogger("seizmon")


class Bedside(Protocol):
    """The bed that a publisher speaks for."""

    on_request: Callable[[RequestMessage], None]

    def status(self) -> StatusMessage: ...
    def acknowledge(self, ack: AckMessage) -> None: ...
    def on_broker(self, problem: str | None) -> None: ...
    def on_namesake(self, listing: SeenListing, retained: bool) -> None: ...
    def on_own_heartbeat(self, after_a_break: bool) -> None: ...


class Publisher:
    def __init__(self, bed: str, broker: Broker, outbox: Outbox, bedside: Bedside) -> None:
        self._bed, self._broker, self._outbox, self._bedside = bed, broker, outbox, bedside
        self._clock = asyncio.get_running_loop().time
        self._features: deque[FeaturesMessage] = deque(maxlen=_MAX_FEATURES)
        self._inboxes: dict[str, Inbox[Any]] = {
            "ack": Inbox(self._topic("ack"), AckMessage, bedside.acknowledge),
            "request": Inbox(self._topic("request"), RequestMessage, bedside.on_request),
        }
        self._run_id: str | None = None
        self._beats: deque[tuple[datetime, list[Key]]] = deque(maxlen=_MAX_BEATS)
        """The heartbeats that have not come back yet, each with the changes sent just before it."""
        self._echoed_at: float | None = None
        self._open_refusal: str | None = None
        self._mqtt_5 = broker.may_speak_mqtt_5
        self._alarms_are_readable = self._warned_of_no_proof = False
        self.connected = False

    def offer_features(self, features: FeaturesMessage) -> None:
        if self.connected:
            self._features.append(features)
            self._outbox.changed.set()

    async def run(self) -> None:
        await keep_trying(self._session, self._on_failure)

    def _on_failure(self, problem: str) -> None:
        self.connected = False
        self._bedside.on_broker(problem)

    def _topic(self, channel: Channel) -> str:
        return topic(self._bed, channel)

    async def _session(self) -> None:
        # Asking an old broker can take seconds, so its answer stands.
        self._mqtt_5 = self._mqtt_5 and await speaks_mqtt_5(self._broker)
        status = self._bedside.status()
        self._run_id = status.run_id
        last_words = StatusMessage(
            bed=self._bed,
            state=MonitorState.OFFLINE,
            open_alarms=(),
            run_id=status.run_id,
            host=status.host,
        )
        will = aiomqtt.Will(self._topic("status"), last_words.encode(), qos=1, retain=True)
        # A broker evicts a client whose id is used again, so a namesake must not share ours.
        identifier = f"seizmon-{self._bed}-{status.run_id}"
        async with connect(self._broker, identifier, will, self._mqtt_5) as client:

            async def publish(change: AlarmMessage) -> str | None:
                return await client.deliver(self._topic("alarm"), change.encode())

            sender = AlarmSender(self._outbox, publish)
            echoes = [(self._topic(channel), 0) for channel in ("status", "open", "alarm")]
            await client.subscribe([*((box.topic, 1) for box in self._inboxes.values()), *echoes])
            self.connected, self._echoed_at, self._open_refusal = True, None, None
            self._beats.clear()
            readers = (box.read(client) for box in self._inboxes.values())
            async with alongside(self._listen(client, sender), *readers):
                await sender.send()
                await await_retained(client)  # it may list alarms that we would overwrite
                await self._send(client, sender)
        self.connected = False
        await asyncio.Future()  # nothing more to say; wait to be cancelled

    async def _send(self, client: Client, sender: AlarmSender) -> None:
        """Returns after saying offline."""
        outbox, due = self._outbox, 0.0
        said_open = said_state = None
        while True:
            outbox.changed.clear()
            await sender.send()
            status, accepted = self._bedside.status(), sender.take_accepted()
            is_due = self._clock() >= due
            if status.open_alarms != said_open or (is_due and self._open_refusal):
                fields = {name: getattr(status, name) for name in OpenAlarmsMessage.model_fields}
                listed = OpenAlarmsMessage.model_construct(**fields).encode()
                self._open_refusal = await client.deliver(self._topic("open"), listed, retain=True)
                said_open, is_due = status.open_alarms, True
            if is_due or accepted or status.state is not said_state:
                self._beats.append((status.time, accepted))
                await client.deliver(self._topic("status"), status.encode(), retain=True)
                said_state, due = status.state, self._clock() + HEARTBEAT_S
            if obstacle := self._obstacle(sender):
                self._bedside.on_broker(
                    f"broker {self._broker} {obstacle}; "
                    f"its ACL must let this user read and write seizmon/{self._bed}/#"
                )
            said_all = not outbox or (obstacle and len(outbox) == len(outbox.sendable))
            is_current = said_open == self._bedside.status().open_alarms and not sender.has_unsent
            if said_state is MonitorState.OFFLINE and said_all and is_current:
                return
            while self._features and not sender.has_unsent:
                await client.publish(self._topic("features"), self._features.popleft().encode())
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due):
                    await outbox.changed.wait()

    def _obstacle(self, sender: AlarmSender) -> str | None:
        if len(self._beats) > _MAX_UNECHOED:
            return "does not pass this bed's status back"
        if self._open_refusal and not sender.obstacle:
            return f"refuses this bed's list of open alarms ({self._open_refusal})"
        return sender.obstacle

    async def _listen(self, client: Client, sender: AlarmSender) -> None:
        async for message in client.messages:
            channel, payload = message.topic.value.rpartition("/")[2], bytes(message.payload)
            if inbox := self._inboxes.get(channel):
                inbox.take(payload, message.retain)
                continue
            with suppress(ValidationError):  # then it is neither ours nor a namesake's
                if channel == "alarm":
                    change = SeenAlarm.model_validate_json(payload)
                    self._alarms_are_readable = True
                    sender.prove((change.alarm_id, change.seq))
                else:
                    model = SeenStatus if channel == "status" else SeenListing
                    self._take_listing(model.model_validate_json(payload), message.retain, sender)

    def _take_listing(self, listing: SeenListing, retained: bool, sender: AlarmSender) -> None:
        if not isinstance(listing, SeenStatus):
            # An ACL that lets a bed read this topic is taken to let it read its alarms too.
            self._alarms_are_readable = True
        if listing.run_id != self._run_id:
            self._bedside.on_namesake(listing, retained)
        elif isinstance(listing, SeenStatus) and not retained:
            self._take_own_heartbeat(listing.time, sender)

    def _take_own_heartbeat(self, sent: datetime, sender: AlarmSender) -> None:
        times = [time for time, _ in self._beats]
        if sent not in times:
            return
        *_, (_, accepted) = [self._beats.popleft() for _ in range(times.index(sent) + 1)]
        if self._mqtt_5 or not self._alarms_are_readable:
            sender.prove(*accepted)
        if not (self._mqtt_5 or self._alarms_are_readable or self._warned_of_no_proof):
            self._warned_of_no_proof = True
            log.warning(
                "Only `seizmon watch` can tell if %s discards alarms: it has no MQTT 5, and its "
                "ACL does not let this bed read its own alarm and open topics",
                self._broker,
            )
        now, before = self._clock(), self._echoed_at
        self._echoed_at = now
        self._bedside.on_own_heartbeat(before is None or now - before > 2 * HEARTBEAT_S)
        if not sender.has_unproved and not self._open_refusal:
            self._bedside.on_broker(None)
