"""Stores each alarm change before it may be sent, and keeps it until the broker has it.

These queues have no limit, because alarms are never dropped. If the disk fails or hangs, changes
go out unstored and are written once it recovers.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from monitor.alarms.journal import STORAGE_ERRORS, Journal
from monitor.alarms.journal_format import Restored
from monitor.alarms.lifecycle import keep_if_open
from monitor.base.errors import UserError
from monitor.base.tasks import excuse
from monitor.payloads.alarms import AlarmMessage

_DISK_PATIENCE_S = 2.0
_RECHECK_S = 1.0


class Outbox:
    def __init__(
        self,
        journal: Journal,
        restored: Restored,
        on_storage: Callable[[str | None], None],
        on_found: Callable[[Restored], None] = lambda _: None,
    ) -> None:
        """`on_storage` is told each write's problem, or None if it had none.

        `on_found` is told what the journal holds, when that could not be read before.
        """
        self._journal, self._on_storage, self._on_found = journal, on_storage, on_found
        self._disk = ThreadPoolExecutor(1, "journal")
        self._unstored: list[AlarmMessage] = []
        self._held: deque[AlarmMessage] = deque()
        self._delivered_seqs: list[int] = []
        self._work = asyncio.Event()
        self._work.set()  # an empty first write finds out whether the disk works
        self.sendable = deque(restored.undelivered)
        self.open_alarms = {alarm.alarm_id: alarm for alarm in restored.open_alarms}
        """The open alarms, as of the changes that have become sendable."""
        self.last_seq = restored.last_seq
        self.changed = asyncio.Event()

    def __len__(self) -> int:
        return len(self._held) + len(self.sendable)

    def add(self, change: AlarmMessage) -> None:
        self._unstored.append(change)
        self._held.append(change)
        self._work.set()

    def mark_first_delivered(self) -> None:
        self._delivered_seqs.append(self.sendable.popleft().seq)
        self._work.set()
        self.changed.set()

    async def keep_storing(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_RECHECK_S):
                    await self._work.wait()
            self._work.clear()
            await self._store()

    async def _store(self) -> None:
        changes, delivered = self._unstored.copy(), self._delivered_seqs.copy()
        write = asyncio.wrap_future(self._disk.submit(self._journal.write, changes, delivered))
        excuse(write)  # this may be cancelled meanwhile
        patience_s = _DISK_PATIENCE_S
        while not (await asyncio.wait([write], timeout=patience_s))[0]:
            self._on_storage("the disk does not answer")
            self._release(len(self._held))
            patience_s = 0.05
        newer = len(self._unstored) - len(changes)
        self._release(len(self._held) - newer)
        try:
            written = write.result()
        except (*STORAGE_ERRORS, UserError) as error:
            self._on_storage(f"{self._journal.path}: {error}")
            return
        del self._unstored[: len(changes)], self._delivered_seqs[: len(delivered)]
        if written.found:
            self.sendable.extend(written.found.undelivered)
            self.changed.set()
            self._on_found(written.found)
        gone = f"{self._journal.path} was moved or deleted, and has been written anew"
        self._on_storage(gone if written.replaced else None)

    def _release(self, count: int) -> None:
        for _ in range(count):
            self.sendable.append(self._held.popleft())
            keep_if_open(self.open_alarms, self.sendable[-1])
            self.last_seq = self.sendable[-1].seq
            self.changed.set()

    async def close(self) -> None:
        """Write what is left, after `keep_storing` has been cancelled."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._store(), _DISK_PATIENCE_S)
        self._disk.shutdown(wait=False)
