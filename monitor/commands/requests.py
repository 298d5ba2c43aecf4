"""What `baseline`, `mark`, `patient` and `tune` share: putting one request to one bed."""

import argparse
import asyncio
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from pydantic import ValidationError

from monitor.base import tasks
from monitor.base.errors import UserError
from monitor.base.results import MonitorState
from monitor.base.text import brief_list, say
from monitor.base.validation import reason_of
from monitor.commands import options
from monitor.mqtt.connection import Broker, broker_from, connect
from monitor.mqtt.requests import ask
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.requests import RequestMessage
from monitor.payloads.topics import check_bed, topic
from monitor.ward.seen import SeenStatus

_LOOK_S, _HEARTBEAT_WITHIN_S = 0.5, 2.0


async def _only_bed(broker: Broker, even_stopped: bool) -> str:
    states = {}
    async with connect(broker) as client:
        await client.subscribe(topic("+", "status"))
        with suppress(TimeoutError):
            async with asyncio.timeout(_LOOK_S):
                async for message in client.messages:
                    with suppress(ValidationError):
                        state = SeenStatus.model_validate_json(message.payload).state
                        states[message.topic.value.split("/")[1]] = state
    running = [bed for bed, state in states.items() if state is not MonitorState.OFFLINE]
    beds = sorted(states if even_stopped else running)
    if not running:
        raise UserError(f"no monitor is running on {broker}; check --broker")
    if len(beds) > 1:
        raise UserError(f"there are several beds; name one with --bed: {brief_list(beds)}")
    return beds[0]


async def _fresh_status(broker: Broker, bed: str) -> SeenStatus | None:
    """A retained one may be from before somebody else's request."""
    async with connect(broker) as client:
        await client.subscribe(topic(bed, "status"))
        with suppress(TimeoutError):
            async with asyncio.timeout(_HEARTBEAT_WITHIN_S):
                async for message in client.messages:
                    with suppress(ValidationError):
                        if not message.retain:
                            return SeenStatus.model_validate_json(message.payload)
    return None


class NothingToDo(Exception):
    """Raised by a review, with what to tell the person."""


def confirm(warnings: Sequence[str]) -> None:
    """Asks whether to go on, if there is a warning and somebody to ask."""
    for warning in warnings:
        say(warning, error=True)
    is_asked = warnings and sys.stdin.isatty() and sys.stdout.isatty()
    if is_asked and input("Go on? [y/N] ").strip().lower() not in ("y", "yes"):
        raise UserError("nothing was changed")


Review = Callable[[str, RequestMessage, SeenStatus], RequestMessage]
"""Gives the request to send to a bed, in the light of its status."""


def put_request(
    args: argparse.Namespace, review: Review | None = None, /, **fields: object
) -> AlarmMessage:
    """Returns the bed's answer."""
    try:
        request = RequestMessage.model_validate({"by": options.name_from(args), **fields})
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(": ".join([*map(str, problem["loc"]), reason_of(problem)])) from None
    broker = broker_from(args.broker, options.settings_from(args).mqtt)
    # A patient may be meant for a bed whose monitor is down.
    only_bed = partial(_only_bed, broker, even_stopped=request.action != "mark")
    bed = tasks.run(only_bed()) if args.bed is None else check_bed(args.bed)
    if review and (status := tasks.run(_fresh_status(broker, bed))):
        request = review(bed, request, status)
    return tasks.run(ask(broker, bed, request))
