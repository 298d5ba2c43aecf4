"""The station's file on a thread of its own, so that no disk can hold up the ward's page."""

import asyncio
import logging
import sqlite3
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from filelock import Timeout

from monitor.base.errors import UserError
from monitor.base.text import brief_list, printable
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.stays import Stay
from monitor.station.records.alarms import BedStays, Records, Watched, today
from monitor.station.records.database import open_database, station_lock
from monitor.station.records.eeg_store import EegStore, Fate, Key, Part

Result = TypeVar("Result")
_EEG_SHARE = 0.9  # of the quota; the rest is for alarms and verdicts
_ALARM_BYTES = 2000
_WARN_AT_SHARE = 0.8
_MAX_WAITING = 10_000  # changes; while the disk fails, the oldest is dropped beyond this
_STORE_EVERY_S, _WATCHED_EVERY_S, _SLOW_S = 0.5, 60.0, 10.0
_NO_ROOM_SHOWN_S = 600.0
_ADVICE = "run `seizmon export FOLDER --free`, or raise station.quota_mb"
log = logging.getLogger("seizmon")


class StorageError(UserError):
    """The file cannot be read or written just now."""


class Storage:
    def __init__(self, folder: Path, quota_mb: float) -> None:
        with ExitStack() as stack:
            database = stack.enter_context(closing(open_database(folder)))
            try:
                stack.enter_context(station_lock(folder))
            except Timeout:
                raise UserError(f"another station uses {folder}; give --data-dir") from None
            self._thread = stack.enter_context(ThreadPoolExecutor(1, "records"))
            self._stack = stack.pop_all()
        self.folder, quota = folder, quota_mb * 1e6
        self.records = Records(database, round((1 - _EEG_SHARE) * quota / _ALARM_BYTES))
        self.eeg = EegStore(database, _EEG_SHARE * quota)
        self._clock = asyncio.get_running_loop().time
        self._waiting: deque[tuple[str, AlarmMessage]] = deque(maxlen=_MAX_WAITING)
        self._watched_s: dict[Watched, float] = defaultdict(float)
        self._stays: dict[str, BedStays] = {}
        self._stored_stays: dict[str, BedStays] = {}
        self.open_alarms: Callable[[], Collection[Key]] = tuple
        """Their EEG makes room for no other."""
        self._storing = asyncio.Lock()
        self._asked_at: deque[float] = deque()
        self._failure: str | None = None
        self._judged_share = 0.0
        self._no_room_at: dict[str, float] = {}
        """By bed."""

    @property
    def problem(self) -> str | None:
        if self._asked_at and self._clock() - self._asked_at[0] > _SLOW_S:
            return "Nothing is being stored: the disk does not answer"
        if self._failure:
            return f"Alarms, EEG and verdicts are not being stored: {self._failure}"
        since = self._clock() - _NO_ROOM_SHOWN_S
        if beds := [printable(bed) for bed, at in self._no_room_at.items() if at > since]:
            return f"EEG of bed {brief_list(beds)} does not fit within the quota; {_ADVICE}"
        if self._judged_share > _WARN_AT_SHARE:
            return f"EEG with verdicts fills {self._judged_share:.0%} of its room; {_ADVICE}"
        return None

    def note(self, bed: str, change: AlarmMessage) -> None:
        self._waiting.append((bed, change))

    def note_stays(self, bed: str, stays: BedStays) -> None:
        self._stays[bed] = stays

    def count_watched(self, bed: str, stay: Stay | None, seconds: float) -> None:
        self._watched_s[bed, stay.id if stay else "", today()] += seconds

    async def read(self, work: Callable[[], Result]) -> Result:
        """Runs `work`, which may use `records` and `eeg`. Its failure is a StorageError."""
        self._asked_at.append(self._clock())
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
        except sqlite3.Error as error:
            if str(error) != self._failure:
                log.warning("The station's records cannot be used: %s", error)
            self._failure = str(error)
            raise StorageError(f"the station's records cannot be used: {error}") from None
        finally:
            self._asked_at.popleft()

    async def write(self, work: Callable[[], Result]) -> Result:
        """Only a write that succeeds shows that a failure is over."""
        result = await self.read(work)
        self._failure = None
        return result

    async def catch_up(self, with_hours: bool = False) -> None:
        """Stores what has been noted. If that fails, it waits for the next try."""
        async with self._storing:
            stays = {
                k: told for k, told in self._stays.items() if told != self._stored_stays.get(k)
            }
            watched_s = dict(self._watched_s) if with_hours else {}
            if not ((changes := list(self._waiting)) or watched_s or stays):
                return
            with suppress(StorageError):
                if stays:
                    await self.write(partial(self.records.note_stays, stays))
                    self._stored_stays |= stays
                await self.write(lambda: self.records.note(changes, watched_s))
                stored = {id(change) for change in changes}
                while self._waiting and id(self._waiting[0]) in stored:
                    self._waiting.popleft()
                for key, seconds in watched_s.items():
                    self._watched_s[key] -= seconds
                    if self._watched_s[key] <= 0:
                        del self._watched_s[key]

    async def keep_eeg(self, parts: Sequence[Part]) -> list[Fate]:
        await self.catch_up()
        fates = await self.write(partial(self.eeg.add, parts, self.open_alarms()))
        for part, fate in zip(parts, fates, strict=True):
            if fate is Fate.NO_ROOM:
                self._no_room_at[part.bed] = self._clock()
        return fates

    async def run(self) -> None:
        due = 0.0
        while True:
            is_due = self._clock() >= due
            await self.catch_up(with_hours=is_due or bool(self._failure))
            if is_due:
                due = self._clock() + _WATCHED_EVERY_S
                with suppress(StorageError):
                    share = await self.read(self.eeg.judged_share)
                    if share < self._judged_share:
                        self._no_room_at.clear()
                    self._judged_share = share
            await asyncio.sleep(_STORE_EVERY_S)

    async def aclose(self) -> None:
        await self.catch_up(with_hours=True)
        self._stack.close()
