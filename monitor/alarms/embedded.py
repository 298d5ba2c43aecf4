"""The broker that serves when none is named. It listens on this machine only."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from amqtt.broker import Broker as Server

from monitor.alarms.connection import Broker

LOOPBACK = "127.0.0.1"
_SHUTDOWN_S = 1.5
log = logging.getLogger("seizmon")


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@asynccontextmanager
async def embedded_broker(wanted_port: int) -> AsyncIterator[Broker]:
    for chatty in ("amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    port = _free_port(wanted_port)
    if wanted_port not in (0, port):
        log.warning("Port %d is taken, so subscribers must use port %d", wanted_port, port)
    anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listener = {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}
    server = Server({"listeners": {"default": listener}, "plugins": anonymous})
    await server.start()
    try:
        yield Broker(LOOPBACK, port)
    finally:
        await asyncio.sleep(0.2)  # lets the last messages reach subscribers
        with suppress(TimeoutError):
            await asyncio.wait_for(server.shutdown(), _SHUTDOWN_S)
