"""Saves clips in the background, and raises an alarm when it cannot."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from monitor.base.results import AlarmKind
from monitor.base.settings.alarms import ClipSettings
from monitor.base.tasks import alongside
from monitor.eeg.clips import Clip, ClipCutter, adopt_early_copies, save_clip
from monitor.eeg.recent import RecentEeg
from monitor.live.bed_alarms import BedAlarms
from monitor.payloads.alarms import AlarmMessage

_MAX_WAITING = 16  # beyond this a clip is dropped, with an alarm
_LAST_SAVE_S = 10.0
_SLOW_SAVE_S = 30.0
log = logging.getLogger("seizmon")


class ClipSaver:
    def __init__(self, folder: Path, settings: ClipSettings, alarms: BedAlarms) -> None:
        self._folder, self._settings, self._alarms = folder, settings, alarms
        self._cutter: ClipCutter | None = None
        self._waiting: asyncio.Queue[Clip] = asyncio.Queue(_MAX_WAITING)

    def use(self, signal: RecentEeg | None) -> None:
        self.save_until()
        self._cutter = ClipCutter(signal, self._settings) if signal else None

    def begin(self, alarm: AlarmMessage) -> None:
        if self._cutter:
            self._queue(self._cutter.begin(alarm))

    def save_until(self, time_s: float = math.inf) -> None:
        """The clips that end by then; by default all, cut short."""
        if self._cutter:
            self._queue(self._cutter.finish(time_s))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        with suppress(OSError):
            adopt_early_copies(self._folder)
        async with alongside(self._keep_saving()):
            try:
                yield
            finally:
                self.save_until()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._waiting.join(), _LAST_SAVE_S)

    def _queue(self, clips: Iterable[Clip]) -> None:
        for clip in clips:
            try:
                self._waiting.put_nowait(clip)
            except asyncio.QueueFull:
                self._report("the disk is too slow")

    def _report(self, cause: str | None) -> None:
        problem = cause and f"A seizure clip was not saved: {cause}"
        self._alarms.report(AlarmKind.STORAGE_FAILED, problem, "clips", "Clips are saved again")

    async def _keep_saving(self) -> None:
        while True:
            # Given no name here, which would keep a clip's copy of all recent EEG until the next.
            await self._save(await self._waiting.get())
            self._waiting.task_done()

    async def _save(self, clip: Clip) -> None:
        hung = asyncio.get_running_loop().call_later(
            _SLOW_SAVE_S, self._report, "the disk does not answer"
        )
        try:
            deleted = await asyncio.to_thread(
                save_clip, clip, self._folder, self._settings.quota_mb
            )
        except Exception as error:  # no fault in a clip is worth stopping the monitor for
            self._report(str(error) or type(error).__name__)  # no words would mean success
        else:
            self._report(None)
            for path in deleted:
                log.info("Deleted %s to stay within clips.quota_mb", path.name)
            if clip.final:
                log.info("Saved the clip of %s in %s", clip.alarm.alarm_id, self._folder)
        finally:
            hung.cancel()
