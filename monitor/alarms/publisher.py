"""One bed's side of MQTT: alarms, status and features out; acknowledgements in."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import aiomqtt
from pydantic import ValidationError

from monitor.alarms.connection import Broker, connect, keep_trying
from monitor.alarms.messages import (
    MAX_ACK_BYTES,
    AckMessage,
    FeaturesMessage,
    OpenAlarmsMessage,
    StatusMessage,
    topic,
)
from monitor.alarms.outbox import Outbox
from monitor.results import MonitorState
from monitor.tasks import alongside

HEARTBEAT_S = 1.0
_MAX_UNECHOED = 5
_RETAINED_REPLAY_S = 0.2
_MAX_FEATURES, _MAX_ACKS = 64, 256  # when full, the oldest is dropped
log = logging.getLogger("seizmon")


class Publisher:
    def __init__(
        self,
        bed: str,
        broker: Broker,
        outbox: Outbox,
        status: Callable[[], StatusMessage],
        on_ack: Callable[[AckMessage], None],
        on_broker: Callable[[str | None], None],
    ) -> None:
        """`on_broker` is told what is wrong with the broker, or None when nothing is."""
        self._bed, self._broker, self._outbox = bed, broker, outbox
        self._status, self._on_ack, self._on_broker = status, on_ack, on_broker
        self._features: deque[FeaturesMessage] = deque(maxlen=_MAX_FEATURES)
        self._acks: deque[bytes] = deque(maxlen=_MAX_ACKS)
        self._ack_arrived = asyncio.Event()
        self._retained_ack = b""
        self._sent = self._unechoed = 0
        self._echoed = self.connected = False

    def offer_features(self, features: FeaturesMessage) -> None:
        if self.connected:
            self._features.append(features)
            self._outbox.changed.set()

    async def run(self) -> None:
        await keep_trying(self._session, self._on_failure)

    def _on_failure(self, problem: str) -> None:
        self.connected = False
        self._on_broker(problem)

    async def _session(self) -> None:
        last_words = StatusMessage(bed=self._bed, state=MonitorState.OFFLINE, open_alarms=())
        will = aiomqtt.Will(topic(self._bed, "status"), last_words.encode(), qos=1, retain=True)
        async with connect(self._broker, f"seizmon-{self._bed}", will) as client:
            await client.subscribe([(topic(self._bed, "ack"), 1), (topic(self._bed, "status"), 0)])
            self.connected, self._echoed, self._unechoed = True, False, 0
            async with alongside(self._listen(client), self._confirm_acks(client)):
                await self._send(client)
        self.connected = False
        await asyncio.Future()  # nothing more to say; wait to be cancelled

    async def _send(self, client: aiomqtt.Client) -> None:
        """One message at a time, which keeps them in order. Returns after saying offline."""
        outbox, bed = self._outbox, self._bed
        said_open = said_state = None
        due, self._sent = 0.0, 0
        while True:
            outbox.changed.clear()
            while self._sent < len(outbox.sendable):
                change = outbox.sendable[self._sent]
                await client.publish(topic(bed, "alarm"), change.encode(), qos=1)
                self._sent += 1
                self._strike_delivered()
            self._strike_delivered()
            status = self._status()
            if status.open_alarms != said_open:
                listed = OpenAlarmsMessage(bed=bed, open_alarms=status.open_alarms)
                await client.publish(topic(bed, "open"), listed.encode(), qos=1, retain=True)
                said_open, due = status.open_alarms, 0.0
            if status.state is not said_state or time.monotonic() >= due:
                await self._beat(client, status)
                said_state, due = status.state, time.monotonic() + HEARTBEAT_S
            if said_state is MonitorState.OFFLINE and len(outbox) == self._sent:
                return
            while self._features and len(outbox.sendable) == self._sent:
                await client.publish(topic(bed, "features"), self._features.popleft().encode())
            with suppress(TimeoutError):
                async with asyncio.timeout(due - time.monotonic()):
                    await outbox.changed.wait()

    def _strike_delivered(self) -> None:
        """MQTT 3.1.1 acknowledges even a message that the broker's ACL discards.

        So changes leave the outbox only once the broker has passed our own status back.
        """
        while self._sent and self._echoed:
            self._outbox.mark_first_delivered()
            self._sent -= 1

    async def _beat(self, client: aiomqtt.Client, status: StatusMessage) -> None:
        self._unechoed += 1
        await client.publish(topic(self._bed, "status"), status.encode(), qos=1, retain=True)
        if self._unechoed > _MAX_UNECHOED:
            self._echoed = False
            self._on_broker(
                f"broker {self._broker} does not pass this bed's status back; "
                f"its ACL must let this user read and write seizmon/{self._bed}/#"
            )

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            if message.topic.value == topic(self._bed, "status"):
                if not message.retain:
                    self._echoed, self._unechoed = True, 0
                    self._on_broker(None)
            elif len(message.payload) > MAX_ACK_BYTES:
                log.warning("Ignored an acknowledgement of %d bytes", len(message.payload))
            elif message.retain:
                self._retained_ack = bytes(message.payload)
            else:
                self._acks.append(bytes(message.payload))
                self._ack_arrived.set()

    async def _confirm_acks(self, client: aiomqtt.Client) -> None:
        """A broker hides the retain flag from current subscribers; subscribing again reveals it."""
        while True:
            await self._ack_arrived.wait()
            self._ack_arrived.clear()
            payloads, self._retained_ack = list(self._acks), b""
            self._acks.clear()
            await client.subscribe(topic(self._bed, "ack"), qos=1)
            await asyncio.sleep(_RETAINED_REPLAY_S)
            for payload in payloads:
                if payload == self._retained_ack:
                    log.warning("Ignored a retained or empty acknowledgement")
                    continue
                try:
                    ack = AckMessage.model_validate_json(payload)
                except ValidationError:
                    log.warning("Ignored an acknowledgement that is not JSON with alarm_id and by")
                else:
                    self._on_ack(ack)
