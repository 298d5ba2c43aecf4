"""Signs of life, so that something else can tell people when the station is dead."""

import asyncio
import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp

from monitor.base.errors import UserError
from monitor.station.notifications.targets import secret_urls
from monitor.system.sockets import unix_datagram_socket

HEARTBEAT_VARIABLE = "SEIZMON_HEARTBEAT_URL"
_TIMEOUT_S, _LOOK_EVERY_S = 10.0, 0.5
_STEADY_S = 5.0  # a station that keeps crashing, or losing its broker, must not pass for well
log = logging.getLogger("seizmon")


def heartbeat_urls(file: Path | None) -> list[str]:
    """Whoever knows one can fake the heartbeat, so they are never shown."""
    urls = secret_urls(file, HEARTBEAT_VARIABLE)
    for number, url in enumerate(urls, 1):
        with suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                continue
        raise UserError(f"heartbeat URL number {number} must look like https://host/path")
    return urls


async def call(url: str) -> str | None:
    """Says what went wrong, if anything did."""
    try:
        async with (
            asyncio.timeout(_TIMEOUT_S),
            aiohttp.ClientSession(trust_env=True) as session,
            session.get(url) as response,
        ):
            return None if response.ok else f"it answers {response.status}"
    except (aiohttp.ClientError, OSError, ValueError) as error:  # their words can quote the URL
        return f"it cannot be reached ({type(error).__name__})"


class Heartbeat:
    def __init__(self, urls: Sequence[str], every_s: float, is_well: Callable[[], bool]) -> None:
        self._urls, self._every_s, self._is_well = urls, every_s, is_well
        self.problems: list[str] = []

    async def run(self) -> None:
        clock = asyncio.get_running_loop().time
        ill_at, due = clock(), 0.0
        while self._urls:
            await asyncio.sleep(_LOOK_EVERY_S)
            if not self._is_well():
                ill_at = clock()
            elif clock() >= max(due, ill_at + min(_STEADY_S, self._every_s)):
                due = clock() + self._every_s
                await self._beat()

    async def _beat(self) -> None:
        failures = await asyncio.gather(*map(call, self._urls))
        problems = [f"Heartbeat URL {n} fails: {why}" for n, why in enumerate(failures, 1) if why]
        for problem in problems:
            if problem not in self.problems:
                log.warning("%s", problem)
        self.problems = problems


async def feed_watchdog() -> None:
    """Tells systemd that the station is ready, and from then on that its event loop runs."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    address = "\0" + address[1:] if address.startswith("@") else address
    every_s = int(os.environ.get("WATCHDOG_USEC") or 30e6) / 3e6
    with unix_datagram_socket() as link:
        link.setblocking(False)
        while True:
            with suppress(OSError):  # then systemd restarts the station, which is its job
                link.sendto(b"READY=1\nWATCHDOG=1", address)
            await asyncio.sleep(every_s)
