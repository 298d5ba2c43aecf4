"""Serves views of a bed, on a connection of its own and at a pace that leaves room for alarms."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

from monitor.base.tasks import alongside
from monitor.mqtt.connection import Broker, Client, connect, keep_trying
from monitor.payloads.past import LookMessage, ViewMessage
from monitor.payloads.topics import MAX_ACK_BYTES, topic

_MAX_WAITING = 32  # beyond this the oldest is dropped, and its sender asks again
_LEAST_PAUSE_S, _LONGEST_PAUSE_S, _BYTES_PER_S = 0.02, 0.3, 4e6
_IDLE_FOR_EACH_BUSY_S = 2.0


class ViewServer:
    def __init__(
        self, bed: str, broker: Broker, answer: Callable[[LookMessage], Awaitable[ViewMessage]]
    ) -> None:
        self._bed, self._broker, self._answer = bed, broker, answer
        self._clock = asyncio.get_running_loop().time
        self._waiting: deque[bytes] = deque(maxlen=_MAX_WAITING)
        self._arrived = asyncio.Event()

    async def run(self) -> None:
        await keep_trying(self._session, lambda _: None)  # the alarms' connection reports it

    async def _session(self) -> None:
        self._waiting.clear()
        async with connect(self._broker) as client:
            await client.subscribe(topic(self._bed, "look"))
            async with alongside(self._keep_answering(client)):
                async for message in client.messages:
                    if not message.retain and len(message.payload) <= MAX_ACK_BYTES:
                        self._waiting.append(bytes(message.payload))
                        self._arrived.set()

    async def _keep_answering(self, client: Client) -> None:
        while await self._arrived.wait():
            began, view = self._clock(), ""
            with suppress(ValueError, IndexError):
                look = LookMessage.model_validate_json(self._waiting.popleft())
                view = (await self._answer(look)).encode()
                await client.publish(topic(self._bed, "view"), view)
            if not self._waiting:
                self._arrived.clear()
            rest_s = min(_IDLE_FOR_EACH_BUSY_S * (self._clock() - began), _LONGEST_PAUSE_S)
            await asyncio.sleep(max(_LEAST_PAUSE_S, rest_s, len(view) / _BYTES_PER_S))
