"""A bed's EEG of any moment: from memory if it is recent, or else from its file.

The file has a thread of its own, so that no disk holds up an alarm.
"""

import asyncio
import logging
import math
import sqlite3
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.stays import Stays
from monitor.base.candidates import Candidate
from monitor.base.errors import UserError
from monitor.base.results import AlarmKind, Step
from monitor.base.settings.alarms import EegSettings
from monitor.eeg.parts import PartCutter
from monitor.live.eeg.blocks import BlockCutter
from monitor.live.eeg.past_file import FILE_NAME, Block, PastFile, steady_s
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.past import MAX_ITS_CHANNELS, Event, LookMessage, NearMiss, Reel, ViewMessage
from monitor.payloads.stays import Stay

Result = TypeVar("Result")
_MAX_BLOCKS, _MAX_NOTES = 64, 1000  # waiting for the disk; beyond this the oldest is dropped
_MAX_REELS = 100
_PATIENCE_S, _REST_S = 3.0, 30.0
_FAULTS = (OSError, UserError, sqlite3.Error, ValueError)
log = logging.getLogger("seizmon")


class PastEeg:
    """A failure costs no alarm, so it raises none. It is logged, and shown with the past EEG."""

    def __init__(self, bed: str, folder: Path, settings: EegSettings, stays: Stays) -> None:
        self.stays = stays
        self.run_id: str | None = None
        self._bed, self._file = bed, PastFile(folder, settings, stays.present)
        self._disk = ThreadPoolExecutor(1, "past")
        self._blocks: BlockCutter | None = None
        self._unstored: deque[Callable[[], None]] = deque(maxlen=_MAX_BLOCKS)
        self._notes: deque[Callable[[], None]] = deque(maxlen=_MAX_NOTES)
        """Of alarms and near misses, which no flood of blocks may push out."""
        self._failed_at = -math.inf
        self._writing: asyncio.Future[None] | None = None
        self._arrived_at = 0.0
        self._problem: str | None = None
        self._blocks_before: BlockCutter | None = None
        self._reel_before: tuple[Reel, Stay] | None = None
        self.reel_ids: deque[str] = deque(maxlen=_MAX_REELS)
        """Of the present patient and channels. A slip of the clock begins another."""
        self.last_near_miss: str | None = None
        self._notes.append(self._recall_near_miss)

    def take_stays(self, stays: Stays) -> None:
        if self._blocks and self._blocks.stay.id in stays.present_ids:
            self._blocks.stay = stays.present
        else:
            self.finish()
        self.stays = stays

    def add(
        self, cutter: PartCutter, span_s: tuple[float, float], steps: Sequence[Step], at: float
    ) -> None:
        """Call it before the samples go into the recent EEG. They arrived `at` a monotonic time."""
        zero_at = steady_s() - (time.monotonic() - at) - span_s[1]
        if self._blocks and self._blocks.has_slipped(zero_at):
            self.finish()
        if not self._blocks:
            self._blocks = BlockCutter(
                self._bed, cutter, self.stays.present, self.run_id, span_s[0]
            )
            if self._blocks_before and self._blocks_before.signal is not cutter.signal:
                self.reel_ids = deque(maxlen=_MAX_REELS)
            self.reel_ids.append(self._blocks.id)
        if self._blocks.has_outrun_memory:
            self._blocks_before = None  # its signal is older still, and as large
        self._blocks.add(zero_at, steps)
        self._arrived_at = at

    def follow(self, change: AlarmMessage) -> None:
        is_seizure, at_s = change.kind is AlarmKind.SEIZURE, change.stream_time_s
        is_news = change.state == "raised" or (is_seizure and change.state == "ended")
        if self._blocks and is_news and (is_seizure or change.marked_by):
            end_s = None if is_seizure and change.active else at_s
            event = Event(reel=self._blocks.id, kind=change.shown_kind, start_s=at_s, end_s=end_s)
            self._notes.append(partial(self._file.note, change.alarm_id, event))

    def keep_near_miss(self, found: Candidate) -> None:
        """It is final only some time after its end, when its reel may have ended."""
        if not self._blocks:
            return
        reel, stay = self._blocks.reel, self._blocks.stay
        if found.end_s <= reel.first_s and self._reel_before:
            reel, stay = self._reel_before
        miss = NearMiss(
            id=uuid.uuid4().hex,
            kind="brief_discharge" if found.brief_discharge else "near_miss",
            start_s=max(found.start_s, 0),
            end_s=found.end_s,
            confidence=found.confidence,
            channels=tuple(label[:128] for label in found.channels[:MAX_ITS_CHANNELS]),
            stay=stay,
            reel=reel,
        )
        self._notes.append(partial(self._add_near_miss, miss))

    def _add_near_miss(self, miss: NearMiss) -> None:
        self._file.add_near_miss(miss)
        self.last_near_miss = miss.id

    def _recall_near_miss(self) -> None:
        self.last_near_miss = self._file.last_near_miss()

    def finish(self) -> None:
        self._cut(final=True)
        if self._blocks:
            self._reel_before = self._blocks.reel, self._blocks.stay
            self._blocks_before = self._blocks
        self._blocks = None

    def store(self) -> None:
        """Call it in a lull. It never waits for the disk."""
        self._cut()
        if (self._notes or self._unstored) and (not self._writing or self._writing.done()):
            self._writing = asyncio.get_running_loop().run_in_executor(self._disk, self._write)
        elif len(self._unstored) == _MAX_BLOCKS:
            self._report("the disk is too slow")

    def close(self) -> None:
        self.finish()
        self._disk.submit(self._write)
        self._disk.shutdown(wait=False)

    async def answer(self, look: LookMessage) -> ViewMessage:
        blocks, stays, problem = self._blocks, self.stays, self._problem
        since = max(stays.present.since.timestamp(), 0)
        found: dict[str, Any] = {}

        def as_it_stands(reel: Reel) -> Reel:
            """One of an undone stay is the present patient's."""
            whose = {"stay_id": stays.present.id, "since": since}
            return reel.model_copy(update=whose) if reel.stay_id in stays.present_ids else reel

        try:
            if look.hours and (
                trends := await self._read(self._file.trends, stays.present_ids, look.hours)
            ):
                reels = tuple(map(as_it_stands, trends.reels))
                found["trends"] = trends.model_copy(update={"reels": reels})
            if (after := look.near_misses_after) is not None:
                found["near_misses"] = await self._read(self._file.near_misses, after)
            if blocks and look.reel == blocks.id and look.from_s >= blocks.recent_from_s:
                found["reel"], draft = blocks.reel, blocks.recent(look.from_s)
                found["eeg"] = draft and await asyncio.to_thread(draft.packed)
            elif look.reel:
                reel, found["eeg"] = await self._read(self._file.eeg, look.reel, look.from_s)
                found["reel"] = reel and as_it_stands(reel)
        except _FAULTS as error:
            problem = f"The bed cannot read its past EEG and trends: {_words_for(error)}"
        return ViewMessage(
            bed=self._bed,
            id=look.id,
            since=since,
            stay=stays.present,
            live=blocks.reel if blocks and blocks is self._blocks else None,
            behind_s=time.monotonic() - self._arrived_at if blocks else None,
            problem=problem,
            **found,
        )

    async def samples(
        self, reel_ids: Collection[str], first: int, stop: int, block_length: int
    ) -> NDArray[np.float32] | None:
        """Of a stretch of these reels, if it is still kept."""
        for blocks in filter(None, (self._blocks, self._blocks_before)):
            if blocks.id in reel_ids and blocks.signal.first <= first:
                return blocks.signal.read(first, stop)
        if time.monotonic() - self._failed_at < _REST_S:
            return None  # or a hung disk would hold up every newer part behind each older one
        self.store()
        try:
            return await self._read(self._file.samples, tuple(reel_ids), first, stop, block_length)
        except _FAULTS:
            self._failed_at = time.monotonic()
            return None

    async def _read(self, work: Callable[..., Result], *args: object) -> Result:
        reading = asyncio.get_running_loop().run_in_executor(self._disk, work, *args)
        return await asyncio.wait_for(reading, _PATIENCE_S)

    def _cut(self, final: bool = False) -> None:
        for make in self._blocks.cut(final) if self._blocks else ():
            self._unstored.append(partial(self._add, make))

    def _add(self, make: Callable[[], Block]) -> None:
        self._file.add(make())
        self._report(None)

    def _write(self) -> None:
        while waiting := self._notes or self._unstored:
            try:
                waiting.popleft()()
            except Exception as error:  # no fault here is worth stopping the monitor for
                self._report(_words_for(error))

    def _report(self, cause: str | None) -> None:
        problem = cause and f"Past EEG is not being kept: {cause}"
        if problem and problem != self._problem:
            log.warning("%s", problem)
        self._problem = problem


def _words_for(error: Exception) -> str:
    if type(error) is sqlite3.DatabaseError:
        return f"{FILE_NAME} is damaged; move it away, and a new one is begun"
    return str(error).partition("\n")[0] or "the disk does not answer"
