"""Asks a bed to do something, and waits for the alarm with which it answers."""

import asyncio
import uuid
from contextlib import suppress

from pydantic import ValidationError

from monitor.base.errors import UserError
from monitor.mqtt.connection import Broker, Client, connect
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.requests import RequestMessage
from monitor.payloads.topics import topic

_ANSWER_S = 5.0


async def _answer(client: Client, request: RequestMessage) -> AlarmMessage:
    while True:
        message = await anext(client.messages)
        with suppress(ValidationError):
            if request.is_answered_by(change := AlarmMessage.model_validate_json(message.payload)):
                return change


async def ask(broker: Broker, bed: str, request: RequestMessage) -> AlarmMessage:
    """A request is never sent again, since a late event would get the wrong time."""
    request = request.model_copy(update={"request_id": uuid.uuid4().hex})
    async with connect(broker) as client:
        await client.subscribe(topic(bed, "alarm"), qos=1)
        await client.deliver(topic(bed, "request"), request.encode())
        with suppress(TimeoutError):
            answer = await asyncio.wait_for(_answer(client, request), _ANSWER_S)
            is_met = answer.stay and request.is_met_by(answer.stay)
            if answer.stay_notice and answer.changed_nothing and not is_met:
                raise UserError(f"bed {bed}{answer.message.removeprefix(request.by)}")
            return answer
    raise UserError(
        f"bed {bed} did not answer; check that its monitor is running and up to date, and "
        f"that the ACL lets this user write {topic(bed, 'request')} and the bed read it"
    )
