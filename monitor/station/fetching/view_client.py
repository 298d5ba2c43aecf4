"""Asks beds for their trends and EEG, on a connection that no alarm uses."""

import asyncio
import uuid
from contextlib import suppress

import aiomqtt

from monitor.base.errors import UserError
from monitor.eeg.packing import samples_of, unpack
from monitor.mqtt.connection import Broker, Client, connect, keep_trying
from monitor.payloads.past import LookMessage, ViewMessage
from monitor.payloads.topics import topic

_MAX_WAITING, _MAX_FOR_A_BED = 128, 16
_MAX_VIEW_BYTES = 2_500_000
_PATIENCE_S = 5.0


def _check_samples(view: ViewMessage) -> None:
    """So that no page is given more to unpack than the view states."""
    if eeg := view.eeg:
        samples_of(eeg)
    if trends := view.trends:
        unpack(trends.samples, trends.length, trends.offsets, trends.steps)


class ViewClient:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._client: Client | None = None
        self._waiting: dict[tuple[str, str], asyncio.Future[ViewMessage]] = {}

    async def run(self) -> None:
        await keep_trying(self._session, lambda _: None)  # the ward reports a lost broker

    async def ask(self, bed: str, **asked: object) -> ViewMessage:
        """`asked` has fields of a `LookMessage`."""
        if not self._client:
            raise UserError("the station has no connection to the broker")
        if len(self._waiting) >= _MAX_WAITING or self._count_for(bed) >= _MAX_FOR_A_BED:
            raise UserError("too much is being looked at just now")
        look = LookMessage.model_validate(asked | {"id": uuid.uuid4().hex})
        answer = self._waiting[bed, look.id] = asyncio.Future[ViewMessage]()
        try:
            async with asyncio.timeout(_PATIENCE_S):
                await self._client.publish(topic(bed, "look"), look.encode())
                view = await answer
            await asyncio.to_thread(_check_samples, view)
        except (TimeoutError, aiomqtt.MqttError):
            raise UserError(
                "the bed does not answer; check that the broker's ACL allows "
                f"{topic(bed, 'look')} and {topic(bed, 'view')}"
            ) from None
        except ValueError as error:
            raise UserError(f"the bed's answer is unreadable: {error}") from None
        finally:
            del self._waiting[bed, look.id]
        return view

    def _count_for(self, bed: str) -> int:
        return sum(name == bed for name, _ in self._waiting)

    async def _session(self) -> None:
        async with connect(self._broker) as client:
            await client.subscribe(topic("+", "view"))
            self._client = client
            try:
                async for message in client.messages:
                    self._take(message.topic.value.split("/")[1], bytes(message.payload))
            finally:
                self._client = None

    def _take(self, bed: str, payload: bytes) -> None:
        if self._count_for(bed) and len(payload) <= _MAX_VIEW_BYTES:
            with suppress(ValueError, KeyError, asyncio.InvalidStateError):
                view = ViewMessage.model_validate_json(payload)
                self._waiting[bed, view.id].set_result(view)
