"""A subscriber's side of MQTT: every bed's messages into a ward, and its acknowledgements out."""

import asyncio
import logging
from functools import partial

from monitor.base.tasks import alongside
from monitor.mqtt.connection import Broker, BrokerError, Client, connect, keep_trying
from monitor.payloads.topics import Channel, topic
from monitor.system.sleep import SleepMeter
from monitor.ward.ward import Ward

_PROBE_S = 1.0
_LOG_EVERY_S = 0.2
_WAKING_S = 0.1
_CHANNELS: tuple[Channel, ...] = ("status", "open", "alarm")
log = logging.getLogger("seizmon.ward")


async def follow(ward: Ward, broker: Broker) -> None:
    async with alongside(_log_states(ward)):
        await keep_trying(partial(_session, ward, broker), ward.lose_touch)


async def _log_states(ward: Ward) -> None:
    while True:
        await asyncio.sleep(_LOG_EVERY_S)
        ward.log_new_states()


async def _session(ward: Ward, broker: Broker) -> None:
    async with connect(broker) as client:
        # At QoS 1, Mosquitto would cut a large ward's retained messages off at its queue limit.
        await client.subscribe([(topic("+", channel), 0) for channel in _CHANNELS])
        ward.problem = None
        log.info("Connected to %s", broker)
        async with alongside(_probe(client), _send_acks(ward, client), _end_after_a_sleep(ward)):
            async for message in client.messages:
                ward.receive(message.topic.value, bytes(message.payload), message.retain)


async def _probe(client: Client) -> None:
    while True:
        await asyncio.sleep(_PROBE_S)
        await client.round_trip()


async def _end_after_a_sleep(ward: Ward) -> None:
    """All that was heard before it is old, though our clock may not show that."""
    meter = SleepMeter()
    while not meter.take():  # noqa: ASYNC110
        await asyncio.sleep(_WAKING_S)
    for bed in ward.beds.values():
        bed.forget_heartbeat()
    ward.lose_touch(problem := "this computer has just woken")
    raise BrokerError(problem)


async def _send_acks(ward: Ward, client: Client) -> None:
    while True:
        bed, ack = await ward.unsent_acks.get()
        await client.publish(topic(bed, "ack"), ack.encode(), qos=1)
