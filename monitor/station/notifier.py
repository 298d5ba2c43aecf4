"""Sends words to phones and chat through Apprise. Its URLs hold secrets, and are never shown."""

import asyncio
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import apprise

from monitor.base.errors import UserError, about
from monitor.base.tasks import alongside
from monitor.base.text import printable
from monitor.base.textfile import read_text

URLS_VARIABLE = "SEIZMON_NOTIFY_URLS"
TEST_LINE = "This is a test. Nothing is wrong."
_TITLE = "seizmon"
_MAX_WAITING, _MAX_LINES = 1000, 10  # lines for one target, and in one notification
_RETRY_S, _TIMEOUT_S = (1.0, 60.0), 30.0
log = logging.getLogger("seizmon")


@dataclass
class Target:
    name: str
    send: Callable[[str], bool] = field(repr=False)
    """Blocks, and says whether the text was taken."""
    waiting: deque[str] = field(default_factory=partial(deque[str], maxlen=_MAX_WAITING))
    has_work: asyncio.Event = field(default_factory=asyncio.Event)
    failures: int = 0
    sent_at: str | None = None


def _send_through(services: apprise.Apprise, body: str) -> bool:
    kind, plain = apprise.NotifyType.WARNING, apprise.NotifyFormat.TEXT
    return bool(services.notify(body, _TITLE, kind, body_format=plain))


def targets_from(file: Path | None) -> list[Target]:
    """From the file, a URL to a line, and from the environment, separated by spaces."""
    for name in ("apprise", "urllib3", "requests"):  # their messages can quote a URL
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    urls = os.environ.get(URLS_VARIABLE, "").split()
    if file and ":/" in file.as_posix()[2:]:
        raise UserError(f"notification URLs go in a file or in {URLS_VARIABLE}, not in its place")
    if file:
        with about(file):
            lines = [line.strip() for line in read_text(file).splitlines()]
            if not (listed := [line for line in lines if line and not line.startswith("#")]):
                raise UserError("it lists no notification URL")
        urls = listed + urls
    targets = []
    for number, url in enumerate(urls, 1):
        services = apprise.Apprise()
        if not services.add(url):
            raise UserError(f"Apprise does not understand notification URL number {number}")
        name = f"{next(iter(services)).service_name} (URL {number})"
        targets.append(Target(name, partial(_send_through, services)))
    return targets


async def attempt(target: Target, body: str) -> bool:
    """On a thread that cannot keep the station from stopping, if the service hangs."""
    outcome: Future[bool] = Future()
    outcome.set_running_or_notify_cancel()

    def work() -> None:
        try:
            outcome.set_result(target.send(body))
        except Exception:  # whatever it says could quote the URL
            outcome.set_result(False)

    threading.Thread(target=work, daemon=True).start()
    try:
        return await asyncio.wait_for(asyncio.wrap_future(outcome), _TIMEOUT_S)
    except TimeoutError:
        return False


class Notifier:
    """Each target is tried until it takes the text, and none waits for another."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets

    @property
    def failing(self) -> list[Target]:
        return [target for target in self.targets if target.failures]

    @property
    def problems(self) -> list[str]:
        return [
            f"Could not notify {target.name}; still trying, with {len(target.waiting)} waiting"
            for target in self.failing
        ]

    def post(self, lines: Sequence[str]) -> None:
        for target in self.targets if lines else ():
            target.waiting += [f"{time.strftime('%H:%M:%S')} {printable(line)}" for line in lines]
            target.has_work.set()

    async def run(self) -> None:
        async with alongside(*map(self._serve, self.targets)):
            await asyncio.Future()

    async def _serve(self, target: Target) -> None:
        while True:
            await target.has_work.wait()
            lines = list(target.waiting)[:_MAX_LINES]
            if await attempt(target, "\n".join(lines)):
                log.info("Notified %s", target.name)
                target.failures, target.sent_at = 0, time.strftime("%H:%M:%S")
                for line in lines:
                    if target.waiting and target.waiting[0] is line:
                        target.waiting.popleft()
                if not target.waiting:
                    target.has_work.clear()
            else:
                if not target.failures:
                    log.warning("Could not notify %s; trying again until it works", target.name)
                target.failures += 1
                await asyncio.sleep(
                    min(_RETRY_S[0] * 2 ** min(target.failures - 1, 9), _RETRY_S[1])
                )
