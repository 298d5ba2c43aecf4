"""Takes in the EEG of alarms, and asks beds for what is missing.

It has a connection of its own, so that no alarm queues behind EEG.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from monitor.base.tasks import alongside
from monitor.mqtt.connection import Broker, Client, connect, keep_trying
from monitor.payloads.eeg import ResendMessage
from monitor.payloads.topics import topic
from monitor.station.records.eeg_store import Fate, Part
from monitor.station.records.storage import Storage, StorageError

_LEAST_COST_BYTES, _MAX_PART_BYTES = 10_000, 1_500_000
_MAX_WAITING_BYTES = 100_000_000  # beyond this a part is dropped, and asked for again later
_BATCH_BYTES = 2_000_000  # so that no page waits long for the records
_MAX_AWAITED = 2000  # alarms; beyond this the oldest is no longer asked for
_MAX_ASKS = 20  # or EEG that does not fit the quota would be fetched for ever
_CHECK_EVERY_S, _FIRST_PATIENCE_S, _LAST_PATIENCE_S = 0.5, 2.0, 1000.0
log = logging.getLogger("seizmon")


def _cost_bytes(payload: bytes) -> int:
    return max(len(payload), _LEAST_COST_BYTES)


@dataclass
class _Awaited:
    due: float
    patience_s: float = _FIRST_PATIENCE_S
    asked: int = 0


class EegIntake:
    def __init__(self, broker: Broker, storage: Storage, can_resend: Callable[[str], bool]) -> None:
        self._broker, self._storage, self._can_resend = broker, storage, can_resend
        self._clock = asyncio.get_running_loop().time
        self._waiting: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue()
        self._waiting_bytes = 0
        self._awaited: dict[tuple[str, str], _Awaited] = {}
        self._refused: str | None = None

    def expect(self, bed: str, alarm_id: str) -> None:
        awaited = self._awaited.setdefault((bed, alarm_id), _Awaited(0.0))
        awaited.due, awaited.patience_s = self._clock() + _FIRST_PATIENCE_S, _FIRST_PATIENCE_S
        if len(self._awaited) > _MAX_AWAITED:
            del self._awaited[next(iter(self._awaited))]

    async def run(self) -> None:
        async with alongside(self._store(), self._expect_the_unfinished()):
            await keep_trying(self._session, lambda _: None)  # the ward reports a lost broker

    async def _expect_the_unfinished(self) -> None:
        """An alarm that closed while the station was away is in no message that will come."""
        unfinished = partial(self._storage.eeg.unfinished, _MAX_AWAITED // 2)
        while True:
            with suppress(StorageError):
                for key in await self._storage.read(unfinished):
                    self.expect(*key)
                return
            await asyncio.sleep(_FIRST_PATIENCE_S)

    async def _session(self) -> None:
        async with connect(self._broker) as client:
            await client.subscribe(topic("+", "eeg"))
            for key in list(self._awaited):
                self.expect(*key)
            async with alongside(self._ask_for_missing(client)):
                async for message in client.messages:
                    bed, payload = message.topic.value.split("/")[1], bytes(message.payload)
                    if len(payload) > _MAX_PART_BYTES:
                        self._refuse(bed, f"a part has {len(payload)} bytes")
                    elif payload and self._waiting_bytes < _MAX_WAITING_BYTES:
                        self._waiting_bytes += _cost_bytes(payload)
                        self._waiting.put_nowait((bed, payload))

    async def _store(self) -> None:
        while True:
            if not (parts := await asyncio.to_thread(self._readable, await self._next_batch())):
                continue
            with suppress(StorageError):  # the page says so, and the parts are asked for again
                for part, fate in zip(parts, await self._storage.keep_eeg(parts), strict=True):
                    if fate is Fate.HELD:
                        self.expect(part.bed, part.message.alarm_id)
                    elif fate is Fate.MISFIT:
                        self._refuse(part.bed, "its channels differ from the alarm's other parts")

    async def _next_batch(self) -> list[tuple[str, bytes]]:
        """What has gathered meanwhile, so that a slow disk makes fewer commits and keeps up."""
        batch, cost_bytes = list[tuple[str, bytes]](), 0
        while not batch or (cost_bytes < _BATCH_BYTES and not self._waiting.empty()):
            batch.append(await self._waiting.get())
            cost_bytes += _cost_bytes(batch[-1][1])
        self._waiting_bytes -= cost_bytes
        return batch

    def _readable(self, batch: Sequence[tuple[str, bytes]]) -> list[Part]:
        parts = []
        for bed, payload in batch:
            try:
                parts.append(Part.of(bed, payload))
            except ValueError as error:
                self._refuse(bed, str(error).splitlines()[0])
        return parts

    def _refuse(self, bed: str, reason: str) -> None:
        if bed != self._refused:
            log.warning("%s: its EEG is unreadable: %s", bed[:128], reason)
        self._refused = bed

    async def _ask_for_missing(self, client: Client) -> None:
        while True:
            await asyncio.sleep(_CHECK_EVERY_S)
            await client.round_trip()
            for key, awaited in list(self._awaited.items()):
                # No patience is spent on a bed that is away, however long that lasts.
                is_due = awaited.due <= self._clock() and self._can_resend(key[0])
                if is_due and self._waiting.empty():
                    with suppress(StorageError):
                        await self._ask(client, *key, awaited)

    async def _ask(self, client: Client, bed: str, alarm_id: str, awaited: _Awaited) -> None:
        awaited.patience_s *= 2
        awaited.due = self._clock() + awaited.patience_s
        held, is_whole = await self._storage.read(
            partial(self._storage.eeg.progress, bed, alarm_id)
        )
        if is_whole or awaited.patience_s > _LAST_PATIENCE_S or awaited.asked >= _MAX_ASKS:
            self._awaited.pop((bed, alarm_id), None)
        else:
            awaited.asked += 1
            asked = ResendMessage(alarm_id=alarm_id, held=tuple(held))
            await client.publish(topic(bed, "resend"), asked.encode())
