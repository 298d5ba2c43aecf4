"""Sends the EEG around each alarm to the broker in the background, where that is allowed."""

import asyncio
import logging
from collections.abc import Sequence

from monitor.alarms.excerpts import Draft, ExcerptCutter
from monitor.alarms.messages import AlarmMessage
from monitor.base.chunk import Layout
from monitor.base.results import Floats, Step
from monitor.base.settings.alarms import EegSettings
from monitor.base.tasks import alongside
from monitor.mqtt.connection import Broker
from monitor.mqtt.eeg_sender import EegSender

_CUT_EVERY_S = 1.0
_AFTER_AN_ALARM_S = 0.1
log = logging.getLogger("seizmon")


class EegKeeper:
    def __init__(self, bed: str, broker: Broker, settings: EegSettings) -> None:
        self.is_on = broker.is_embedded if settings.send is None else settings.send
        self._settings, self._sender = settings, EegSender(bed, broker)
        self._clock = asyncio.get_running_loop().time
        self._cutter: ExcerptCutter | None = None
        self._leftovers: list[Draft] = []
        self._changed_at = 0.0

    def use(self, layout: Layout, profile: str) -> None:
        if self.is_on:
            self._leftovers += self._cutter.cut(final=True) if self._cutter else []
            self._cutter = ExcerptCutter(layout, profile, self._settings)

    def add(self, start_s: float, samples: Floats, steps: Sequence[Step]) -> None:
        if self._cutter:
            self._cutter.add(start_s, samples, steps)

    def follow(self, change: AlarmMessage) -> None:
        if self._cutter:
            self._cutter.follow(change)
            self._sender.give_way()
            self._changed_at = self._clock()

    async def run(self) -> None:
        try:
            async with alongside(self._sender.run()):
                while self.is_on:
                    await asyncio.sleep(_CUT_EVERY_S)
                    await self._cut()
        except Exception as error:  # no fault in sending EEG is worth stopping the monitor for
            self.is_on, self._cutter = False, None
            log.error("No more EEG goes to the broker, after an internal error: %r", error)

    async def _cut(self) -> None:
        await asyncio.sleep(max(self._changed_at + _AFTER_AN_ALARM_S - self._clock(), 0))
        drafts, self._leftovers = self._leftovers, []
        for draft in drafts + (self._cutter.cut() if self._cutter else []):
            part = await asyncio.to_thread(draft)
            self._sender.offer((part.alarm_id, part.part), part.encode())
