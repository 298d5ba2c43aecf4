"""Sends a bed's EEG on a connection of its own, so that no alarm ever queues behind it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from monitor.base.tasks import alongside
from monitor.mqtt.connection import Broker, Client, connect, keep_trying, speaks_mqtt_5
from monitor.payloads.eeg import ResendMessage
from monitor.payloads.topics import topic

_MAX_PARTS = 10_000  # beyond this, the oldest parts can no longer be sent
_MAX_REQUEST_BYTES = 100_000
_GIVE_WAY_S = 0.25
log = logging.getLogger("seizmon")

Key = tuple[str, int]
"""An alarm's id, and the number of a part."""
Fetch = Callable[[], Awaitable[str | None]]
"""Gives a part's payload, unless the bed no longer has its EEG."""


class EegSender:
    def __init__(self, bed: str, broker: Broker) -> None:
        self._bed, self._broker = bed, broker
        self._clock = asyncio.get_running_loop().time
        self._parts: dict[Key, Fetch] = {}
        self._unsent: dict[Key, None] = {}
        self._asked_for: dict[Key, None] = {}
        """These wait for all that is new."""
        self._has_work, self.all_sent = asyncio.Event(), asyncio.Event()
        self._quiet_until = 0.0
        self._refusal: str | None = None

    def offer(self, key: Key, fetch: Fetch) -> None:
        self._parts[key], self._unsent[key] = fetch, None
        if len(self._parts) > _MAX_PARTS:
            del self._parts[oldest := next(iter(self._parts))]
            self._unsent.pop(oldest, None)
            self._asked_for.pop(oldest, None)
        self.all_sent.clear()
        self._has_work.set()

    def give_way(self) -> None:
        """An alarm is about to use the network and the broker."""
        self._quiet_until = self._clock() + _GIVE_WAY_S

    async def run(self) -> None:
        await self._has_work.wait()
        # The alarms' own connection reports a broker that is down.
        await keep_trying(self._session, lambda _: None)

    async def _session(self) -> None:
        mqtt_5 = self._broker.may_speak_mqtt_5 and await speaks_mqtt_5(self._broker)
        async with connect(self._broker, mqtt_5=mqtt_5) as client:
            await client.subscribe(topic(self._bed, "resend"))
            async with alongside(self._take_requests(client)):
                while True:
                    await self._has_work.wait()
                    await asyncio.sleep(max(self._quiet_until - self._clock(), 0))
                    await self._send_next(client)

    async def _send_next(self, client: Client) -> None:
        if not self._unsent:
            self.all_sent.set()
        if (key := next(iter(self._unsent or self._asked_for), None)) is None:
            self._has_work.clear()
            return
        # Struck off first: a broker may hang up on a part, and a station asks for what it lacks.
        self._unsent.pop(key, None)
        self._asked_for.pop(key, None)
        if (payload := await self._parts[key]()) is None:
            return
        refusal = await client.deliver(topic(self._bed, "eeg"), payload)
        if refusal and refusal != self._refusal:
            log.warning(
                "Broker %s refuses this bed's EEG (%s); its ACL must let this user write %s",
                *(self._broker, refusal, topic(self._bed, "eeg")),
            )
        self._refusal = refusal

    async def _take_requests(self, client: Client) -> None:
        async for message in client.messages:
            if message.retain or len(message.payload) > _MAX_REQUEST_BYTES:
                continue
            with suppress(ValueError):
                asked = ResendMessage.model_validate_json(message.payload)
                held = set(asked.held)
                wanted = (k for k in self._parts if k[0] == asked.alarm_id and k[1] not in held)
                self._asked_for |= dict.fromkeys(wanted)
                self._has_work.set()
