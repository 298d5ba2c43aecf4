"""One topic on which people tell a bed what to do."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from pydantic import BaseModel, ValidationError

from monitor.mqtt.connection import Client
from monitor.payloads.topics import MAX_ACK_BYTES

Message = TypeVar("Message", bound=BaseModel)
_RETAINED_REPLAY_S = 0.2
_MAX_WAITING = 256  # when full, the oldest is dropped
log = logging.getLogger("seizmon")


async def await_retained(client: Client) -> None:
    await client.round_trip()
    await asyncio.sleep(_RETAINED_REPLAY_S)


class Inbox(Generic[Message]):
    """A retained message counts for nothing, or it would be obeyed again at every start."""

    def __init__(self, topic: str, model: type[Message], obey: Callable[[Message], None]) -> None:
        self.topic, self._model, self._obey = topic, model, obey
        self._waiting: deque[bytes] = deque(maxlen=_MAX_WAITING)
        self._arrived = asyncio.Event()
        self._retained = b""

    def take(self, payload: bytes, retained: bool) -> None:
        if len(payload) > MAX_ACK_BYTES:
            log.warning("Ignored a message of %d bytes on %s", len(payload), self.topic)
        elif retained:
            self._retained = payload
        else:
            self._waiting.append(payload)
            self._arrived.set()

    async def read(self, client: Client) -> None:
        """A broker hides the retain flag from current subscribers; subscribing again reveals it."""
        while True:
            await self._arrived.wait()
            self._arrived.clear()
            payloads, self._retained = list(self._waiting), b""
            self._waiting.clear()
            await client.subscribe(self.topic, qos=1)
            await await_retained(client)
            for payload in payloads:
                if payload == self._retained:
                    log.warning("Ignored a retained or empty message on %s", self.topic)
                    continue
                try:
                    message = self._model.model_validate_json(payload)
                except ValidationError:
                    fields = self._model.model_fields.items()
                    needed = " and ".join(name for name, field in fields if field.is_required())
                    log.warning("Ignored a message on %s: not JSON with %s", self.topic, needed)
                else:
                    self._obey(message)
