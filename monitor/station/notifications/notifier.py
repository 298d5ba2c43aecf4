"""Gets each notice to each service. Each is tried until it takes it, and none waits for another."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from monitor.base.tasks import alongside
from monitor.payloads.alarms import Priority
from monitor.station.notifications.notices import Backlog, Notice
from monitor.station.notifications.targets import Target

_RETRY_S = (1.0, 30.0)
log = logging.getLogger("seizmon")


def trial_notice(more_words: str = "") -> Notice:
    words = f"This is a test. Nothing is wrong. {more_words}".strip()
    return Notice("test", None, "test", Priority.LOW, words)


class Delivery:
    """To one service."""

    def __init__(self, target: Target) -> None:
        self.target, self.backlog = target, Backlog()
        self.is_failing = False
        self.sent_at: str | None = None
        self._has_news = asyncio.Event()

    def post(self, notices: Sequence[Notice]) -> None:
        if notices:
            self.backlog.add(notices)
            self._has_news.set()

    async def run(self) -> None:
        pause_s = _RETRY_S[0]
        while True:
            while not self.backlog.waiting:
                self._has_news.clear()
                await self._has_news.wait()
            self._has_news.clear()
            if await self._send_something():
                log.info("Notified %s", self.target.name)
                self.is_failing, self.sent_at = False, time.strftime("%H:%M:%S")
                pause_s = _RETRY_S[0]
                continue
            if not self.is_failing:
                log.warning("Could not notify %s; trying again until it works", self.target.name)
            self.is_failing = True
            await asyncio.sleep(_RETRY_S[0])
            with suppress(TimeoutError):  # a new seizure does not wait out an old failure
                async with asyncio.timeout(pause_s - _RETRY_S[0]):
                    await self._has_news.wait()
            pause_s = _RETRY_S[0] if self._has_news.is_set() else min(2 * pause_s, _RETRY_S[1])

    async def _send_something(self) -> bool:
        for notification in self.backlog.attempts(self.target.limits):
            if await self.target.attempt(notification):
                self.backlog.taken(notification)
                return True
            self.backlog.refused(notification)
        return False


class Notifier:
    def __init__(self, targets: Sequence[Target]) -> None:
        self.deliveries = [Delivery(target) for target in targets]

    @property
    def failing(self) -> list[Delivery]:
        return [delivery for delivery in self.deliveries if delivery.is_failing]

    @property
    def problems(self) -> list[str]:
        return [
            f"Could not notify {each.target.name}; still trying, with "
            f"{len(each.backlog.waiting)} waiting"
            for each in self.failing
        ]

    def post(self, notices: Sequence[Notice]) -> None:
        for delivery in self.deliveries:
            delivery.post(notices)

    def to_keep(self) -> dict[str, list[Notice]]:
        return {each.target.name: list(each.backlog.waiting.values()) for each in self.deliveries}

    def recall(self, kept: Mapping[str, Sequence[Notice]]) -> None:
        for delivery in self.deliveries:
            delivery.post(kept.get(delivery.target.name, ()))

    async def run(self) -> None:
        async with alongside(*(delivery.run() for delivery in self.deliveries)):
            await asyncio.Future()
