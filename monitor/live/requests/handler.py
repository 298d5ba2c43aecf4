"""Takes every request to a bed, from the bedside and from the broker alike."""

import asyncio

from monitor.base.tasks import alongside
from monitor.live.bed_alarms import BedAlarms
from monitor.live.eeg.clip_saver import ClipSaver
from monitor.live.pipeline import Pipeline
from monitor.live.requests.admissions import Admissions
from monitor.live.requests.event_button import EventButton
from monitor.payloads.requests import RequestMessage


class RequestHandler:
    def __init__(
        self, alarms: BedAlarms, pipeline: Pipeline, admissions: Admissions, clips: ClipSaver
    ) -> None:
        self._alarms, self._pipeline, self._clips = alarms, pipeline, clips
        self._admissions, self._button = admissions, EventButton(alarms.book)
        self._for_a_baseline: asyncio.Queue[RequestMessage] = asyncio.Queue(1)
        """A newer one takes the place of one that still waits."""

    def take(self, request: RequestMessage) -> None:
        """An event is raised at once. The rest wait for a pause between hops."""
        if request.action == "mark":
            self._raise_event(request)
        elif request.action == "baseline":
            if self._for_a_baseline.full():
                self._for_a_baseline.get_nowait()
            self._for_a_baseline.put_nowait(request)
        else:
            self._admissions.request(request)

    async def run(self) -> None:
        async with alongside(self._admissions.run()):
            while True:
                await self._declare_baseline(await self._for_a_baseline.get())

    def _raise_event(self, request: RequestMessage) -> None:
        pipeline = self._pipeline
        alarm = self._button.press(request, pipeline.now_s, pipeline.had_signal(request.ago_s))
        if alarm and alarm.stay == pipeline.stays.present:
            self._clips.begin(alarm)

    async def _declare_baseline(self, request: RequestMessage) -> None:
        deed = "declared the present EEG to be the baseline"
        async with self._pipeline.between_hops:
            is_done = self._pipeline.rebase(f"{request.by} {deed}")
        refusal = "asked for a new baseline, but nothing is being watched"
        self._alarms.answer(request, deed if is_done else refusal, is_done)
