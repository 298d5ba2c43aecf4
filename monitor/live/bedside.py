"""The bedside monitor: it joins the pipeline, the alarms, the EEG and people's requests.

Nothing downstream can hold up acquisition. Any task that fails stops the whole monitor, which
then says offline, because a monitor that only half works would be failing silently.
"""

import asyncio
import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from monitor.alarms.journal import Journal
from monitor.alarms.stays import Stays
from monitor.base.results import AlarmKind
from monitor.base.settings.file import Settings
from monitor.base.tasks import alongside
from monitor.live.baseline_file import BaselineFile
from monitor.live.bed_alarms import BedAlarms
from monitor.live.eeg.bed_eeg import BedEeg
from monitor.live.eeg.clip_saver import ClipSaver
from monitor.live.eeg.sharing import EegSharing
from monitor.live.pipeline import Pipeline
from monitor.live.requests.admissions import Admissions
from monitor.live.requests.handler import RequestHandler
from monitor.live.requests.stay_file import StayFile
from monitor.live.requests.tuner import Tuner
from monitor.mqtt.connection import Broker
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.requests import RequestMessage
from monitor.payloads.status import StatusMessage

_TICK_S = 0.1
_REMINDER_S = 60.0
log = logging.getLogger("seizmon")


class Monitor:
    def __init__(
        self,
        bed: str,
        stream: str | None,
        settings: Settings,
        journal: Journal,
        broker: Broker,
        on_change: Callable[[AlarmMessage], None] = lambda _: None,
    ) -> None:
        self.bed, self.settings = bed, settings
        self._on_change = on_change
        folder = journal.path.parent
        stays = (stay_file := StayFile(folder)).read()
        self._sharing = EegSharing(bed, broker, settings.eeg, folder, stays)
        self._baselines = BaselineFile(folder)
        self._tuner = Tuner(settings.detection.sensitivity)
        # It ends at once the alarms that a killed run left active, and so calls `_tell`.
        self.alarms = BedAlarms(bed, journal, broker, self.status, self._tell, self.request, stays)
        self._tuner.recall(self.alarms.earlier_seizures)
        self._clips = ClipSaver(folder / "clips", settings.clips, self.alarms)
        eeg = BedEeg(settings, self._clips, self._sharing)
        self.pipeline = Pipeline(
            bed, stream, settings, self.alarms, eeg, self._baselines, self._tuner
        )
        self._admissions = Admissions(stay_file, self.alarms, self.pipeline)
        self._requests = RequestHandler(self.alarms, self.pipeline, self._admissions, self._clips)

    @property
    def stays(self) -> Stays:
        return self.alarms.book.stays

    def status(self) -> StatusMessage:
        pipeline, engine, step = self.pipeline, self.pipeline.engine, self.pipeline.step
        return StatusMessage(
            bed=self.bed,
            state=pipeline.state,
            open_alarms=(),
            stream=pipeline.stream.name,
            stream_time_s=round(pipeline.time_s, 3),
            profile=engine.profile if engine else None,
            lag_s=round(pipeline.backlog.lag_s, 3),
            seizure_burden_5_min=step.burden_5_min if step else None,
            seizure_burden_60_min=step.burden_60_min if step else None,
            sends_eeg=self._sharing.is_on,
            takes_looks=self._sharing.is_on,
            last_near_miss=self._sharing.last_near_miss,
            sensitivity=self._tuner.sensitivity(self.stays),
            outlook=self._tuner.outlook(self.stays, engine) if engine else None,
        )

    def _tell(self, change: AlarmMessage) -> None:
        if change.kind is AlarmKind.STORAGE_FAILED and change.state == "ended":
            self._baselines.save_soon()  # the fault may have cost them too
        self._sharing.follow(change)
        self._tuner.follow(change)
        self._on_change(change)

    def request(self, request: RequestMessage) -> None:
        self._requests.take(request)

    def report_screen(self, trouble: str | None) -> None:
        """Tell subscribers that nobody at the bedside would see or hear an alarm."""
        problem = trouble and (
            f"The bedside screen {trouble}. No alarm is seen or heard there, "
            f"but the monitor runs on, as process {os.getpid()}"
        )
        self.alarms.report(AlarmKind.THRESHOLD, problem, "screen", "The bedside screen is back")

    async def run(self, stop: asyncio.Event) -> None:
        log.info("Bed %s; alarms go to %s", self.bed, self.alarms.broker)
        with ThreadPoolExecutor(2, "monitor") as threads:
            async with self.alarms.running(), self._clips.running():
                work = (self.pipeline.run(threads), self._supervise(), self._requests.run())
                async with alongside(*work, self._sharing.run()):
                    await stop.wait()
                    await self._sharing.send_the_rest()

    async def _supervise(self) -> None:
        pipeline, reminded, state = self.pipeline, time.monotonic(), None
        while True:
            await asyncio.sleep(_TICK_S)
            pipeline.check()
            if pipeline.state is not state or time.monotonic() - reminded > _REMINDER_S:
                state, reminded = pipeline.state, time.monotonic()
                self._admissions.see(state)
                self.alarms.outbox.changed.set()
                facts = (
                    state,
                    pipeline.time_s,
                    pipeline.backlog.lag_s,
                    len(self.alarms.book.open_alarms),
                )
                log.info("%s at %.0f s; lag %.2f s; open alarms: %d", *facts)
