"""`seizmon ack`: acknowledge an alarm, and wait until its monitor confirms that."""

import argparse
import asyncio
from contextlib import suppress

import aiomqtt
from pydantic import ValidationError

from monitor.base import tasks
from monitor.base.errors import UserError
from monitor.base.text import brief_list, say
from monitor.commands import options
from monitor.mqtt.connection import broker_from, connect
from monitor.payloads.alarms import AckMessage, AlarmMessage
from monitor.payloads.topics import check_bed, topic
from monitor.ward.seen import SeenAlarm, SeenListing

_LOOK_S, _CONFIRM_S = 1.0, 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "alarm_id",
        nargs="?",
        default="",
        metavar="ALARM_ID",
        help="the id, or its beginning (default: the only unacknowledged alarm)",
    )
    parser.add_argument("--bed", metavar="ID", help="default: look at every bed")
    options.add_subscriber_options(parser)


async def _open_alarms(client: aiomqtt.Client, bed: str) -> list[AlarmMessage]:
    await client.subscribe(topic(bed, "open"))
    latest = {}
    with suppress(TimeoutError):
        async with asyncio.timeout(_LOOK_S):
            async for message in client.messages:
                with suppress(ValidationError):
                    name = message.topic.value.split("/")[1]
                    latest[name] = SeenListing.model_validate_json(message.payload).open_alarms
    return [a.model_copy(update={"bed": name}) for name, alarms in latest.items() for a in alarms]


def _choose(alarms: list[AlarmMessage], wanted: str) -> AlarmMessage:
    found = [a for a in alarms if (a.alarm_id.startswith(wanted) if wanted else not a.acknowledged)]
    if len(found) > 1:
        listed = brief_list(
            [f"{alarm.alarm_id[:8]} ({alarm.bed}: {alarm.kind})" for alarm in found]
        )
        raise UserError(f"several alarms are open; name one: {listed}")
    if not found:
        what = f"has the id {wanted!r}" if wanted else "needs acknowledging"
        raise UserError(f"no open alarm {what}; `seizmon watch` shows them")
    return found[0]


async def _confirmation(client: aiomqtt.Client, alarm: AlarmMessage) -> None:
    async for message in client.messages:
        with suppress(ValidationError):
            change = SeenAlarm.model_validate_json(message.payload)
            if change.alarm_id == alarm.alarm_id and change.acknowledged:
                return


async def _acknowledge(args: argparse.Namespace) -> None:
    bed = "+" if args.bed is None else check_bed(args.bed)
    async with connect(broker_from(args.broker, options.settings_from(args).mqtt)) as client:
        alarm = _choose(await _open_alarms(client, bed), args.alarm_id)
        if not alarm.acknowledged:
            await client.subscribe(topic(check_bed(alarm.bed), "alarm"), qos=1)
            ack = AckMessage(alarm_id=alarm.alarm_id, by=options.name_from(args))
            await client.publish(topic(alarm.bed, "ack"), ack.encode(), qos=1)
            try:
                await asyncio.wait_for(_confirmation(client, alarm), _CONFIRM_S)
            except TimeoutError:
                raise UserError(
                    f"bed {alarm.bed} did not confirm; check that its monitor is running, "
                    "and that this user may write to its ack topic"
                ) from None
    say(f"Acknowledged {alarm.kind} {alarm.alarm_id} at bed {alarm.bed}")


def run(args: argparse.Namespace) -> int:
    tasks.run(_acknowledge(args))
    return 0
