"""Makes every change to a bed's stays: people's requests, and EEG in an empty bed."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Protocol

from monitor.alarms.stays import Stays, new_stay
from monitor.base.results import AlarmKind, MonitorState
from monitor.base.tasks import excuse
from monitor.live.bed_alarms import BedAlarms
from monitor.live.requests.stay_file import StayFile
from monitor.payloads.requests import RequestMessage

_MAX_WAITING = 32  # beyond this a request gets no answer, which its sender is told
_OTHER_PATIENT_AFTER_S = 60.0  # without signal; a shorter break does not begin the warm-up again
_CHECK_EVERY_S, _DISK_PATIENCE_S = 2.0, 1.0
log = logging.getLogger("seizmon")


class Signal(Protocol):
    """The part of a monitor that has the EEG."""

    between_hops: asyncio.Lock

    def start_afresh(self, reason: str) -> None:
        """What comes next shares no baseline, clip or EEG with what came before."""

    def take_stays(self, stays: Stays) -> None: ...

    def tuned(self, request: RequestMessage) -> tuple[Stays, str]:
        """As `Stays.after`, for a request to tune."""


class Admissions:
    """One change at a time, and each is on disk before anyone is told of it, if the disk works."""

    def __init__(self, file: StayFile, alarms: BedAlarms, signal: Signal) -> None:
        self._file, self._alarms, self._signal = file, alarms, signal
        self._waiting: asyncio.Queue[Callable[[], Awaitable[None]]] = asyncio.Queue(_MAX_WAITING)
        self._storing: asyncio.Future[None] | None = None
        self._state = MonitorState.NO_SIGNAL
        self._clock, self._lost_at = asyncio.get_running_loop().time, -math.inf

    @property
    def _stays(self) -> Stays:
        return self._alarms.book.stays

    def request(self, request: RequestMessage) -> None:
        self._queue(partial(self._answer, request))

    def see(self, state: MonitorState) -> None:
        """Call it whenever the monitor's state changes."""
        before, self._state = self._state, state
        if state is MonitorState.NO_SIGNAL:
            self._lost_at = self._lost_at if before is state else self._clock()
        elif self._stays.present.empty and before is MonitorState.NO_SIGNAL:
            self._queue(partial(self._take_new_signal, self._clock() - self._lost_at))
        elif self._stays.present.empty and state is MonitorState.MONITORING:
            self._queue(self._take_for_occupied)

    async def run(self) -> None:
        job: Callable[[], Awaitable[None]] = self._store_the_present
        while True:
            await job()
            job = self._store_the_present  # in case the file has gone, or the disk has mended
            with suppress(TimeoutError):
                async with asyncio.timeout(_CHECK_EVERY_S):
                    job = await self._waiting.get()

    def _queue(self, job: Callable[[], Awaitable[None]]) -> None:
        with suppress(asyncio.QueueFull):
            self._waiting.put_nowait(job)

    async def _answer(self, request: RequestMessage) -> None:
        after = self._signal.tuned if request.action == "tune" else self._stays.after
        stays, deed = after(request)
        if is_done := stays is not self._stays:
            await self._change(stays, request.starts_afresh)
        self._alarms.answer(request, deed, is_done)

    async def _take_new_signal(self, away_s: float) -> None:
        """It may be another person's, so it shares nothing with the discharged patient's."""
        present = self._stays.present
        if present.empty and present.by:
            await self._change(self._stays.beginning(new_stay(empty=True)), afresh=True)
        elif present.empty and away_s > _OTHER_PATIENT_AFTER_S:
            await self._change(self._stays, afresh=True)

    async def _take_for_occupied(self) -> None:
        """From here on its loss is an alarm again."""
        if self._stays.present.empty and not self._stays.present.by:
            await self._change(self._stays.with_present(empty=False), afresh=False)
            log.warning("EEG is arriving in an empty bed, and is watched; say whose it is")

    async def _change(self, stays: Stays, afresh: bool) -> None:
        fault = await self._store(stays)
        async with self._signal.between_hops:
            if afresh:
                self._signal.start_afresh("The patient changed, so this may not have ended")
            self._signal.take_stays(stays)
        self._report(fault)

    async def _store_the_present(self) -> None:
        self._report(await self._store(self._stays))

    async def _store(self, stays: Stays) -> str | None:
        """Says why not, if it fails."""
        if not self._storing or self._storing.done():
            loop = asyncio.get_running_loop()
            excuse(storing := loop.run_in_executor(None, self._file.write, stays))
            self._storing = storing
            if (await asyncio.wait([storing], timeout=_DISK_PATIENCE_S))[0]:
                error = storing.exception()
                return (getattr(error, "strerror", None) or repr(error)) if error else None
        return "the disk does not answer"

    def _report(self, fault: str | None) -> None:
        present = self._stays.present
        has_something_to_lose = present.patient or present.tuning or len(self._stays.listed) > 1
        problem = fault and f"A restart would forget who is in the bed: {fault}"
        cured = "Who is in the bed is stored"
        self._alarms.report(
            AlarmKind.STORAGE_FAILED, problem if has_something_to_lose else None, "stay", cured
        )
