"""The services that take notifications, through Apprise. Their URLs are secret, and never shown."""

import asyncio
import logging
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import apprise

from monitor.base.errors import UserError, about
from monitor.base.textfile import read_text
from monitor.payloads.alarms import Priority
from monitor.station.notifications.notices import Limits, Notification

URLS_VARIABLE = "SEIZMON_NOTIFY_URLS"
_TIMEOUT_S = 30.0
_TYPES = {
    Priority.HIGH: apprise.NotifyType.FAILURE,
    Priority.MEDIUM: apprise.NotifyType.WARNING,
    Priority.LOW: apprise.NotifyType.INFO,
}


@dataclass(frozen=True)
class Target:
    name: str
    send: Callable[[Notification], bool] = field(repr=False)
    """Blocks, and says whether it was taken."""
    limits: Limits = field(default_factory=Limits)

    async def attempt(self, notification: Notification) -> bool:
        """On a thread that cannot keep the station from stopping, if the service hangs."""
        outcome: Future[bool] = Future()
        outcome.set_running_or_notify_cancel()

        def work() -> None:
            try:
                outcome.set_result(self.send(notification))
            except Exception:  # whatever it says could quote the URL
                outcome.set_result(False)

        threading.Thread(target=work, daemon=True).start()
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                return await asyncio.wrap_future(outcome)
        except TimeoutError:
            return False


def secret_urls(file: Path | None, variable: str) -> list[str]:
    """From the file, a URL to a line, and from the environment, separated by spaces."""
    urls = os.environ.get(variable, "").split()
    if not file:
        return urls
    if ":/" in file.as_posix()[2:]:
        raise UserError(f"URLs go in a file or in {variable}, not in the place of the file's name")
    with about(file):
        lines = [line.strip() for line in read_text(file).splitlines()]
        if not (listed := [line for line in lines if line and not line.startswith("#")]):
            raise UserError("it lists no URL")
    return listed + urls


def _send_through(services: apprise.Apprise, told: Notification) -> bool:
    kind, plain = _TYPES[told.priority], apprise.NotifyFormat.TEXT
    return bool(services.notify(told.body, told.title, kind, body_format=plain))


def _limits_of(service: apprise.NotifyBase) -> Limits:
    """Apprise knows them, but by default sends what exceeds them. To it, 0 means none."""
    usual = Limits()
    lines = service.body_max_line_count - (service.title_maxlen <= 0)
    return Limits(
        min(service.body_maxlen or usual.characters, usual.characters),
        service.title_maxlen or usual.title_characters,
        min(max(lines, 1), usual.lines) if service.body_max_line_count else usual.lines,
    )


def targets_from(file: Path | None) -> list[Target]:
    for name in ("apprise", "urllib3", "requests"):  # their messages can quote a URL
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    targets = []
    for number, url in enumerate(secret_urls(file, URLS_VARIABLE), 1):
        services = apprise.Apprise()
        if not services.add(url):
            raise UserError(f"Apprise does not understand notification URL number {number}")
        # Apprise splits a line at commas. Each service is tried alone, so none gets repeats.
        for place, service in enumerate(services, 1):
            part = f", part {place}" * (len(services) > 1)
            name, alone = f"{service.service_name} (URL {number}{part})", apprise.Apprise(service)
            targets.append(Target(name, partial(_send_through, alone), _limits_of(service)))
    return targets
