"""The broker that serves when none is named. It listens on this machine only."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from amqtt.broker import Broker as Amqtt

from monitor.mqtt.connection import Broker
from monitor.system.sockets import ignore_closed_connections

LOOPBACK = "127.0.0.1"
_LAST_DELIVERIES_S = 2.0
_SHUTDOWN_S = 1.5
log = logging.getLogger("seizmon")


class _Server(Amqtt):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        """amqtt 0.12 sends a new client the retained messages of everyone's subscriptions.

        A subscriber to alarms would be handed a status, so keep to the client's own.
        """
        subscribers = self._subscriptions.get(subscription[0], ())
        if any(other.client_id == session.client_id for other, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def finish_delivering(self) -> None:
        """amqtt's shutdown drops whatever a subscriber has not confirmed yet."""
        await asyncio.sleep(0.2)  # the last messages may not have been queued yet
        while self._broadcast_queue.qsize() or not all(t.done() for t in self._tasks_queue):  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def free_port(wanted: int) -> int:
    with socket.socket() as probe:
        ignore_closed_connections(probe)
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@asynccontextmanager
async def embedded_broker(wanted_port: int) -> AsyncIterator[Broker]:
    for chatty in ("amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    port = free_port(wanted_port)
    if wanted_port not in (0, port):
        log.warning("Port %d is taken, so subscribers must use port %d", wanted_port, port)
    anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listener = {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}
    server = _Server({"listeners": {"default": listener}, "plugins": anonymous})
    await server.start()
    try:
        yield Broker(LOOPBACK, port, may_speak_mqtt_5=False, is_embedded=True)
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(server.finish_delivering(), _LAST_DELIVERIES_S)
        with suppress(TimeoutError):
            await asyncio.wait_for(server.shutdown(), _SHUTDOWN_S)
